"""The one way in which a run's steps reach the store."""

import datetime as dt
import logging
import random
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from seisync.cache import caching_in
from seisync.errors import BlockedError, InputError, SeisyncError, explained
from seisync.language import Message, sentences
from seisync.layers import Layer
from seisync.matching.model_choice import name_of_model, with_model
from seisync.memory import make_room
from seisync.pipeline.runs import is_dry, save_part
from seisync.quality import Check, blocking
from seisync.records.changes import Change
from seisync.records.rules import Rule
from seisync.records.state import LayerState
from seisync.reports import Outcome
from seisync.reports.outcome import StepDetails, count_changes
from seisync.reports.place_kinds import count_kinds
from seisync.store import Run, Step
from seisync.store.features import OutsideEdit
from seisync.store.journal import RunKind, Status
from seisync.store.store import StalePlanError
from seisync.store.versions import differences
from seisync.workspace import Workspace

Vet = Callable[[Outcome], None]
"""Sees each step just before it is recorded, and raises an error to have it fail instead."""

_ATTEMPTS, _LONGEST_WAIT_S = 10, 0.5
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class LayerView:
    """A layer as one step finds it."""

    state: LayerState
    edits: list[OutsideEdit]

    @property
    def edited_ids(self) -> frozenset[str]:
        return frozenset(edit.record_id for edit in self.edits if edit.record_id)


@dataclass(frozen=True, kw_only=True)
class StepFacts:
    """What the history is to say of a step, beyond what follows from its changes. See `Step`."""

    kind: RunKind | None = None
    """The run's, if None. So is `date`."""
    date: dt.date | None = None
    source: str | None = None
    snapshot: dict[str, object] | None = None
    newest_on: dt.date | None = None
    settings_hash: str | None = None
    counts: Mapping[str, int] = field(default_factory=dict)
    volumes: Mapping[str, int] = field(default_factory=dict)
    reach: dict[str, object] | None = None
    read_as: dict[str, object] | None = None
    authority: str | None = None
    message: str | None = None
    reverses: tuple[int, ...] = ()
    retry: bool = False
    rule: Rule | None = None
    kept_out: Mapping[str, int] = field(default_factory=dict)


