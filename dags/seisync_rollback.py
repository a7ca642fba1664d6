"""
### 回滚 Roll a run back

回滚某次运行发布的内容。不删除任何数据，下一次每夜更新也不会重做这些变更。
Reverses what a run published. Nothing is deleted, and the next night does not redo the changes.

点击 Airflow 的“触发”按钮，填写 seisync 的运行编号和理由。若之后的运行改动过同一批记录，
则不回滚任何内容，日志会列出须一并回滚的运行。

---

Press Airflow's Trigger button, and give seisync's id of the run and your reason. If later runs changed the
same records, nothing is reversed, and the log names the runs to roll back together.
"""

from seisync.orchestration.forms import rollback_form
from seisync.orchestration.wiring import seisync_dag, wire_rollback

with seisync_dag(
    "seisync_rollback", __doc__, dag_display_name="回滚 seisync_rollback", params=rollback_form()
):
    wire_rollback()
