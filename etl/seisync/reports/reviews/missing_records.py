"""What is known of a record that a map lacks: any trace of it, and how much the map's silence says."""

from math import inf
from typing import NamedTuple

from rapidfuzz.distance import Hamming

from seisync.geocoding.address_likeness import Shared, are_next_door
from seisync.language import Message
from seisync.records.changes import Neighbour, Row, rows_of
from seisync.records.questions import Question
from seisync.reports.reviews.advice import ASK_THE_COUNTY
from seisync.reports.reviews.county_search import CountySearch, SearchResult, as_written, first_few
from seisync.reports.reviews.field_agreement import agreements
from seisync.reports.reviews.names import SHORTEST_NAME, bare_name, numerals_in
from seisync.reports.reviews.nearby_findings import on_its_spot
from seisync.reports.reviews.questions import distance_in_words, place_in_words
from seisync.reports.reviews.reasons import lacking_in_county
from seisync.reports.reviews.record_standing import Standing, source_in_words
from seisync.update.name_cores import cores_of

_FEW = 2
# In a shorter name, one character tells two places apart.
_LONG_NAME = 6
_FAR_FROM_ITS_ADDRESS_M = 5000
_ELSEWHERE = (Shared.NOTHING, Shared.UNKNOWN)


class Reach(NamedTuple):
    """How much of the layer the map knows."""

    is_searched: bool = False
    """Whether its rows of every category are among the places."""
    word: str = ""
    """The word for its kind in the record's name, such as 卫生室."""
    records: int = 0
    """Those with that word which did not come from this map."""
    lacking: int = 0