NO_FACTS, _NO_DETAILS = StepFacts(), StepDetails()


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
    vet: Vet | None = None
    _unrecorded: list[Step] = field(default_factory=list)
    _imagined: LayerState | None = None

    def __post_init__(self) -> None:
        # Each Airflow task opens the workspace anew, and a model may have been adopted since the run began.
        named = self.run.link_model
        if named and named != name_of_model(self.layer.matching):
            model = self.workspace.models.named(named.name) if named.origin == "workspace" else None
            self.layer = with_model(self.layer, model)

    @property
    def rehearsed(self) -> Sequence[Step]:
        """The steps of a dry run so far."""
        return self._unrecorded

    def steps(self) -> list[Step]:
        return [*self.workspace.store.steps(layer=self.layer.name), *self._unrecorded]

    def view(self, steps: Sequence[Step] | None = None) -> LayerView:
        """The present layer. `steps` are those that the caller has reasoned from."""
        state, edits = self.workspace.store.state_with_edits(self.layer)
        last = max(((step.id, step.hash) for step in steps or () if step.id), default=(0, None))
        if steps is not None and (state.head, state.seal) != last:
            raise StalePlanError(
                Message(
                    "{layer} is being changed by another run. Run this one again.",
                    layer=self.layer.shown_name,
                )
            )
        return LayerView(
            self._imagined or self.workspace.store.with_index(state, self.workspace.cache), edits
        )

    def state_by_key(self) -> LayerState:
        """The present layer, for a step that touches few of its rows."""
        # The later steps of a dry run start from this one's state, and go through all of it.
        return self.view().state if is_dry(self.run) else self.workspace.store.state_by_key(self.layer)

    def edited_among(self, state: LayerState, record_ids: Collection[str | None]) -> Collection[str]:
        """At least those of the records that were edited outside seisync."""
        # The table must be compared with what was really published, and not with a dry run's state.
        return (
            self.view().edited_ids
            if is_dry(self.run)
            else self.workspace.store.edited_among(state, record_ids)
        )

    def size(self) -> int:
        return len(self._imagined.active) if self._imagined else self.workspace.store.size(self.layer.name)

    def outcome(self, status: Status, facts: StepFacts, details: StepDetails = _NO_DETAILS) -> Outcome:
        """A step that changes nothing."""
        known = {"kind": facts.kind or self.run.kind, "date": facts.date or self.run.date}
        step = Step(run_id=self.run.id, layer=self.layer.name, status=status, **vars(facts) | known)
        return Outcome(step=step, label=self.layer.label, label_zh=self.layer.label_zh, **dict(details))

    def draft(
        self,
        before: LayerState,
        after: LayerState,
        changes: Sequence[Change],
        checks: Sequence[Check] = (),
        facts: StepFacts = NO_FACTS,
        details: StepDetails = _NO_DETAILS,
        *,
        replay: bool = False,
    ) -> Draft:
        """A step from `before` to `after`. If a check blocks, or it is a replay, it leads nowhere."""
        status: Status
        if failures := blocking(checks):
            status, after = "blocked", before
            counts = {"quarantined": facts.counts.get("quarantined", 0)}
            facts = replace(facts, counts=counts, message=sentences(*(each.explain() for each in failures)))
        else:
            status = "published" if changes else "unchanged"
            status = "replayed" if replay else "planned" if is_dry(self.run) else status
            facts = replace(facts, counts={**facts.counts, **count_changes(changes)})
        outcome = self.outcome(status, facts, details)
        kept_checks = [check.model_dump(exclude={"failing_rows"}) for check in checks]
        outcome = outcome.model_copy(
            update={
                "step": outcome.step.model_copy(update={"checks": kept_checks}),
                "checks": list(checks),
                "changes": list(changes),
                "records_before": len(before.active),
                "records_after": len(after.active),
                "kinds": [] if failures else count_kinds(after, changes, details.set_aside),
                "exit_status": BlockedError.exit_status if failures else 0,
            }
        )
        return Draft(outcome) if failures or replay else Draft(outcome, before, after)

    def record(self, work: Callable[[], Draft | None]) -> Outcome | None:
        """Work a step out and record it. If another writer gets in between, work it out again."""

        def attempt() -> Outcome | None:
            if (draft := work()) and self.vet:
                self.vet(draft.outcome)
            return self._commit(draft) if draft else None

        with caching_in(self.workspace.cache):
            outcome = self._until_not_stale(attempt)
        if outcome:
            _make_room_for(outcome)
            save_part(self.workspace, self.run, outcome)
        return outcome

    def _until_not_stale(self, attempt: Callable[[], Outcome | None]) -> Outcome | None:
        for _ in range(_ATTEMPTS - 1):
            with suppress(StalePlanError):
                return attempt()
            name = self.layer.shown_name
            _log.info(Message("{layer}: changed by another run meanwhile; planning again.", layer=name))
            time.sleep(random.uniform(0, _LONGEST_WAIT_S))
        return attempt()

    def failure(self, raised: Exception, facts: StepFacts = NO_FACTS) -> Outcome:
        """A step that could not be worked out. An unexpected error leaves its traceback in the log."""
        error = explained(raised, self.workspace.root, run=self.run.id)
        # Only unusable input fails the same way every time.
        facts = replace(facts, message=str(error), retry=not isinstance(error, InputError))
        return self.outcome("failed", facts).model_copy(update={"exit_status": error.exit_status})

    def record_failure(self, raised: Exception, facts: StepFacts = NO_FACTS) -> Outcome:
        """Put a `failure` into the history and the report."""
        outcome = self.failure(raised, facts)
        # The store itself may be what failed. The report is written regardless.
        with suppress(SeisyncError):
            outcome = self._commit(Draft(outcome))
        save_part(self.workspace, self.run, outcome)
        return outcome

    def _commit(self, draft: Draft) -> Outcome:
        step = draft.outcome.step
        if is_dry(self.run):
            found = differences(draft.before, draft.after) if draft.before and draft.after else []
            step = step.model_copy(update={"altered_state": any(it.opened or it.closed for it in found)})
            self._unrecorded.append(step)
            self._imagined = draft.after or self._imagined
            return draft.outcome.model_copy(update={"step": step})
        changes = draft.outcome.changes if draft.after else ()
        _make_room_for(draft.outcome)
        step = self.workspace.store.publish(
            step, draft.before, draft.after, changes, draft.settled_edits, self.run
        )
        return draft.outcome.model_copy(update={"step": step})


def _make_room_for(outcome: Outcome) -> None:
    """Publishing a step, and then reporting it, should each have the room that the stage before took."""
    # A decision in a large layer has read little, and someone is waiting for it.
    if outcome.balance:
        make_room(max(outcome.balance.used, outcome.records_after or 0))
