"""The plan: every change that a delivery calls for, each with its evidence."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd

from seisync.columns import agree, among, places_in, rows_by_id
from seisync.geo.distance import distance_m
from seisync.geo.divisions import Divisions
from seisync.language import Message, clauses
from seisync.layers import Mode
from seisync.records.changes import Change, key_of, label_of, rows_of
from seisync.records.link import LINKED_COLUMNS, Link, link_key
from seisync.records.questions import Question
from seisync.records.state import LayerState
from seisync.update.absence import judge_absence, retirements
from seisync.update.chosen_kinds import without_unchosen
from seisync.update.comparing import RecordComparer
from seisync.update.delivery import Delivery
from seisync.update.differences import Disagreement
from seisync.update.mergers import plan_mergers
from seisync.update.modes import MODES, ModeRules
from seisync.update.pairing.pair import Pairing
from seisync.update.returns import plan_returns, site_in_question
from seisync.update.stated_exactness import unused_positions, with_stated_exactness


@dataclass(frozen=True)
class Plan:
    rules: ModeRules
    changes: list[Change]
    links: list[Link]
    """Links that are new or differ from the stored ones."""
    positions: pd.DataFrame
    """For each matched record: record_id, lon, lat, the source's lon_source and lat_source, distance_m,
    `source_moved_m` since the last delivery (NaN at a first meeting), and whether the record's position is
    `independent` of this source."""
    judged_ids: frozenset[str]
    """The records that this delivery could speak for: covered by it, or found in it."""
    missing_ids: frozenset[str]
    newly_missing_ids: frozenset[str]
    """Missing, and not known to be missing before."""
    has_positions: bool = field(default=True, kw_only=True)
    """Whether the delivery has any."""
    not_found: Mapping[str, str] = field(default_factory=dict, kw_only=True)
    """For each covered record that has no usable row: why it counts as missing, or why it does not."""
    disagreements: Sequence[Disagreement] = field(default=(), kw_only=True)
    unchosen: Mapping[str, str] = field(default_factory=dict, kw_only=True)
    """The kind of each new site that `add_kinds` keeps out, by the site's id."""
    listed_again: Mapping[str, str] = field(default_factory=dict, kw_only=True)
    """For each site that a person said is a record which has another row, that record."""
    ruled_out: Mapping[str, str] = field(default_factory=dict, kw_only=True)
    """For each new site that a standing rule keeps out, that rule."""


def make_plan(
    state: LayerState, delivery: Delivery, pairing: Pairing, mode: Mode, divisions: Divisions
) -> Plan:
    """Every change that a delivery calls for, as far as `mode` allows, each with its evidence.

    New sites become additions, and retired records that are listed again return. Matched records take the
    source's position, name and values where it has the authority. Doubtful pairs become questions, and
    several records on one site a merger. A record that the delivery covers and does not list is proposed for
    retirement. A change with a `doubt` must go to a person; `route_plan` decides about the rest.

    The changes are sorted by their content, so the order of a file's rows has no effect.

        plan = make_plan(state, delivery, pair_records(state, delivery, divisions), "gap-fill", divisions)
    """
    stored, state = state, state.as_evidence
    comparer = RecordComparer(state, delivery, MODES[mode])
    pairing, unchosen = without_unchosen(pairing, state, delivery)
    matched = pairing.matched.assign(distance_m=comparer.distances_m(pairing.matched))
    matched = matched.assign(shares_site=matched.duplicated("site_id", keep=False))
    mergers = list(plan_mergers(matched, comparer)) if "merge" in comparer.rules.kinds else []
    # Until a merger is decided, the record that would go is left where it is.
    kept = matched[~among(matched["record_id"], [merger.record_id for merger in mergers])]

    records = state.records.assign(county_code=divisions.current(state.records["county_code"]))
    seen = among(records["id"], matched["record_id"]) | among(records["id"], pairing.doubtful["record_id"])
    covered = delivery.coverage.contains(records, delivery.records, delivery.boundaries)
    # A table of one year says nothing about another year's rows.
    for name in state.layer.covers:
        covered &= records[name].isin(delivery.records[name].dropna())
    unseen_ids, seen_ids = (records.loc[rows, "id"].to_numpy() for rows in (covered & ~seen, seen))
    absence = judge_absence(unseen_ids, seen_ids, state, delivery)
    missing = absence.missing_ids

    differences, disagreements = comparer.compare(kept)
    changes = [
        *_additions(pairing, comparer),
        *plan_returns(pairing.returning, comparer),
        *differences,
        *_questions(pairing.doubtful, comparer),
        *mergers,
        *_closures(kept, comparer),
        *retirements(absence, comparer),
    ]
    changes = with_stated_exactness(changes, kept, stored, delivery)
    allowed = [change for change in changes if change.kind in comparer.rules.kinds]
    disagreements += unused_positions(allowed, kept, stored, delivery)
    links = state.links_of(delivery.source)
    gone = links[among(links["record_id"], missing) & (links["status"] == "present")]["record_id"]
    absent = [state.links[link_key(delivery.source, record_id)].with_status("absent") for record_id in gone]
    then = links.reindex(places_in(matched["record_id"], links["record_id"])).set_axis(matched.index)
    now = delivery.rows(matched["source_id"], ["id", *LINKED_COLUMNS])
    asked_before = {
        r.change.record_id for r in state.reviews.values() if _stands_as_missing(r.change, r.status)
    }
    return Plan(
        rules=comparer.rules,
        changes=sorted(allowed, key=_content_order),
        links=[*_fresh_links(matched, then, now, delivery), *absent],
        positions=_positions(matched, then, now, state, delivery),
        judged_ids=frozenset(records.loc[covered | seen, "id"].to_numpy()) - absence.unjudged_ids,
        missing_ids=frozenset(missing),
        newly_missing_ids=frozenset(missing) - asked_before,
        has_positions=bool(delivery.records["lon"].notna().any()),
        not_found=absence.reasons,
        disagreements=disagreements,
        unchosen=unchosen,
        listed_again=pairing.listed_again,
    )


