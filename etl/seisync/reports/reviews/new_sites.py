"""What the places around a proposed addition say: whether we have it already, and whether it is there."""

import re

from rapidfuzz.distance import LCSseq

from seisync.geocoding.address_likeness import Shared, shared_by
from seisync.language import Message, template
from seisync.records.changes import Row, metres_between, rows_of
from seisync.records.questions import Question
from seisync.reports.reviews.advice import on_a_second_record
from seisync.reports.reviews.county_search import (
    ELSEWHERE_M,
    GROUNDS_M,
    CountySearch,
    SearchResult,
    first_few,
    metres_from,
)
from seisync.reports.reviews.names import SHORTEST_NAME, bare_name, numerals_in
from seisync.reports.reviews.nearby_findings import has_the_same_name
from seisync.reports.reviews.questions import distance_in_words, place_in_words
from seisync.update.name_cores import cores_of

_ONE_BUILDING_M, _NEXT_DOOR_M = 30, 100
_NOT_PUBLIC = re.compile("宿舍|家属|办公|科研|制剂")
_BACK_OFFICE = re.compile("招生|挂号|咨询|科$")
_MARKED = template(
    "Reject: our record {name} already marks these premises. If a second institution shares them, add "
    "that under its own name."
)
_ON_ITS_GROUNDS = Message("Reject, or answer “Same as…”: it stands on the grounds of our record.")


def _on_a_record_here(record: Row) -> str:
    return Message(
        "Our record {place} is only {distance} away. Accepting puts a second record on this spot.",
        place=place_in_words(record),
        distance=distance_in_words(record["metres"]),
    )


