"""Records that a delivery covers and does not list: which of them are missing, and what to do about it."""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import pandas as pd

from seisync.language import Message, clauses
from seisync.matching import match_records
from seisync.records.changes import Change
from seisync.records.questions import Question
from seisync.records.record import AN_OPERATOR, OPERATOR
from seisync.records.state import LayerState, frame_of
from seisync.update.comparing import RecordComparer
from seisync.update.delivery import Delivery

NOT_LISTED = Message("not in a delivery that covers its area")
_UNUSABLE = Message("its row is there, but could not be used")
_VOUCHED_FOR = Message("another source lists it")
_ADDED_BY_HAND = Message("an operator added it, and this source has never listed it")


@dataclass(frozen=True)
class Absence:
    reasons: dict[str, str]
    """For every record that was not found: why it counts as missing, or why it does not."""
    doubts: dict[str, str]
    """For some of the missing: why a person must decide."""

    @property
    def missing_ids(self) -> list[str]:
        return [record_id for record_id, reason in self.reasons.items() if reason is NOT_LISTED]

    @property
    def unjudged_ids(self) -> set[str]:
        return {record_id for record_id, reason in self.reasons.items() if reason is _UNUSABLE}


def judge_absence(
    unseen_ids: Collection[str], seen_ids: Collection[str], state: LayerState, delivery: Delivery
) -> Absence:
    """Say of each covered record that was not found whether it is missing."""
    if not len(unseen_ids):
        return Absence({}, {})
    listed, unknown_rows = _in_unusable_rows(unseen_ids, state, delivery)
    vouchers, inherited = _vouchers(set(unseen_ids), set(seen_ids), state, delivery)
    reasons: dict[str, str] = {}
    doubts: dict[str, str] = {}
    for record_id in unseen_ids:
        others, was_listed = vouchers.get(record_id, ()), state.link(delivery.source, record_id)
        # A register's word outweighs a map's silence. So does any source's, if this one never knew it.
        never_knew = not was_listed and record_id not in inherited
        vouched = others and (never_knew or ("register" in others and delivery.authority == "poi"))
        why = _ADDED_BY_HAND if others == {OPERATOR} else _VOUCHED_FOR
        reasons[record_id] = _UNUSABLE if record_id in listed else why if vouched else NOT_LISTED
        if delivery.authority != "register":
            doubts[record_id] = Message("absence from a map is not closure")
        elif unknown_rows:
            doubts[record_id] = Message("it may be one of the {rows:,} rows in quarantine", rows=unknown_rows)
        elif record_id in inherited and not was_listed:
            doubts[record_id] = Message("only an earlier source listed it")
    return Absence(reasons, doubts)


def retirements(absence: Absence, comparer: RecordComparer) -> Iterator[Change]:
    """With how much a map's silence says: little, if it never knew the record or lacks its neighbours too."""
    state, source, missing = comparer.state, comparer.delivery.source, absence.missing_ids
    counties = state.records["county_code"].value_counts().to_dict() if missing else {}
    absent = Counter(state.active[record_id].get("county_code") for record_id in missing)
    for record_id in missing:
        evidence, county, asks = NOT_LISTED, state.active[record_id].get("county_code"), None
        if comparer.delivery.authority == "poi":
            known = state.link(source, record_id)
            past = Message("this source listed it before" if known else "this source has never listed it")
            others = Message(
                "the source lacks {absent:,} of our {records:,} records in this county",
                absent=absent[county],
                records=counties.get(county, 0),
            )
            evidence = clauses(evidence, past, others if county else None)
            asks = None if known else Question.UNLISTED
        yield comparer.change(
            "retire", record_id, {}, evidence, doubt=absence.doubts.get(record_id), asks=asks
        )


def _vouchers(
    unseen: set[str], seen: set[str], state: LayerState, delivery: Delivery
) -> tuple[dict[str, set[str]], set[str]]:
    """The authorities of the other sources that list each record; and the records of this one's predecessors.

    A predecessor no longer vouches, if this source shows itself to be the same list by having most of it.
    """
    links = [
        link for link in state.links.values() if link.source != delivery.source and link.status == "present"
    ]
    inherited = {link.key: link.record_id for link in links if delivery.stands_for(link.giver)}
    if len(seen.intersection(inherited.values())) <= len(unseen.intersection(inherited.values())):
        inherited = {}
    # A person who adds a record by hand knows that the sources lack it.
    vouchers = {id_: {OPERATOR} for id_ in unseen if state.active[id_].creator == AN_OPERATOR}
    for link in links:
        if link.record_id in unseen and link.key not in inherited:
            vouchers.setdefault(link.record_id, set()).add(link.authority)
    return vouchers, set(inherited.values())


def _in_unusable_rows(
    unseen_ids: Collection[str], state: LayerState, delivery: Delivery
) -> tuple[set[str], int]:
    """The records whose rows are there but unusable; and how many quarantined rows could be anyone's."""
    quarantined, elsewhere = delivery.quarantined[["id", "name"]], delivery.elsewhere
    if quarantined.empty and elsewhere.empty:
        return set(), 0
    ids, names = (set(quarantined[column].dropna()) - {""} for column in ("id", "name"))
    # A neighbouring region has namesakes, so there the id must agree as well.
    abroad = set(zip(elsewhere["id"].to_numpy(), elsewhere["name"].to_numpy(), strict=True))
    listed, known_names, known_codes = set(), set(), set()
    for record_id in unseen_ids:
        record, link = state.active[record_id], state.link(delivery.source, record_id)
        its_names = {record.name, link and link.get("name")}
        its_ids = {record.get("register_id"), link and link["source_id"]}
        if its_names & names or its_ids & ids or any((i, n) in abroad for i in its_ids for n in its_names):
            listed.add(record_id)
        known_names |= its_names & names
        known_codes |= {record.get("register_id")} & ids
    unknown = quarantined[~quarantined["name"].isin(known_names) & ~quarantined["id"].isin(known_codes)]
    return listed | _alike(unseen_ids, unknown["name"].dropna(), state), len(unknown)


def _alike(record_ids: Collection[str], names: pd.Series, state: LayerState) -> set[str]:
    if names.empty or not state.layer.kind.known_by_name:
        return set()
    rows = frame_of([{"id": str(at), "name": name} for at, name in enumerate(names.unique())], state.layer)
    found = match_records(frame_of(map(state.active.__getitem__, record_ids), state.layer), rows, state.layer)
    return set(found.loc[found["decision"] == "match", "left_id"])
