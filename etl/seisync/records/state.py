"""A layer at one moment, and what applying changes makes of it."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import repeat
from typing import Any

from seisync.geo.exactness import COLUMN as EXACTNESS
from seisync.layers import Layer
from seisync.layers.definition import RESERVED_COLUMNS, SYSTEM_COLUMNS
from seisync.libraries import pa, pd
from seisync.memory import batches
from seisync.records.changes import Change, Review, Row
from seisync.records.keyed import Indexed, copy_of, described
from seisync.records.link import Link, link_key
from seisync.records.record import (
    AN_OPERATOR,
    OPERATOR,
    Record,
    exactness_given_by,
    exactness_of_each,
    held_as,
)

_NUMBER = re.compile("[0-9]+")


def natural_order(record_id: str) -> str:
    """A sort key that puts 9 before 10. It is text, which sorts several times quicker than lists of parts."""
    return _NUMBER.sub(_after_its_length, record_id)


def _after_its_length(number: re.Match[str]) -> str:
    # The NUL sorts a text that ends here before one that goes on.
    return f"\0{len(number[0]):c}{number[0]}"


def extra_among(columns: Iterable[str], layer: Layer) -> list[str]:
    """The imported columns that the layer's definition does not know."""
    known = {*RESERVED_COLUMNS, *layer.fields}
    return [name for name in columns if name not in known and not name.startswith("_")]


def frame_of(rows: Iterable[Row], layer: Layer, extra_columns: Sequence[str] = ()) -> pd.DataFrame:
    """Rows as typed columns: `SYSTEM_COLUMNS`, lon, lat, a shape's geometry, and the layer's fields."""
    dtypes = dict.fromkeys([*SYSTEM_COLUMNS, *extra_columns], "str") | {"lon": "float64", "lat": "float64"}
    dtypes |= {"geometry": "str"} if layer.has_shapes else {}
    dtypes |= {name: definition.dtype for name, definition in layer.fields.items()}
    return _frame(list(rows), dtypes)


def _frame(rows: Sequence[Row], dtypes: Mapping[str, str]) -> pd.DataFrame:
    filled, index = set[str]().union(*rows), pd.RangeIndex(len(rows))
    values: dict[str, list[Any]] = {name: [] for name in dtypes if name in filled}
    for some in batches(rows):
        for name, column in values.items():
            column += map(dict.get, some, repeat(name))
    columns = {
        name: _column(values.pop(name), dtype) if name in values else pd.Series(None, index, dtype)
        for name, dtype in dtypes.items()
    }
    return pd.DataFrame(columns, index, copy=False)


def _column(values: list[Any], dtype: str) -> pd.Series:
    if dtype == "str":
        # pandas would look at each value twice before it hands them to Arrow, in case one is not text.
        with suppress(pa.ArrowException):
            return pd.Series(pa.array(values, pa.large_string()), dtype=dtype)
    return pd.Series(values, dtype=dtype)


