"""Gives a snapshot its place in a layer's history: applied, applied in a gap, replayed or reused."""

import hashlib
from dataclasses import replace

from seisync import __version__
from seisync.language import Message
from seisync.memory import without_collection
from seisync.pipeline import timeline
from seisync.pipeline.ledger import Draft, Ledger, StepFacts
from seisync.pipeline.night.jobs import Job
from seisync.pipeline.night.lineage import read_as_before
from seisync.quality import Check
from seisync.reports import Outcome
from seisync.reports.outcome import StepDetails
from seisync.store import Step
from seisync.store.journal import to_json


def publish_left_for_later(ledger: Ledger, steps: list[Step]) -> Outcome | None:
    """Publish the accepted reviews ahead of a run's deliveries, unless the run is of a past date."""
    date = ledger.run.date
    is_rehearsed = any(step.kind == "decision" and step.status == "planned" for step in steps)
    is_past = any((step.snapshot_date or date) > date for step in timeline.applied_steps(steps))
    if is_rehearsed or is_past or not ledger.workspace.store.reviews(ledger.layer.name, ["accepted"]):
        return None
    from seisync.pipeline.reviews.deciding import publish_accepted_reviews

    return publish_accepted_reviews(ledger)


# A step needs what it reads until its end, so the collector would search a whole layer in vain.
@without_collection()
def update_layer(ledger: Ledger, job: Job) -> Outcome | None:
    """Bring one layer up to date with one snapshot. Publishes everything or nothing, and never raises."""
    facts = StepFacts(source=job.source, snapshot=timeline.summarise(job.input.snapshot))
    try:
        return ledger.record(lambda: _place(ledger, job, facts))
    except Exception as error:  # whatever went wrong, the other layers go on and the report says so
        return ledger.record_failure(error, facts)


def _place(ledger: Ledger, job: Job, facts: StepFacts) -> Draft | None:
    """Apply the snapshot, replay it, reuse an earlier result or skip it, as the date rules say."""
    steps = ledger.steps()
    settings_hash = _settings_hash(ledger, job, steps)
    placement = timeline.place_snapshot(
        job.input.snapshot,
        job.source,
        steps,
        job.night,
        job.turn,
        ledger.run.date,
        settings_hash if job.reusable else None,
        fills_gaps=ledger.layer.kind.accumulates,
        run_id=ledger.run.id,
        is_configured=job.reusable,
    )
    job = read_as_before(job, steps)
    newest_on = ledger.run.date if job.turn == "newest" else None
    facts = replace(facts, date=placement.date, settings_hash=settings_hash, newest_on=newest_on)
    if placement.action == "skip":
        return None
    if placement.action == "reuse" and placement.earlier:
        return _reuse(ledger, job, facts, placement.earlier)
    # Only now are the stages loaded, which a night without a delivery never needs.
    from seisync.pipeline.night.applying import carry_out

    return carry_out(ledger, job, placement, facts, steps)


def _settings_hash(ledger: Ledger, job: Job, steps: list[Step]) -> str:
    """All that a step's result depends on, apart from its snapshot and the layer."""
    register_id = job.register and job.register.snapshot.id
    settings = [ledger.run.config_hash, __version__, job.mode, job.county, register_id]
    settings += [rule.id for rule in timeline.rules_in_force(steps)]
    # Their files can change under the same setting, and positions are checked against them.
    settings += ledger.workspace.boundary_marks
    return hashlib.sha256(to_json(settings).encode()).hexdigest()


def _reuse(ledger: Ledger, job: Job, facts: StepFacts, earlier: Step) -> Draft:
    standing: dict[str, int] = {
        name: earlier.counts[name]
        for name in ("missing", "review", "not_covered", "refused", "kept_out")
        if name in earlier.counts
    }
    message = Message("Nothing new since run {run}. Its gate results are reused.", run=earlier.run_id)
    facts = replace(facts, counts=standing, message=message, kept_out=earlier.kept_out)
    size = ledger.size()
    checks = [Check.model_validate(check) for check in earlier.checks]
    outcome = ledger.outcome("unchanged", facts, StepDetails(mode=job.mode, warnings=list(job.warnings)))
    return Draft(outcome.model_copy(update={"checks": checks, "records_before": size, "records_after": size}))
