"""A run's beginning and end, and the one way in which its steps reach the store."""

import datetime as dt
import getpass
import logging
import shutil
import time
import uuid
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tenacity import Retrying, retry_if_exception_type, stop_after_attempt, wait_random

from seisync import __version__, clock
from seisync.errors import BlockedError, InputError, SeisyncError
from seisync.files import write_text
from seisync.language import Message
from seisync.layers import Layer
from seisync.quality import Check, blocking
from seisync.records.changes import Change
from seisync.records.state import LayerState
from seisync.reports import Outcome, RunReport, write_report
from seisync.reports.outcome import SourceOutcome, count_changes
from seisync.store import Run, Step
from seisync.store.features import OutsideEdit
from seisync.store.journal import RunKind, Status
from seisync.store.store import StalePlanError
from seisync.workspace import Workspace

_ATTEMPTS = 10
_log = logging.getLogger(__name__)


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
    )
    return run if is_dry(run) else workspace.store.begin_run(run)


def is_dry(run: Run) -> bool:
    return bool(run.parameters.get("dry_run"))


@dataclass(frozen=True)
class LayerView:
    """A layer as one step finds it."""

    state: LayerState
    edits: list[OutsideEdit]

    @property
    def edited_ids(self) -> frozenset[str]:
        return frozenset(edit.record_id for edit in self.edits if edit.record_id)


@dataclass(frozen=True)
class Draft:
    """A step that is worked out and not yet recorded."""

    outcome: Outcome
    before: LayerState | None = None
    after: LayerState | None = None
    settled_edits: Collection[OutsideEdit] = ()


@dataclass
class Ledger:
    """One run's access to one layer. In a dry run, what it records stays in memory."""

    workspace: Workspace
    run: Run
    layer: Layer
    _unrecorded: list[Step] = field(default_factory=list)
    _imagined: LayerState | None = None

    def steps(self) -> list[Step]:
        return [*self.workspace.store.steps(layer=self.layer.name), *self._unrecorded]

    def view(self, steps: Sequence[Step] | None = None) -> LayerView:
        """The present layer. `steps` are those that the caller has reasoned from."""
        state, edits = self.workspace.store.state_with_edits(self.layer)
        if steps is not None and state.head != max((step.id for step in steps), default=0):
            raise StalePlanError(
                Message("{layer} is being changed by another run. Run this one again.", layer=self.layer.name)
            )
        return LayerView(self._imagined or state, edits)

    def outcome(self, status: Status, step: dict[str, Any] | None = None, **details: Any) -> Outcome:
        known = {
            "run_id": self.run.id,
            "kind": self.run.kind,
            "layer": self.layer.name,
            "date": self.run.date,
        }
        recorded = Step.model_validate({**known, "status": status, **(step or {})})
        return Outcome(step=recorded, label=self.layer.label, label_zh=self.layer.label_zh, **details)

    def draft(
        self,
        before: LayerState,
        after: LayerState,
        changes: Sequence[Change],
        checks: Sequence[Check] = (),
        *,
        step: dict[str, Any] | None = None,
        replay: bool = False,
        **details: Any,
    ) -> Draft:
        """A step from `before` to `after`. If a check blocks, or it is a replay, it leads nowhere."""
        step, failures = dict(step or {}), blocking(checks)
        status: Status = "published" if changes else "unchanged"
        status = (
            "blocked" if failures else "replayed" if replay else "planned" if is_dry(self.run) else status
        )
        if failures:
            step["message"] = " ".join(check.explain() for check in failures)
            details["exit_status"] = BlockedError.exit_status
        counts = step.get("counts", {}) | count_changes(changes)
        step["counts"] = {"quarantined": counts.get("quarantined", 0)} if failures else counts
        step["checks"] = [check.model_dump(exclude={"failing_rows"}) for check in checks]
        sizes = {
            "records_before": len(before.active),
            "records_after": len((before if failures else after).active),
        }
        outcome = self.outcome(status, step, checks=list(checks), changes=list(changes), **sizes, **details)
        return Draft(outcome) if failures or replay else Draft(outcome, before, after)

    def record(self, work: Callable[[], Draft | None]) -> Outcome | None:
        """Work a step out and record it. If another writer gets in between, work it out again."""
        retrying = Retrying(
            retry=retry_if_exception_type(StalePlanError),
            stop=stop_after_attempt(_ATTEMPTS),
            wait=wait_random(0, 0.5),
            before_sleep=lambda _: _log.info(
                "%s: changed by another run meanwhile; planning again.", self.layer.name
            ),
            reraise=True,
        )
        outcome: Outcome | None = retrying(lambda: self._commit(draft) if (draft := work()) else None)
        if outcome:
            save_part(self.workspace, self.run, outcome)
        return outcome

    def record_failure(self, error: SeisyncError, step: dict[str, Any]) -> Outcome:
        # Only unusable input fails the same way every time.
        step = step | {"message": str(error), "retry": not isinstance(error, InputError)}
        outcome = self.outcome("failed", step, exit_status=error.exit_status)
        # The store itself may be what failed. The report is written regardless.
        with suppress(SeisyncError):
            outcome = self._commit(Draft(outcome))
        save_part(self.workspace, self.run, outcome)
        return outcome

    def _commit(self, draft: Draft) -> Outcome:
        step = draft.outcome.step
        if is_dry(self.run):
            altered = bool(draft.after and draft.outcome.changes)
            self._unrecorded.append(step.model_copy(update={"altered_state": altered}))
            self._imagined = draft.after or self._imagined
            return draft.outcome
        changes = draft.outcome.changes if draft.after else ()
        step = self.workspace.store.publish(step, draft.before, draft.after, changes, draft.settled_edits)
        return draft.outcome.model_copy(update={"step": step})


