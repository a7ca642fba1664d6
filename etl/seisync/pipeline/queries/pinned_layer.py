"""A layer as it stood at one point of its history, which a client can name again whatever is published."""

import datetime as dt
import hashlib
import re
import threading
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
import shapely
import sqlalchemy as sa

from seisync import __version__
from seisync.errors import InputError
from seisync.geo.region_settings import Box
from seisync.language import Message
from seisync.layers import Layer
from seisync.pipeline.queries.event_times import Period, event_periods
from seisync.pipeline.queries.layer_rows import Filters, LayerRows
from seisync.store.schema import STEPS
from seisync.workspace import Workspace

_SEAL_LENGTH, _DEFINITION_LENGTH = 20, 8
_CURSOR = re.compile(rf"([0-9]{{1,9}})-([0-9a-f]{{{_SEAL_LENGTH}}})-([0-9a-f]{{{_DEFINITION_LENGTH}}})")
_BEFORE_ANY_STEP = "0" * _SEAL_LENGTH
_reading = threading.Lock()


class LostCursorError(InputError):
    """A cursor names a state that this database cannot give. The client has to load the layer again."""


@dataclass(frozen=True)
class Cursor:
    """A point in one layer's history. Steps are numbered as they are published, which runs are not."""

    step: int
    seal: str
    """The start of the step's hash. It covers all earlier steps, so no other history has it."""
    definition: str
    """A digest of the settings that shape the served records, and can change without a step."""

    def __str__(self) -> str:
        return f"{self.step}-{self.seal}-{self.definition}"

    @classmethod
    def parse(cls, text: str) -> Self:
        if not (found := _CURSOR.fullmatch(text)):
            raise InputError(Message("{text!r} is no cursor. Send it exactly as it was given.", text=text))
        return cls(int(found[1]), found[2], found[3])


@dataclass(frozen=True)
class Extent:
    box: Box | None
    period: Period | None
    """Of a layer of events."""


class ServedRows(LayerRows):
    @cached_property
    def periods(self) -> pd.DataFrame | None:
        """`start` and `end` of each event. None for a layer of anything else."""
        is_timed = self.layer.kind.pairing == "event" and "time" in self.records
        return event_periods(self.records["time"]) if is_timed else None


@dataclass(frozen=True)
class PinnedLayer:
    """Two that are equal have the same records, so what is read for one page serves the next."""

    workspace: Workspace = field(compare=False)
    layer: Layer = field(compare=False)
    cursor: Cursor
    as_of: dt.date | None
    _identity: tuple[Path, str]

    @property
    def rows(self) -> ServedRows:
        with _reading:
            return _rows(self)

    @property
    def extent(self) -> Extent:
        return _extent(self)


def pin_layer(
    workspace: Workspace, layer: Layer, cursor: Cursor | None = None, as_of: dt.date | None = None
) -> PinnedLayer:
    """The layer now, or as it was when `cursor` was given. Raises `LostCursorError` if that cannot be had."""
    definition = _definition_of(workspace, layer)
    if cursor is None:
        altering = STEPS.c.layer == layer.name, STEPS.c.data.contains('"altered_state":true')
        query = sa.select(STEPS.c.id, STEPS.c.hash).where(*altering).order_by(STEPS.c.id.desc()).limit(1)
        with workspace.store.reading() as connection:
            step, seal = connection.execute(query).first() or (0, _BEFORE_ANY_STEP)
        cursor = Cursor(step, seal[:_SEAL_LENGTH], definition)
    else:
        check_cursor(workspace, layer, cursor)
        if cursor.definition != definition:
            raise LostCursorError(
                Message(
                    "The definition of {layer} changed between two pages. Start again from the first page.",
                    layer=layer.shown_name,
                )
            )
    return PinnedLayer(workspace, layer, cursor, as_of, (workspace.root, layer.name))


def check_cursor(workspace: Workspace, layer: Layer, cursor: Cursor) -> None:
    """Refuse a cursor that is not of this layer's history in this database."""
    query = sa.select(STEPS.c.hash).where(STEPS.c.id == cursor.step, STEPS.c.layer == layer.name)
    with workspace.store.reading() as connection:
        seal = connection.scalar(query) if cursor.step else _BEFORE_ANY_STEP
    if (seal or "")[:_SEAL_LENGTH] != cursor.seal:
        raise LostCursorError(
            Message(
                "The cursor {cursor} is not in the history of {layer}. It is from another layer or database, "
                "or an older backup has been restored. Load the whole layer again.",
                cursor=str(cursor),
                layer=layer.shown_name,
            )
        )


def layers_in_use(workspace: Workspace) -> list[Layer]:
    """Those that have or have had records."""
    used = {name for name, status in workspace.store.tallies() if status in ("active", "retired")}
    return [layer for name, layer in workspace.layers.items() if name in used]


def _definition_of(workspace: Workspace, layer: Layer) -> str:
    """Kinds and the types of values are worked out on reading, by the settings and this version's rules."""
    shaping = layer.model_dump_json(include={"geometry", "identity", "statistical", "fields", "kinds"})
    parts = __version__, shaping, layer.matching.type_words, workspace.settings.region.model_dump_json()
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:_DEFINITION_LENGTH]


@lru_cache(maxsize=4)
def _rows(pinned: PinnedLayer) -> ServedRows:
    workspace = pinned.workspace
    state = workspace.store.records_as_of(pinned.layer, pinned.as_of, pinned.cursor.step)
    return ServedRows(state, workspace.region)


# Kept apart from the rows, since the list of collections asks for every layer's.
@lru_cache(maxsize=256)
def _extent(pinned: PinnedLayer) -> Extent:
    rows, box, period = pinned.rows, None, None
    active = rows.matching(Filters())
    if pinned.layer.position_columns and active["lon"].notna().any():
        if pinned.layer.has_shapes:
            west, south, east, north = shapely.total_bounds(rows.shapes[active.index])
        else:
            (west, south), (east, north) = active[["lon", "lat"]].min(), active[["lon", "lat"]].max()
        box = float(west), float(south), float(east), float(north)
    if rows.periods is not None and len(timed := rows.periods.loc[active.index].dropna()):
        period = np.min(timed["start"].to_numpy()), np.max(timed["end"].to_numpy())
    return Extent(box, period)
