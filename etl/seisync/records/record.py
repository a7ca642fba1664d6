"""One record of a layer: its values, and seisync's notes on where they came from."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

OPERATOR = "operator"

# The keys under which the notes are stored. The hash chain seals them, so they can never be renamed.
_HOLDERS, _FORMER_NAMES, _ROLLED_BACK = "_holders", "_former_names", "_rolled_back"
IMPORTED_AS = "_imported_as"
_EVERY_OTHER_FIELD = "*"


class Holder(NamedTuple):
    """Who gave a value: an operator, or a source with the authority that it had then."""

    authority: str
    source: str = ""

    @classmethod
    def parse(cls, stored: str) -> Self:
        authority, _, source = stored.partition(":")
        return cls(authority, source)

    def __str__(self) -> str:
        return f"{self.authority}:{self.source}" if self.source else self.authority


AN_OPERATOR = Holder(OPERATOR)


def held_as(column: str) -> str:
    """The field that a column is held as. A position is one value, though it takes several columns."""
    return "position" if column in ("lon", "lat", "geometry") else column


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

    def holder_of(self, column: str) -> Holder:
        """Who last set a column, or `position`."""
        return self.setter_of(column) or self.creator

    def setter_of(self, column: str) -> Holder | None:
        """Who set or emptied a column after the record was added, if anybody other than its creator did."""
        stored = self[_HOLDERS].get(held_as(column))
        return Holder.parse(stored) if stored else None

    def with_values(self, values: Mapping[str, Any], giver: Holder) -> "Record":
        """An active record with `values`, held by `giver` where they differ. None empties a column."""
        holders = dict(self[_HOLDERS])
        for column, value in values.items():
            if column != "confirmed_by" and value != self.get(column) and giver != self.holder_of(column):
                holders[held_as(column)] = str(giver)
        written = {**self, **values, _HOLDERS: holders, "merged_into": None, _ROLLED_BACK: None}
        written["name"] = written.get("name") or ""
        if self.get("name") and self["name"] != written["name"]:
            written[_FORMER_NAMES] = [*self.former_names, self["name"]]
        return Record({column: value for column, value in written.items() if value is not None})

    def as_rolled_back(self) -> "Record":
        return Record({**self, _ROLLED_BACK: True})
