"""Takes a snapshot through the stages: into the layer, into a gap that newer data left, or as a replay."""

from dataclasses import replace

from seisync.language import Message
from seisync.pipeline import timeline
from seisync.pipeline.ledger import Draft, LayerView, Ledger, StepFacts
from seisync.pipeline.night.intake import take_in
from seisync.pipeline.night.jobs import Job
from seisync.pipeline.night.lineage import reach_of
from seisync.pipeline.night.refresh import Situation, refresh
from seisync.pipeline.timeline import Placement
from seisync.store import Step
from seisync.update.reach import beyond


def carry_out(ledger: Ledger, job: Job, placement: Placement, facts: StepFacts, steps: list[Step]) -> Draft:
    if placement.action == "apply":
        return refresh(ledger, job, Situation(facts, ledger.view(steps), steps, late=placement.late))
    return _fill_gap(ledger, job, placement, facts, steps) or _replay(ledger, job, placement, facts, steps)


def _fill_gap(
    ledger: Ledger, job: Job, placement: Placement, facts: StepFacts, steps: list[Step]
) -> Draft | None:
    """Apply an old snapshot where no newer one reached. None if that is nowhere."""
    if placement.gap_date is None:
        return None
    reaches = {step.snapshot_id: step for step in placement.overtaken_by}.values()
    gap = beyond([reach_of(step, steps) for step in reaches], ledger.workspace.region.divisions)
    older = [step for step in steps if (step.snapshot_date or job.night) <= job.input.snapshot.date]
    if not gap(take_in(ledger, job, older).reading.records).any():
        return None
    message = Message(
        "The snapshot of {date} came after newer data, so it was applied only where none of that had "
        "reached.",
        date=job.input.snapshot.date,
    )
    facts = replace(facts, date=placement.gap_date, settings_hash=timeline.IN_PART, message=message)
    return refresh(ledger, job, Situation(facts, ledger.view(steps), older, only=gap))


def _replay(ledger: Ledger, job: Job, placement: Placement, facts: StepFacts, steps: list[Step]) -> Draft:
    store, earlier = ledger.workspace.store, placement.earlier
    # On a later, quiet night the snapshot was in the layer already, and added nothing.
    if earlier and earlier.date >= placement.date:
        # A step that was only rehearsed has no id, and found the layer as it is stored.
        state = store.state(ledger.layer, earlier.id - 1 if earlier.id else None)
    else:
        state = store.state_as_of(ledger.layer, placement.date)
    message = Message(
        "The layer already holds data of {newest}, so the snapshot of {date} was replayed against the state "
        "of its day. Nothing was published.",
        newest=placement.newest_applied,
        date=job.input.snapshot.date,
    )
    past = [step for step in steps if 0 < step.id <= state.head]
    facts = replace(facts, message=message)
    situation = Situation(facts, LayerView(state, []), past, replay=True, settles=placement.settles)
    return refresh(ledger, job, situation)
