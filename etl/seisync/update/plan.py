"""The plan: every change that a delivery calls for, each with its evidence."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from seisync.columns import among, look_up, places_in, rows_by_id
from seisync.geo.coverage import Coverage
from seisync.geo.distance import distance_m
from seisync.geo.divisions import Divisions
from seisync.language import Message, clauses
from seisync.layers import Mode
from seisync.records.changes import Change, Row, key_of, label_of, metres_between, rows_of
from seisync.records.link import LINKED_COLUMNS, Link, link_key
from seisync.records.state import LayerState
from seisync.update.delivery import Delivery
from seisync.update.differences import RecordComparer
from seisync.update.modes import MODES, ModeRules
from seisync.update.pairing.pair import Pairing, pairs_in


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
    comparer = RecordComparer(state, delivery, MODES[mode])
    matched = pairing.matched.assign(distance_m=comparer.distances_m(pairing.matched))
    matched = matched.assign(shares_site=matched.duplicated("site_id", keep=False))
    mergers = list(_mergers(matched, comparer)) if "merge" in comparer.rules.kinds else []
    # Until a merger is decided, the record that would go is left where it is.
    kept = matched[~among(matched["record_id"], [merger.record_id for merger in mergers])]

    records = state.records.assign(county_code=divisions.current(state.records["county_code"]))
    seen = among(records["id"], matched["record_id"]) | among(records["id"], pairing.doubtful["record_id"])
    covered = delivery.coverage.contains(records, delivery.records)
    # A table of one year says nothing about another year's rows.
    for name in state.layer.covers:
        covered &= records[name].isin(delivery.records[name].dropna())
    missing = _not_vouched_for(records.loc[covered & ~seen, "id"], state, delivery)

    changes = [
        *_additions(pairing.new_site_ids, comparer),
        *_returns(pairing.returning, comparer),
        *comparer.changes(kept),
        *_questions(pairing.doubtful, comparer),
        *mergers,
        *_closures(kept, comparer),
        *_absences(missing, comparer),
    ]
    links = state.links_of(delivery.source)
    gone = links[among(links["record_id"], missing) & (links["status"] == "present")]["record_id"]
    absent = [state.links[link_key(delivery.source, record_id)].with_status("absent") for record_id in gone]
    asked_before = {
        r.change.record_id for r in state.reviews.values() if _stands_as_missing(r.change, r.status)
    }
    return Plan(
        rules=comparer.rules,
        changes=sorted((c for c in changes if c.kind in comparer.rules.kinds), key=_content_order),
        links=[*_fresh_links(matched, links, delivery), *absent],
        positions=_positions(matched, links, state, delivery),
        judged_ids=frozenset(records.loc[covered | seen, "id"].to_numpy()),
        missing_ids=frozenset(missing),
        newly_missing_ids=frozenset(missing) - asked_before,
        has_positions=bool(delivery.records["lon"].notna().any()),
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


def _site_values(ids: pd.Series, comparer: RecordComparer) -> list[Row]:
    return rows_of(comparer.delivery.rows(ids, [*comparer.layer.fields, *comparer.layer.position_columns]))


def _additions(ids: pd.Series, comparer: RecordComparer) -> Iterator[Change]:
    delivery = comparer.delivery
    notes = rows_of(delivery.rows(ids, ["role", "site_reason", "county_doubt"]))
    for new, note, trace in zip(
        _site_values(ids, comparer), notes, delivery.source_records(ids), strict=True
    ):
        yield Change(
            kind="add",
            name=label_of(new, comparer.layer),
            key=key_of(new, comparer.layer),
            county_code=new.get("county_code"),
            new=new,
            evidence=clauses(Message("matches no record"), note["site_reason"]),
            source=delivery.source,
            authority=delivery.authority,
            source_record=trace,
            doubt=Message("it may not be a site of this class")
            if note["role"] == "review"
            else note.get("county_doubt"),
        )


def _returns(returning: pd.DataFrame, comparer: RecordComparer) -> Iterator[Change]:
    """A record comes back as it left. If it has also moved or been renamed, a person sees that first."""
    state, delivery = comparer.state, comparer.delivery
    traces = delivery.source_records(returning["site_id"])
    sites = _site_values(returning["site_id"], comparer)
    for pair, site, trace in zip(pairs_in(returning), sites, traces, strict=True):
        row = state.retired[pair.record_id]
        new: Row = {column: row[column] for column in ("name", "lon", "lat") if column in row}
        apart_m, doubt = metres_between(row, site), None
        if "lon" in site and (apart_m is None or apart_m > state.layer.move_m):
            new |= {column: site[column] for column in state.layer.position_columns}
            doubt = (
                Message("it returns {apart_m:.0f} m from where it was", apart_m=apart_m) if apart_m else None
            )
        if pair.relation == "renamed" and site["name"]:
            new["name"], doubt = site["name"], Message("it returns under another name")
        if (link := state.link(delivery.source, row.id)) and link.status == "present":
            doubt = Message("it was retired while this source still listed it")
        evidence = Message("a retired record is listed again: {evidence}", evidence=pair.evidence)
        change = comparer.change("restore", row["id"], new, evidence, source_record=trace, doubt=doubt)
        yield change.model_copy(
            update={"name": label_of(site, state.layer), "key": key_of(site, state.layer)}
        )


def _questions(doubtful: pd.DataFrame, comparer: RecordComparer) -> Iterator[Change]:
    doubtful = doubtful.drop_duplicates(["record_id", "site_id"]).reset_index(drop=True)
    candidates = comparer.candidates(doubtful)
    for record_id, indices in doubtful.groupby("record_id").indices.items():
        choices = tuple(candidates[index] for index in indices)
        best = choices[0]
        ask = partial(
            comparer.change, source_record=best.source_record, distance_m=best.distance_m, candidates=choices
        )
        if doubtful["decision"][indices[0]] == "premises" and "rename" in comparer.rules.kinds:
            doubt = Message("accept if it is one institution under a new name; reject if they are two")
            new = {"name": best.source_record["name"]}
            yield ask("rename", record_id, new, best.evidence, doubt=doubt)
        else:
            doubt = Message("is it one of these?") if len(choices) > 1 else Message("are these the same?")
            yield ask("match", record_id, best.new, best.evidence, doubt=doubt)


def _mergers(matched: pd.DataFrame, comparer: RecordComparer) -> Iterator[Change]:
    """Several records on one site: the one paired longest, named most alike, then nearest, would stay."""
    state, delivery = comparer.state, comparer.delivery
    shared = matched[matched["shares_site"]]
    linked = [link_key(delivery.source, record_id) in state.links for record_id in shared["record_id"]]
    likeness = shared["relation"].map({"same": 0, "alias": 1, "renamed": 2})
    shared = shared.assign(unlinked=[not known for known in linked], likeness=likeness)
    shared = shared.sort_values(["unlinked", "likeness", "distance_m", "record_id"])
    shared = shared.assign(survivor_id=shared.groupby("site_id")["record_id"].transform("first"))
    shared = shared[shared["record_id"] != shared["survivor_id"]]
    for pair, site in zip(rows_of(shared), delivery.source_records(shared["site_id"]), strict=True):
        survivor = state.active[pair["survivor_id"]]
        apart_m = metres_between(state.active[pair["record_id"]], survivor)
        if delivery.authority == "register" and (apart_m or 0) > state.layer.matching.site_radius_m:
            continue  # two campuses of one registered institution
        yield comparer.change(
            "merge",
            pair["record_id"],
            {"merged_into": survivor["id"]},
            Message(
                "this record and {other} ({other_id}) are both {site} in the source",
                other=survivor.name,
                other_id=survivor.id,
                site=site["name"],
            ),
            source_record=site,
            distance_m=None if apart_m is None else round(apart_m),
        )


def _closures(matched: pd.DataFrame, comparer: RecordComparer) -> Iterator[Change]:
    delivery = comparer.delivery
    closed = matched[look_up(matched["site_id"], delivery.records, "site_status") == "closed"]
    for record_id, site in zip(closed["record_id"], delivery.source_records(closed["site_id"]), strict=True):
        evidence = Message("the source lists it as {name}", name=site["name"])
        doubt = Message("it may have closed, or only left this site")
        yield comparer.change("retire", record_id, {}, evidence, source_record=site, doubt=doubt)


def _not_vouched_for(unseen: pd.Series, state: LayerState, delivery: Delivery) -> list[str]:
    """Leave out records that a register still lists, or that only other sources ever knew."""
    elsewhere: dict[str, set[str]] = {}
    for link in state.links.values():
        if link.source != delivery.source and link.status == "present":
            elsewhere.setdefault(link.record_id, set()).add(link.authority)

    def vouched_for(record_id: str) -> bool:
        others = elsewhere.get(record_id, set())
        never_listed = link_key(delivery.source, record_id) not in state.links
        return bool(others) and (never_listed or ("register" in others and delivery.authority == "poi"))

    return [record_id for record_id in unseen if not vouched_for(record_id)]


def _absences(missing: list[str], comparer: RecordComparer) -> Iterator[Change]:
    doubt = (
        None if comparer.delivery.authority == "register" else Message("absence from a map is not closure")
    )
    for record_id in missing:
        yield comparer.change(
            "retire", record_id, {}, Message("not in a delivery that covers its area"), doubt=doubt
        )


def _fresh_links(matched: pd.DataFrame, links: pd.DataFrame, delivery: Delivery) -> list[Link]:
    columns = ["record_id", "source_id", "status", *LINKED_COLUMNS]
    now = delivery.rows(matched["source_id"], ["id", *LINKED_COLUMNS])
    now = now.assign(record_id=matched["record_id"].array, source_id=now["id"], status="present")
    now = now.astype({"record_id": "str"}).merge(links[columns], on=columns, how="left", indicator=True)
    fresh = rows_of(now[now["_merge"] == "left_only"])
    return [Link.of(delivery.source, delivery.authority, row["record_id"], row) for row in fresh]


def _positions(
    matched: pd.DataFrame, links: pd.DataFrame, state: LayerState, delivery: Delivery
) -> pd.DataFrame:
    ours = rows_by_id(state.records[["id", "lon", "lat"]], matched["record_id"])
    site, row = (delivery.rows(matched[column], ["lon", "lat"]) for column in ("site_id", "source_id"))
    holders = (state.active[id_].holder_of("position") for id_ in matched["record_id"].to_numpy())
    then = links[["lon", "lat"]].reindex(places_in(matched["record_id"], links["record_id"]))
    return pd.DataFrame(
        {
            "record_id": matched["record_id"].array,
            "lon": ours["lon"].to_numpy(),
            "lat": ours["lat"].to_numpy(),
            "lon_source": site["lon"].to_numpy(),
            "lat_source": site["lat"].to_numpy(),
            "distance_m": matched["distance_m"].to_numpy(),
            "independent": np.array([who.source != delivery.source for who in holders], dtype=bool),
            "source_moved_m": distance_m(then["lon"], then["lat"], row["lon"], row["lat"]),
        }
    )


def restrict_plan(
    plan: Plan, state: LayerState, delivery: Delivery, code: str, divisions: Divisions
) -> tuple[Plan, Delivery]:
    """The part of a plan inside one division. Matching is done first, so a pair across its border holds."""
    area = Coverage(divisions=tuple(divisions.current(pd.Series([code], dtype="str"))))

    def inside(codes: pd.Series) -> pd.Series:
        return area.includes(divisions.current(codes).fillna(""))

    ids = frozenset(state.records.loc[inside(state.records["county_code"]), "id"])
    wanted = inside(pd.Series([change.county_code for change in plan.changes], dtype="str"))
    restricted = replace(
        plan,
        changes=[change for change, keep in zip(plan.changes, wanted, strict=True) if keep],
        links=[link for link in plan.links if link.record_id in ids],
        positions=plan.positions[among(plan.positions["record_id"], ids)],
        judged_ids=plan.judged_ids & ids,
        missing_ids=plan.missing_ids & ids,
        newly_missing_ids=plan.newly_missing_ids & ids,
    )
    rows = delivery.records[inside(delivery.records["county_code"])]
    return restricted, replace(delivery, records=rows, coverage=area if len(rows) else Coverage(divisions=()))
