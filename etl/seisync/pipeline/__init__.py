"""What the command line, the DAGs and the pages call. Each function that changes a layer is a run."""

from typing import TYPE_CHECKING

from seisync.lazy import exported_from

if TYPE_CHECKING:
    from seisync.pipeline.addresses.geocode import geocode
    from seisync.pipeline.editing.request import RecordEdit
    from seisync.pipeline.editing.saving import edit_record
    from seisync.pipeline.export.exporting import export_database, export_layer, layer_records
    from seisync.pipeline.gis_edits.adopting import adopt_edits
    from seisync.pipeline.learning import learn, reset_model
    from seisync.pipeline.maintenance.backup import back_up
    from seisync.pipeline.maintenance.housekeeping import keep_house, run_housekeeping
    from seisync.pipeline.maintenance.restoring import restore
    from seisync.pipeline.night.backfill import backfill
    from seisync.pipeline.night.baseline import import_file
    from seisync.pipeline.night.catching_up import refresh_layer
    from seisync.pipeline.night.from_file import update_from_file
    from seisync.pipeline.night.nightly import (
        begin_night,
        place_addresses,
        pull_source,
        run_night,
    )
    from seisync.pipeline.queries.completeness import completeness
    from seisync.pipeline.queries.overview import layer_summaries, record_history, run_summaries
    from seisync.pipeline.request import Request
    from seisync.pipeline.reviews.answers import decided_pairs
    from seisync.pipeline.reviews.deciding import decide, publish_decisions
    from seisync.pipeline.rollback import roll_back
    from seisync.pipeline.runs import finish_run, report_path
    from seisync.update.decisions import Decision
else:
    __getattr__, __dir__ = exported_from(
        __name__,
        {
            ".addresses.geocode": ["geocode"],
            ".editing.request": ["RecordEdit"],
            ".editing.saving": ["edit_record"],
            ".gis_edits.adopting": ["adopt_edits"],
            ".export.exporting": ["export_database", "export_layer", "layer_records"],
            ".learning": ["learn", "reset_model"],
            ".maintenance.backup": ["back_up"],
            ".maintenance.housekeeping": ["run_housekeeping", "keep_house"],
            ".maintenance.restoring": ["restore"],
            ".night.backfill": ["backfill"],
            ".night.baseline": ["import_file"],
            ".night.from_file": ["update_from_file"],
            ".night.nightly": ["begin_night", "place_addresses", "pull_source", "run_night"],
            ".night.catching_up": ["refresh_layer"],
            ".queries.completeness": ["completeness"],
            ".queries.overview": ["layer_summaries", "record_history", "run_summaries"],
            ".request": ["Request"],
            ".reviews.answers": ["decided_pairs"],
            ".reviews.deciding": ["decide", "publish_decisions"],
            ".rollback": ["roll_back"],
            ".runs": ["finish_run", "report_path"],
            "seisync.update.decisions": ["Decision"],
        },
    )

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
