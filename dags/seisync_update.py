"""
### A manual update 手动更新

Runs the refresh now, for the layers, county and mode that you choose, as a dry run or with a waiver.

Press Airflow's Trigger button and fill in the form. Try a **dry run** first: its report shows what would
change. To let a blocked delivery through, name the failed check as the report does, and give the reason.
Your login and the reason are recorded. The link to the report is in the log of `report`.
"""

from seisync.orchestration.forms import update_form
from seisync.orchestration.wiring import seisync_dag, wire_refresh

with seisync_dag("seisync_update", __doc__, params=update_form()):
    wire_refresh()
