"""Which record each event of a delivery is: by the catalogue's id, by a known origin, then by association."""

from collections import defaultdict
from dataclasses import dataclass

import pandas as pd

from seisync.columns import among
from seisync.geo.distance import distance_m
from seisync.language import Message
from seisync.layers.definition import EventRules
from seisync.reading.cells.event_times import time_span_s
from seisync.reading.cells.time_zones import BEIJING_MIN
from seisync.reading.earthquakes.identity import SAME_ID_WITHIN_S
from seisync.records.changes import Row
from seisync.records.link import Link
from seisync.records.state import LayerState, frame_of
from seisync.update.events.association import choose_pairs, find_candidates, in_words, spans
from seisync.update.pairing.pair import with_evidence

_SAME_EPICENTRE_KM = 5
_ORIGIN = ["time", "lon", "lat", "magnitude"]
_LINK_COLUMNS = dict.fromkeys(["record_id", "source", "catalogue", "event_id", "other_ids", "time"], "str")
_LINK_COLUMNS |= dict.fromkeys(["lon", "lat", "magnitude"], "float64")


@dataclass(frozen=True)
class EventPairing:
    matched: pd.DataFrame
    """record_id, source_id and evidence. The record may be retired, or merged into another."""
    doubtful: pd.DataFrame
    """The same and `km`, for new events that may be an active record."""
    unmatched: int
    zone_shifted: int
    """How many of the unmatched would be a record if their clock were eight hours out."""


def ids_of(event: Row) -> set[str]:
    """Every id that a catalogue has known an event by."""
    return {event.get("event_id", ""), *event.get("other_ids", "").split(",")} - {""}


def survivor_of(record_id: str, state: LayerState) -> str:
    while (record := state.retired.get(record_id)) and record.merged_into:
        record_id = record.merged_into
    return record_id


def links_by_record(state: LayerState) -> defaultdict[str, dict[str, Link]]:
    """Each record's links by key, with those of the records that were merged into it."""
    found: defaultdict[str, dict[str, Link]] = defaultdict(dict)
    for key, link in state.links.items():
        found[survivor_of(link.record_id, state)][key] = link
    return found


def pair_events(state: LayerState, rows: pd.DataFrame, link_source: str, catalogue: str) -> EventPairing:
    links = pd.DataFrame(list(state.links.values()), columns=list(_LINK_COLUMNS), dtype=object)
    links = links.astype(_LINK_COLUMNS)
    links = links[links["catalogue"] == catalogue]
    own = links[links["source"] == link_source]
    known = _by_id(links, rows, link_source)
    unknown = rows[~among(rows["id"], known["source_id"])]
    known = pd.concat([known, _by_origin(own[~among(own["record_id"], known["record_id"])], unknown)])
    rows = rows[~among(rows["id"], known["source_id"])]
    if rows.empty:
        return EventPairing(known.reset_index(drop=True), _no_pairs().assign(km=0.0), 0, 0)

    unmerged = [row for row in state.retired.values() if not row.merged_into]
    records = pd.concat([state.records, frame_of(unmerged, state.layer)], ignore_index=True)
    taken = [survivor_of(record_id, state) for record_id in known["record_id"].tolist()]
    records = records[~among(records["id"], taken)]
    ours, theirs, rules = spans(records), spans(rows), state.layer.events
    candidates = _within_one_catalogue(find_candidates(ours, theirs, rules), state, rows, links, own)
    chosen = choose_pairs(candidates)
    measures = chosen[["gap_s", "km", "apart_magnitude"]].to_numpy().tolist()
    chosen = with_evidence(chosen, (in_words(*each) for each in measures))
    certain, doubtful = chosen[chosen["certain"]], chosen[~chosen["certain"]]

    unpaired = rows[~among(rows["id"], chosen["source_id"])]
    doubtful = pd.concat([doubtful, _at_another_time(links, unpaired, taken)], ignore_index=True)

    unplaced = _by_name(records[records["lon"].isna()], rows[rows["lon"].isna()])
    theirs = theirs[~theirs.index.isin(certain["source_id"])]
    ours = ours[ours.index.isin(state.active) & ~ours.index.isin(certain["record_id"])]
    return EventPairing(
        pd.concat([known, certain[list(known)], unplaced], ignore_index=True),
        doubtful[among(doubtful["record_id"], state.active)],
        len(theirs),
        max(_count_shifted(ours, theirs, sign * BEIJING_MIN * 60, rules) for sign in (1, -1)),
    )


