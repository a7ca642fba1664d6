"""
### Roll a run back 回滚

Reverses what a run published. Nothing is deleted, and the next night does not redo the changes.

Press Airflow's Trigger button, and give seisync's id of the run and your reason. If later runs changed the
same records, nothing is reversed, and the log names the runs to roll back together.
"""

from seisync.orchestration.forms import rollback_form
from seisync.orchestration.wiring import seisync_dag, wire_rollback

with seisync_dag("seisync_rollback", __doc__, params=rollback_form()):
    wire_rollback()
