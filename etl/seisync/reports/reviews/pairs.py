"""What the places of a county show about a record and a source's row: one place or two, and where."""

import numpy as np
import pandas as pd

from seisync.geocoding.address_likeness import Shared
from seisync.geocoding.witnesses import spots
from seisync.language import Message, template
from seisync.records.changes import Row, metres_between, rows_of
from seisync.records.questions import Question
from seisync.reports.reviews.county_search import (
    ELSEWHERE_M,
    GROUNDS_M,
    CountySearch,
    as_written,
    first_few,
    metres_from,
)
from seisync.reports.reviews.field_agreement import UNLIKELY, is_at_our_number
from seisync.reports.reviews.names import bare_name, names_a_settlement
from seisync.reports.reviews.questions import distance_in_words, place_in_words
from seisync.reports.reviews.record_standing import Standing

_AROUND_M, _NEXT_STREETS_M, _ANOTHER_PLACE_M = 500, 1500, 5000
_CLEARLY_NEARER, _MANY_TENANTS = 3, 4
_LIKELY, _BESIDE_M = 0.5, 150


class RecordAndRow(CountySearch):
    """A record beside a row of the source."""

    def on_the_field(self) -> None:
        """Of several candidates, none may be worth choosing."""
        ours = bare_name(self._review.change.name)
        for each in self._review.change.candidates:
            row, chance = each.source_record, 1 if each.probability is None else each.probability
            name, category = row.get("name", ""), row.get("category", "")
            is_there = is_at_our_number(self._ours, each) or (
                each.distance_m is not None and each.distance_m <= GROUNDS_M
            )
            is_foreign = category and not self._class_word(name + category) and chance < _LIKELY
            if is_there or ours.startswith(bare_name(name)) or not (is_foreign or chance < UNLIKELY):
                return
        self.result.advice = Message(
            "Reject: no candidate has our street number, and each is unlikely or of another class."
        )

    def on_our_side(self) -> None:
        """Who else is at our address and our point, where the source's row is at neither."""
        if names_a_settlement(self._ours.get("name", "")):
            self.result.say(
                Message("Our record is named after a village or town. Its name needs correcting.")
            )
        if self._shared(self._theirs) is not Shared.NUMBER:
            self.result.occupants = self._occupants(self._tenants(self._ours))
            if names := [place_in_words(it) for it in self.result.occupants]:
                self.result.say(Message("At our record's street number: {names}.", names=first_few(names)))
        if (metres_between(self._ours, self._theirs) or 0) > ELSEWHERE_M:
            records = self._records.assign(metres=metres_from(self._ours, self._records))
            for row in rows_of(records[records["metres"].between(1, _BESIDE_M)].nsmallest(1, "metres")):
                self.result.say(
                    Message(
                        "Another of our records is {distance} from our point: {place}.",
                        distance=distance_in_words(row["metres"]),
                        place=place_in_words(row),
                    )
                )

    def on_its_grounds(self) -> None:
        """For a small move, its gates and buildings show where the grounds are."""
        if not 0 < (metres_between(self._ours, self._theirs) or 0) <= _AROUND_M:
            return
        parts = self._bearing(self._theirs.get("name", ""), self._rows)
        metres = metres_from(self._theirs, parts)
        if len(parts := parts[(metres > 1) & (metres <= _AROUND_M)]):
            self.result.landmarks += rows_of(parts[["name", "lon", "lat"]])
            self.result.say(
                Message(
                    "Its gates and other parts on the map ({n:,}): the nearest is {ours} from our point, and "
                    "{theirs} from the source's.",
                    n=len(parts),
                    ours=distance_in_words(metres_from(self._ours, parts).min()),
                    theirs=distance_in_words(metres_from(self._theirs, parts).min()),
                )
            )

    def on_two_points(self, *, advises: bool, with_surroundings: bool = True) -> None:
        ours, theirs = self._ours, self._theirs
        if "lon" not in theirs or ((apart := metres_between(ours, theirs)) is not None and apart < 100):
            return
        if apart is None:
            self._place_our_address(
                advises=self._review.question is Question.SAME_PLACE and with_surroundings
            )
        if not advises and (apart is None or apart < GROUNDS_M):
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
                self.result.say(Message(wording, where=first_few(around)))

    def _place_our_address(self, *, advises: bool) -> None:
        """For a record without a point, its address is all that says where it is."""
        if self._shared(self._theirs) not in (Shared.NOTHING, Shared.UNKNOWN):
            return  # The two addresses fit each other, and a far witness would be a namesake's.
        if not (placed := self._place_of_address(self._ours, self._theirs)):
            if advises and len(self._rows) and len(self._parts(self._ours)) == 1:
                self.result.say(
                    Message("Our record has no point, and no other place shows where its address lies.")
                )
            return
        where, count, metres, _, is_town = placed
        if is_town and metres <= _ANOTHER_PLACE_M:
            return  # Every candidate of the town would fit.
        # Another street this close is no argument against a likely pair.
        self.result.withholds_advice = (
            advises
            and self._is_likely
            and metres <= _NEXT_STREETS_M
            and self._shared(self._theirs) is Shared.NOTHING
        )
        is_apart = advises and metres > _ANOTHER_PLACE_M and not self._is_likely
        self.result.say(
            Message(
                "Our record has no point. Other places at its address, {where} ({n:,}): the nearest is "
                "{distance} from the source's point.",
                where=where,
                n=count,
                distance=distance_in_words(metres),
            ),
            Message(
                "Reject: our address is far from the source's point, and the matcher finds the pair unlikely."
            )
            if is_apart
            else None,
        )

    @property
    def _is_likely(self) -> bool:
        return any(
            it.probability is None or it.probability >= UNLIKELY for it in self._review.change.candidates
        )

    def _fit_the_address(self, *, advises: bool) -> None:
        # Of several addresses, any may be the one that a point stands for.
        if len(addresses := self._parts(self._ours)) != 1:
            return
        is_one_address = self._shared(self._theirs) in (Shared.NUMBER, Shared.TEXT)
        for part, found, reach_m, margin_m in self._witnesses(addresses[0]):
            if not found:
                continue
            table = pd.DataFrame([it[:2] for it in spots(found)], columns=["lon", "lat"])
            from_ours, from_theirs = metres_from(self._ours, table), metres_from(self._theirs, table)
            near, far = sorted((from_ours, from_theirs), key=np.min)
            if near.min() > reach_m or far.min() < max(_CLEARLY_NEARER * near.min(), near.min() + margin_m):
                continue
            if near is from_theirs:
                wording = template(
                    "Our address fits the source's point. Other places at {where} ({n:,}): the nearest is "
                    "{near} from it, and {far} from ours."
                )
                advice = Message("Accept: other places show that our own address is at the source's point.")
                # The distance between the two points is then no argument.
                self.result.withholds_advice = not advises and self._shared(self._theirs) in (
                    Shared.NOTHING,
                    Shared.NEARLY,
                )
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
            where = as_written(self._ours, part)
            distances = {"near": distance_in_words(near.min()), "far": distance_in_words(far.min())}
            self.result.say(
                Message(wording, where=where, n=len(table), **distances), advice if advises else None
            )
            self.result.has_placed_address = True
            lon, lat = table.to_numpy()[near.argmin()]
            self.result.landmarks.append({"name": where, "lon": lon, "lat": lat})
            return

    def _around(self, centre: Row) -> list[str]:
        places = self._strangers[self._strangers["address"] != ""]
        places = places.assign(metres=metres_from(centre, places))
        found: list[str] = []
        for row in rows_of(places[places["metres"] <= _AROUND_M].nsmallest(8, "metres")):
            for parts in self._parts(row)[:1]:
                if where := as_written(row, parts.town, parts.village, parts.street):
                    if not found:
                        self.result.landmarks.append({"name": where, "lon": row["lon"], "lat": row["lat"]})
                    found.append(where)
        return found

    def on_two_names(self) -> None:
        old, new = (row.get("name", "") for row in (self._ours, self._theirs))
        if bare_name(old) in bare_name(new) or bare_name(new) in bare_name(old):
            return
        twins = self._bearing(new, self._records)
        for row in rows_of(twins[twins["name"].map(bare_name) == bare_name(new)])[:1]:
            self.result.say(
                Message(
                    "The source's name is already that of our record {record}: {place}.",
                    record=row["id"],
                    place=place_in_words(row),
                )
            )
        bearers, namesakes = self._bearing(old, self._rows), self._bearing(new, self._rows)
        metres = metres_from(self._theirs, bearers)
        if len(here := bearers[metres <= GROUNDS_M]):
            names = first_few(here["name"].tolist())
            self.result.say(Message("Rows beside the source's still bear our name: {names}.", names=names))
        elif len(away := bearers[metres > ELSEWHERE_M]):
            self.result.say(
                Message("A map lists our name elsewhere: {place}.", place=place_in_words(rows_of(away)[0])),
                Message("Reject, unless that row is another place: our name is still in use elsewhere."),
            )
        if self._shared(self._theirs) is not Shared.NUMBER:
            return
        tenants = self._tenants(self._ours)
        if len(tenants) >= _MANY_TENANTS:
            self.result.say(
                Message(
                    "{n:,} other places share this address, such as {names}.",
                    n=len(tenants),
                    names=first_few(tenants),
                ),
                Message(
                    "Reject, unless the names are one institution's: the address has many "
                    "tenants, so sharing "
                    "it says little."
                ),
            )
        # Only a map that holds the source's row can be said to lack our name.
        elif len(namesakes) and bearers.empty:
            self.result.say(
                Message(
                    "No map has our name in this county. The maps have the source's name on this spot "
                    "({n:,}), and other places at this address ({others:,}). That does not show which name "
                    "is the present one.",
                    n=int((metres_from(self._theirs, namesakes) <= GROUNDS_M).sum()),
                    others=len(tenants),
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
                self.result.evidence = Message(
                    "The source lists this record as {own}, and has another row for {site}. The two rows "
                    "were "
                    "grouped as one site.",
                    own=each.name,
                    site=site,
                )
                self.result.advice = Message(
                    "Reject, unless these are two names of one institution: the source lists each separately."
                )
