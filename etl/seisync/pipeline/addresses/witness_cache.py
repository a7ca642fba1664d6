"""The witnesses of each map's snapshot as Parquet, so that a province's POIs are read only once.

The files lie in `snapshots/cache/witnesses/`, which no backup holds. Losing one costs only the reading.
"""

import hashlib
import time
from collections.abc import Collection, Iterable
from contextlib import suppress
from functools import cached_property
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from seisync import __version__
from seisync.errors import SeisyncError
from seisync.files import replacing
from seisync.geo.place_names import within
from seisync.pipeline.night.jobs import SnapshotInput
from seisync.pipeline.night.rehearsal import Rehearsal
from seisync.store.journal import to_json
from seisync.workspace import Workspace

_FOLDER = Path("cache", "witnesses")
# Rows are sorted by county, so a county is a few groups of this size and the rest are not read.
_GROUP_ROWS = 20_000
_ABANDONED_S = 86_400
_UNUSABLE = (OSError, ValueError, KeyError, pa.ArrowException, SeisyncError)


class WitnessCache:
    """A dry run reads the real files, and writes and removes only its own."""

    def __init__(self, workspace: Workspace) -> None:
        real = workspace.real if isinstance(workspace, Rehearsal) else workspace
        self._region = workspace.region
        self._own, self._real = (it.snapshots.root / _FOLDER for it in (workspace, real))

    def key(self, given: SnapshotInput) -> str:
        """Changes with whatever may change the witnesses that are read from the snapshot."""
        snapshot, options = given.snapshot, given.options.model_dump(mode="json")
        parts = (__version__, snapshot.digest, snapshot.entry, options, self._region_digest)
        return hashlib.sha256(to_json(parts).encode()).hexdigest()

    def read(self, given: SnapshotInput, counties: Collection[str]) -> pd.DataFrame | None:
        """The places in these divisions. None if the snapshot has to be read."""
        for folder in dict.fromkeys((self._own, self._real)):
            with suppress(*_UNUSABLE):
                path = folder / f"{self.key(given)}.parquet"
                codes = pq.read_schema(path).metadata[b"counties"].decode().split()
                # A damaged snapshot is no witness, whether or not it was read before.
                if given.snapshots.check(given.snapshot, again=False):
                    return None
                wanted = [("county_code", "in", [*within(codes, counties)] or [""])]
                places: pd.DataFrame = pq.read_table(
                    path, filters=wanted, page_checksum_verification=True
                ).to_pandas()
                return places
        return None

    def write(self, given: SnapshotInput, places: pd.DataFrame) -> bool:
        """Returns whether the places were kept. A full or read-only disk is no fault."""
        places = places.dropna(subset="county_code")
        with suppress(*_UNUSABLE):
            table = pa.Table.from_pandas(places, preserve_index=False).sort_by("county_code")
            table = table.replace_schema_metadata({"counties": " ".join(places["county_code"].unique())})
            self._own.mkdir(parents=True, exist_ok=True)
            with replacing(self._own / f"{self.key(given)}.parquet") as draft:
                pq.write_table(table, draft, _GROUP_ROWS, compression="zstd", write_page_checksum=True)
            return True
        return False

    def keep_only(self, maps: Iterable[SnapshotInput]) -> None:
        if not (paths := list(self._own.glob("*.parquet"))):
            return
        keys = set(map(self.key, maps))
        for path in (it for it in paths if it.stem not in keys):
            with suppress(OSError):
                # A name with a dot first is a draft, which another layer's task may be writing.
                if not path.name.startswith(".") or time.time() - path.stat().st_mtime > _ABANDONED_S:
                    path.unlink()

    @cached_property
    def _region_digest(self) -> str:
        region, divisions = self._region, self._region.divisions
        tables = (divisions.table.to_csv(), divisions.successors, divisions.former, divisions.towns)
        digest = hashlib.sha256(to_json((region.code, *tables)).encode())
        if region.boundaries and region.boundaries.is_builtin:
            digest.update(b"built-in outlines")
        elif region.boundaries:
            for code, shape in region.boundaries.shapes.items():
                digest.update(code.encode() + shape.wkb)
        return digest.hexdigest()