class NewSite(CountySearch):
    def run(self) -> SearchResult:
        if "lon" in self._theirs:
            question = self._review.question
            if question is Question.PREMISES:
                self._on_a_part()
            elif question is Question.DUPLICATE:
                self._on_a_second_site()
            elif question is Question.POSITION:
                self._on_its_spot()
                self._on_its_point()
        return self.result

    def _has_one_number(self, one: Row, other: Row) -> bool:
        addresses = (str(it.get("address") or "") for it in (one, other))
        return shared_by(next(addresses), next(addresses), self._code) is Shared.NUMBER

    def _on_a_part(self) -> None:
        whole = self._review.institution or (self._review.counterpart or {}).get("name", "")
        if len(whole) < SHORTEST_NAME:
            return
        rows = self._bearing(whole, self._rows)
        here = rows_of(rows[metres_from(self._theirs, rows) <= GROUNDS_M])
        records = self._records.assign(metres=metres_from(self._theirs, self._records)).sort_values("metres")
        around = rows_of(records[records["metres"] <= ELSEWHERE_M])
        # A record may keep the institution's name in brackets, as its former one.
        names = records["name"]
        is_bearer = records.index.isin(self._bearing(whole, records).index) | (
            names.str.contains(whole, regex=False) & (records["metres"] <= ELSEWHERE_M)
        )
        bare = bare_name(whole)
        is_generic = len(bare) <= SHORTEST_NAME and bare != whole and not numerals_in(bare)
        if is_generic:
            # Nor is 云岭县儿童医院 that of the city.
            is_bearer = names.str.replace("市", "").str.contains(whole.replace("市", ""), regex=False)
        elif cores_of([whole], self._layer) == [""]:
            # Without its division, 云岭儿童医院 is any children's hospital.
            is_bearer = names.str.contains(whole, regex=False)
        bearers = rows_of(records[is_bearer])
        for record in around:
            is_it = record in bearers or self._are_akin(whole, record["name"])
            sharing = {it["name"] for it in (self._theirs, *here) if self._has_one_number(record, it)}
            if not sharing:
                continue
            advice = _ON_ITS_GROUNDS
            if not is_it:
                # One number may run along a street, as 9-1号 to 9-11号.
                is_sure = len(sharing) > 1 or record["metres"] <= GROUNDS_M
                wording = (
                    _MARKED
                    if is_sure
                    else template(
                        "Reject if it is a part of {name}. If it has premises of its own, correct its name "
                        "before you add it."
                    )
                )
                advice = Message(wording, name=record["name"])
            self.result.say(
                Message(
                    "Our record {place} is {distance} away, at the street number of this row or of another "
                    "part beside it.",
                    place=place_in_words(record),
                    distance=distance_in_words(record["metres"]),
                ),
                advice,
            )
            self.result.record = record
            break
        beside = [it for it in around if it["metres"] <= GROUNDS_M]
        if not self.result.advice and beside and (host := beside[0])["metres"] <= _ONE_BUILDING_M:
            self.result.record = host
            is_own = host in bearers or self._are_akin(whole, host["name"])
            self.result.say(
                _on_a_record_here(host), _ON_ITS_GROUNDS if is_own else Message(_MARKED, name=host["name"])
            )
        name = self._theirs.get("name", "")
        is_outpost = not bearers and len(rows) > len(here) and _BACK_OFFICE.search(name)
        if not self.result.advice and len(here) <= 1 and (is_outpost or _NOT_PUBLIC.search(name)):
            self.result.advice = Message(
                "Reject, unless you know that the institution is here: only an office, "
                "a workshop or housing is listed."
            )
        if bearers:
            self._on_the_institution(bearers[0], here, beside)
        elif akin := [it for it in beside if not is_generic and self._are_akin(whole, it["name"])]:
            self.result.say(
                Message("Our record beside it has a related name: {place}.", place=place_in_words(akin[0])),
                on_a_second_record(akin[0]["name"]),
            )
        elif abroad := self._in_another_county(whole):
            self._on_the_institution(abroad, here, beside)
        elif not beside:
            self.result.say(
                Message("No record of this layer in this county bears the name {name}.", name=whole)
            )
        if here:
            self.result.say(
                Message(
                    "The maps' rows of {name}: {here:,} here, and {away:,} elsewhere in the county.",
                    name=whole,
                    here=len(here),
                    away=len(rows) - len(here),
                )
            )

    def _in_another_county(self, whole: str) -> Row | None:
        for each in self._review.nearby:
            is_it = each.record_id and bare_name(each.values.get("name", "")) == bare_name(whole)
            if is_it and cores_of([whole], self._layer) != [""]:
                return each.values | {"metres": metres_between(self._theirs, each.values)}
        return None

    def _on_the_institution(self, record: Row, here: list[Row], beside: list[Row]) -> None:
        metres, advice = record.get("metres"), on_a_second_record(record["name"])
        if metres is None:
            place = place_in_words(record)
            self.result.say(
                Message("Our record of the institution has no exact position: {place}.", place=place), advice
            )
            return
        if metres <= GROUNDS_M:
            advice = _ON_ITS_GROUNDS
        elif metres > ELSEWHERE_M and len(here) <= 1 and _BACK_OFFICE.search(self._theirs.get("name", "")):
            advice = Message(
                "Reject, unless you know it to be a branch: it is a lone office or "
                "department, far from {name}.",
                name=record["name"],
            )
        elif metres > ELSEWHERE_M and (beside := [it for it in beside if it["metres"] <= _NEXT_DOOR_M]):
            advice = Message(
                "It is too far from {name} to be on its grounds. If it is a branch that serves the public, "
                "add it under the branch's name. Reject if it is an office or housing, or is housed in "
                "{beside}.",
                name=record["name"],
                beside=first_few([it["name"] for it in beside]),
            )
        elif metres > ELSEWHERE_M and len(here) <= 1:
            advice = Message(
                "It is too far from {name} to be on its grounds, and we have nothing here. If it is a branch "
                "that serves the public, add it under the branch's name. Reject if it is an office or "
                "housing.",
                name=record["name"],
            )
        elif metres > ELSEWHERE_M:
            advice = Message(
                "Several of its rows stand here, far from our record of the institution. To add these "
                "premises, first give them a name that tells the two apart."
            )
        self.result.say(
            Message(
                "Our nearest record of the institution is {distance} away: {place}.",
                distance=distance_in_words(metres),
                place=place_in_words(record),
            ),
            advice,
        )

    def _on_a_second_site(self) -> None:
        """Our record's point may be wrong, so its address says where it is."""
        record = self._review.counterpart or {}
        if has_the_same_name(self._review):
            self.result.evidence = Message("one of our records has this very name, but is not paired with it")
        if not self._theirs.get("address") or self._has_one_number(record, self._theirs):
            return
        rows = self._bearing(record.get("name", ""), self._rows)
        rows = rows.assign(metres=metres_from(self._theirs, rows)).sort_values("metres")
        for own in [it for it in rows_of(rows) if self._has_one_number(record, it)][:1]:
            self.result.sights.append(own)
            if (off_m := metres_between(record, own) or 0) > ELSEWHERE_M:
                self.result.say(
                    Message(
                        "Our record's point is {distance} from its own address, so do not "
                        "judge by that point.",
                        distance=distance_in_words(off_m),
                    )
                )
            self.result.say(
                Message(
                    "A map lists our record at its own address, {distance} from this site: {place}.",
                    distance=distance_in_words(own["metres"]),
                    place=place_in_words(own),
                ),
                Message(
                    "Accept: the map has both, at two addresses {distance} apart, so these "
                    "are other premises.",
                    distance=distance_in_words(own["metres"]),
                )
                if own["metres"] > ELSEWHERE_M
                else None,
            )

    def _on_its_spot(self) -> None:
        """A right position is no reason to add what we have already."""
        name, named = self._theirs.get("name", ""), self._review.counterpart or {}
        if self._has_one_number(named, self._theirs):
            self.result.evidence = Message(
                "matches no record; it has the street number and the point of {name}",
                name=named.get("name", ""),
            )
        records = self._records.assign(metres=metres_from(self._theirs, self._records)).sort_values("metres")
        for record in rows_of(records[records["metres"] <= _ONE_BUILDING_M]):
            advice, other = None, record["name"]
            if (
                (word := self._class_word(name))
                and word == self._class_word(other)
                and not self.result.advice
            ):
                self.result.record = record
                wording = (
                    template("Answer “Same as…” and choose {name}: it is on this spot, under a related name.")
                    if self._are_akin(name, other) or self._abbreviates(name, other)
                    else template(
                        "This may be a duplicate of {name}, which is of the same kind and on "
                        "this spot. Accept "
                        "only if they are two."
                    )
                )
                advice = Message(wording, name=other)
            self.result.say(_on_a_record_here(record), advice)

    def _abbreviates(self, one: str, other: str) -> bool:
        """As 云研院 does 云岭科学院: all its characters but one are in the far longer name, in order."""
        short, long = sorted(cores_of([one, other], self._layer), key=len)
        is_within = LCSseq.similarity(short, long) >= len(short) - 1 > 1
        return is_within and len(long) > len(short) + 1 and not numerals_in(short)

    def _on_its_point(self) -> None:
        if not (placed := self._place_of_address(self._theirs, self._theirs)):
            return
        where, count, metres, fits, _ = placed
        advice = None
        # A single witness must be next door, since a long street would fit a wrong point too.
        if metres <= (GROUNDS_M if count > 1 else _NEXT_DOOR_M):
            advice = Message("Accept: other places show that its address is at this point.")
        elif not fits and metres > ELSEWHERE_M and count > 1:
            advice = Message(
                "Do not accept this point as it is: its address lies elsewhere. Correct the position."
            )
        self.result.say(
            Message(
                "Other places at its address, {where} ({n:,}): the nearest is {distance} from its point.",
                where=where,
                n=count,
                distance=distance_in_words(metres),
            ),
            advice,
        )
