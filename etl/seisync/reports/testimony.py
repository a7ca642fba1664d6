"""What the other places of a county say about a review. It is advice for a person, and changes no plan."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from seisync.geo.distance import Floats, distance_m
from seisync.geocoding.address_likeness import Shared, have_one_number, parts_in, shared_by
from seisync.geocoding.address_parts import Parts, are_apart
from seisync.geocoding.witnesses import County, Witness, apart_m, spots
from seisync.language import Message, listing, template
from seisync.matching.text import NUMERALS
from seisync.records.changes import Review, Row, metres_between, rows_of
from seisync.records.questions import Question
from seisync.reports.findings import Standing, bare_name, doubt_of_point, on_a_second_record
from seisync.reports.questions import distance_in_words, place_in_words

_GROUNDS_M, _AROUND_M, _ELSEWHERE_M, _SETTLEMENT_M = 300, 500, 1000, 3000
_CLEARLY_NEARER = 3
# A shorter name, such as 中小学, is part of too many others.
_SHORTEST_NAME = 4
_LACKING = re.compile(r"the source lacks ([\d,]+) of our ([\d,]+) records")
_MANY_LACKING, _MANY_TENANTS = 0.1, 4
_MOST_OF_A_CANDIDATE = 2


@dataclass
class Testimony:
    findings: list[str] = field(default_factory=list)
    """The most decisive first."""
    advice: str | None = None
    evidence: str | None = None
    """To be shown for the review's own, where that misleads."""
    landmarks: list[Row] = field(default_factory=list)
    """For the map, each named by its address."""
    has_placed_address: bool = False

    def say(self, finding: str, advice: str | None = None) -> None:
        is_decisive = advice and not self.advice
        self.findings.insert(0 if is_decisive else len(self.findings), finding)
        self.advice = self.advice or advice


def counties_of(review: Review) -> list[str]:
    rows = (review.record or {}, review.change.source_record or {})
    codes = (review.change.county_code, *(row.get("county_code") for row in rows))
    return [code for code in dict.fromkeys(codes) if code and not code.endswith("00")]


def testimony(
    review: Review, layer: str, places: pd.DataFrame, standing: Standing | None = None
) -> Testimony:
    """`places` is from `KnownPlaces`."""
    hearing, question = _Hearing(review, layer, places), review.question
    if len(review.change.candidates) > 1:
        hearing.on_our_point()
        hearing.told.findings += _of_each_candidate(review, layer, places)
    elif question is Question.ONE_INSTITUTION:
        hearing.on_a_merger(standing)
    elif question is Question.PREMISES:
        hearing.on_a_part()
    elif question in (Question.UNLISTED, Question.CLOSED) and not review.change.source_record:
        hearing.on_a_missing_record(standing)
    elif question in (Question.SAME_PLACE, Question.SUCCESSOR, Question.RENAMED):
        hearing.on_two_names()
        hearing.on_our_point()
        hearing.on_two_points(advises=False)
    elif question in (Question.MOVED, Question.MISPLACED, Question.POSITION):
        hearing.on_our_point()
        hearing.on_two_points(advises=True)
    return hearing.told


def _of_each_candidate(review: Review, layer: str, places: pd.DataFrame) -> Iterator[str]:
    """Without advice: what speaks for or against one candidate does not weigh the others."""
    for number in range(1, len(review.change.candidates) + 1):
        hearing = _Hearing(review, layer, places, number)
        hearing.on_two_names()
        hearing.on_two_points(advises=False, with_surroundings=False)
        for finding in hearing.told.findings[:_MOST_OF_A_CANDIDATE]:
            yield Message("Candidate {number}: {finding}", number=number, finding=finding)


def _as_written(row: Row, *parts: str) -> str:
    """Parts of its address, which are parsed with their numerals as digits, or else the whole of it."""
    address = str(row.get("address") or "")
    patterns = (f"[{NUMERALS}０-９]+".join(map(re.escape, re.split(r"\d+", part))) for part in parts)
    found = [re.search(pattern, address) for pattern in patterns]
    return "".join(it[0] for it in found if it) if all(found) else address


def _from(row: Row, places: pd.DataFrame) -> Floats:
    lon, lat = (np.full(len(places), row.get(axis, np.nan), float) for axis in ("lon", "lat"))
    return np.asarray(distance_m(places["lon"], places["lat"], lon, lat), dtype=float)


def _first(names: Sequence[str]) -> str:
    return listing(list(dict.fromkeys(names))[:3])


