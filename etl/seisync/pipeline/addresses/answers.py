"""Finds positions for a layer's addresses, offline and then from each geocoder.

A position outside the record's county is set aside.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from seisync import clock
from seisync.geo.distance import distance_m
from seisync.geo.exactness import Exactness
from seisync.geo.place_names import within
from seisync.geo.region import Region
from seisync.geocoding.offline import AddressBook
from seisync.geocoding.online import Answer, read_answer
from seisync.geocoding.questions import address_to_ask
from seisync.geocoding.replies import Replies
from seisync.geocoding.settings import Geocoder
from seisync.language import Message
from seisync.pipeline.addresses.notes import OfflineAnswers
from seisync.records.changes import Row
from seisync.records.record import Record
from seisync.records.state import LayerState
from seisync.region.localising import outside_county
from seisync.sources.pulled import Secrets
from seisync.store.journal import to_json
from seisync.update.addresses import AddressPlan, Found
from seisync.workspace import Workspace

_AMBIGUOUS_M = 1000
# How far from a coarse answer a more exact one may lie, and still be the same place.
_REACH_M = {Exactness.STREET: 4_000, Exactness.VILLAGE: 4_000, Exactness.TOWN: 12_000}
_NAMES = {"amap": Message("Amap's geocoder"), "tianditu": Message("Tianditu's geocoder")}

Places = Callable[[Collection[str]], tuple[pd.DataFrame, list[str]]]
"""Gives the witnesses in some divisions, and warnings."""


@dataclass
class Search:
    """One layer's search. What it learns on the way is kept for the snapshot and the report."""

    workspace: Workspace
    state: LayerState
    plan: AddressPlan
    heard: list[Found] = field(default_factory=list)
    outside: list[tuple[Found, str]] = field(default_factory=list)
    """The answers that are not in their record's county, each with the reason."""
    replies: dict[str, dict[str, str]] = field(default_factory=dict)
    """By geocoder and address, as they came."""
    unasked_ids: set[str] = field(default_factory=set)
    asked: int = 0
    warnings: list[str] = field(default_factory=list)

    def offline(
        self, places: Places, known: OfflineAnswers, then: LayerState | None = None
    ) -> OfflineAnswers:
        """`known` are answers from the same witnesses, which are read only if a question is new.

        With `then`, an earlier state of the layer, only the questions that it too would have put are asked.
        """
        questions = {
            record.id: to_json(_question(record))
            for record in self.plan.wanting()
            if then is None
            or (record.id in then.active and _question(then.active[record.id]) == _question(record))
        }
        answers = {it: known.by_question[it] for it in questions.values() if it in known.by_question}
        if new := {it: self.state.active[id_] for id_, it in questions.items() if it not in answers}:
            region = self.workspace.region
            wanted = pd.DataFrame(map(_question, new.values()), list(new), dtype="str")
            wanted["county_code"] = region.divisions.current(wanted["county_code"]).fillna(region.code)
            witnesses, warnings = places(set(wanted["county_code"]))
            self.warnings += warnings
            located = AddressBook(witnesses).locate(wanted).to_dict("index")
            answers |= {question: located.get(question, {}) for question in new}
        self.offer([_found_offline(id_, answers[it]) for id_, it in questions.items() if answers[it]])
        return OfflineAnswers() if self.warnings else OfflineAnswers(by_question=answers)

    def online(self, geocoder: Geocoder, secret: Secrets | None, *, may_call: bool) -> None:
        region, replies = self.workspace.region, Replies(self.workspace.snapshots, geocoder)
        addresses = {
            record.id: (address, code)
            for record in self.plan.wanting()
            for code in [record.get("county_code")]
            if (address := address_to_ask(record["address"], code, region.code, region.divisions))
        }
        if may_call:
            self.warnings += replies.ask(addresses.values(), clock.business_date(), secret)
            self.asked += replies.asked
        found: list[Found] = []
        for record_id, (address, _) in addresses.items():
            if (reply := replies.kept.get(address)) is not None:
                self.replies.setdefault(geocoder.kind, {})[address] = reply.decode(errors="replace")
                found += (_found_online(record_id, geocoder, it) for it in read_answer(geocoder.kind, reply))
            elif self.workspace.settings.geocoding.online:
                self.unasked_ids.add(record_id)
        self.offer(found)

    def offer(self, answers: Sequence[Found]) -> None:
        """Hand the plan those of one giver's answers that lie in their records' counties."""
        self.heard += answers
        region, inside = self.workspace.region, dict[str, list[Found]]()
        codes = [self.state.active[found.record_id].get("county_code") for found in answers]
        astray = outside_county(codes, [it.lon for it in answers], [it.lat for it in answers], region)
        for row, (found, code) in enumerate(zip(answers, codes, strict=True)):
            if reason := astray.get(row) or _in_another_county(found, code, region):
                self.outside.append((found, reason))
            else:
                inside.setdefault(found.record_id, []).append(found)
        self.plan.offer(found for rivals in inside.values() for found in _unambiguous(rivals))


def _question(record: Record) -> Row:
    return {column: record.get(column) for column in ("name", "address", "county_code")}


def _found_offline(record_id: str, answer: dict[str, Any]) -> Found:
    lon, lat, exactness = answer["lon"], answer["lat"], Exactness(answer["exactness"])
    return Found(record_id, lon, lat, exactness, "offline", answer["witness"], answer["evidence"])


def _found_online(record_id: str, geocoder: Geocoder, answer: Answer) -> Found:
    evidence = Message(
        "{geocoder} found {address}, at the level {level}",
        geocoder=_NAMES[geocoder.kind],
        address=answer.address,
        level=answer.level,
    )
    place = (answer.lon, answer.lat, answer.exactness)
    return Found(record_id, *place, geocoder.kind, answer.address, evidence, answer.county_code)


def _in_another_county(found: Found, code: str | None, region: Region) -> str | None:
    """By the geocoder's own word. Either side may still use the code that a county had before."""
    if found.county_code is None:
        return None
    ours, theirs = (region.divisions.heirs(it) for it in (code or region.code, found.county_code))
    # A development zone has a code of its own, and a geocoder gives that of the county in which it lies.
    if region.boundaries and not within(region.boundaries.shapes, ours):
        ours = tuple(f"{it[:4]}00" for it in ours)
    if within(theirs, ours) or within(ours, theirs):
        return None
    county = region.divisions.name_of(found.county_code) or found.county_code
    return Message("the geocoder puts it in {county}", county=county)


def _unambiguous(rivals: Sequence[Found]) -> Iterator[Found]:
    """A geocoder's first answer of each exactness, unless another of its answers must be another place."""
    for exactness in Exactness:
        first = next((found for found in rivals if found.counts_as == exactness), None)
        if first and all(_may_be_one(first, other) for other in rivals):
            yield first


def _may_be_one(one: Found, other: Found) -> bool:
    kinds = {one.counts_as, other.counts_as}
    reach_m = max(_REACH_M.get(it, 0) for it in kinds) if len(kinds) > 1 else _AMBIGUOUS_M
    return bool(distance_m(one.lon, one.lat, other.lon, other.lat) <= reach_m)
