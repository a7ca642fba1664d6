"""A layer at one moment, and what applying changes makes of it."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import pandas as pd

from seisync.layers import Layer
from seisync.layers.definition import SYSTEM_COLUMNS
from seisync.records.changes import OPERATOR, Change, Review, Row

LINKED_COLUMNS = ("name", "county_code", "lon", "lat")


def link_key(source: str, record_id: str) -> str:
    return f"{source}/{record_id}"


def make_link(source: str, authority: str, record_id: str, source_record: Row) -> Row:
    """A link keeps the source record's name and place, so the pair is rechecked without trusting its id."""
    seen = {column: source_record[column] for column in LINKED_COLUMNS if column in source_record}
    ends = {"source": source, "source_id": source_record["id"], "record_id": record_id}
    # An event's link is the catalogue's whole origin, which the plan has made ready.
    ready = source_record.get("_link")
    return (
        ready | {"record_id": record_id}
        if ready
        else {**ends, "authority": authority, "status": "present", **seen}
    )


def holder_of(row: Row, field_name: str) -> str:
    """Who last set a field (or `position`): `operator`, or an authority and its source, as in `poi:tiles`."""
    holders: dict[str, str] = row["_holders"]
    return holders.get(field_name, holders["*"])


def natural_order(record_id: str) -> list[tuple[int, str]]:
    """A sort key that puts 9 before 10."""
    parts = re.split(r"([0-9]+)", record_id)
    return [(len(part) if index % 2 else 0, part) for index, part in enumerate(parts)]


def frame_of(rows: Iterable[Row], layer: Layer, extra_columns: Sequence[str] = ()) -> pd.DataFrame:
    dtypes = dict.fromkeys([*SYSTEM_COLUMNS, *extra_columns], "str") | {"lon": "float64", "lat": "float64"}
    dtypes |= {"geometry": "str"} if layer.has_shapes else {}
    dtypes |= {name: definition.dtype for name, definition in layer.fields.items()}
    return _frame(list(rows), dtypes)


def _frame(rows: Sequence[Row], dtypes: Mapping[str, str]) -> pd.DataFrame:
    filled, index = set[str]().union(*rows), pd.RangeIndex(len(rows))
    return pd.DataFrame(
        {
            name: pd.Series([row.get(name) for row in rows] if name in filled else None, index, dtype)
            for name, dtype in dtypes.items()
        }
    )


@dataclass(frozen=True)
class LayerState:
    """Never altered in place: the store publishes the difference between two states."""

    layer: Layer
    head: int = 0
    """The layer's last step when this state was read. The store refuses a plan made on an older one."""
    active: Mapping[str, Row] = field(default_factory=dict)
    retired: Mapping[str, Row] = field(default_factory=dict)
    links: Mapping[str, Row] = field(default_factory=dict)
    reviews: Mapping[str, Review] = field(default_factory=dict)
    extra_columns: tuple[str, ...] = ()
    """The imported columns that the layer's definition does not know."""

    @cached_property
    def records(self) -> pd.DataFrame:
        return frame_of(self.active.values(), self.layer)

    def links_of(self, source: str) -> pd.DataFrame:
        columns = {"record_id": "str", "source_id": "str", "status": "str", "name": "str"}
        columns |= {"county_code": "str", "lon": "float64", "lat": "float64"}
        links = [link for link in self.links.values() if link["source"] == source]
        return _frame(links, columns)

    def with_reviews(self, reviews: Iterable[Review]) -> "LayerState":
        return replace(self, reviews={**self.reviews, **{review.id: review for review in reviews}})

    def with_links(self, links: Iterable[Row]) -> "LayerState":
        keyed = {link_key(link["source"], link["record_id"]): link for link in links}
        return replace(self, links={**self.links, **keyed})

    def apply(self, changes: Sequence[Change]) -> tuple["LayerState", list[Change]]:
        """The state after `changes`, and the same changes with the ids that new records were given."""
        active, retired = dict(self.active), dict(self.retired)
        changes = self.with_ids(changes)
        links = []
        for change in changes:
            record_id = change.record_id or ""
            if change.kind in ("retire", "merge"):
                retired[record_id] = active.pop(record_id) | change.new
                continue
            row = active.get(record_id) or retired.pop(record_id, None)
            active[record_id] = _written(None if change.kind == "import" else row, change)
            if change.source_record and (change.kind in ("add", "restore") or change.candidates):
                links.append(make_link(change.source, change.authority, record_id, change.source_record))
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


def _written(row: Row | None, change: Change) -> Row:
    """A record with a change's values, and a note of who now holds each of them."""
    by_source = f"{change.authority}:{change.source}" if change.source else OPERATOR
    confirmed_by = change.new.get("confirmed_by")
    if row is None:
        row = {"id": change.record_id, "origin": change.source or OPERATOR, "_holders": {"*": by_source}}
    # A person who accepts an overwrite holds that value. Accepting an addition only confirms the record.
    overwrites = change.kind in ("move", "reshape", "rename", "update", "edit")
    holder = OPERATOR if confirmed_by == OPERATOR and overwrites else by_source
    holders = dict(row["_holders"])
    for column, value in change.new.items():
        held = "position" if column in ("lon", "lat", "geometry") else column
        if column != "confirmed_by" and value != row.get(column) and holder != holder_of(row, held):
            holders[held] = holder
    written = row | change.new | {"_holders": holders}
    if not written.get("confirmed_by") and (change.authority == "register" or _cites_register(change)):
        written["confirmed_by"] = "register"
    written["name"] = written.get("name") or ""
    if row.get("name") and row["name"] != written["name"]:
        written["_former_names"] = [*row.get("_former_names", ()), row["name"]]
    written |= {"merged_into": None, "_rolled_back": None}
    return {column: value for column, value in written.items() if value is not None}


def _cites_register(change: Change) -> bool:
    return change.kind != "import" and bool(change.new.get("register_id"))
