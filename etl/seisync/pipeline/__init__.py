"""What the command line, the DAGs and the pages call. Each function that changes a layer is a run."""

from seisync.pipeline.addresses.geocode import geocode
from seisync.pipeline.editing.request import RecordEdit
from seisync.pipeline.editing.saving import edit_record
from seisync.pipeline.edits import adopt_edits
from seisync.pipeline.export.exporting import export_database, export_layer, layer_records
from seisync.pipeline.learning import learn, reset_model
from seisync.pipeline.maintenance.backup import back_up
from seisync.pipeline.maintenance.housekeeping import run_housekeeping
from seisync.pipeline.maintenance.restoring import restore
from seisync.pipeline.night.backfill import backfill
from seisync.pipeline.night.baseline import import_file
from seisync.pipeline.night.from_file import update_from_file
from seisync.pipeline.night.nightly import begin_night, place_addresses, pull_source, refresh_layer, run_night
from seisync.pipeline.queries.completeness import completeness
from seisync.pipeline.queries.overview import layer_summaries, record_history, run_summaries
from seisync.pipeline.request import Request
from seisync.pipeline.reviews.deciding import decide, decided_pairs, publish_decisions
from seisync.pipeline.rollback import roll_back
from seisync.pipeline.runs import finish_run, report_path
from seisync.update.decisions import Decision

keep_house = run_housekeeping
"""The name under which `run_housekeeping` was first released."""

__all__ = [
    "Decision",
    "RecordEdit",
    "Request",
    "adopt_edits",
    "back_up",
    "backfill",
    "begin_night",
    "completeness",
    "decide",
    "decided_pairs",
    "edit_record",
    "export_database",
    "export_layer",
    "finish_run",
    "geocode",
    "import_file",
    "keep_house",
    "layer_records",
    "layer_summaries",
    "learn",
    "place_addresses",
    "publish_decisions",
    "pull_source",
    "record_history",
    "refresh_layer",
    "report_path",
    "reset_model",
    "restore",
    "roll_back",
    "run_housekeeping",
    "run_night",
    "run_summaries",
    "update_from_file",
]
