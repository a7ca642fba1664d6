"""The other records and source rows that a person needs in view to answer a review.

They are kept with the review, since the delivery is no longer at hand when somebody opens it.
"""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from rapidfuzz import fuzz, process

from seisync.columns import among
from seisync.geo.place_names import prefix_of
from seisync.matching.addresses import parse_addresses
from seisync.matching.places import gazetteer
from seisync.matching.text import NUMERALS, any_of, normalise, number
from seisync.matching.trees import search_tree
from seisync.records.changes import Change, Neighbour, Relevance, Review, Row, metres_between, rows_of
from seisync.records.link import Link
from seisync.records.questions import Question, cited_in
from seisync.records.state import LayerState
from seisync.update.delivery import Delivery

if TYPE_CHECKING:
    from scipy.spatial import KDTree

_SHOWN = ["id", "name", "address", "county_code", "category", "tel", "lon", "lat"]
_M_PER_DEGREE = 111_000
_LEAST_RADIUS_M = 300
_MOST, _MOST_NEAR, _MOST_ALIKE = 6, 3, 2
_LEAST_LIKENESS = 75
# A name's own parts, which some other row may happen to be called.
_NAMES_NOTHING = ("part", "word", "words")


def with_surroundings(
    reviews: Sequence[Review], state: LayerState, delivery: Delivery, fresh_links: Sequence[Link]
) -> list[Review]:
    """New reviews, each with its `nearby`."""
    if not reviews:
        return []
    around = _Surroundings(state, delivery, fresh_links)
    return [review.model_copy(update={"nearby": around.of(review)}) for review in reviews]


def as_neighbour(record: Row, why: Relevance, subject: Row) -> Neighbour:
    apart_m = metres_between(subject, record)
    return Neighbour(
        why=why,
        side="record",
        values={column: record[column] for column in (*_SHOWN, "time", "magnitude") if column in record},
        record_id=record["id"],
        distance_m=None if apart_m is None else round(apart_m),
    )