class MissingRecord(CountySearch):
    def run(self, standing: Standing | None, reach: Reach) -> SearchResult:
        if self._review.change.authority != "poi":
            return self.result
        self._on_registers(standing)
        self._on_its_address()
        self._on_its_name()
        self._on_its_telephone()
        self._on_next_door()
        # What the review itself holds would only add that nothing was found.
        is_hinted = any(it.why in ("address", "name") for it in self._review.nearby) or on_its_spot(
            self._review
        )
        self.result.is_whole = bool(self.result.findings) and not is_hinted
        if self._review.question is Question.UNLISTED:
            self._on_the_silence(reach)
        self._on_its_point()
        return self.result

    @property
    def _name(self) -> str:
        return str(self._ours.get("name", ""))

    def _on_registers(self, standing: Standing | None) -> None:
        for each in standing.listings if standing else ():
            if each.authority == "register" and not each.until:
                source = source_in_words(each.source)
                self.result.say(
                    Message(
                        "The register {source} still listed it on {date}.",
                        source=source,
                        date=each.as_of,
                    )
                    if each.as_of
                    else Message("The register {source} still lists it.", source=source),
                    Message("Reject: a register's word outweighs a map's silence."),
                )

    def _on_its_address(self) -> None:
        there = [it for it in self._review.nearby if it.why == "address"]
        there = [it for it in there if self._shared(it.values) is Shared.NUMBER]
        if peers := [it for it in there if it.record_id]:
            self._on_a_peer(peers)
        named = {it.values.get("name", "") for it in peers}
        others = [*self._tenants(self._ours), *(it.values.get("name", "") for it in there)]
        others = [it for it in others if it not in named]
        self.result.occupants = self._occupants(others)
        if akin := [it for it in others if self._are_akin(self._name, it)]:
            self.result.say(
                Message("At its address, under another class or as a part: {names}.", names=first_few(akin)),
                Message(
                    "Reject, unless it has become that place and no longer belongs in this layer: a "
                    "related name is still at its address."
                ),
            )
        elif others:
            places = [place_in_words(it) for it in self.result.occupants] or others
            self.result.say(
                Message("Other places of any kind at its street number: {names}.", names=first_few(places))
            )

    def _on_its_point(self) -> None:
        placed = self._place_of_address(self._ours, self._ours)
        if placed and not placed.is_town and placed.metres > _FAR_FROM_ITS_ADDRESS_M:
            self.result.say(
                Message(
                    "Our point and our address disagree: the nearest other place at {where} is {distance} "
                    "from the point.",
                    where=placed.where,
                    distance=distance_in_words(placed.metres),
                )
            )

    def _on_next_door(self) -> None:
        """A neighbour of its own class may have taken it over."""
        address = str(self._ours.get("address") or "")
        for each in self._review.nearby:
            if each.record_id and are_next_door(address, str(each.values.get("address") or ""), self._code):
                self.result.say(
                    Message("Next door to its address: {place}.", place=place_in_words(each.values)),
                    Message(
                        "Ask the county whether it has become a part of {name}, which is next door. If so, "
                        "answer “Same as…”.",
                        name=each.values.get("name", ""),
                    ),
                )
                return

    def _on_a_peer(self, peers: list[Neighbour]) -> None:
        """Another record of the layer has its street number."""
        akin = [it for it in peers if self._are_akin(self._name, it.values.get("name", ""))]
        name = (akin or peers)[0].values.get("name", "")
        if len(akin) == 1 and not self.result.advice:
            self.result.record = akin[0].values | {"id": akin[0].record_id}
        self.result.say(
            Message("Another of our records has its street number: {name}.", name=name),
            Message(
                "Answer “Same as…” and choose {name}: it has this street number and a related name.",
                name=name,
            )
            if len(akin) == 1
            else Message(
                "Ask the county whether it has become {name}, which has its street number. If so, answer "
                "“Same as…”. If it has closed, accept. If both are open, reject.",
                name=name,
            ),
        )

    def _on_its_name(self) -> None:
        twins = self._bearing(self._name, self._records)
        for row in rows_of(twins[twins["name"].map(bare_name) == bare_name(self._name)])[:1]:
            self.result.say(
                Message(
                    "Our record {record} has nearly the same name: {place}.",
                    record=row["id"],
                    place=place_in_words(row),
                ),
                Message(
                    "If that record is this one, and not another campus, answer “Same as…”. Otherwise reject."
                ),
            )
        if len(rows := self._bearing(self._name, self._rows)):
            self.result.say(
                Message("A map has rows under its name: {names}.", names=first_few(rows["name"].tolist())),
                Message("Reject: its name is still on the map, so nothing shows that it has closed."),
            )
            if self._review.question is Question.UNLISTED:
                self.result.evidence = Message("no row of this source is paired with it")
            return
        if len(bare := bare_name(self._name)) > SHORTEST_NAME:
            for row in rows_of(self._rows[self._rows["address"].str.contains(bare, regex=False)])[:1]:
                self.result.say(
                    Message(
                        "A map names it in the address of another place: {place}.", place=place_in_words(row)
                    ),
                    # A landmark outlives the place that it is named after.
                    ASK_THE_COUNTY,
                )
        for row in self._variants()[:1]:
            self.result.say(
                Message(
                    "A map has a very like name that is no record of this layer: {place}.",
                    place=place_in_words(row),
                ),
                Message(
                    "Reject: it may be that place, moved or listed otherwise, and nothing shows a closure."
                ),
            )

    def _variants(self) -> list[Row]:
        """Rows that are no records, whose name is the end of ours, or ours with one character changed."""
        stem = self._stem(self._name)
        if len(stem) < SHORTEST_NAME:
            return []
        rows = self._rows[~self._rows["name"].isin(self._records["name"])]
        rows = rows[
            rows["name"].str.contains(stem[:2], regex=False)
            | rows["name"].str.contains(stem[-2:], regex=False)
        ]

        def is_variant(name: str) -> bool:
            other = self._stem(name)
            if len(other) >= SHORTEST_NAME and stem.endswith(other):
                return len(cores_of([name], self._layer)[0]) > 1
            is_respelt = len(stem) >= _LONG_NAME and Hamming.distance(stem, other) == 1
            return is_respelt and numerals_in(stem) == numerals_in(other)

        return [row for row in rows_of(rows) if is_variant(row["name"])]

    def _stem(self, name: str) -> str:
        bare = bare_name(name)
        return min((bare.removesuffix(it) for it in self._layer.matching.type_words), key=len, default=bare)

    def _on_its_telephone(self) -> None:
        for each in self._review.nearby:
            if (found := agreements(self._ours, each.values).get("tel")) and found.tone == "same":
                self.result.say(
                    Message("Its telephone is also that of {place}.", place=place_in_words(each.values)),
                    Message("Ring that number before you answer: it may be this place under another name."),
                )
                return

    def _on_the_silence(self, reach: Reach) -> None:
        """Only a map that was searched can be said to have no trace of it."""
        result, nearby = self.result, self._review.nearby
        alike = [it for it in nearby if it.why == "name"]
        # A record at an address of its own, in a name that is only alike, is another place.
        others = [
            it
            for it in alike
            if it.record_id and it.values.get("address") and self._shared(it.values) in _ELSEWHERE
        ]
        leads = [
            it
            for it in (*alike, *on_its_spot(self._review), *(it for it in nearby if it.why == "address"))
            if it not in others and (it.record_id or not it.set_aside)
        ]
        # A village seldom has two of a kind.
        leads += [it for it in nearby if it.record_id and self._shared(it.values) is Shared.VILLAGE]
        has_trace = bool(result.advice or leads)
        if reach.is_searched and not has_trace:
            # Whoever has its address now may be its successor, which a person should see.
            result.is_whole, result.is_routine = True, not result.findings
            result.findings.insert(
                len(result.findings),
                Message(
                    "No trace of it was found among our records, or among the {n:,} rows that all our maps "
                    "have in this county, whatever their category.",
                    n=len(self._rows),
                ),
            )
            if others:
                names = first_few([place_in_words(it.values) for it in others])
                result.say(
                    Message("Like names, which are other records at other addresses: {names}.", names=names)
                )
            self._on_its_surroundings()
        elif leads:
            result.is_whole = False
        if reach.word and reach.records > _FEW:
            result.say(
                Message(
                    "Of our {records:,} records with “{word}” in their name that came from elsewhere, "
                    "this map has never listed {lacking:,}.",
                    **reach._asdict(),
                )
            )
        if counts := lacking_in_county(self._review.change.evidence):
            result.say(
                Message(
                    "Of the {records:,} records that we had in this county before this delivery, it lacks "
                    "{lacking:,}.",
                    lacking=counts[0],
                    records=counts[1],
                )
            )
        if not result.advice and result.occupants:
            result.advice = Message(
                "Ask the county whether it has been renamed, has moved or has closed: its street number is "
                "also that of {names}.",
                names=first_few([it["name"] for it in result.occupants]),
            )
        elif not has_trace:
            result.advice = ASK_THE_COUNTY

    def _on_its_surroundings(self) -> None:
        """On its street, or else in its village. The nearest numbers come first."""
        for parts in self._parts(self._ours)[:1]:
            own = parts.house.number if parts.house else 0
            for part, found, _, _ in list(self._witnesses(parts))[1:3]:
                found = sorted(
                    found, key=lambda it: abs(it.parts.house.number - own) if it.parts.house else inf
                )
                if rows := self._rows_of(found[:6]):
                    names = first_few([place_in_words(it) for it in rows])
                    where = as_written(self._ours, part)
                    self.result.say(Message("Other places at {where}: {names}.", where=where, names=names))
                    return
