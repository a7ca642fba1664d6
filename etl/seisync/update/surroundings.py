"""The other records and source rows that a person needs in view to answer a review.

They are kept with the review, since the delivery is no longer at hand when somebody opens it.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import pandas as pd

from seisync.columns import among, look_up, places_in
from seisync.layers import Layer
from seisync.memory import batches
from seisync.records.changes import Change, Neighbour, Relevance, Review, Row, metres_between
from seisync.records.link import Link
from seisync.records.questions import Question, cited_in
from seisync.records.state import LayerState
from seisync.update.delivery import Delivery
from seisync.update.places_around import FAINTLY_LIKE, LIKE, Places, metres_or_far

SHOWN = ["id", "name", "address", "county_code", "category", "tel", "lon", "lat"]
_REVIEWS_AT_ONCE = 2000
"""A plan is in the order of counties, so few rows bear on more than one batch."""
_LEAST_RADIUS_M, _SAME_SPOT_M = 300, 60
_MOST, _MOST_NEAR, _MOST_ALIKE, _MOST_ON_STREET = 12, 3, 2, 3
# A name's own parts, which some other row may happen to be called.
_NAMES_NOTHING = ("part", "word", "words")

Found = Iterator[tuple[Relevance, Row]]


def with_surroundings(
    reviews: Sequence[Review], state: LayerState, delivery: Delivery, fresh_links: Sequence[Link]
) -> list[Review]:
    """New reviews, each with its `nearby`."""
    if not reviews:
        return []
    around, surrounded = _Surroundings(state, delivery, fresh_links), []
    for batch in batches(reviews, _REVIEWS_AT_ONCE):
        around.expect(batch)
        surrounded += [review.model_copy(update={"nearby": around.of(review)}) for review in batch]
    return surrounded


def as_neighbour(record: Row, why: Relevance, subject: Row) -> Neighbour:
    return _neighbour(record, why, subject, side="record", record_id=record["id"])


def _neighbour(place: Row, why: Relevance, centre: Row, **whose: Any) -> Neighbour:
    apart_m = metres_between(centre, place)
    return Neighbour(
        why=why,
        values={column: place[column] for column in (*SHOWN, "time", "magnitude") if column in place},
        distance_m=None if apart_m is None else round(apart_m),
        **whose,
    )


def subject_of(review: Review) -> Row:
    """The record under review, or the site that would be added."""
    return review.record or review.change.source_record or review.change.new


def names_in_question(review: Review) -> list[Row]:
    """The places whose namesakes matter: ours, the source's, and a gate's institution."""
    change, subject = review.change, subject_of(review)
    whole = [subject | {"name": name}] if (name := review.institution) else []
    return [*whole, subject, *(candidate.source_record for candidate in change.candidates[:2])]


def bearing_on(review: Review, places: Places, layer: Layer, *, radius_m: float = _LEAST_RADIUS_M) -> Found:
    """The places that bear on a review by their address, name or position, the most telling first."""
    change, subject = review.change, subject_of(review)
    theirs, is_missing = change.source_record or {}, change.kind == "retire"
    own = {subject.get("id"), theirs.get("id")}
    # A short move that waits for its sample is no puzzle, and there may be thousands.
    is_puzzle = is_missing or bool(change.candidates) or (change.kind in ("add", "move") and change.doubt)
    at_number, on_street = places.by_address(subject) if is_puzzle else ([], [])
    yield from (("address", row) for row in _others(at_number, own)[:_MOST_NEAR])
    for named, least in _names_sought(review):
        yield from (
            ("name", row) for row in _distinct(_others(places.alike(named, least), own))[:_MOST_ALIKE]
        )
    # Gates and buildings show whose ground it is, which is not in doubt where two rows are compared.
    with_parts, radius_m = change.kind in ("add", "retire"), _radius_m(layer, radius_m)

    def near(centre: Row) -> list[Row]:
        rows = (row for row in places.near(centre, radius_m, own) if with_parts or "set_aside" not in row)
        return sorted(_distinct(list(rows)), key=lambda row: "set_aside" in row)[:_MOST_NEAR]

    yield from (("near", row) for row in near(subject))
    if subject is not theirs and change.kind != "merge":
        yield from (("near_source", row) for row in near(theirs))
    if change.kind != "add":
        yield from (("street", row) for row in _on_the_street(on_street, own, subject, theirs))


def _names_sought(review: Review) -> list[tuple[Row, int]]:
    """The places whose like names are shown, each with how alike those must be."""
    change = review.change
    if change.kind not in ("add", "retire", "move") and not change.candidates:
        return []
    return [(named, FAINTLY_LIKE if change.kind == "retire" else LIKE) for named in names_in_question(review)]


def _cited(change: Change) -> list[tuple[str, str]]:
    return [it for text in (change.doubt, change.evidence) for it in cited_in(text)]


def _may_be_of_another_class(change: Change) -> bool:
    return change.kind == "retire" or change.question is Question.SAME_PLACE


def _radius_m(layer: Layer, least_m: float = _LEAST_RADIUS_M) -> float:
    return max(layer.matching.site_radius_m, least_m)


def _others(rows: list[Row], own_ids: set[str | None]) -> list[Row]:
    return [row for row in rows if row["id"] not in own_ids]


def _distinct(rows: list[Row]) -> list[Row]:
    """A record that a map supplied has the name and point of its row."""
    first: dict[object, Row] = {}
    for row in rows:
        first.setdefault((row.get("name"), row.get("lon"), row.get("lat")), row)
    return list(first.values())


def _on_the_street(rows: list[Row], own_ids: set[str | None], ours: Row, theirs: Row) -> list[Row]:
    """Those nearest to either position, since a street that runs past one of them speaks for it."""
    placed = _distinct([row for row in _others(rows, own_ids) if "lon" in row])
    placed.sort(key=lambda row: min(metres_or_far(ours, row), metres_or_far(theirs, row)))
    return placed[:_MOST_ON_STREET]


class _Surroundings:
    def __init__(self, state: LayerState, delivery: Delivery, fresh_links: Sequence[Link]) -> None:
        self._state, self._delivery, self._fresh_links = state, delivery, fresh_links

    def expect(self, reviews: Sequence[Review]) -> None:
        """Search for all their names, and around all their positions, at once. Earlier ones are forgotten."""
        if not self._state.layer.kind.known_by_name:
            return
        self._places.forget()
        centres = [row for it in reviews for row in (subject_of(it), it.change.source_record or {})]
        self._places.look_around(centres, _radius_m(self._state.layer))
        self._places.look_for(sought for it in reviews for sought in _names_sought(it))
        self._places.look_up(value for it in reviews for _, value in _cited(it.change))
        if lacking := [subject_of(it) for it in reviews if _may_be_of_another_class(it.change)]:
            self._clutter.forget()
            self._clutter.look_around(lacking, _SAME_SPOT_M)
            self._clutter.look_for((subject, LIKE) for subject in lacking)

    def of(self, review: Review) -> tuple[Neighbour, ...]:
        change, subject = review.change, subject_of(review)
        offered = [change.source_record or {}, *(candidate.source_record for candidate in change.candidates)]
        seen = {("record", change.record_id), *(("source", row.get("id")) for row in offered)}
        neighbours: list[Neighbour] = []
        for why, place in self._found(review):
            record_id = place["id"] if place["side"] == "record" else self._record_of.get(place["id"])
            # A record and its row in the source are one place, and are shown once.
            keys = {(place["side"], place["id"]), *([("record", record_id)] if record_id else [])}
            if seen.isdisjoint(keys):
                seen |= keys
                whose = {"side": place["side"], "record_id": record_id, "set_aside": place.get("set_aside")}
                neighbours.append(
                    _neighbour(place, why, offered[0] if why == "near_source" else subject, **whose)
                )
        return tuple(neighbours[:_MOST])

    def _found(self, review: Review) -> Found:
        """The most telling first."""
        change, subject = review.change, subject_of(review)
        yield from self._named(change, subject)
        if not self._state.layer.kind.known_by_name:
            return
        for candidate in change.candidates:
            if holder_id := self._record_of.get(candidate.source_record["id"]):
                yield "rival", {**self._state.active[holder_id], "side": "record"}
        found = list(bearing_on(review, self._places, self._state.layer))
        yield from (each for each in found if each[0] != "street")
        if _may_be_of_another_class(change):
            yield from self._of_other_classes(subject, with_spot=change.kind == "retire")
        yield from (each for each in found if each[0] == "street")

    def _of_other_classes(self, subject: Row, *, with_spot: bool) -> Found:
        """A hospital that a map lacks may be there as a clinic, or another business may have its address."""
        at_number, on_street = self._clutter.by_address(subject)
        yield from (("name", row) for row in self._clutter.alike(subject)[:_MOST_ALIKE])
        yield from (("address", row) for row in at_number[:_MOST_ALIKE])
        if with_spot:
            yield from (("near", row) for row in self._clutter.near(subject, _SAME_SPOT_M, ())[:_MOST_ALIKE])
            yield from (("street", row) for row in _on_the_street(on_street, set(), subject, {})[:1])

    @cached_property
    def _paired(self) -> pd.DataFrame:
        """Each row's link to an active record. It counts only under the same name: ids are reused."""
        links, source = self._state.links_of(self._delivery.source), self._delivery.source
        if self._fresh_links:
            fresh = LayerState(self._state.layer).with_links(self._fresh_links).links_of(source)
            # A fresh link takes the place of the stored one.
            links = pd.concat([links, fresh], ignore_index=True)
            order = places_in(links["record_id"], links["record_id"]).argsort(kind="stable")
            links = links.take(order).drop_duplicates("record_id", keep="last")
        is_named = look_up(links["source_id"], self._delivery.records, "name") == links["name"]
        is_active = among(links["record_id"], self._state.records["id"])
        return links.loc[is_named & is_active & (links["status"] == "present"), ["source_id", "record_id"]]

    @cached_property
    def _record_of(self) -> Mapping[str, str]:
        """By the id of a row."""
        return dict(self._paired.to_numpy().tolist())

    @cached_property
    def _is_clutter(self) -> pd.Series:
        rows = self._delivery.records
        return (rows["role"] == "other") & ~among(rows["id"], self._paired["source_id"])

    @cached_property
    def _places(self) -> Places:
        """The source's rows, then our records. A dump's shops and toilets are kept apart, in `_clutter`."""
        rows = self._delivery.records.reindex(columns=[*SHOWN, "role"])[~self._is_clutter]
        parts = rows["role"].where(rows["role"] == "part")
        sides = [
            rows[SHOWN].assign(side="source", set_aside=parts),
            self._state.records.reindex(columns=SHOWN).assign(side="record"),
        ]
        return Places(pd.concat(sides, ignore_index=True), self._state.layer, self._delivery.source)

    @cached_property
    def _clutter(self) -> Places:
        rows = self._delivery.records.reindex(columns=SHOWN)[self._is_clutter]
        kept_as = f"{self._delivery.source}/clutter"
        return Places(rows.assign(side="source", set_aside="other"), self._state.layer, kept_as)

    def _named(self, change: Change, subject: Row) -> Found:
        arguments = _cited(change)
        ids = [value for name, value in arguments if name.endswith(("record", "_id"))]
        records = list(filter(None, map(self._state.record, [change.new.get("merged_into"), *ids])))
        yield from (("named", {**record, "side": "record"}) for record in records)
        if not self._state.layer.kind.known_by_name:
            return
        told = {record.name for record in records}
        told |= {subject.get("name", ""), (change.source_record or {}).get("name", "")}
        for name, value in arguments:
            if (name == "site" and change.kind == "add") or (
                name not in _NAMES_NOTHING and value not in told
            ):
                bearers = self._places.called(value)
                others = [row for row in bearers if (row["side"], row["id"]) != ("source", subject.get("id"))]
                if others:
                    yield "named", min(others, key=lambda row: metres_or_far(subject, row))