class _Surroundings:
    def __init__(self, state: LayerState, delivery: Delivery, fresh_links: Sequence[Link]) -> None:
        self._state, self._delivery, self._fresh_links = state, delivery, fresh_links
        self._profile = state.layer.matching
        words = [*self._profile.type_words, *self._profile.possible_words]
        words += [word for kind in state.layer.kinds.values() for word in kind.words]
        self._common = re.compile(rf"{any_of(words)}|第|\(.*")
        self._counties: dict[str | None, tuple[pd.DataFrame, list[str]]] = {}

    def of(self, review: Review) -> tuple[Neighbour, ...]:
        change = review.change
        subject = review.record or change.source_record or change.new
        offered = [change.source_record or {}, *(candidate.source_record for candidate in change.candidates)]
        seen = {("record", change.record_id), *(("source", row.get("id")) for row in offered)}
        neighbours: list[Neighbour] = []
        for why, place in self._found(change, subject):
            record_id = place["id"] if place["side"] == "record" else self._record_of.get(place["id"])
            # A record and its row in the source are one place, and are shown once.
            keys = {(place["side"], place["id"]), *([("record", record_id)] if record_id else [])}
            if seen.isdisjoint(keys):
                seen |= keys
                neighbour = as_neighbour(place, why, offered[0] if why == "near_source" else subject)
                neighbours.append(
                    neighbour.model_copy(update={"side": place["side"], "record_id": record_id})
                )
        return tuple(neighbours[:_MOST])

    def _found(self, change: Change, subject: Row) -> Iterator[tuple[Relevance, Row]]:
        """The most telling first."""
        yield from self._named(change, subject)
        if not self._state.layer.kind.known_by_name:
            return
        for candidate in change.candidates:
            if holder_id := self._record_of.get(candidate.source_record["id"]):
                yield "rival", {**self._state.active[holder_id], "side": "record"}
        if change.kind == "retire" or change.candidates:
            yield from self._at_its_address(subject)
        if change.kind in ("add", "retire", "move") or change.question is Question.SUCCESSOR:
            yield from self._alike(subject)
        # Gates and buildings show whose ground it is, which is not in doubt where two rows are compared.
        with_parts, theirs = change.kind in ("add", "retire"), change.source_record or {}
        own = {subject.get("id"), theirs.get("id")}
        yield from (("near", row) for row in self._near(subject, own, with_parts))
        if subject is not theirs and change.kind != "merge":
            yield from (("near_source", row) for row in self._near(theirs, own, with_parts))

    @cached_property
    def _record_of(self) -> Mapping[str, str]:
        """By the id of a row. A stored link counts only if its row still has that name: ids are reused."""
        rows, state = self._delivery.records, self._state
        names = dict(zip(rows["id"].tolist(), rows["name"].tolist(), strict=True))
        links = {**state.links, **{link.key: link for link in self._fresh_links}}.values()
        return {
            link["source_id"]: link.record_id
            for link in links
            if link.source == self._delivery.source
            and link.status == "present"
            and link.record_id in state.active
            and names.get(link["source_id"]) == link.get("name")
        }

    @cached_property
    def _places(self) -> pd.DataFrame:
        """The source's rows, then our records. A dump's shops and toilets help nobody."""
        rows = self._delivery.records
        rows = rows[(rows["role"] != "other") | among(rows["id"], self._record_of)]
        sides = [
            rows.reindex(columns=_SHOWN).assign(side="source", is_part=rows["role"] == "part"),
            self._state.records.reindex(columns=_SHOWN).assign(side="record", is_part=False),
        ]
        return pd.concat(sides, ignore_index=True)

    @cached_property
    def _rows(self) -> list[Row]:
        return rows_of(self._places)

    def _named(self, change: Change, subject: Row) -> Iterator[tuple[Relevance, Row]]:
        arguments = [it for text in (change.doubt, change.evidence) for it in cited_in(text)]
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
                bearers = [self._rows[at] for at in self._by_name.get(value, ())]
                others = [row for row in bearers if (row["side"], row["id"]) != ("source", subject.get("id"))]
                if others:
                    yield "named", min(others, key=lambda row: _metres(subject, row))

    @cached_property
    def _by_name(self) -> Mapping[str, Sequence[int]]:
        return dict(self._places.groupby("name").indices)

    def _county(self, subject: Row) -> tuple[pd.DataFrame, list[str]]:
        """The places that may be in a subject's county, and what is distinctive in their names."""
        code = subject.get("county_code")
        if code not in self._counties:
            places = self._places[~self._places["is_part"]]
            if code:
                codes = places["county_code"].astype("str").fillna(code)
                wider = [f"{code[:4]}00", f"{code[:2]}0000"]
                places = places[codes.str.startswith(prefix_of(code)) | codes.isin(wider)]
            self._counties[code] = places, self._cores(places["name"].fillna("").tolist())
        return self._counties[code]

    def _cores(self, names: list[str]) -> list[str]:
        return [self._common.sub("", gazetteer().split(name)[1]) for name in normalise(names)]

    def _alike(self, subject: Row) -> Iterator[tuple[Relevance, Row]]:
        places, cores = self._county(subject)
        if len(core := self._cores([subject.get("name", "")])[0]) < 2:
            return
        found = process.extract(core, cores, scorer=fuzz.ratio, score_cutoff=_LEAST_LIKENESS, limit=20)
        rows = [
            (-score, self._rows[places.index[at]])
            for other, score, at in found
            if _numbers(other) == _numbers(core)
        ]
        rows.sort(key=lambda it: (it[0], _metres(subject, it[1])))
        # The subject itself is among them.
        yield from (("name", row) for _, row in rows[: _MOST_ALIKE + 1])

    def _at_its_address(self, subject: Row) -> Iterator[tuple[Relevance, Row]]:
        places, _ = self._county(subject)
        if not (houses := parse_addresses([subject.get("address", "")])[0].houses):
            return
        streets = any_of(house[:2] for house in houses)
        addresses = places["address"].astype("str").dropna()
        addresses = addresses[addresses.str.contains(streets)]
        for at, theirs in zip(addresses.index, parse_addresses(addresses.tolist()), strict=True):
            if houses & theirs.houses:
                yield "address", self._rows[at]

    @cached_property
    def _placed(self) -> tuple[pd.DataFrame, list[float]]:
        placed = self._places.dropna(subset="lon")
        shrink = float(np.cos(np.radians(placed["lat"].mean()))) if len(placed) else 1.0
        return placed, [shrink * _M_PER_DEGREE, _M_PER_DEGREE]

    @cached_property
    def _tree(self) -> "KDTree":
        placed, scale = self._placed
        return search_tree(placed[["lon", "lat"]] * scale)

    def _near(self, centre: Row, own_ids: Collection[str | None], with_parts: bool) -> list[Row]:
        placed, scale = self._placed
        if "lon" not in centre or placed.empty:
            return []
        point = np.multiply([centre["lon"], centre["lat"]], scale)
        radius_m = max(self._profile.site_radius_m, _LEAST_RADIUS_M)
        _, found = self._tree.query(point, k=30, distance_upper_bound=radius_m)
        rows = (self._rows[at] for at in placed.index[found[found < len(placed)]])
        kept = (row for row in rows if row["id"] not in own_ids and (with_parts or not row["is_part"]))
        return sorted(kept, key=lambda row: row["is_part"])[:_MOST_NEAR]


def _numbers(core: str) -> list[str]:
    return [number(numeral) for numeral in re.findall(f"[{NUMERALS}]+", core)]


def _metres(one: Row, other: Row) -> float:
    apart_m = metres_between(one, other)
    return np.inf if apart_m is None else apart_m
