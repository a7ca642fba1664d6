"""The places of every category around a review: the maps' cached POIs, and the records of all layers."""

import datetime as dt
import threading
from collections.abc import Collection
from functools import lru_cache

import pandas as pd
import sqlalchemy as sa

from seisync.errors import SeisyncError
from seisync.geo.exactness import without_guesses
from seisync.pipeline.addresses.witnesses import Witnesses, newest_maps
from seisync.pipeline.night.jobs import SnapshotInput
from seisync.store.schema import STEPS
from seisync.workspace import Workspace

_COLUMNS = ["name", "address", "county_code", "lon", "lat"]
_READ_AT_ONCE_BYTES = 1_000_000
_COUNTIES_KEPT = 8


class KnownPlaces:
    """A map that geocoding has not cached is read if it is small, and otherwise left out."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._witnesses = workspace, Witnesses(workspace)
        self._maps: tuple[int | None, list[SnapshotInput]] = (None, [])
        self._sources: dict[str, set[str]] = {}
        self._lock = threading.Lock()
        self._rows_in = lru_cache(_COUNTIES_KEPT)(self._read)

    def of(self, counties: Collection[str], records: pd.DataFrame) -> pd.DataFrame:
        """A map's row has no `id` or `layer`. `records` is the frame of `CurrentRows.of_records`."""
        own = records[(records["status"] == "active") & records["county_code"].isin(counties)]
        own = without_guesses(own)[["id", "layer", *_COLUMNS]]
        places = pd.concat([own, *self._rows(counties).values()], ignore_index=True)
        texts = {it: places[it].astype("str").fillna("") for it in ("id", "layer", "name", "address")}
        return places.assign(**texts).astype({"lon": float, "lat": float})

    @property
    def last_step(self) -> int | None:
        """The store's, when the places were last asked for."""
        return self._maps[0]

    def has_rows_of(self, source: str, counties: Collection[str]) -> bool:
        """Whether a map from this source is among the places of these counties."""
        return any(
            source in self._sources.get(it, ()) and len(rows) for it, rows in self._rows(counties).items()
        )

    def _rows(self, counties: Collection[str]) -> dict[str, pd.DataFrame]:
        """By the digest of each map."""
        with self._lock:
            self._follow_the_store()
            read = self._rows_in(tuple(counties)) if counties else {}
            return {digest: rows[_COLUMNS] for digest, rows in read.items() if rows is not None}

    def _read(self, counties: tuple[str, ...]) -> dict[str, pd.DataFrame | None]:
        return {it.snapshot.digest: self._of_map(it, counties) for it in self._maps[1]}

    def _of_map(self, given: SnapshotInput, counties: Collection[str]) -> pd.DataFrame | None:
        if sum(file.size for file in given.snapshot.files) > _READ_AT_ONCE_BYTES:
            return self._witnesses.kept(given, counties)
        try:
            return self._witnesses.of_map(given, counties)
        except SeisyncError:
            return None

    def _follow_the_store(self) -> None:
        workspace = self._workspace
        with workspace.store.reading() as connection:
            last = connection.execute(sa.select(sa.func.max(STEPS.c.id))).scalar()
        if last == self._maps[0]:
            return
        steps = workspace.store.steps()
        maps = newest_maps(workspace, workspace.store.run(steps[-1].run_id), steps, dt.date.max)
        self._sources = {}
        for step in (it for it in steps if it.snapshot):
            self._sources.setdefault((step.snapshot or {}).get("digest", ""), set()).add(step.source or "")
        self._maps = last, maps
        self._rows_in.cache_clear()