def report_path(workspace: Workspace, run_id: str) -> Path:
    return workspace.reports / run_id / "report.html"


def save_part(workspace: Workspace, run: Run, part: Outcome | SourceOutcome) -> None:
    """Leave a piece of the report for `finish_run`, which may run in another process."""
    kind = "layer" if isinstance(part, Outcome) else "source"
    name = f"{kind}-{time.time_ns()}-{uuid.uuid4().hex[:6]}.json"
    write_text(workspace.reports / run.id / "parts" / name, part.model_dump_json(exclude_defaults=True))


def finish_run(workspace: Workspace, run: Run) -> RunReport:
    """Write the run's report from what its tasks left. May be called again after a task is rerun."""
    folder = workspace.reports / run.id
    sources, outcomes = [], []
    if (folder / "report.json").exists():
        earlier = RunReport.model_validate_json((folder / "report.json").read_bytes())
        # After a restore, an id may be given again while the lost run's report is still there.
        if earlier.run.started_at == run.started_at:
            sources, outcomes = list(earlier.sources), list(earlier.outcomes)
    sources += [
        SourceOutcome.model_validate_json(p.read_bytes()) for p in sorted(folder.glob("parts/source-*"))
    ]
    outcomes += [Outcome.model_validate_json(p.read_bytes()) for p in sorted(folder.glob("parts/layer-*"))]
    with suppress(SeisyncError):
        outcomes = _lost_outcomes(workspace, run, outcomes) + outcomes

    outcomes = [o for index, o in enumerate(outcomes) if not _superseded(o, outcomes[index + 1 :])]
    order = list(workspace.layers)
    outcomes.sort(key=lambda o: order.index(o.step.layer) if o.step.layer in order else len(order))
    codes = {c.county_code for o in outcomes for c in (*o.changes, *(r.change for r in o.reviews))}
    report = RunReport(
        title=workspace.settings.title,
        synthetic=workspace.settings.synthetic,
        run=run,
        sources=sorted({source.source: source for source in sources}.values(), key=lambda s: s.source),
        outcomes=outcomes,
        county_names={code: workspace.region.divisions.name_of(code) or code for code in codes if code},
    )
    # With no changes there is no map, and the region's files may be what made the run fail.
    write_report(report, folder, workspace.region if codes else None, workspace.layers)
    shutil.rmtree(folder / "parts", ignore_errors=True)
    return report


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
