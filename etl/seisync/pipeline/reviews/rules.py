"""Standing rules: previewing one, making it, and revoking it. Each is kept in the step that records it."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from functools import partial

from seisync.errors import ConflictError, InputError
from seisync.geo.place_names import prefix_of
from seisync.language import Message, labelled, listing, sentences
from seisync.layers import Layer
from seisync.matching.text import normalise
from seisync.pipeline.ledger import Draft, Ledger, StepFacts
from seisync.pipeline.recording import record_and_report
from seisync.pipeline.runs import begin_run
from seisync.pipeline.timeline import applied_steps, rules_in_force, rules_of
from seisync.records.changes import OPEN, Review
from seisync.records.record import Record
from seisync.records.rules import Conditions, Rule
from seisync.records.state import LayerState
from seisync.reports import RunReport
from seisync.reports.reviews.questions import conditions_in_words
from seisync.update.rules import closed_by, meeting, reviews_meeting
from seisync.workspace import Workspace

_MOST_WORDS, _LONGEST_WORD = 50, 100


@dataclass(frozen=True)
class RulePreview:
    layer: Layer
    conditions: Conditions
    reviews: list[Review]
    """The open questions that the rule would close."""
    records: list[Record]
    """The records that meet its conditions. They stay as they are."""
    layer_size: int


@dataclass(frozen=True)
class RuleSummary:
    rule: Rule
    kept_out: int
    """Sites, in each source's last delivery."""
    last_run_id: str | None
    """The last run whose report lists them."""


def split_words(text: str) -> tuple[str, ...]:
    """The words that a person typed into one box."""
    return tuple(dict.fromkeys(re.findall(r"[^\s,;，、；]+", text)))


def preview_rule(workspace: Workspace, layer: str, conditions: Conditions) -> RulePreview:
    """What a rule would do to the layer as it is now. Nothing is recorded."""
    definition, divisions = workspace.layer(layer), workspace.region.divisions
    _check(conditions, definition, workspace)
    state = workspace.store.state(definition)
    records = list(state.active.values())
    met = meeting(conditions, records, definition, divisions)
    alike = [record for record, is_met in zip(records, met, strict=True) if is_met]
    return RulePreview(
        definition, conditions, reviews_meeting(conditions, state, divisions), alike, len(records)
    )


def add_rule(
    workspace: Workspace,
    layer: str,
    conditions: Conditions,
    *,
    reason: str,
    actor: str | None = None,
    previewed: Collection[str] | None = None,
) -> RunReport:
    """Record a rule, and close the open reviews that it answers.

    Raises ConflictError if it would close a review that is not among those `previewed`.
    """
    definition, reason = workspace.layer(layer), _required(reason)
    _check(conditions, definition, workspace)
    _to_close(workspace, workspace.store.state(definition), conditions, previewed)
    parameters = {"layers": [definition.name], "rule": conditions.model_dump(exclude_defaults=True)}
    run = begin_run(workspace, "decision", None, actor, parameters | {"reason": reason})
    work = partial(_make, conditions=conditions, reason=reason, previewed=previewed)
    return record_and_report(workspace, run, {definition.name: work})


def revoke_rule(workspace: Workspace, rule_id: str, *, reason: str, actor: str | None = None) -> RunReport:
    """End a rule. The next run plans afresh, and asks about or adds the sites that it kept out."""
    reason, rule = _required(reason), _in_force(workspace, rule_id)
    parameters = {"layers": [rule.layer], "revokes": rule.id, "reason": reason}
    run = begin_run(workspace, "decision", None, actor, parameters)
    return record_and_report(workspace, run, {rule.layer: partial(_revoke, rule_id=rule.id, reason=reason)})


def list_rules(workspace: Workspace) -> list[RuleSummary]:
    """Every rule, revoked or not, oldest first."""
    steps, summaries = workspace.store.steps(), []
    for rule in rules_of(steps):
        applied = [step for step in applied_steps(steps) if step.layer == rule.layer]
        counts = Counter({step.source: step.kept_out.get(rule.id, 0) for step in applied})
        listed = [step.run_id for step in applied if step.checks and step.kept_out.get(rule.id)]
        summaries.append(RuleSummary(rule, counts.total(), listed[-1] if listed else None))
    return summaries


def _required(reason: str) -> str:
    if not reason.strip():
        raise InputError(Message("Give a reason. It is kept with the rule, for those who come after you."))
    return reason.strip()


