"""Which of a source's values may replace a record's, which need a person, and which are not taken."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from seisync.geo.place_names import prefix_of
from seisync.language import Message
from seisync.records.changes import ChangeKind, Review, Row, label_of, metres_between
from seisync.records.record import AN_OPERATOR, Record
from seisync.records.state import LayerState
from seisync.update.delivery import Delivery
from seisync.update.likeness import is_another_spelling, share_a_street_number
from seisync.update.modes import ModeRules
from seisync.update.pairing.declared import published_answers
from seisync.update.pairing.pair import SAME_PREMISES_M, Pair

PLACE_FIELDS = ("county_code", "district")
"""These follow the position. Without a move, only the source that gave them may correct them."""
_OF_ONE_SITE = ("address", "tel")
_HOLDER_WORDS = {"operator": Message("an operator"), "baseline": Message("the imported baseline")}
_KEPT_OURS = Message("a person saw this value in a review, and kept ours")
_NOT_ITS_OWN = Message(
    "the source's row is a gate, a building or a neighbour, and not the institution itself"
)


class Disagreement(NamedTuple):
    """A value that a source gave and that was not used."""

    record_id: str
    name: str
    field: str
    ours: object
    theirs: object
    reason: str
    between_equals: bool = False
    """Whether only the order of arrival decided it."""


class Difference(NamedTuple):
    kind: ChangeKind
    new: Row
    doubt: str | None = None
    distance_m: float | None = None


def is_the_institution(site: Row, record: Record) -> bool:
    """Whether a row's values are the record's. A canteen shows that its school is there, and no more."""
    # A doubtful row may be a lone gate or a shop. Those add a tail to the name, where an alias adds a head.
    shorter, longer = sorted((site["name"], record.name), key=len)
    return site["role"] == "site" or (bool(shorter) and longer.endswith(shorter))


def _is_a_campus(record: Record, site: Row, pair: Pair) -> bool:
    """Whether a record is named after a register's institution, and is not known to be its only one."""
    tail = record.name.partition(site["name"])[2] if site["name"] else ""
    return len(tail) > 1 and (pair.shares_site or pair.decision != "match")


def _is_another_campus(site: Row, record: Record) -> bool:
    has_tail = record.name in site["name"] and not site["name"].endswith(record.name)
    return has_tail and (metres_between(record, site) or 0) > SAME_PREMISES_M


