"""One snapshot into one layer: read, input gate, sites, match, plan, change gate, publish."""

import hashlib
import logging
from collections.abc import Sequence
from dataclasses import replace

from seisync import __version__
from seisync.language import Message
from seisync.pipeline import timeline
from seisync.pipeline.ledger import Draft, LayerView, Ledger, StepFacts
from seisync.pipeline.night.accounts import count_intake, count_routing, describe_intake, describe_routing
from seisync.pipeline.night.intake import Intake, sort_delivery, take_in
from seisync.pipeline.night.jobs import Job
from seisync.pipeline.timeline import Placement
from seisync.quality import Check, blocking
from seisync.records.state import LayerState
from seisync.reports import Outcome
from seisync.reports.outcome import StepDetails
from seisync.store import Step
from seisync.store.journal import to_json
from seisync.update.approval import route_plan
from seisync.update.delivery import Delivery
from seisync.update.plan import Plan, restrict_plan
from seisync.update.planning import plan_delivery

_log = logging.getLogger(__name__)


def update_layer(ledger: Ledger, job: Job) -> Outcome | None:
    """Bring one layer up to date with one snapshot. Publishes everything or nothing, and never raises."""
    facts = StepFacts(source=job.source, snapshot=timeline.summarise(job.input.snapshot))
    try:
        return ledger.record(lambda: _place(ledger, job, facts))
    except Exception as error:  # whatever went wrong, the other layers go on and the report says so
        return ledger.record_failure(error, facts)


def _refresh(
    ledger: Ledger, job: Job, placement: Placement, facts: StepFacts, view: LayerView, steps: Sequence[Step]
) -> Draft:
    """The stages, a line to each. `Ledger.record` publishes the draft."""
    state, gates = view.state, ledger.workspace.gates(ledger.layer, job.waivers)

    intake = take_in(ledger, job, steps)
    details = describe_intake(ledger, job, intake, view)
    input_checks = gates.check_input(intake.reading, intake.coverage, intake.earlier_volumes)
    if blocking(input_checks):
        return ledger.draft(state, state, [], input_checks, count_intake(facts, intake.reading), details)
    _announce_matching(state)
    sites = sort_delivery(ledger, job, intake)
    plan, delivery = _match_and_plan(ledger, job, placement, state, intake, sites.delivery)
    routing = route_plan(plan, state, delivery, placement.date, view.edited_ids)
    after, changes = state.with_links(plan.links).with_reviews(routing.reviews).apply(routing.approved)
    checks = [*input_checks, *gates.check_plan(plan, routing.approved), *gates.check_layer(after)]

    facts = count_routing(facts, intake, plan, routing, state)
    details = describe_routing(details, job, sites, routing)
    return ledger.draft(state, after, changes, checks, facts, details, replay=placement.action == "replay")


def _announce_matching(state: LayerState) -> None:
    _log.info(
        Message(
            "{layer}: sorting them into sites and matching {records:,} records.",
            layer=state.layer.name,
            records=len(state.active),
        )
    )


def _match_and_plan(
    ledger: Ledger, job: Job, placement: Placement, state: LayerState, intake: Intake, delivery: Delivery
) -> tuple[Plan, Delivery]:
    divisions, vocabulary = ledger.workspace.region.divisions, ledger.workspace.vocabulary
    plan = plan_delivery(
        state, delivery, intake.reading, job.mode, divisions, vocabulary, late=placement.late
    )
    return restrict_plan(plan, state, delivery, job.county, divisions) if job.county else (plan, delivery)


def _place(ledger: Ledger, job: Job, facts: StepFacts) -> Draft | None:
    """Apply the snapshot, replay it, reuse an earlier result or skip it, as the date rules say."""
    steps, store, snapshot = ledger.steps(), ledger.workspace.store, job.input.snapshot
    settings_hash = _settings_hash(ledger, job)
    placement = timeline.place_snapshot(
        snapshot,
        job.source,
        steps,
        job.night,
        job.turn,
        ledger.run.date,
        settings_hash if job.reusable else None,
        fills_gaps=ledger.layer.kind.accumulates,
    )
    newest_on = ledger.run.date if job.turn == "newest" else None
    facts = replace(facts, date=placement.date, settings_hash=settings_hash, newest_on=newest_on)
    if placement.action == "skip":
        return None
    if placement.action == "reuse" and placement.earlier:
        return _reuse(ledger, job, facts, placement.earlier)
    if placement.action == "apply":
        return _refresh(ledger, job, placement, facts, ledger.view(steps), steps)
    then = (
        placement.earlier.id - 1 if placement.earlier else store.step_as_of(ledger.layer.name, placement.date)
    )
    message = Message(
        "The layer already holds data of {newest}, so the snapshot of {date} was replayed against the state "
        "of its day. Nothing was published.",
        newest=placement.newest_applied,
        date=snapshot.date,
    )
    view, past = LayerView(store.state(ledger.layer, then), []), [s for s in steps if 0 < s.id <= then]
    return _refresh(ledger, job, placement, replace(facts, message=message), view, past)


def _settings_hash(ledger: Ledger, job: Job) -> str:
    """All that a step's result depends on, apart from its snapshot and the layer."""
    register_id = job.register and job.register.snapshot.id
    settings = [ledger.run.config_hash, __version__, job.mode, job.county, register_id]
    return hashlib.sha256(to_json(settings).encode()).hexdigest()


def _reuse(ledger: Ledger, job: Job, facts: StepFacts, earlier: Step) -> Draft:
    standing: dict[str, int] = {
        name: earlier.counts[name] for name in ("missing", "review", "not_covered") if name in earlier.counts
    }
    message = Message("Nothing new since run {run}. Its gate results are reused.", run=earlier.run_id)
    facts = replace(facts, counts=standing, message=message)
    size = ledger.workspace.store.size(ledger.layer.name)
    checks = [Check.model_validate(check) for check in earlier.checks]
    outcome = ledger.outcome("unchanged", facts, StepDetails(mode=job.mode))
    return Draft(outcome.model_copy(update={"checks": checks, "records_before": size, "records_after": size}))
