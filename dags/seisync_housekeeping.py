"""
### Housekeeping 备份与清理

At 05:00 Shanghai time, backs the workspace up, then drops old backups and snapshots that no kept run needs.

`[housekeeping]` in `seisync.toml` sets where backups go and what is kept. No snapshot is dropped until
`keep_days` is set, and nothing is dropped if the backup fails. Airflow's own database is not backed up.
"""

from seisync.orchestration.forms import dry_run_field
from seisync.orchestration.wiring import seisync_dag, wire_housekeeping

form = {"dry_run": dry_run_field("Only list, in the log, what would be dropped.")}
with seisync_dag("seisync_housekeeping", __doc__, daily_at="05:00", params=form):
    wire_housekeeping()
