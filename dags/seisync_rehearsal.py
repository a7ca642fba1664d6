"""
### 试运行 A rehearsal

试运行一夜或连续多夜，只生成报告，从不发布。
Rehearses one night or a range of nights. It writes their reports, and can never publish.

点击 Airflow 的“触发”按钮并填写日期。每一夜都接着前一夜的结果计划，与真正回填时相同。
各夜的报告链接见 `rehearse` 任务的日志。**运行标红**表示有一夜会被拦截或失败。

---

Press Airflow's Trigger button and give the dates. Each night is planned on what the night before would have
left, as in a real backfill. The links to the reports are in the log of `rehearse`. **A red run** means that a
night would be blocked or fail.
"""

from seisync.orchestration.forms import rehearsal_form
from seisync.orchestration.wiring import seisync_dag, wire_rehearsal

with seisync_dag(
    "seisync_rehearsal", __doc__, dag_display_name="试运行 seisync_rehearsal", params=rehearsal_form()
):
    wire_rehearsal()