class _Hearing:
    def __init__(self, review: Review, layer: str, places: pd.DataFrame, candidate: int = 1) -> None:
        change = review.change
        self.told, self._review, self._ours = Testimony(), review, review.record or {}
        offered = (
            change.candidates[candidate - 1].source_record if change.candidates else change.source_record
        )
        self._theirs = offered or {}
        self._code = next(iter(counties_of(review)), "")
        self._places = places[~((places["layer"] == layer) & (places["id"] == (change.record_id or "\n")))]
        self._records = self._places[self._places["layer"] == layer]
        self._rows = self._places[self._places["id"] == ""]

    def _bearing(self, name: str, places: pd.DataFrame) -> pd.DataFrame:
        bare = bare_name(name)
        if len(bare) < _SHORTEST_NAME:
            return places[:0]
        names = places["name"]
        # 十一中学 is within 二十一中学, and is another school.
        return places[names.str.contains(bare, regex=False)].loc[
            lambda it: np.array([bare_name(each).startswith(bare) for each in it["name"]], dtype=bool)
        ]

    @cached_property
    def _strangers(self) -> pd.DataFrame:
        """Neither the place, nor its parts, nor records that were dumped on one point."""
        places = self._places.dropna(subset="lon")
        for row in (self._ours, self._theirs):
            if bare := bare_name(row.get("name", "")):
                places = places[~places["name"].str.contains(bare, regex=False)]
        records = self._places[self._places["id"] != ""]
        is_dumped = records.groupby(["lon", "lat"])["address"].transform("nunique") > 1
        places = places.drop(records.index[is_dumped], errors="ignore")
        if "lon" in self._ours:
            places = places[(places["id"] == "") | (_from(self._ours, places) > 1)]
        return places.drop_duplicates(["name", "lon", "lat"])

    @cached_property
    def _county(self) -> County:
        return County(self._code, self._strangers)

    def _witnesses(self, parts: Parts) -> Iterator[tuple[str, list[Witness], float, float]]:
        """The most exact first: where, who, how near a point that fits is, and how much farther the other."""
        county = self._county
        village = county.in_village(parts.village) if parts.village else []
        village = [it for it in village if not are_apart(parts, it.parts)]
        town = county.in_town(parts.town) if parts.town else []
        street = county.on_street(parts.street) if parts.street else []
        street = [it for it in street if not are_apart(parts, it.parts)]
        if street and (settlement := village or town):
            # Every town has its 府前街.
            within = apart_m(street, spots(settlement)).min(axis=1) <= _SETTLEMENT_M
            street = [it for it, is_within in zip(street, within, strict=True) if is_within]
        elif parts.village or parts.town.endswith(("镇", "乡")):
            street = [it for it in street if it.parts.town or it.parts.village]
        at_number = [it for it in street or village if have_one_number(parts, it.parts)]
        yield f"{parts.street or parts.village}{parts.house}", at_number, _GROUNDS_M, 150
        yield parts.street, street, 800, _ELSEWHERE_M
        yield parts.village, village, 1500, 1500
        yield parts.town, town, 3000, 5000

    def _parts(self, row: Row) -> list[Parts]:
        return parts_in(str(row.get("address") or ""), self._code) if self._code else []

    def _shared(self, row: Row) -> Shared:
        one, other = (str(it.get("address") or "") for it in (self._ours, row))
        return shared_by(one, other, self._code)

    def on_two_points(self, *, advises: bool, with_surroundings: bool = True) -> None:
        ours, theirs = self._ours, self._theirs
        if "lon" not in theirs or ((apart := metres_between(ours, theirs)) is not None and apart < 100):
            return
        if not advises and (apart is None or apart < _GROUNDS_M):
            return
        if apart is not None:
            self._fit_the_address(advises=advises)
        if not with_surroundings:
            return
        for row, wording in (
            (ours, template("Addresses around our point: {where}.")),
            (theirs, template("Addresses around the source's point: {where}.")),
        ):
            if around := self._around(row):
                self.told.say(Message(wording, where=_first(around)))

    def _fit_the_address(self, *, advises: bool) -> None:
        # Of several addresses, any may be the one that a point stands for.
        if len(addresses := self._parts(self._ours)) != 1:
            return
        is_one_address = self._shared(self._theirs) in (Shared.NUMBER, Shared.TEXT)
        for part, found, reach_m, margin_m in self._witnesses(addresses[0]):
            if not found:
                continue
            table = pd.DataFrame([it[:2] for it in spots(found)], columns=["lon", "lat"])
            from_ours, from_theirs = _from(self._ours, table), _from(self._theirs, table)
            near, far = sorted((from_ours, from_theirs), key=np.min)
            if near.min() > reach_m or far.min() < max(_CLEARLY_NEARER * near.min(), near.min() + margin_m):
                continue
            if near is from_theirs:
                wording = template(
                    "Our address fits the source's point. Other places at {where} ({n:,}): the nearest is "
                    "{near} from it, and {far} from ours."
                )
                advice = Message("Accept: other places show that our own address is at the source's point.")
            else:
                wording = template(
                    "Our address fits our point. Other places at {where} ({n:,}): the nearest is {near} "
                    "from it, and {far} from the source's."
                )
                advice = (
                    Message("Reject: both give one address, and other places show that it is at our point.")
                    if is_one_address
                    else Message(
                        "Reject, unless it has moved: our address or county fits our point, and not the "
                        "source's."
                    )
                )
            where = _as_written(self._ours, part)
            distances = {"near": distance_in_words(near.min()), "far": distance_in_words(far.min())}
            self.told.say(
                Message(wording, where=where, n=len(table), **distances), advice if advises else None
            )
            self.told.has_placed_address = True
            lon, lat = table.to_numpy()[near.argmin()]
            self.told.landmarks.append({"name": where, "lon": lon, "lat": lat})
            return

    def on_our_point(self) -> None:
        if doubt := doubt_of_point(self._ours, rows_of(self._records[_from(self._ours, self._records) < 1])):
            self.told.say(doubt)

    def _around(self, centre: Row) -> list[str]:
        places = self._strangers[self._strangers["address"] != ""]
        places = places.assign(metres=_from(centre, places))
        found: list[str] = []
        for row in rows_of(places[places["metres"] <= _AROUND_M].nsmallest(8, "metres")):
            for parts in self._parts(row)[:1]:
                if where := _as_written(row, parts.town, parts.village, parts.street):
                    if not found:
                        self.told.landmarks.append({"name": where, "lon": row["lon"], "lat": row["lat"]})
                    found.append(where)
        return found

    def _tenants(self, row: Row) -> list[str]:
        """The other institutions at its number, each once however many parts it has."""
        found = [it for parts in self._parts(row) for it in next(self._witnesses(parts))[1]]
        names = sorted({bare_name(it.name): it.name for it in found}.items())
        return [
            name for bare, name in names if not any(it != bare and bare.startswith(it) for it, _ in names)
        ]

    @property
    def _is_contested(self) -> bool:
        return any(it.why in ("rival", "named", "address") for it in self._review.nearby) or bool(
            self.told.findings
        )

    def on_two_names(self) -> None:
        old, new = (row.get("name", "") for row in (self._ours, self._theirs))
        if bare_name(old) in bare_name(new) or bare_name(new) in bare_name(old):
            return
        twins = self._bearing(new, self._records)
        for row in rows_of(twins[twins["name"].map(bare_name) == bare_name(new)])[:1]:
            self.told.say(
                Message(
                    "The source's name is already that of our record {record}: {place}.",
                    record=row["id"],
                    place=place_in_words(row),
                )
            )
        bearers, namesakes = self._bearing(old, self._rows), self._bearing(new, self._rows)
        metres = _from(self._theirs, bearers)
        if len(here := bearers[metres <= _GROUNDS_M]):
            names = _first(here["name"].tolist())
            self.told.say(Message("Rows beside the source's still bear our name: {names}.", names=names))
        elif len(away := bearers[metres > _ELSEWHERE_M]):
            self.told.say(
                Message("A map lists our name elsewhere: {place}.", place=place_in_words(rows_of(away)[0])),
                Message("Reject, unless that row is another place: our name is still in use elsewhere."),
            )
        if self._shared(self._theirs) is not Shared.NUMBER:
            return
        tenants = self._tenants(self._ours)
        if len(tenants) >= _MANY_TENANTS:
            self.told.say(
                Message(
                    "{n:,} other places share this address, such as {names}.",
                    n=len(tenants),
                    names=_first(tenants),
                ),
                Message(
                    "The address has many tenants, so sharing it says little. Reject, unless the names are "
                    "one institution's."
                ),
            )
        # Only a map that holds the source's row can be said to lack our name.
        elif len(namesakes) and bearers.empty:
            self.told.say(
                Message(
                    "In this county the maps have no row under our name. Rows under the source's name at "
                    "this "
                    "spot: {n:,}. Other places at this address: {others:,}.",
                    n=int((_from(self._theirs, namesakes) <= _GROUNDS_M).sum()),
                    others=len(tenants),
                ),
                None
                if tenants or self._review.question is Question.RENAMED or self._is_contested
                else Message(
                    "Accept: our name is gone from the maps, and they have only this institution at our "
                    "address."
                ),
            )

    def on_a_merger(self, standing: Standing | None) -> None:
        site, change = self._theirs.get("name", ""), self._review.change
        for each in standing.listings if standing and site else ():
            own, whole = bare_name(each.name), bare_name(site)
            # A link keeps its name until the review is answered, though its row may be gone.
            if site in (names := set(self._rows["name"])) and each.name not in names:
                continue
            if each.source == change.source and not each.until and own not in whole and whole not in own:
                self.told.evidence = Message(
                    "The source lists this record as {own}, and has another row for {site}. The two rows "
                    "were "
                    "grouped as one site.",
                    own=each.name,
                    site=site,
                )
                self.told.advice = Message(
                    "Reject, unless these are two names of one institution: the source lists each separately."
                )

    def on_a_part(self) -> None:
        if (
            len(bare_name(whole := self._review.institution or "")) < _SHORTEST_NAME
            or "lon" not in self._theirs
        ):
            return
        rows, records = (self._bearing(whole, it) for it in (self._rows, self._records))
        here = int((_from(self._theirs, rows) <= _GROUNDS_M).sum())
        for record in rows_of(records.assign(metres=_from(self._theirs, records)).sort_values("metres"))[:1]:
            metres, advice = record.get("metres"), on_a_second_record(record["name"])
            if metres is None:
                self.told.say(
                    Message(
                        "Our record of the institution has no exact position: {place}.",
                        place=place_in_words(record),
                    ),
                    advice,
                )
                continue
            if metres <= _GROUNDS_M:
                advice = Message("Reject, or answer “Same as…”: it stands on the grounds of our record.")
            elif metres > _ELSEWHERE_M and here > 1:
                advice = Message(
                    "Accept, under a name that tells the two apart: several of its rows stand here, far from "
                    "our record of the institution."
                )
            self.told.say(
                Message(
                    "Our nearest record of the institution is {distance} away: {place}.",
                    distance=distance_in_words(metres),
                    place=place_in_words(record),
                ),
                advice,
            )
        if records.empty and not (_from(self._theirs, self._records) <= _GROUNDS_M).any():
            self.told.say(
                Message("No record of this layer in this county bears the name {name}.", name=whole)
            )
        if here:
            self.told.say(
                Message(
                    "The maps' rows of {name}: {here:,} here, and {away:,} elsewhere in the county.",
                    name=whole,
                    here=here,
                    away=len(rows) - here,
                )
            )

    def on_a_missing_record(self, standing: Standing | None) -> None:
        if self._review.change.authority != "poi":
            return
        name = self._ours.get("name", "")
        twins = self._bearing(name, self._records)
        for row in rows_of(twins[twins["name"].map(bare_name) == bare_name(name)])[:1]:
            self.told.say(
                Message(
                    "Our record {record} has nearly the same name: {place}.",
                    record=row["id"],
                    place=place_in_words(row),
                ),
                Message(
                    "If that record is this one, and not another campus, answer “Same as…”. Otherwise reject."
                ),
            )
        for each in standing.listings if standing else ():
            if each.authority == "register" and not each.until:
                self.told.say(
                    Message("The register {source} still lists it.", source=each.source),
                    Message("Reject: a register's word outweighs a map's silence."),
                )
        if len(rows := self._bearing(name, self._rows)):
            self.told.say(
                Message("A map has rows under its name: {names}.", names=_first(rows["name"].tolist())),
                Message("Reject: its name is still on the map, so nothing shows that it has closed."),
            )
        if tenants := self._tenants(self._ours):
            self.told.say(Message("Other places of any kind at its address: {names}.", names=_first(tenants)))
        # Only the English of the evidence holds these counts in a review of any age.
        if (
            found := _LACKING.search(self._review.change.evidence)
        ) and self._review.question is Question.UNLISTED:
            lacking, total = (int(it.replace(",", "")) for it in found.groups())
            is_hinted = any(it.why in ("address", "name") for it in self._review.nearby)
            if lacking > 2 and lacking >= _MANY_LACKING * total and not is_hinted:
                self.told.advice = self.told.advice or Message(
                    "Reject: this source lacks {share:.0%} of our records in this county, so its silence "
                    "means little.",
                    share=lacking / total,
                )
