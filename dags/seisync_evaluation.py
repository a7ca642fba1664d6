"""
### 评价成果入库 Evaluation deliveries

北京时间 04:00 检查 `inbox/evaluation/` 中的新成果，通过的入库，并将各项目与应急基础数据库同步。
At 04:00 Shanghai time, checks each new delivery in `inbox/evaluation/`, loads those that pass, and syncs the
projects with the emergency database.

- 每份成果以一个 .gdb、.gpkg、.xlsx、文件夹或 zip 放入该目录，其 `YSDA` 文件夹放在其中或旁边。
- **运行标红**表示有成果被拒收，或同步失败。Airflow 的日志给出报告的位置。
  被拒收的成果不会入库，其文件有改动后才会重新检查。

---

- Put each delivery there as one .gdb, .gpkg, .xlsx, folder or zip, with its `YSDA` folder in or beside it.
- **A red run** means that a delivery was refused or a sync failed. The log in Airflow names the report.
  A refused delivery loads nothing, and is checked again only when its files change.
"""

from seisync.orchestration.wiring import seisync_dag, wire_evaluation

with seisync_dag(
    "seisync_evaluation", __doc__, dag_display_name="评价成果入库 seisync_evaluation", daily_at="04:00"
):
    wire_evaluation()
