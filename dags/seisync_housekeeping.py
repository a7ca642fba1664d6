"""
### 备份与清理 Housekeeping

北京时间 05:00 备份工作区，再删除旧备份，以及保留的运行都用不到的快照。每月结束后生成一份审计报告。
At 05:00 Shanghai time, backs the workspace up, then drops old backups and snapshots that no kept run needs.
Once a month has ended, it also writes that month's audit report.

`seisync.toml` 的 `[housekeeping]` 规定备份的位置和保留的内容。未设置 `keep_days` 时不删除任何快照；
备份失败时不删除任何内容。Airflow 自身的数据库不在备份之列。

---

`[housekeeping]` in `seisync.toml` sets where backups go and what is kept. No snapshot is dropped until
`keep_days` is set, and nothing is dropped if the backup fails. Airflow's own database is not backed up.
"""

from airflow.utils.types import DagRunType

from seisync.orchestration.forms import dry_run_field
from seisync.orchestration.wiring import seisync_dag, wire_housekeeping

form = {
    "dry_run": dry_run_field("只在日志中列出将被删除的内容。Only list, in the log, what would be dropped.")
}
with seisync_dag(
    "seisync_housekeeping",
    __doc__,
    dag_display_name="备份与清理 seisync_housekeeping",
    daily_at="05:00",
    params=form,
    # The Backfill dialog would show "Dry run" and then drop it.
    allowed_run_types=[kind for kind in DagRunType if kind != DagRunType.BACKFILL_JOB],
):
    wire_housekeeping()
