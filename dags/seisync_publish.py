"""
### Publish reviewed decisions 发布审核结果

Publishes the reviews that were accepted and left for later, without waiting for the night.

Press Airflow's Trigger button; there is nothing to fill in. A change whose record has been altered since it
was proposed is not published, and the report says so.
"""

from seisync.orchestration.wiring import seisync_dag, wire_publish

with seisync_dag("seisync_publish", __doc__):
    wire_publish()
