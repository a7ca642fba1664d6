"""
### The nightly refresh 夜间更新

At 02:00 Shanghai time, pulls each source, brings each layer up to date under the quality gates, and writes
the report.

- **A red `refresh`** is one layer that was blocked or failed. Its log gives the cause and the report's
  link. The other layers go on.
- **A blocked layer** needs a corrected delivery, or a waiver through `seisync_update`.
- **Missed nights** are caught up by the next run. For a report on each, use Airflow's Backfill: old data
  never overwrites new, and no live service is called for a past date.
- **Switching this DAG on** runs the latest missed night at once.
"""

from seisync.orchestration.forms import refresh_form
from seisync.orchestration.wiring import seisync_dag, wire_refresh

with seisync_dag("seisync_nightly", __doc__, daily_at="02:00", params=refresh_form()):
    wire_refresh()
