"""
### Evaluation deliveries 区评成果入库

At 04:00 Shanghai time, checks each new delivery in `inbox/evaluation/`, loads those that pass, and syncs the
projects with the emergency database.

- Put each delivery there as one .gdb, .gpkg, .xlsx, folder or zip, with its `YSDA` folder in or beside it.
- **A red run** means that a delivery was refused or a sync failed. The log in Airflow names the report.
  A refused delivery loads nothing, and is checked again only when its files change.
"""

from seisync.orchestration.wiring import seisync_dag, wire_evaluation

with seisync_dag("seisync_evaluation", __doc__, daily_at="04:00"):
    wire_evaluation()