def _stands_as_missing(change: Change, status: str) -> bool:
    return change.kind == "retire" and status in ("pending", "waiting", "rejected", "reverted")


def _content_order(change: Change) -> tuple[object, ...]:
    """New ids follow this order, so they do not depend on the order or the ids of a file's rows."""
    place = (change.new.get("lon", 0), change.new.get("lat", 0), change.new.get("address", ""))
    return (
        change.county_code or "",
        change.name,
        change.record_id or "",
        change.kind,
        *place,
        change.key or "",
    )


def _additions(pairing: Pairing, comparer: RecordComparer) -> Iterator[Change]:
    delivery, layer, ids = comparer.delivery, comparer.layer, pairing.new_site_ids
    if ids.empty:
        return
    rows = rows_by_id(delivery.records, ids)
    values = rows_of(rows[[*layer.fields, *layer.position_columns]])
    notes = rows_of(rows[["role", "site_reason", "county_doubt"]])
    for new, note, trace in zip(values, notes, delivery.source_records(ids), strict=True):
        doubt = pairing.addition_doubts.get(trace["id"])
        asks, doubt = (Question.DUPLICATE, doubt) if doubt else site_in_question(note)
        yield Change(
            kind="add",
            name=label_of(new, layer),
            key=key_of(new, layer),
            county_code=new.get("county_code"),
            new=new,
            evidence=clauses(Message("matches no record"), note["site_reason"]),
            source=delivery.source,
            authority=delivery.authority,
            source_record=trace,
            doubt=doubt,
            asks=asks,
        )


def _questions(doubtful: pd.DataFrame, comparer: RecordComparer) -> Iterator[Change]:
    if doubtful.empty:
        return
    doubtful = doubtful.drop_duplicates(["record_id", "site_id"]).reset_index(drop=True)
    candidates = comparer.candidates(doubtful)
    decisions = doubtful["decision"].to_numpy()
    for record_id, indices in doubtful.groupby("record_id").indices.items():
        choices = tuple(candidates[index] for index in indices)
        best = choices[0]
        ask = partial(
            comparer.change, source_record=best.source_record, distance_m=best.distance_m, candidates=choices
        )
        if decisions[indices[0]] == "premises" and "rename" in comparer.rules.kinds:
            doubt = Message("accept if it is one institution under a new name; reject if they are two")
            new = {"name": best.source_record["name"]}
            yield ask("rename", record_id, new, best.evidence, doubt=doubt)
        else:
            doubt = Message("is it one of these?") if len(choices) > 1 else Message("are these the same?")
            yield ask("match", record_id, best.new, best.evidence, doubt=doubt)


def _closures(matched: pd.DataFrame, comparer: RecordComparer) -> Iterator[Change]:
    delivery = comparer.delivery
    closed_ids = delivery.records["id"][delivery.records["site_status"] == "closed"]
    if closed_ids.empty:
        return
    closed = matched[among(matched["site_id"], closed_ids)]
    for record_id, site in zip(closed["record_id"], delivery.source_records(closed["site_id"]), strict=True):
        evidence = Message("the source lists it as {name}", name=site["name"])
        doubt = Message("it may have closed, or only left this site")
        yield comparer.change("retire", record_id, {}, evidence, source_record=site, doubt=doubt)


def _fresh_links(
    matched: pd.DataFrame, then: pd.DataFrame, now: pd.DataFrame, delivery: Delivery
) -> list[Link]:
    """`then` has each pair's stored link, if any, and `now` its row."""
    is_spared = (then["status"] == "present") & (then["source_id"] == now["id"])
    for column in LINKED_COLUMNS:
        is_spared &= agree(then[column], now[column])
    # A link would make the pair look proven on the next night.
    if "doubt" in matched:
        is_spared |= matched["doubt"].notna()
    fresh = zip(matched["record_id"][~is_spared].to_numpy(), rows_of(now[~is_spared]), strict=True)
    return [Link.of(delivery.source, delivery.authority, record_id, row) for record_id, row in fresh]


def _positions(
    matched: pd.DataFrame, then: pd.DataFrame, now: pd.DataFrame, state: LayerState, delivery: Delivery
) -> pd.DataFrame:
    ours = rows_by_id(state.records, matched["record_id"], ["lon", "lat"])
    site = delivery.rows(matched["site_id"], ["lon", "lat"])
    holders = (state.active[id_].holder_of("position") for id_ in matched["record_id"].to_numpy())
    return pd.DataFrame(
        {
            "record_id": matched["record_id"].array,
            "lon": ours["lon"].to_numpy(),
            "lat": ours["lat"].to_numpy(),
            "lon_source": site["lon"].to_numpy(),
            "lat_source": site["lat"].to_numpy(),
            "distance_m": matched["distance_m"].to_numpy(),
            "independent": np.array([who.source != delivery.source for who in holders], dtype=bool),
            "source_moved_m": distance_m(then["lon"], then["lat"], now["lon"], now["lat"]),
        }
    )
