"""`geocode`: places records from their addresses now, with no delivery."""

import datetime as dt
from collections.abc import Iterable, Sequence
from contextlib import suppress

from seisync.errors import SeisyncError
from seisync.pipeline.addresses.step import Geocoding
from seisync.pipeline.night.rehearsal import as_seen_by, note_queue, open_ledger, rehearsing
from seisync.pipeline.runs import begin_run, finish_run, is_dry, mark_unfinished
from seisync.reports import RunReport
from seisync.sources.pulled import Secrets
from seisync.store import Run
from seisync.workspace import Workspace


def geocode(
    workspace: Workspace,
    layers: Sequence[str] = (),
    *,
    dry_run: bool = False,
    date: dt.date | None = None,
    actor: str | None = None,
    secret: Secrets | None = None,
) -> RunReport:
    """Place the records of these layers, or of all, that have an address and no exact position.

    The report's `placings` say how many were placed, how exactly, and why the rest were not.
    """
    names = list(dict.fromkeys(workspace.layer(name).name for name in layers))
    with rehearsing(workspace, dry_run) as workspace:
        run = begin_run(workspace, "geocoding", date, actor, {"layers": names, "dry_run": dry_run})
        mark_unfinished(workspace, run)
        place_layers(workspace, run, names or workspace.layers, secret)
        return finish_run(workspace, run)


def place_layers(workspace: Workspace, run: Run, names: Iterable[str], secret: Secrets | None = None) -> None:
    """Add the geocoding of these layers to a run. A failure goes into its report."""
    try:
        geocoding = Geocoding(as_seen_by(workspace, run), secret)
        in_use = [name for name in names if name in geocoding.alterations]
    except SeisyncError:
        if run.kind == "geocoding":
            raise
        return  # The night's own layers have met the same fault, and reported it.
    for name in in_use:
        if geocoding.place(ledger := open_ledger(geocoding.workspace, run, name)) and is_dry(run):
            note_queue(ledger)
    if not is_dry(run):
        with suppress(SeisyncError, OSError):
            geocoding.witnesses.restore(run)
