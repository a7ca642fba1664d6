"""The places of every category around a review: the maps' cached POIs, and the records of all layers."""

import datetime as dt
from collections.abc import Collection

import pandas as pd
import sqlalchemy as sa

from seisync.geo.exactness import COLUMN as EXACTNESS
from seisync.geo.exactness import FROM_ADDRESS
from seisync.pipeline.addresses.witness_cache import WitnessCache
from seisync.pipeline.addresses.witnesses import newest_maps
from seisync.pipeline.night.jobs import SnapshotInput
from seisync.store.schema import STEPS
from seisync.workspace import Workspace

_COLUMNS = ["name", "address", "county_code", "lon", "lat"]


class KnownPlaces:
    """Never reads a snapshot: a map that geocoding has not cached is left out."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._cache = workspace, WitnessCache(workspace)
        self._maps: tuple[int | None, list[SnapshotInput]] = (None, [])

    def of(self, counties: Collection[str], records: pd.DataFrame) -> pd.DataFrame:
        """A map's row has no `id` or `layer`. `records` is the frame of `CurrentRows.of_records`."""
        own = records[(records["status"] == "active") & records["county_code"].isin(counties)]
        is_guess = own[EXACTNESS].isin(FROM_ADDRESS)
        own = own[["id", "layer", *_COLUMNS]].assign(
            lon=own["lon"].mask(is_guess), lat=own["lat"].mask(is_guess)
        )
        read = (self._cache.read(given, counties) for given in self._newest()) if counties else ()
        places = pd.concat([own, *(it[_COLUMNS] for it in read if it is not None)], ignore_index=True)
        texts = {it: places[it].astype("str").fillna("") for it in ("id", "layer", "name", "address")}
        return places.assign(**texts).astype({"lon": float, "lat": float})

    def _newest(self) -> list[SnapshotInput]:
        store = self._workspace.store
        with store.reading() as connection:
            last = connection.execute(sa.select(sa.func.max(STEPS.c.id))).scalar()
        if last != self._maps[0]:
            steps = store.steps()
            self._maps = last, newest_maps(self._workspace, store.run(steps[-1].run_id), steps, dt.date.max)
        return self._maps[1]
