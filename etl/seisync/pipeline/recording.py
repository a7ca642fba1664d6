"""Records a run that has one step for each layer, such as a decision, an edit or a rollback."""

from collections.abc import Callable, Mapping
from functools import partial

from seisync.pipeline.ledger import Draft, Ledger
from seisync.pipeline.runs import finish_run, save_part
from seisync.reports import RunReport
from seisync.store import Run
from seisync.workspace import Workspace


def record_and_report(
    workspace: Workspace, run: Run, work_by_layer: Mapping[str, Callable[[Ledger], Draft | None]]
) -> RunReport:
    """Work out and record each layer's step in turn, then write the run's report.

    An error stops the run and is raised. The report is written first, since earlier layers stay published.
    It names the failure. The history gets no step for that, as the person who asked is told at once.
    """
    try:
        for name, work in work_by_layer.items():
            ledger = Ledger(workspace, run, workspace.layer(name))
            try:
                ledger.record(partial(work, ledger))
            except Exception as error:
                save_part(workspace, run, ledger.failure(error))
                raise
    finally:
        report = finish_run(workspace, run)
    return report
