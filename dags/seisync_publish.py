"""
### 发布审核结果 Publish reviewed decisions

立即发布已接受但尚未发布的审核项，不必等到夜间。
Publishes the reviews that were accepted and left for later, without waiting for the night.

点击 Airflow 的“触发”按钮即可，无需填写。若某项变更提出后其记录已有变动，该项不会发布，报告中会说明。

---

Press Airflow's Trigger button; there is nothing to fill in. A change whose record has been altered since it
was proposed is not published, and the report says so.
"""

from seisync.orchestration.wiring import seisync_dag, wire_publish

with seisync_dag("seisync_publish", __doc__, dag_display_name="发布审核结果 seisync_publish"):
    wire_publish()