class Differences:
    """Judges one record against its row, value by value."""

    def __init__(self, state: LayerState, delivery: Delivery, rules: ModeRules) -> None:
        self.state, self.delivery, self.rules, self.layer = state, delivery, rules, state.layer
        self._attributes = [name for name in self.layer.fields if name != "name"]
        self.ignored: list[Disagreement] = []
        """The differences met so far from which no change follows."""

    def values_for(self, record: Record, site: Row) -> Row:
        """The attributes that this source may write on a record."""
        allowed = (found.new for found in self._values(record, site) if found.kind in self.rules.kinds)
        return {column: value for new in allowed for column, value in new.items()}

    @cached_property
    def _answered(self) -> dict[tuple[str | None, str], Review]:
        """By record and the source's name: the reviews in which a person paired the two, or typed a name."""
        return {
            (answer.record_id, (answer.source_record or {}).get("name", "")): review
            for review, answer in published_answers(self.state, self.delivery)
            if review.same_as or review.change.kind == "match" or "name" in answer.typed
        }

    def _name_was_seen(self, row: Record, name: str, doubt: str | None) -> bool:
        """Whether a person has settled it. Accepting a pair does not stop a rename that needs nobody."""
        review = self._answered.get((row.id, name))
        if review is None:
            return False
        was_chosen = review.same_as or "name" in review.decided_change.typed
        return bool(was_chosen or doubt or self.layer.approval.rename != "auto")

    def _position_was_seen(self, row: Record, site: Row) -> bool:
        """Whether a person said that the row is this record, where it still lies, and left ours in place."""
        review = self._answered.get((row.id, site["name"]))
        if not (review and review.same_as and review.answer):
            return False
        apart_m = metres_between(review.answer.source_record or {}, site)
        return apart_m is not None and apart_m <= self.layer.move_m

    def between(self, row: Record, site: Row, pair: Pair) -> list[Difference]:
        found = [*self._position(row, site, pair), *self._name(row, site, pair)]
        of_register = self.delivery.authority == "register" and self.layer.kind.known_by_name
        if of_register and _is_a_campus(row, site, pair):
            found += self._values(row, self._of_the_whole_institution(row, site))
        elif is_the_institution(site, row):
            found += self._values(row, site)
        else:
            given = {name: site[name] for name in self._attributes if name in site and name in row}
            self._ignore(row, given, _NOT_ITS_OWN)
        for difference in found:
            if difference.kind not in self.rules.kinds:
                self._ignore(row, difference.new, Message("this mode overwrites nothing"))
        found = [difference for difference in found if difference.kind in self.rules.kinds]
        if not pair.doubt or not found:
            return found
        # Whether the row is this record's is one question, however much follows from it.
        everything = {column: value for difference in found for column, value in difference.new.items()}
        lead = next((difference for difference in found if difference.kind == "rename"), found[0])
        return [Difference(lead.kind, everything, pair.doubt, found[0].distance_m)]

    def _of_the_whole_institution(self, row: Record, site: Row) -> Row:
        """A register's address, telephone and figures are the main site's, or all the campuses' together."""
        texts = [name for name in self._attributes if self.layer.fields[name].type in ("text", "date")]
        local = {name for name in self._attributes if name not in texts or name in _OF_ONE_SITE}
        if not row.get("county_code", "").startswith(prefix_of(site.get("county_code", ""))):
            local |= set(PLACE_FIELDS)
        given = {name: site[name] for name in self._attributes if name in local and name in site}
        self._ignore(
            row, given, Message("the register's row is the whole institution, and this is one campus")
        )
        return {name: value for name, value in site.items() if name not in local}

    def _ignore(self, row: Record, theirs: Row, reason: str, *, between_equals: bool = False) -> None:
        label = label_of(row, self.layer)
        for column, value in theirs.items():
            # A map's type code is not comparable with an agency's category, nor its district with a name.
            is_code = self.delivery.authority == "poi" and column in ("category", "district")
            if column == "lon":
                ours, other = (f"{place['lon']:.6f}, {place['lat']:.6f}" for place in (row, theirs))
                self.ignored.append(Disagreement(row.id, label, "position", ours, other, reason))
            elif value != row.get(column) and column not in ("lat", "geometry") and not is_code:
                self.ignored.append(
                    Disagreement(row.id, label, column, row.get(column), value, reason, between_equals)
                )

    def _outranked_by(self, row: Record, field: str) -> str | None:
        """Who holds the value with more right than this source, in words.

        When two sources of equal rank disagree, the first value stays. Otherwise they would overwrite each
        other every night.
        """
        authority, source = holder = row.holder_of(field)
        if self.delivery.stands_for(holder):
            return None
        ranking: tuple[str, ...] = self.layer.ranking(field)
        rank = {name: place for place, name in enumerate(ranking)}
        if rank.get(self.delivery.authority, len(rank)) < rank.get(authority, len(rank)):
            return None
        return _HOLDER_WORDS.get(authority, Message("the source {source}", source=source))

    def _position(self, row: Record, site: Row, pair: Pair) -> Iterator[Difference]:
        if "lon" not in site:
            return
        new = {column: site[column] for column in self.layer.position_columns}
        if "lon" not in row:
            # A register may know only the prefecture. A county within it overwrites nothing.
            known = row.get("county_code", "")
            if known.endswith("00") and site.get("county_code", "").startswith(prefix_of(known)):
                new["county_code"] = site["county_code"]
            yield Difference("locate", new, site.get("county_doubt"))
        elif (apart_m := pair.distance_m or 0) > self.layer.move_m:
            if self._position_was_seen(row, site):
                self._ignore(row, new, _KEPT_OURS)
                return
            doubt = site.get("county_doubt")
            if apart_m > self.layer.long_move_m:
                doubt = Message("a long move, over {long_move_m:g} m", long_move_m=self.layer.long_move_m)
            elif holder := self._outranked_by(row, "position"):
                doubt = Message("the present position came from {holder}", holder=holder)
            elif not is_the_institution(site, row):
                doubt = _NOT_ITS_OWN
            if "county_code" in row and site.get("county_code", row["county_code"]) != row["county_code"]:
                new |= {name: site[name] for name in PLACE_FIELDS if name in site and name in row}
            yield Difference("reshape" if self.layer.has_shapes else "move", new, doubt, round(apart_m))

    def _name(self, row: Record, site: Row, pair: Pair) -> Iterator[Difference]:
        name, doubt = site["name"], None
        if not name or not row["name"]:
            if name and is_the_institution(site, row):
                yield Difference("fill", {"name": name})
            return
        renamed = pair.relation == "renamed" and pair.source_id == pair.site_id
        if self.delivery.authority == "register" and self.layer.kind.known_by_name:
            renamed, doubt = self._registered_name(row, name, pair)
        if renamed and name != row["name"]:
            if holder := self._outranked_by(row, "name"):
                if name in row.former_names:
                    self._ignore(row, {"name": name}, Message("the source still uses a former name"))
                    return
                if not pair.doubt and self._only_respells(row, site, pair):
                    self._ignore(row, {"name": name}, Message("it is only another way to write the name"))
                    return
                doubt = Message("the present name came from {holder}", holder=holder)
            elif site["role"] != "site":
                doubt = Message(
                    "the source record may not be of this class: {site_reason}",
                    site_reason=site["site_reason"],
                )
            if self._name_was_seen(row, name, doubt):
                self._ignore(row, {"name": name}, _KEPT_OURS)
                return
            yield Difference("rename", {"name": name}, doubt)

    def _only_respells(self, row: Record, site: Row, pair: Pair) -> bool:
        """Away from the record's premises, even a small difference may mean another institution."""
        is_there = (pair.distance_m is not None and pair.distance_m <= self.layer.move_m) or (
            share_a_street_number(row, site)
        )
        return self.delivery.authority == "poi" and is_there and is_another_spelling(row, site)

    def _registered_name(self, row: Record, name: str, pair: Pair) -> tuple[bool, str | None]:
        """Whether a register's name is to replace the record's, and any doubt. A name is never composed."""
        link = self.state.link(self.delivery.source, row.id)
        if link and link.authority == "register" and link.get("name") == row.name:
            return True, None
        if self.delivery.stands_for(row.holder_of("name")) and not pair.shares_site:
            # Under a predecessor there is no link yet. Otherwise the name is not the one that it last gave.
            return True, Message(
                "the present name is not the one that this register last gave"
            ) if link else None
        if name in row.name or pair.relation != "renamed":
            return False, None  # A fuller spelling, or a campus that is named after its institution.
        if pair.shares_site:
            return True, Message(
                "several records belong to this institution, so this may be a campus's own name"
            )
        return True, None

    def _values(self, row: Record, site: Row) -> Iterator[Difference]:
        filled: Row = {}
        updated: Row = {}
        for name in self._attributes:
            if name not in site or site[name] == row.get(name):
                continue
            if name in PLACE_FIELDS and self._is_no_news_of_county(row, site, name):
                continue
            holder = self._outranked_by(row, name)
            if name not in row:
                filled |= {name: site[name]} if not holder or self._may_fill(row, site, name) else {}
            elif name in PLACE_FIELDS:
                updated |= self._corrected_place(row, site, name)
            elif not holder and _is_another_campus(site, row):
                self._ignore(row, {name: site[name]}, _NOT_ITS_OWN)
            elif not holder:
                updated[name] = site[name]
            else:
                equals = row.holder_of(name).authority == self.delivery.authority
                reason = Message("the present value came from {holder}", holder=holder)
                self._ignore(row, {name: site[name]}, reason, between_equals=equals)
        self._follow_texts(row, site, filled, updated)
        if filled:
            yield Difference("fill", filled)
        if updated:
            yield Difference("update", updated)

    def _is_no_news_of_county(self, row: Record, site: Row, name: str) -> bool:
        """Whether the source said nothing new, and only our own outlines or table of codes did."""
        if site["id"] in self.delivery.placed_ids and "lon" in row:
            return name == "county_code" or name in row
        heirs = self.delivery.divisions.heirs(row.get("county_code", ""))
        return name in row and heirs == (site.get("county_code"),)

    def _corrected_place(self, row: Record, site: Row, name: str) -> Row:
        ours, theirs = row.get("county_code", ""), site.get("county_code", "")
        is_vaguer = theirs.endswith("00") and ours.startswith(prefix_of(theirs))
        # A move takes the county along, and a key's county is followed through its changes of code.
        moves = (metres_between(row, site) or 0) > self.layer.move_m
        if ours == theirs or not theirs or is_vaguer or moves or not self.layer.kind.known_by_name:
            return {}
        if self.delivery.stands_for(row.holder_of(name)):
            return {name: site[name]}
        self._ignore(row, {name: site[name]}, Message("the county follows the position, or whoever gave it"))
        return {}

    def _follow_texts(self, row: Record, site: Row, filled: Row, updated: Row) -> None:
        """A derived value goes with its text: it is dropped with the old text, and never joins another's."""
        for name, field in self.layer.fields.items():
            if field.derived is None or (text := field.derived.text) not in site:
                continue
            if text in updated and name in row and row.setter_of(name) != AN_OPERATOR:
                updated[name] = site.get(name)
            elif text in updated and name in filled:
                updated[name] = filled.pop(name)
            elif text not in updated and row.get(text, site[text]) != site[text]:
                filled.pop(name, None)
                updated.pop(name, None)

    def _may_fill(self, row: Record, site: Row, name: str) -> bool:
        """Whether an empty field may be filled on a record that a stronger source supplied."""
        if row.setter_of(name) == AN_OPERATOR:
            return False  # emptied by hand
        if self.delivery.authority == "register":
            return True
        # A map's type code means nothing among an agency's own categories, nor a county's code as its name.
        mere_code = name == "category" or (name == "district" and site[name].isdigit())
        return self.rules.fills_any_record and not mere_code
