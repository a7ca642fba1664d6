"""One record of a layer: its values, and seisync's notes on where they came from."""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple, Self

from seisync.geo.exactness import COLUMN as EXACTNESS
from seisync.geo.exactness import FROM_ADDRESS, Exactness

OPERATOR = "operator"
ADDRESS = "address"
"""The authority of a position that seisync itself worked out from a record's address."""

# The keys under which the notes are stored. The hash chain seals them, so they can never be renamed.
_HOLDERS, _FORMER_NAMES, _ROLLED_BACK = "_holders", "_former_names", "_rolled_back"
IMPORTED_AS = "_imported_as"
PLACED_FROM, PLACED_AS = "_placed_from", "_placed_as"
_EVERY_OTHER_FIELD = "*"
POSITION_NOTES = (EXACTNESS, PLACED_FROM, PLACED_AS)
_POINT = ("lon", "lat", *POSITION_NOTES)
_POSITION = frozenset({*_POINT, "geometry"})


class Holder(NamedTuple):
    """Who gave a value: an operator, or a source with the authority that it had then."""

    authority: str
    source: str = ""

    @classmethod
    @lru_cache(maxsize=256)
    def parse(cls, stored: str) -> Self:
        authority, _, source = stored.partition(":")
        return cls(authority, source)

    def __str__(self) -> str:
        return f"{self.authority}:{self.source}" if self.source else self.authority


AN_OPERATOR = Holder(OPERATOR)


def held_as(column: str) -> str:
    """The field that a column is held as. A position is one value, though it takes several columns."""
    return "position" if column in _POSITION else column


def exactness_given_by(authority: str) -> Exactness:
    """That of a position whose giver does not say how exact it is."""
    return Exactness.POI if authority == "poi" else Exactness.SURVEYED


def is_from_address(row: Mapping[str, Any]) -> bool:
    """Whether the position in a record, a row or a change's values came from an address."""
    return row.get(EXACTNESS) in FROM_ADDRESS


def as_evidence(row: dict[str, Any]) -> dict[str, Any]:
    """The row without a position that came from an address."""
    return {name: row[name] for name in row if name not in _POINT} if is_from_address(row) else row