def _check(conditions: Conditions, layer: Layer, workspace: Workspace) -> None:
    if not layer.kind.known_by_name:
        raise InputError(
            Message("{layer} is no layer of named places, so it takes no rules.", layer=layer.shown_name)
        )
    if not (conditions.words or conditions.kind or conditions.category):
        raise InputError(Message("A rule needs words of the name, a kind or a category."))
    texts = [*conditions.words, *([] if conditions.category is None else [conditions.category])]
    if len(texts) > _MOST_WORDS or not all(0 < len(text) <= _LONGEST_WORD for text in normalise(texts)):
        raise InputError(
            Message(
                "A rule takes up to {most} words, each of 1 to {longest} characters.",
                most=_MOST_WORDS,
                longest=_LONGEST_WORD,
            )
        )
    if conditions.kind is not None and conditions.kind not in layer.place_kinds:
        kinds = listing(labelled(name, kind.label_zh) for name, kind in layer.place_kinds.items())
        raise InputError(
            sentences(
                Message("{layer} has no kind {kind}.", layer=layer.shown_name, kind=conditions.kind),
                Message("Its kinds are: {kinds}.", kinds=kinds) if layer.place_kinds else None,
            )
        )
    code, region = conditions.county_code, workspace.region
    if code is not None and not any(
        region.divisions.name_of(heir) and heir.startswith(prefix_of(region.code))
        for heir in region.divisions.heirs(code)
    ):
        raise InputError(
            Message(
                "{code} is no county or prefecture of {region}. Give its six digits.",
                code=code,
                region=region.name,
            )
        )


def _to_close(
    workspace: Workspace, state: LayerState, conditions: Conditions, previewed: Collection[str] | None
) -> list[Review]:
    for rule in rules_in_force(workspace.store.steps(layer=state.layer.name)):
        if rule.conditions == conditions:
            raise ConflictError(Message("The rule {rule} says the same already.", rule=rule.id))
    reviews = reviews_meeting(conditions, state, workspace.region.divisions)
    if previewed is not None and {review.id for review in reviews} - set(previewed):
        raise ConflictError(
            Message("The rule would now close reviews that the preview did not show. Preview it again.")
        )
    return reviews


def _make(ledger: Ledger, conditions: Conditions, reason: str, previewed: Collection[str] | None) -> Draft:
    state, run, layer = ledger.view().state, ledger.run, ledger.layer
    reviews = _to_close(ledger.workspace, state, conditions, previewed)
    serial = len({step.rule.id for step in ledger.steps() if step.rule}) + 1
    rule = Rule(
        id=f"{layer.id_prefix}-RULE{serial}",
        layer=layer.name,
        conditions=conditions,
        reason=reason,
        made_by=run.actor,
        made_on=run.date,
        run_id=run.id,
    )
    after = closed_by(rule, reviews, state)
    message = Message(
        "{person} made the rule {rule}: never add {sites}. Reviews closed: {n:,}. Reason: {reason}",
        person=run.actor,
        rule=rule.id,
        sites=conditions_in_words(conditions, layer, ledger.workspace.region.divisions),
        n=len(reviews),
        reason=reason,
    )
    counts = {"review": sum(review.status in OPEN for review in after.reviews.values())}
    return ledger.draft(state, after, [], facts=StepFacts(rule=rule, message=message, counts=counts))


def _in_force(workspace: Workspace, rule_id: str) -> Rule:
    rule = next((it for it in rules_of(workspace.store.steps()) if it.id == rule_id.strip().upper()), None)
    if rule is None:
        raise InputError(
            Message("There is no rule {rule}. `seisync review rule list` shows them.", rule=rule_id)
        )
    if not rule.is_in_force:
        raise ConflictError(
            Message(
                "{person} revoked {rule} on {date}.",
                person=rule.revoked_by,
                rule=rule.id,
                date=rule.revoked_on,
            )
        )
    return rule


def _revoke(ledger: Ledger, rule_id: str, reason: str) -> Draft:
    state, run = ledger.view().state, ledger.run
    revoked = {"revoked_by": run.actor, "revoked_on": run.date, "revoked_because": reason}
    rule = _in_force(ledger.workspace, rule_id).model_copy(update=revoked)
    message = Message(
        "{person} revoked the rule {rule}. The next run asks about the sites that it kept out, or adds them. "
        "Reason: {reason}",
        person=run.actor,
        rule=rule.id,
        reason=reason,
    )
    return ledger.draft(state, state, [], facts=StepFacts(rule=rule, message=message))
