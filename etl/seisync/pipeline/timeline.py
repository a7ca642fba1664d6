"""The date rules: which snapshots a run owes a layer, and whether each is applied or only replayed."""

import datetime as dt
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from seisync.sources import Snapshot
from seisync.store import Step

Turn = Literal[
    "owed",  # an earlier snapshot that no run has processed
    "newest",  # the source's newest as of the run's date
    "follow-up",  # a second look, after another source has changed the layer in the same night
]

_PASSED = ("published", "unchanged", "planned")


@dataclass(frozen=True)
class Placement:
    action: Literal["apply", "replay", "reuse", "skip"]
    date: dt.date
    """The day from which the changes hold, or whose state is replayed."""
    earlier: Step | None = None
    """The step that has already applied this snapshot."""
    newest_applied: dt.date | None = None
    late: bool = False
    """Whether it fills a gap behind its source's later snapshots."""


def undone_step_ids(steps: Iterable[Step]) -> set[int]:
    return {step_id for step in steps for step_id in step.reverses}


def applied_steps(steps: Sequence[Step]) -> list[Step]:
    """The steps that took a snapshot into the layer and still stand. Imports and decisions do not count."""
    undone = undone_step_ids(steps)
    return [
        s
        for s in steps
        if s.kind in ("nightly", "update") and s.snapshot and s.status in _PASSED and s.id not in undone
    ]


def is_of(step: Step, snapshot: Snapshot) -> bool:
    return step.snapshot_id == snapshot.id


def summarise(snapshot: Snapshot) -> dict[str, object]:
    """What a step records of its snapshot."""
    kept = snapshot.model_dump(mode="json", include={"source", "date", "serial", "digest", "origin"})
    return kept | {
        "id": snapshot.id,
        "files": len(snapshot.files),
        "bytes": sum(f.size for f in snapshot.files),
    }


def due_snapshots(
    snapshots: Sequence[Snapshot], steps: Sequence[Step], date: dt.date
) -> list[tuple[dt.date, Snapshot]]:
    """One source's unprocessed snapshots up to `date`, and its newest, each with the night it belongs to."""
    # A delivery that was corrected under the same date replaces the first.
    by_date = list({snapshot.date: snapshot for snapshot in snapshots if snapshot.date <= date}.values())
    processed = _processed_ids(steps)
    due = [(snapshot.date, snapshot) for snapshot in by_date if snapshot.id not in processed]
    return due + [(date, snapshot) for snapshot in by_date[-1:] if snapshot.id in processed]


def any_unprocessed(snapshots: Iterable[Snapshot], steps: Sequence[Step], date: dt.date) -> bool:
    by_date = {snapshot.date: snapshot.id for snapshot in snapshots if snapshot.date <= date}
    return not _processed_ids(steps).issuperset(by_date.values())


def _processed_ids(steps: Iterable[Step]) -> set[str]:
    return {step.snapshot_id for step in steps if step.snapshot_id and not step.retry}


def place_snapshot(
    snapshot: Snapshot,
    source: str,
    steps: Sequence[Step],
    night: dt.date,
    turn: Turn,
    run_date: dt.date,
    settings_hash: str | None,
    *,
    fills_gaps: bool = False,
) -> Placement:
    """Say what a run is to do with one of `source`'s snapshots, given the layer's `steps` so far.

    `night` is the night that the snapshot is taken for: the run's date, or its own when catching up.

    - `apply`: plan and publish it. The changes hold from `Placement.date`.
    - `replay`: the layer holds newer data, so plan it against the state of its day, for the report alone.
    - `reuse`: it was the last thing applied, under the same `settings_hash`, and nothing has changed since.
      None as the hash allows no reuse.
    - `skip`: another run has dealt with it, or a follow-up has nothing new to look at.

    Where a layer `fills_gaps`, as one of events does, an old snapshot that it never had is applied too.

        place_snapshot(snapshot, "tiles", store.steps(layer="hospital"), today, "newest", today, None)
    """
    skip = Placement("skip", night)
    if turn == "owed" and snapshot.id in _processed_ids(steps):
        return skip
    applied = applied_steps(steps)
    own = [step for step in applied if is_of(step, snapshot)]
    dated = [(step.source, step.snapshot_date or night) for step in applied]
    newest_applied = max((date for _, date in dated), default=night)
    overtaken = any(name == source and date > snapshot.date for name, date in dated)
    if night < newest_applied or overtaken:
        if fills_gaps and not own and turn != "follow-up":
            # It holds from the last day that the layer has run, so that no earlier export changes.
            return Placement("apply", max(step.newest_on or step.date for step in steps), late=overtaken)
        return (
            skip
            if turn == "follow-up"
            else Placement("replay", night, own[0] if own else None, newest_applied)
        )

    judged = [step for step in steps if step.source == source and step.checks and step.status != "replayed"]
    last = judged[-1] if judged and judged[-1] in own else None
    altered = last is None or any(step.altered_state for step in steps[steps.index(last) + 1 :])
    if turn == "follow-up" and (last is None or not altered):
        return skip
    if last and not altered and last.settings_hash == settings_hash:
        return Placement("reuse", night, last)

    floor = max((step.date for step in applied if step.altered_state), default=dt.date.min)
    if turn == "follow-up":
        return Placement("apply", floor)
    # Catching up, changes hold from the snapshot's own date, as if that night had run. A snapshot that
    # arrives after its night has run without it holds from now, so that no past export changes.
    passed_by = (step.newest_on or step.date for step in steps if step.source == source and not step.retry)
    late = max(passed_by, default=dt.date.min) >= snapshot.date
    return Placement("apply", max(floor, run_date if late else snapshot.date))
