"""One snapshot into one layer: read, input gate, sites, match, plan, change gate, publish."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

from seisync.geo.coverage import Coverage
from seisync.language import Message
from seisync.memory import make_room
from seisync.pipeline.ledger import Draft, LayerView, Ledger, StepFacts
from seisync.pipeline.night.accounts import count_intake, count_routing, describe_intake, describe_routing
from seisync.pipeline.night.intake import Intake, sort_delivery, take_in, without_stray_counties
from seisync.pipeline.night.jobs import Job
from seisync.pipeline.night.lineage import meaning_of
from seisync.pipeline.night.newer_data import newer_data
from seisync.pipeline.timeline import rules_in_force
from seisync.quality import blocking
from seisync.records.state import LayerState
from seisync.store import Step
from seisync.update.approval import route_plan
from seisync.update.delivery import Delivery
from seisync.update.plan import Plan
from seisync.update.planning import plan_delivery
from seisync.update.publishing import apply_changes
from seisync.update.reach import Chooser, Reach, restrict_plan, restrict_to_division
from seisync.update.rules import without_ruled_out

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Situation:
    """The layer and the history that a snapshot meets, as the date rules have chosen them."""

    facts: StepFacts
    view: LayerView
    steps: Sequence[Step]
    late: bool = False
    """Whether a catalogue's later snapshots are in the layer already."""
    only: Chooser | None = None
    """The part of the layer that may change, if not all of it."""
    replay: bool = False
    settles: bool = True
    """Whether the snapshot is done with afterwards."""


def refresh(ledger: Ledger, job: Job, situation: Situation) -> Draft:
    """The stages, a line to each. `Ledger.record` publishes the draft."""
    view, facts = situation.view, situation.facts
    state, gates = view.state, ledger.workspace.gates(ledger.layer, job.waivers)

    intake = take_in(ledger, job, situation.steps)
    make_room(len(intake.reading.records))
    input_checks = gates.check_input(intake.reading, intake.coverage, intake.earlier_volumes)
    newer = newer_data(ledger, job, intake, situation.steps)
    input_checks += gates.check_data_date(job.input.snapshot.data_date, newer)
    if blocking(input_checks):
        details = describe_intake(ledger, job, intake, view)
        return ledger.draft(state, state, [], input_checks, count_intake(facts, intake.reading), details)
    _announce_matching(state)
    sites = sort_delivery(ledger, job, intake, state, situation.steps)
    intake, sites = without_stray_counties(job, intake, sites)
    plan, delivery = _match_and_plan(ledger, job, situation, intake, sites.delivery)
    rules = rules_in_force(situation.steps if situation.replay else ledger.steps())
    plan = without_ruled_out(plan, rules, state, ledger.workspace.region.divisions)
    routing = route_plan(plan, state, delivery, facts.date or ledger.run.date, view.edited_ids)
    after, changes = apply_changes(
        state.with_links(plan.links).with_reviews(routing.reviews), routing.approved
    )
    checks = [
        *input_checks,
        *gates.check_plan(plan, routing.approved, state=state, routing=routing),
        *gates.check_layer(after),
    ]

    facts = count_routing(_note_reach(ledger, job, situation, intake), intake, plan, routing, state)
    facts = replace(facts, authority=delivery.authority)
    details = describe_routing(describe_intake(ledger, job, intake, view), job, sites, plan, routing, state)
    return ledger.draft(state, after, changes, checks, facts, details, replay=situation.replay)


def _announce_matching(state: LayerState) -> None:
    _log.info(
        Message(
            "{layer}: sorting them into sites and matching {records:,} records."
            if state.layer.kind.known_by_name
            else "{layer}: matching them with {records:,} records.",
            layer=state.layer.shown_name,
            records=len(state.active),
        )
    )


def _match_and_plan(
    ledger: Ledger, job: Job, situation: Situation, intake: Intake, delivery: Delivery
) -> tuple[Plan, Delivery]:
    state, divisions, vocabulary = (
        situation.view.state,
        ledger.workspace.region.divisions,
        ledger.workspace.vocabulary,
    )
    plan = plan_delivery(
        state, delivery, intake.reading, job.mode, divisions, vocabulary, late=situation.late
    )
    if job.county:
        plan, delivery = restrict_to_division(plan, state, delivery, job.county, divisions)
    return restrict_plan(plan, state, delivery, situation.only) if situation.only else (plan, delivery)


def _note_reach(ledger: Ledger, job: Job, situation: Situation, intake: Intake) -> StepFacts:
    """The facts with what later steps must know of this one: what it spoke for, and how it was read."""
    coverage = Coverage(divisions=(job.county,)) if job.county else intake.coverage
    reach = Reach.of(intake.reading.records, coverage, ledger.layer).model_dump(
        mode="json", exclude_defaults=True
    )
    if intake.in_part:
        reach["in_part"] = list(intake.in_part)
    if job.county:
        reach["delivered"] = intake.coverage.model_dump(mode="json", exclude_defaults=True)
    return replace(
        situation.facts, reach=reach if situation.settles else None, read_as=meaning_of(job.input.options)
    )
