"""A run's beginning, and its end in a report."""

import datetime as dt
import getpass
import shutil
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from seisync import __version__, clock
from seisync.errors import SeisyncError
from seisync.files import replacing
from seisync.memory import give_back, without_collection
from seisync.pipeline.queries.completeness import standings
from seisync.quality import Check
from seisync.reports import Outcome, RunReport, write_report
from seisync.reports.as_json import read_json
from seisync.reports.ignored import without_repeats
from seisync.reports.outcome import Queue, SourceOutcome, date_in_effect
from seisync.reports.parts import pack_step, unpack_step
from seisync.reports.placing import Placing, latest_placings
from seisync.reports.render import Beside
from seisync.reports.standing import Standing
from seisync.reports.tally import glances_of
from seisync.sources.overlay import Overlay
from seisync.store import Run, Step
from seisync.store.journal import RunKind
from seisync.workspace import Workspace

_PARTS = {Outcome: "layer", Queue: "queue", SourceOutcome: "source", Placing: "placing"}
_VERY_MANY_BYTES = 100_000_000
_LEAVES_LISTS_UNREAD = ContextVar("leaves_lists_unread", default=False)


def current_user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "unknown"


def begin_run(
    workspace: Workspace, kind: RunKind, date: dt.date | None, actor: str | None, parameters: dict[str, Any]
) -> Run:
    """Record a run. A dry run gets a report, but leaves no trace in the database."""
    date = date or clock.business_date()
    run = Run(
        id=f"{date:%Y%m%d}-dry-{uuid.uuid4().hex[:6]}",
        kind=kind,
        date=date,
        started_at=clock.now(),
        actor=actor or current_user(),
        parameters={
            key: value for key, value in parameters.items() if value not in (None, False, [], (), {})
        },
        code_version=__version__,
        config_hash=workspace.config_hash,
        link_model=workspace.link_model,
    )
    return run if is_dry(run) else workspace.store.begin_run(run)


def is_dry(run: Run) -> bool:
    return bool(run.parameters.get("dry_run"))


def report_path(workspace: Workspace, run_id: str) -> Path:
    return workspace.reports / run_id / "report.html"


def mark_unfinished(workspace: Workspace, run: Run) -> None:
    """Its steps alone cannot tell a quiet run from one that is still going, or died."""
    (workspace.reports / run.id / "parts").mkdir(parents=True, exist_ok=True)


def is_unfinished(workspace: Workspace, run_id: str) -> bool:
    folder = workspace.reports / run_id
    return (folder / "parts").exists() or (folder.exists() and not (folder / "report.json").exists())


def save_part(workspace: Workspace, run: Run, part: Outcome | SourceOutcome | Queue | Placing) -> None:
    """Leave a piece of the report for `finish_run`, which may run in another process."""
    name = f"{_PARTS[type(part)]}-{time.time_ns()}-{uuid.uuid4().hex[:6]}.jsonl"
    if isinstance(part, Outcome):
        text = pack_step(part, workspace.layers.get(part.step.layer), workspace.cache)
    else:
        text = part.model_dump_json().encode()
    with replacing(workspace.reports / run.id / "parts" / name) as draft:
        draft.write_bytes(text)


@contextmanager
def leaving_lists_unread() -> Iterator[None]:
    """Within it, the long lists in a finished run's report are `UnreadList`s, which are no real lists.

    It spares a large run a second or two, for a caller that only counts them.
    """
    token = _LEAVES_LISTS_UNREAD.set(True)
    try:
        yield
    finally:
        _LEAVES_LISTS_UNREAD.reset(token)