class Record(dict[str, Any]):
    """A record as it is stored: its values by column, with no empty ones, and notes under keys with `_`.

    Layers are data, so the values are reached by name: `record["beds"]`. The notes are reached only through
    the members below. A record is never altered; each method gives a new one.
    """

    __slots__ = ()

    @classmethod
    def new(cls, record_id: str, giver: Holder) -> Self:
        """A record with no values yet. `giver` will hold whichever it is given first."""
        origin = giver.source or OPERATOR
        return cls({"id": record_id, "origin": origin, _HOLDERS: {_EVERY_OTHER_FIELD: str(giver)}})

    @property
    def id(self) -> str:
        return str(self["id"])

    @property
    def name(self) -> str:
        """Empty for a nameless road or event."""
        return str(self["name"])

    @property
    def merged_into(self) -> str | None:
        return self.get("merged_into")

    @property
    def former_names(self) -> tuple[str, ...]:
        return tuple(self.get(_FORMER_NAMES, ()))

    @property
    def imported_as(self) -> tuple[str, ...] | None:
        """The id and name of the baseline's row, if the record was imported."""
        return tuple(self[IMPORTED_AS]) if IMPORTED_AS in self else None

    @property
    def is_rolled_back(self) -> bool:
        """Whether it is retired only because the run that added it was rolled back."""
        return bool(self.get(_ROLLED_BACK))

    @property
    def creator(self) -> Holder:
        """Who added the record, and so holds each field that nobody has set since."""
        return Holder.parse(self[_HOLDERS][_EVERY_OTHER_FIELD])

    @property
    def exactness(self) -> Exactness | None:
        """How exact the position is; None without one.

        It is stored only where it does not follow from who holds the position, so ask here and not by key.
        """
        if "lon" not in self:
            return None
        stated = self.get(EXACTNESS)
        return Exactness(stated) if stated else exactness_given_by(self.holder_of("position").authority)

    @property
    def is_coarse(self) -> bool:
        """Whether the position is only that of the street, village or town."""
        return self.is_from_address and Exactness(self[EXACTNESS]).is_coarse

    @property
    def is_from_address(self) -> bool:
        return is_from_address(self)

    @property
    def placed_from(self) -> str | None:
        """The address that the position came from, if it came from one."""
        return self.get(PLACED_FROM)

    @property
    def placed_as(self) -> str | None:
        """The name that it had when it was placed from its address, since a name may give the town."""
        return self.get(PLACED_AS)

    @property
    def position(self) -> dict[str, Any]:
        """A point's columns, with the notes on it."""
        return {column: self[column] for column in _POINT if column in self}

    @property
    def position_was_emptied(self) -> bool:
        """Whether a person took the position away."""
        return "lon" not in self and self.setter_of("position") == AN_OPERATOR

    def as_evidence(self) -> "Record":
        """The record as it would be had it never been placed from its address."""
        if not self.is_from_address:
            return self
        holders = {field: holder for field, holder in self[_HOLDERS].items() if field != "position"}
        return Record(as_evidence(self) | {_HOLDERS: holders})

    def holder_of(self, column: str) -> Holder:
        """Who last set a column, or `position`."""
        return self.setter_of(column) or self.creator

    def setter_of(self, column: str) -> Holder | None:
        """Who set or emptied a column after the record was added, if anybody other than its creator did."""
        stored = self[_HOLDERS].get(held_as(column))
        return Holder.parse(stored) if stored else None

    def with_values(self, values: Mapping[str, Any], giver: Holder) -> "Record":
        """An active record with `values`, held by `giver` where they differ. None empties a column.

        A new position is as exact as `position_exactness` says, or else as its giver's are.
        """
        if EXACTNESS not in values and EXACTNESS not in self:
            return self._with_values(values, giver)
        # A map may give the very point that was taken from the address, and it is then the map's.
        replaced = self.is_from_address and values.get("lon") is not None
        before = self.as_evidence() if replaced else self
        moves = any(values[axis] != before.get(axis) for axis in ("lon", "lat") if axis in values)
        given = exactness_given_by(giver.authority) if moves else before.exactness
        exactness = values.get(EXACTNESS) or given
        written = before._with_values(values, giver)
        source = written.pop(PLACED_FROM, written.get("address", ""))
        name = written.pop(PLACED_AS, written.name)
        written.pop(EXACTNESS, None)
        if exactness and written.exactness not in (None, exactness):
            written[EXACTNESS] = str(exactness)
        if written.is_from_address:
            written[PLACED_FROM], written[PLACED_AS] = source, name
        return written

    def _with_values(self, values: Mapping[str, Any], giver: Holder) -> "Record":
        holders = dict(self[_HOLDERS])
        for column, value in values.items():
            # Even on a record that a person added, a value that they empty or correct must be known as such.
            is_noted = giver != self.holder_of(column) or (giver == AN_OPERATOR and column in self)
            if column != "confirmed_by" and value != self.get(column) and is_noted:
                holders[held_as(column)] = str(giver)
        written = {**self, **values, _HOLDERS: holders, "merged_into": None, _ROLLED_BACK: None}
        written["name"] = written.get("name") or ""
        if self.get("name") and self["name"] != written["name"]:
            written[_FORMER_NAMES] = [*self.former_names, self["name"]]
        return Record({column: value for column, value in written.items() if value is not None})

    def as_rolled_back(self) -> "Record":
        return Record({**self, _ROLLED_BACK: True})


def exactness_of_each(records: Iterable[Record]) -> list[str | None]:
    """`Record.exactness` as text, worked out once for all the records that share what it follows from."""
    known: dict[tuple[str | None, ...], str | None] = {}
    found: list[str | None] = []
    for record in records:
        if "lon" not in record:
            found.append(None)
            continue
        holders = record[_HOLDERS]
        case = record.get(EXACTNESS), holders.get("position") or holders[_EVERY_OTHER_FIELD]
        if case not in known:
            known[case] = (exactness := record.exactness) and exactness.value
        found.append(known[case])
    return found
