"""
### 手动更新 A manual update

按所选的图层、区县和模式立即更新，可以试运行，也可以豁免检查。
Runs the refresh now, for the layers, county and mode that you choose, as a dry run or with a waiver.

点击 Airflow 的“触发”按钮并填写表单。请先**试运行**：其报告会列出将要发生的变更。
如需放行被拦截的交付，请按报告中的名称填写未通过的检查项，并说明理由。
您的账号和理由都会被记录。报告链接见 `report` 任务的日志。

---

Press Airflow's Trigger button and fill in the form. Try a **dry run** first: its report shows what would
change. To let a blocked delivery through, name the failed check as the report does, and give the reason.
Your login and the reason are recorded. The link to the report is in the log of `report`.
"""

from seisync.orchestration.forms import update_form
from seisync.orchestration.wiring import seisync_dag, wire_refresh

with seisync_dag("seisync_update", __doc__, dag_display_name="手动更新 seisync_update", params=update_form()):
    wire_refresh("update")