def _count_shifted(ours: pd.DataFrame, theirs: pd.DataFrame, shift_s: int, rules: EventRules) -> int:
    """How many of their `spans` would be one of ours, were they later by `shift_s`."""
    if ours.empty or theirs.empty:
        return 0
    moved = theirs.assign(first_s=theirs["first_s"] + shift_s, last_s=theirs["last_s"] + shift_s)
    pairs = find_candidates(ours, moved, rules)
    return int(pairs.loc[pairs["near"] & (pairs["vague_s"] < 60), "source_id"].nunique())


def _by_id(links: pd.DataFrame, rows: pd.DataFrame, link_source: str) -> pd.DataFrame:
    """An id holds through any revision, unless the time shows that it has been given to another event."""
    if links["event_id"].isna().all() or rows["event_id"].isna().all():
        return _no_pairs()

    def aliases(events: pd.DataFrame) -> pd.DataFrame:
        events = events.dropna(subset="event_id")
        every = (events["event_id"] + "," + events["other_ids"].fillna("")).str.split(",")
        events = events.assign(alias=every, at_s=time_span_s(events["time"])[0]).explode("alias")
        return events[events["alias"] != ""].astype({"alias": "str"})

    found = aliases(links).merge(aliases(rows[["id", "event_id", "other_ids", "time"]]), on="alias")
    found = found[(found["at_s_x"] - found["at_s_y"]).abs() <= SAME_ID_WITHIN_S]
    found = found.assign(
        other=found["source"] != link_source, renamed=found["event_id_x"] != found["event_id_y"]
    )
    found = found.sort_values(["other", "renamed", "record_id", "id"])
    return _pairs(
        found.drop_duplicates("id").drop_duplicates("record_id"), Message("the same id in the catalogue")
    )


def _at_another_time(links: pd.DataFrame, rows: pd.DataFrame, taken: list[str]) -> pd.DataFrame:
    """A known id at its known epicentre, but hours or days away: a corrected time, or a wrong time zone."""
    links = links[~among(links["record_id"], taken)].dropna(subset="event_id")
    found = links.merge(rows[["id", "event_id", "lon", "lat"]], on="event_id", suffixes=("_then", ""))
    found = found.assign(
        km=distance_m(found["lon_then"], found["lat_then"], found["lon"], found["lat"]) / 1000
    )
    found = found[found["km"] <= _SAME_EPICENTRE_KM].drop_duplicates("id")
    return _pairs(found, Message("the same id and epicentre, at another time")).assign(km=found["km"])


def _by_origin(links: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    if links.empty or rows.empty:
        return _no_pairs()

    def numbered(events: pd.DataFrame) -> pd.DataFrame:
        return events.assign(copy=events.groupby(_ORIGIN, dropna=False).cumcount())

    ours, theirs = numbered(links.sort_values("record_id")), numbered(rows.sort_values("id"))
    return _pairs(ours.merge(theirs, on=[*_ORIGIN, "copy"]), Message("the same origin as before"))


def _by_name(records: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """For events without an epicentre, whose place in words is all that is known."""
    if records.empty or rows.empty:
        return _no_pairs()
    key = ["time", "name"]
    ours = records.drop_duplicates(key, keep=False).rename(columns={"id": "record_id"})
    return _pairs(
        ours.merge(rows.drop_duplicates(key, keep=False), on=key), Message("the same time and place")
    )


def _pairs(found: pd.DataFrame, evidence: str) -> pd.DataFrame:
    return with_evidence(pd.DataFrame({"record_id": found["record_id"], "source_id": found["id"]}), evidence)


def _no_pairs() -> pd.DataFrame:
    """Most deliveries leave most ways of pairing nothing to do, and pandas takes as long over no rows."""
    return _pairs(pd.DataFrame(columns=["record_id", "id"], dtype="str"), "")


def _within_one_catalogue(
    candidates: pd.DataFrame, state: LayerState, rows: pd.DataFrame, links: pd.DataFrame, own: pd.DataFrame
) -> pd.DataFrame:
    """A catalogue agrees with itself far better than with another, so a small difference is a second shock.

    Under another id it is one unless it is a copy; without ids, if the time differs by over `revision_s`.
    """
    record_id = candidates["record_id"]
    listed = among(record_id, [survivor_of(each, state) for each in own["record_id"].tolist()])
    numbered = [survivor_of(each, state) for each in links.dropna(subset="event_id")["record_id"].tolist()]
    other_id = among(record_id, numbered) & among(
        candidates["source_id"], rows.dropna(subset="event_id")["id"]
    )
    slack_s = (candidates["vague_s"] < 1) * state.layer.events.revision_s
    same_moment = candidates["gap_s"] <= slack_s
    near = candidates["near"] & (~listed | same_moment) & (~other_id | candidates["is_copy"])
    return candidates.assign(near=near)[~other_id | same_moment]