@dataclass(frozen=True)
class LayerState:
    """Never altered in place: the store publishes the difference between two states.

    Its mappings are dictionaries, or are read from the store by key: see `records.keyed`.
    """

    layer: Layer
    head: int = 0
    """The layer's last step when this state was read. The store refuses a plan made on an older one."""
    active: Mapping[str, Record] = field(default_factory=dict)
    retired: Mapping[str, Record] = field(default_factory=dict)
    links: Mapping[str, Link] = field(default_factory=dict)
    """By `link_key`."""
    reviews: Mapping[str, Review] = field(default_factory=dict)
    extra_columns: tuple[str, ...] = ()
    """The imported columns that the layer's definition does not know."""
    seal: str | None = field(default=None, compare=False)
    """The hash of the step `head`. An id alone may be given again, after a backup is restored."""
    indexed: Indexed | None = field(default=None, compare=False, repr=False)
    """Spares working out `records`, `kinds` and `notes` for the records that are still as they were read."""

    @cached_property
    def records(self) -> pd.DataFrame:
        """The active records, with the columns of `frame_of`."""
        return described(self.active, partial(frame_of, layer=self.layer), self.indexed)

    @cached_property
    def kinds(self) -> pd.Series:
        """The kind of place of each active record, in a layer that has kinds."""

        from seisync.matching.place_kinds import kinds_of_rows

        def describe(records: Collection[Record]) -> pd.DataFrame:
            kinds = kinds_of_rows(records, self.layer) if self.layer.kinds else None
            return pd.DataFrame({"_kind": pd.Series(kinds, pd.RangeIndex(len(records)), "str")})

        return described(self.active, describe, self.indexed)["_kind"]

    @property
    def notes(self) -> pd.DataFrame:
        """What `records` lacks: `_exactness`, `_former_names` (one to a line) and the `extra_columns`."""

        def describe(records: Collection[Record]) -> pd.DataFrame:
            return _frame(list(records), dict.fromkeys(self.extra_columns, "str")).assign(
                _exactness=_column(exactness_of_each(records), "str"),
                _former_names=_column(["\n".join(row.former_names) for row in records], "str"),
            )

        return described(self.active, describe, self.indexed)

    @property
    def as_evidence(self) -> LayerState:
        """The layer without the positions that came from addresses. Every pairing and plan starts from this.

        It is for judging only. Changes are applied to the layer itself.
        """
        return self._without_address_positions or self

    @cached_property
    def _without_address_positions(self) -> LayerState | None:
        active, retired = (
            {id_: row.as_evidence() for id_, row in side.items() if EXACTNESS in row and row.is_from_address}
            for side in (self.active, self.retired)
        )
        if not active and not retired:
            return None
        return replace(self, active={**self.active, **active}, retired={**self.retired, **retired})

    def record(self, record_id: str | None) -> Record | None:
        """Active or retired."""
        return self.active.get(record_id or "") or self.retired.get(record_id or "")

    def link(self, source: str, record_id: str) -> Link | None:
        return self.links.get(link_key(source, record_id))

    @cached_property
    def linked(self) -> pd.DataFrame:
        """Every link, with its `source` and the columns of `links_of`."""
        columns = dict.fromkeys(("source", "record_id", "source_id", "status", "name", "county_code"), "str")
        return _frame(list(self.links.values()), columns | {"lon": "float64", "lat": "float64"})

    def links_of(self, source: str) -> pd.DataFrame:
        """One source's links: record_id, source_id, status, name, county_code, lon and lat."""
        links = self.linked
        return links[links["source"] == source].drop(columns="source").reset_index(drop=True)

    def with_reviews(self, reviews: Iterable[Review]) -> LayerState:
        written = copy_of(self.reviews)
        written.update({review.id: review for review in reviews})
        return replace(self, reviews=written)

    def with_links(self, links: Iterable[Link]) -> LayerState:
        written = copy_of(self.links)
        written.update({link.key: link for link in links})
        return replace(self, links=written)

    def apply(self, changes: Sequence[Change]) -> tuple[LayerState, list[Change]]:
        """The state after `changes`, and the same changes with the ids that new records were given."""
        active, retired = copy_of(self.active), copy_of(self.retired)
        changes = self.with_ids(changes)
        links = []
        for index, change in enumerate(changes):
            record_id = change.record_id or ""
            if change.kind in ("retire", "merge"):
                retired[record_id] = Record(active.pop(record_id) | change.new)
                continue
            row = active.get(record_id) or retired.pop(record_id, None)
            if row and "lon" in change.new and row.is_from_address:
                # It was planned as if the record had no position, but the history must say what gave way.
                changes[index] = change.model_copy(update={"old": change.old | row.position})
            active[record_id] = _written(None if change.kind == "import" else row, change)
            if change.source_record and (change.kind in ("add", "restore") or change.candidates):
                links.append(Link.of(change.source, change.authority, record_id, change.source_record))
        return replace(self, active=active, retired=retired).with_links(links), changes

    def with_ids(self, changes: Sequence[Change]) -> list[Change]:
        """The changes, with the next free ids for the new records among them."""
        if all(change.record_id for change in changes):
            return list(changes)
        own = re.compile(rf"{self.layer.id_prefix}-([0-9]+)")
        taken = (*self.active, *self.retired, *(change.record_id or "" for change in changes))
        serial = max((int(found[1]) for found in map(own.fullmatch, taken) if found), default=0)
        numbered = []
        for change in changes:
            if change.record_id is None:
                serial += 1
                change = change.model_copy(update={"record_id": f"{self.layer.id_prefix}-{serial:06d}"})
            numbered.append(change)
        return numbered


def _written(record: Record | None, change: Change) -> Record:
    """A record with a change's values, and a note of who now holds each of them."""
    # What was rolled back is not the layer's to keep: such a record returns with its id and nothing else.
    if record is None or record.is_rolled_back:
        record = Record.new(change.record_id or "", change.giver)
    values = change.new
    confirmed_by = values.get("confirmed_by", record.get("confirmed_by"))
    if not confirmed_by and (change.authority == "register" or _cites_register(change)):
        values = values | {"confirmed_by": "register"}
    personal = {column: values[column] for column in _held_by_a_person(change)}
    if personal.get("lon") is not None and "geometry" not in personal:
        # Accepting a map's point does not make it a surveyed one.
        personal.setdefault(EXACTNESS, exactness_given_by(change.authority).value)
    return (record.with_values(personal, AN_OPERATOR) if personal else record).with_values(
        values, change.giver
    )


def _held_by_a_person(change: Change) -> list[str]:
    """A person holds what they typed, and a name or position that they accepted in place of another.

    A source that disputes a name or position is asked about, but one that disputes an attribute is not. An
    accepted attribute therefore stays its source's, which could otherwise never bring it up to date.
    """
    if change.new.get("confirmed_by") != OPERATOR:
        return []
    if change.kind in ("move", "reshape", "rename", "update"):
        return [column for column in change.new if held_as(column) in ("name", "position")]
    return list(change.new if change.kind == "edit" else change.typed)


def _cites_register(change: Change) -> bool:
    return change.kind != "import" and bool(change.new.get("register_id"))
