"""The date rules: which snapshots a layer has yet to process, and whether each is applied or replayed."""

import datetime as dt
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from seisync.quality.data_dates import DATA_DATE_CHECK
from seisync.records.rules import Rule
from seisync.sources import Snapshot
from seisync.store import Step

Turn = Literal[
    "owed",  # an earlier snapshot that no run has processed
    "newest",  # the source's newest as of the run's date
    "follow-up",  # a second look, after another source has changed the layer in the same night
]

_PASSED = ("published", "unchanged", "planned")
IN_PART = "applied in part"
"""In place of the settings' hash, so that no later step reuses the result for the whole snapshot."""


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
    overtaken_by: tuple[Step, ...] = ()
    """For a replay of a snapshot that the layer never had: the newer data. Beyond its reach, the snapshot is
    applied after all, and holds from `gap_date`."""
    gap_date: dt.date | None = None
    settles: bool = False
    """Whether the snapshot counts as processed after a replay that finds no gap to fill."""


def undone_step_ids(steps: Iterable[Step]) -> set[int]:
    """The ids of the steps that a rollback among `steps` has reversed."""
    return {step_id for step in steps for step_id in step.reverses}


def applied_steps(steps: Sequence[Step]) -> list[Step]:
    """The steps that took a snapshot into the layer and still stand. Imports and decisions do not count."""
    undone = undone_step_ids(steps)
    return [
        s
        for s in steps
        if s.kind in ("nightly", "update") and s.snapshot and s.status in _PASSED and s.id not in undone
    ]


def went_back_in_time(step: Step) -> bool:
    """Whether a waiver let its data replace newer data."""
    return any(check["name"] == DATA_DATE_CHECK and check.get("waiver") for check in step.checks)


def rules_of(steps: Sequence[Step]) -> list[Rule]:
    """The standing rules that these steps made, each as it now stands. One that was rolled back is gone."""
    undone = undone_step_ids(steps)
    ruling = [(step.rule, step.id in undone) for step in steps if step.rule]
    gone = {rule.id for rule, is_undone in ruling if is_undone and rule.is_in_force}
    return list(
        {rule.id: rule for rule, is_undone in ruling if not is_undone and rule.id not in gone}.values()
    )


def rules_in_force(steps: Sequence[Step]) -> list[Rule]:
    return [rule for rule in rules_of(steps) if rule.is_in_force]


def is_of_a_night(step: Step) -> bool:
    """Whether the step read a configured source, as a night or the update DAG does, and not a given file."""
    from_file = step.snapshot and step.snapshot["source"] == f"file-{step.layer}"
    return step.kind == "nightly" or (step.kind == "update" and not from_file)


def is_of(step: Step, snapshot: Snapshot) -> bool:
    return step.snapshot_id == snapshot.id


def summarise(snapshot: Snapshot) -> dict[str, object]:
    """What a step records of its snapshot."""
    facts = {"source", "date", "serial", "digest", "origin", "data_date"}
    kept = snapshot.model_dump(mode="json", include=facts, exclude_none=True)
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
    """Whether any of one source's snapshots up to `date` has yet to be processed."""
    by_date = {snapshot.date: snapshot.id for snapshot in snapshots if snapshot.date <= date}
    return not _processed_ids(steps).issuperset(by_date.values())


def _processed_ids(steps: Iterable[Step]) -> set[str]:
    """A snapshot that was only replayed for a report is not processed: it may cover what no other has."""
    met = (step for step in steps if not step.retry and (step.status != "replayed" or step.reach is not None))
    return {step.snapshot_id for step in met if step.snapshot_id}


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
    run_id: str | None = None,
    is_configured: bool = True,
) -> Placement:
    """Say what a run is to do with one of `source`'s snapshots, given the layer's `steps` so far.

    `night` is the night that the snapshot is taken for: the run's date, or its own when catching up.

    - `apply`: plan and publish it. The changes hold from `Placement.date`.
    - `replay`: the layer holds newer data, so plan it against the state of its day, for the report alone.
      Where no newer delivery reached, such as another county, it is applied all the same.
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
        last_day = max(step.newest_on or step.date for step in steps)
        is_past_run = run_date < newest_applied
        met = any(is_of(step, snapshot) and not step.retry for step in steps)
        if turn == "follow-up" or (turn == "owed" and met and is_past_run):
            return skip
        if own:
            return Placement("replay", night, own[0], newest_applied)
        # What is applied late holds from the last day that the layer has run, so no earlier export changes.
        if fills_gaps:
            return Placement("apply", last_day, late=overtaken)
        # A night would use each source's newest word on a county, whatever other sources have said since.
        as_nightly = is_configured and (overtaken or not is_past_run)
        newer = [
            step
            for step in applied
            if (step.snapshot_date or night) > snapshot.date and (step.source == source or not as_nightly)
        ]
        return Placement(
            "replay",
            night,
            newest_applied=newest_applied,
            overtaken_by=tuple(newer),
            gap_date=max(last_day, run_date),
            settles=as_nightly or not is_configured,
        )

    judged = [step for step in steps if step.source == source and step.checks and step.status != "replayed"]
    last = judged[-1] if judged and judged[-1] in own else None
    # No plan looks at a position that came from an address.
    altered = last is None or any(
        step.altered_state and step.kind != "geocoding" for step in steps[steps.index(last) + 1 :]
    )
    if turn == "follow-up" and (last is None or not altered):
        return skip
    if last and not altered and last.settings_hash == settings_hash:
        return Placement("reuse", night, last)

    floor = max((step.date for step in applied if step.altered_state), default=dt.date.min)
    if turn == "follow-up":
        return Placement("apply", max(floor, *(step.date for step in applied)))
    # Catching up, changes hold from the snapshot's own date, as if that night had run. A snapshot that
    # arrives after its night has run without it holds from now, so that no past export changes.
    last_night = max(
        (
            step.newest_on or step.date
            for step in steps
            if not step.retry
            and (step.source == source or (is_configured and is_of_a_night(step) and step.run_id != run_id))
        ),
        default=dt.date.min,
    )
    late = last_night >= snapshot.date
    return Placement("apply", max(floor, max(run_date, last_night) if late else snapshot.date))