@without_collection()
def finish_run(workspace: Workspace, run: Run, *, beside: Beside | None = None) -> RunReport:
    """Write the run's report from what its tasks left. May be called again after a task is rerun.

    `beside` is a way to have part of the work done on another core.
    """
    folder = workspace.reports / run.id
    sources, outcomes, queues, overtaken, placings = [], [], [], [], []
    if (folder / "report.json").exists():
        earlier = read_json(folder)
        # After a restore, an id may be given again while the lost run's report is still there.
        if earlier.run.started_at == run.started_at:
            sources, outcomes = list(earlier.sources), list(earlier.outcomes)
            placings = list(earlier.placings)
            queues = list(earlier.queues) if is_dry(run) else []
    sources += [
        SourceOutcome.model_validate_json(p.read_bytes()) for p in sorted(folder.glob("parts/source-*"))
    ]
    packed = sorted(folder.glob("parts/layer-*"))
    if sum(path.stat().st_size for path in packed) >= _VERY_MANY_BYTES:
        give_back()
    steps = [unpack_step(path.read_bytes()) for path in packed]
    outcomes += [step.outcome for step in steps]
    queues += [Queue.model_validate_json(p.read_bytes()) for p in sorted(folder.glob("parts/queue-*"))]
    placings += [Placing.model_validate_json(p.read_bytes()) for p in sorted(folder.glob("parts/placing-*"))]
    elsewhere = 0
    with suppress(SeisyncError):
        outcomes = _lost_outcomes(workspace, run, outcomes) + outcomes
        stored, elsewhere = _stored_queues(workspace, outcomes)
        queues = stored + queues
        overtaken = _overtaken_layers(workspace, run, outcomes)

    outcomes = [o for index, o in enumerate(outcomes) if not _superseded(o, outcomes[index + 1 :])]
    order = list(workspace.layers)
    outcomes.sort(key=lambda o: order.index(o.step.layer) if o.step.layer in order else len(order))
    codes = {it.county_code for o in outcomes for it in (*glances_of(o.changes), *glances_of(o.reviews))}
    report = RunReport(
        title=workspace.settings.title,
        synthetic=workspace.settings.synthetic,
        run=run,
        sources=sorted({source.source: source for source in sources}.values(), key=lambda s: s.source),
        outcomes=without_repeats(outcomes),
        queues=list({queue.layer: queue for queue in queues}.values()),
        reviews_elsewhere=elsewhere,
        placings=latest_placings(placings),
        overtaken=overtaken,
        standings=_standings(workspace, run, outcomes),
        county_names={
            code: workspace.region.divisions.label_of(code) for code in sorted(filter(None, codes))
        },
    )
    # With no changes there is no map, and the region's files may be what made the run fail.
    write_report(
        report, folder, workspace.region if codes else None, workspace.layers, serialised=steps, beside=beside
    )
    shutil.rmtree(folder / "parts", ignore_errors=True)
    if is_dry(run):
        Overlay(workspace.snapshots, run.id).remove()
    if _LEAVES_LISTS_UNREAD.get():
        return report
    return report.model_copy(update={"outcomes": [it.with_real_lists() for it in report.outcomes]})


def _standings(workspace: Workspace, run: Run, outcomes: list[Outcome]) -> list[Standing]:
    """How the layers that had a delivery stand on the run's date. A dry run has changed nothing of that."""
    layers = [o.step.layer for o in outcomes if o.step.kind in ("nightly", "update", "import")]
    if not layers or is_dry(run) or not workspace.spans_region:
        return []
    # The store or the region's files may be what made the run fail.
    with suppress(SeisyncError):
        return standings(workspace, layers, day=run.date)
    return []


def _stored_queues(workspace: Workspace, outcomes: list[Outcome]) -> tuple[list[Queue], int]:
    """The queues of the run's layers, and how many reviews are open in the others."""
    tallies, visited = workspace.store.review_tallies(), {outcome.step.layer for outcome in outcomes}
    queues = [
        Queue(layer=layer, pending=tallies[layer, "pending"], waiting=tallies[layer, "waiting"])
        for layer in (*workspace.layers, *sorted(visited.difference(workspace.layers)))
    ]
    elsewhere = sum(it.pending + it.waiting for it in queues if it.layer not in visited)
    return [it for it in queues if it.layer in visited], elsewhere


def _overtaken_layers(workspace: Workspace, run: Run, outcomes: list[Outcome]) -> list[str]:
    """The layers that this run found fault with, and that have already run for a later date."""
    troubled = dict.fromkeys(o.step.layer for o in outcomes if o.exit_status and not o.step.retry)
    if not troubled or run.kind not in ("nightly", "update"):
        return []
    later = {other.id for other in workspace.store.runs() if date_in_effect(other) > run.date}
    return [
        layer
        for layer in troubled
        if any(step.run_id in later for step in nights_among(workspace.store.steps(layer=layer)))
    ]


def nights_among(steps: list[Step]) -> list[Step]:
    """The steps that say how a layer stands. A review decided this morning must not hide a blocked night."""
    return [step for step in steps if step.kind in ("nightly", "update") and step.status != "replayed"]


def _superseded(outcome: Outcome, later: list[Outcome]) -> bool:
    """Whether a rerun of the same task has replaced an outcome that changed nothing."""

    def task(step: Step) -> tuple[object, ...]:
        return (step.layer, step.source, step.snapshot)

    # A failure of the layer's whole task names no source, and any later try at the layer replaces it.
    if outcome.step.status == "failed" and outcome.step.source is None:
        return any(other.step.layer == outcome.step.layer for other in later)
    return not outcome.step.altered_state and any(task(other.step) == task(outcome.step) for other in later)


def _lost_outcomes(workspace: Workspace, run: Run, outcomes: list[Outcome]) -> list[Outcome]:
    """Steps that were committed by a process that died before it could leave its part of the report."""
    reported, lost = {outcome.step.id for outcome in outcomes}, []
    for step in workspace.store.steps(run_id=run.id):
        if step.id not in reported and step.altered_state:
            layer = workspace.layer(step.layer)
            changes = [change for _, change in workspace.store.changes(step_id=step.id)]
            checks = [Check.model_validate(check) for check in step.checks]
            lost.append(
                Outcome(step=step, label=layer.label, label_zh=layer.label_zh, changes=changes, checks=checks)
            )
    return lost
