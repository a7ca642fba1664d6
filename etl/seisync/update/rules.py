"""Standing rules at work. A rule keeps additions out, and never touches a record."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from seisync.geo.divisions import Divisions
from seisync.geo.place_names import prefix_of
from seisync.layers import Layer
from seisync.matching.place_kinds import kinds_of
from seisync.matching.text import normalise
from seisync.records.changes import OPEN, Change, Review, Row
from seisync.records.rules import Conditions, Rule
from seisync.records.state import LayerState
from seisync.update.approval import settle_batches
from seisync.update.plan import Plan


def meeting(conditions: Conditions, rows: Sequence[Row], layer: Layer, divisions: Divisions) -> list[bool]:
    """Whether each row meets the conditions. Case, width and traditional characters make no difference."""
    places = pd.DataFrame(list(rows), columns=["name", "category", "county_code"]).astype("str").fillna("")
    met = pd.Series(True, places.index)
    for column, words in (("name", conditions.words), ("category", [conditions.category or ""])):
        if any(words):
            texts = pd.Series(normalise(places[column].tolist()), places.index, "str")
            found = [texts.str.contains(word, regex=False) for word in normalise(list(words))]
            met &= pd.concat(found, axis=1).any(axis=1)
    if conditions.kind:
        met &= kinds_of(places, layer) == conditions.kind
    if conditions.county_code:
        wanted = tuple(map(prefix_of, divisions.heirs(conditions.county_code)))
        met &= divisions.current(places["county_code"]).str.startswith(wanted)
    return [bool(each) for each in met]


def _is_an_addition(change: Change, state: LayerState) -> bool:
    """To bring back an addition that was rolled back is to add it."""
    record = state.retired.get(change.record_id or "")
    return change.kind == "add" or (change.kind == "restore" and record is not None and record.is_rolled_back)


def _site_of(change: Change) -> Row:
    return (change.source_record or {}) | change.new


def without_ruled_out(plan: Plan, rules: Sequence[Rule], state: LayerState, divisions: Divisions) -> Plan:
    """The plan without the additions that a rule keeps out. Each is noted under the first rule that does."""
    additions = {at: it for at, it in enumerate(plan.changes) if rules and _is_an_addition(it, state)}
    sites = list(map(_site_of, additions.values()))
    ruled: dict[int, str] = {}
    for rule in rules if additions else ():
        met = meeting(rule.conditions, sites, state.layer, divisions)
        ruled = {at: rule.id for at, is_met in zip(additions, met, strict=True) if is_met} | ruled
    if not ruled:
        return plan
    return replace(
        plan,
        changes=[change for at, change in enumerate(plan.changes) if at not in ruled],
        ruled_out={(additions[at].source_record or {})["id"]: rule_id for at, rule_id in ruled.items()},
    )


def reviews_meeting(conditions: Conditions, state: LayerState, divisions: Divisions) -> list[Review]:
    """The open questions that a rule with these conditions answers."""
    asked = [r for r in state.reviews.values() if r.status in OPEN and _is_an_addition(r.change, state)]
    met = meeting(conditions, [_site_of(review.change) for review in asked], state.layer, divisions)
    return [review for review, is_met in zip(asked, met, strict=True) if is_met]


def closed_by(rule: Rule, reviews: Sequence[Review], state: LayerState) -> LayerState:
    """They are withdrawn and not rejected, since a rejection would outlive the rule."""
    closed = [review.model_copy(update={"status": "withdrawn", "rule": rule.id}) for review in reviews]
    state = state.with_reviews(closed)
    return state.with_reviews(settle_batches(state, {review.batch for review in closed}))
