"""What a layer is owed by its configured sources."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from seisync.geo.coverage import Coverage
from seisync.layers import Layer, Mode
from seisync.pipeline import timeline
from seisync.pipeline.ledger import Ledger
from seisync.pipeline.request import Request
from seisync.reading import ReadOptions
from seisync.sources import Snapshot, SnapshotStore
from seisync.store import Step
from seisync.workspace import Workspace


@dataclass(frozen=True)
class SnapshotInput:
    """A snapshot, and how to read it."""

    snapshots: SnapshotStore
    snapshot: Snapshot
    options: ReadOptions


@dataclass(frozen=True)
class Job:
    """One snapshot that is to go into one layer."""

    source: str
    input: SnapshotInput
    mode: Mode
    authority: Literal["poi", "register"] | None
    """None lets the file decide: one with statutory codes and no positions is a register."""
    night: dt.date
    turn: timeline.Turn = "newest"
    reusable: bool = True
    """Whether an earlier step's results may stand for this one when nothing has changed."""
    coverage: Coverage | None = None
    register: SnapshotInput | None = None
    county: str | None = None
    waivers: Mapping[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


def due_jobs(ledger: Ledger, steps: list[Step]) -> tuple[list[Job], list[str]]:
    """The snapshots due, in the order that nightly runs would have met them; and the sources with none."""
    workspace, layer, run = ledger.workspace, ledger.layer, ledger.run
    request = Request.model_validate(run.parameters)
    feeding = {name: s for name, s in workspace.settings.sources.items() if layer.name in s.layers}
    # Within a night the register goes first, so that the POIs find its institutions and position them.
    order = sorted(feeding, key=lambda name: feeding[name].authority_for(layer) != "register")
    snapshots = {name: [s for s in workspace.snapshots.list(name) if s.date <= run.date] for name in order}
    due = {
        (night, name): snapshot
        for name in order
        for night, snapshot in timeline.due_snapshots(snapshots[name], steps, run.date)
    }

    def job(name: str, snapshot: Snapshot, night: dt.date, *, follow_up: bool = False) -> Job:
        source, newest = feeding[name], snapshot == snapshots[name][-1]
        night = run.date if newest and not follow_up else night
        return Job(
            source=name,
            input=SnapshotInput(workspace.snapshots, snapshot, source.read_options(layer.name)),
            mode=(request.mode if newest else None) or source.layers[layer.name].mode or layer.mode,
            authority=source.authority_for(layer),
            night=night,
            turn="follow-up" if follow_up else "newest" if newest else "owed",
            coverage=None if snapshot.coverage else source.declared_coverage,
            register=register_of(workspace, layer, night),
            county=request.county if newest else None,
            waivers=request.waivers if newest else {},
        )

    jobs = []
    for night in sorted({night for night, _ in due}):
        jobs += [job(name, due[night, name], night) for name in order if (night, name) in due]
        # What one source adds, another may have values for. Settling that now keeps quiet nights quiet,
        # so that catching up ends as running nightly would have.
        for name in order if len(order) > 1 else ():
            held = [snapshot for snapshot in snapshots[name] if snapshot.date <= night]
            jobs += [job(name, snapshot, night, follow_up=True) for snapshot in held[-1:]]
    return jobs, [name for name in order if not snapshots[name]]


def register_of(workspace: Workspace, layer: Layer, date: dt.date) -> SnapshotInput | None:
    if layer.register_source is None:
        return None
    options = workspace.settings.sources[layer.register_source].read_options(layer.name)
    snapshots = [
        snapshot for snapshot in workspace.snapshots.list(layer.register_source) if snapshot.date <= date
    ]
    return SnapshotInput(workspace.snapshots, snapshots[-1], options) if snapshots else None
