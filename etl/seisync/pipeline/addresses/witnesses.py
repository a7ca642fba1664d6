"""The witnesses: known places from which an address can be located without a geocoder.

They are the POIs of the maps that the workspace has taken in, and the records with an exact position.
"""

from __future__ import annotations

import datetime as dt
import logging
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from seisync.errors import SeisyncError
from seisync.files import write_text
from seisync.geo.exactness import without_guesses
from seisync.geo.place_names import within
from seisync.geocoding.replies import STATE
from seisync.language import Message
from seisync.libraries import pa, pd
from seisync.pipeline import timeline
from seisync.pipeline.night.jobs import SnapshotInput
from seisync.reading import ReadOptions
from seisync.records.record import Record
from seisync.records.state import LayerState
from seisync.sources.pulled import recall
from seisync.store import Run, Step
from seisync.store.journal import to_json
from seisync.workspace import Workspace

_COLUMNS = {"name": "str", "address": "str", "county_code": "str", "lon": "float64", "lat": "float64"}
_PLACES, _COUNTIES = "witnesses", "witness-counties"
_POSITION_FIELDS = ("x", "y", "position")
_log = logging.getLogger(__name__)


def newest_maps(workspace: Workspace, run: Run, steps: Sequence[Step], date: dt.date) -> list[SnapshotInput]:
    """Each map's newest snapshot, as of `date`, that a layer's gates have passed and that stands.

    One that no gate has seen, or that was rolled back, may be in the wrong datum.
    """
    judged = {(s.layer, s.snapshot_id): s for s in steps if s.checks and s.status != "replayed"}
    shifted = {step.snapshot_id for step in judged.values() if _failed_on_datum(step)}
    newest: dict[object, Step] = {}
    for step in sorted(timeline.applied_steps(steps), key=lambda step: step.snapshot_date or run.date):
        layer = workspace.layers.get(step.layer)
        is_usable = (
            step.checks and step.snapshot_id not in shifted and (step.snapshot_date or run.date) <= date
        )
        if is_usable and layer and layer.has_exactness and step.snapshot and _is_of_a_map(step, workspace):
            # Format 1 did not note the authority, so a register among its files must hide no later map.
            newest[step.snapshot["source"], step.source, step.authority] = step
    found = {}
    for step in newest.values():
        taken = workspace.snapshots.list((step.snapshot or {})["source"])
        for snapshot in (
            it for it in taken if it.id == step.snapshot_id and not workspace.snapshots.is_dropped(it)
        ):
            found[snapshot.digest] = SnapshotInput(
                workspace.snapshots, snapshot, _options(step, workspace, run)
            )
    return [found[digest] for digest in sorted(found)]


def _failed_on_datum(step: Step) -> bool:
    failed = (check["name"] for check in step.checks if check["result"] == "failed")
    return step.status == "blocked" and "change.datum" in failed


def _is_of_a_map(step: Step, workspace: Workspace) -> bool:
    configured = workspace.settings.sources.get(step.source or "")
    usual = configured.authority_for(workspace.layers[step.layer]) if configured else "poi"
    return (step.authority or usual) == "poi"


def _options(step: Step, workspace: Workspace, run: Run) -> ReadOptions:
    """As the step read its snapshot, but for every type of place."""
    from seisync.reading.places.rows import CORE_COLUMNS

    options = {}
    if configured := workspace.settings.sources.get(step.source or ""):
        options = configured.read_options(step.layer).model_dump()
    if not timeline.is_of_a_night(step):
        given = (run if step.run_id == run.id else workspace.store.run(step.run_id)).parameters
        options |= {name: given[name] for name in ReadOptions.model_fields if name in given}
    wanted = (*CORE_COLUMNS, *_POSITION_FIELDS)
    columns = {name: header for name, header in options.get("columns", {}).items() if name in wanted}
    return ReadOptions.model_validate(
        options | (step.read_as or {}) | {"types": (), "columns": columns, "units": ()}
    )


@dataclass
class Witnesses:
    """Reads each map and each layer once, however many layers ask."""

    workspace: Workspace
    _read: dict[str, pd.DataFrame] = field(default_factory=dict)

    def of(
        self, counties: Collection[str], maps: Sequence[SnapshotInput], state: LayerState
    ) -> tuple[pd.DataFrame, list[str]]:
        """The places in these divisions, and a warning for each map that cannot be read."""
        tables, warnings = [_table(state.active.values())], list[str]()
        for name, layer in self.workspace.layers.items():
            if layer.has_exactness and name != state.layer.name:
                if name not in self._read:
                    self._read[name] = _table(self.workspace.store.placed_records(name))
                tables.append(self._read[name])
        for given in maps:
            try:
                tables.append(self.of_map(given, counties))
            except SeisyncError as error:
                warnings.append(
                    Message(
                        "{snapshot} could not be used to locate addresses. {cause}",
                        snapshot=given.snapshot.id,
                        cause=str(error),
                    )
                )
        places = pd.concat(tables, ignore_index=True)
        codes = self.workspace.region.divisions.current(places["county_code"])
        return places.assign(county_code=codes)[
            codes.isin(within(codes.dropna().unique(), counties))
        ], warnings

    def of_map(self, given: SnapshotInput, counties: Collection[str]) -> pd.DataFrame:
        """A map's places in these divisions. Reading it leaves them all in the cache, county by county."""
        if (kept := self.kept(given, counties)) is not None:
            return kept
        if (places := self._read.get(name := to_json(self._key(given)))) is None:
            places = self._read_map(given).dropna(subset="county_code")
            places = places.sort_values("county_code", kind="stable", ignore_index=True)
            self._keep(given, places)
            if not self.is_kept(given):
                self._read[name] = places
        return places[places["county_code"].isin(within(places["county_code"].unique(), counties))]

    def kept(self, given: SnapshotInput, counties: Collection[str]) -> pd.DataFrame | None:
        """The same from the cache alone. None if the map has to be read."""
        cache, key = self.workspace.cache, self._key(given)
        codes = cache.read_value(_COUNTIES, key)
        # A damaged snapshot is no witness, whether or not it was read before.
        if codes is None or given.snapshots.check(given.snapshot, again=False):
            return None
        tables = [cache.read(_PLACES, [*key, code]) for code in sorted(within(codes, counties))]
        if any(table is None for table in tables):
            return None
        return pa.concat_tables(tables).to_pandas().astype(_COLUMNS) if tables else _table(())

    def is_kept(self, given: SnapshotInput) -> bool:
        cache, key = self.workspace.cache, self._key(given)
        codes = cache.read_value(_COUNTIES, key)
        return codes is not None and all(cache.holds(_PLACES, [*key, code]) for code in codes)

    def restore(self, run: Run) -> None:
        """Read again each map in force that the cache has lost. The review page shows its places too."""
        if not (self.workspace.cache and (digests := recall(self._once_kept))):
            return
        maps = newest_maps(self.workspace, run, self.workspace.store.steps(), dt.date.max)
        for given in (it for it in maps if it.snapshot.digest in digests and not self.is_kept(it)):
            with suppress(SeisyncError):
                self._keep(given, self._read_map(given))

    def _keep(self, given: SnapshotInput, places: pd.DataFrame) -> None:
        cache, key, digest = self.workspace.cache, self._key(given), given.snapshot.digest
        table = pa.Table.from_pandas(places, preserve_index=False).replace_schema_metadata().combine_chunks()
        rows_of = places.groupby("county_code").indices
        for code, rows in rows_of.items():
            cache.write(_PLACES, [*key, code], table.take(rows))
        cache.write_value(_COUNTIES, key, sorted(rows_of))
        # A cache that cannot hold the map must not have it read again every night.
        with suppress(OSError):
            others = {it: id_ for it, id_ in recall(self._once_kept).items() if it != digest}
            own = {digest: given.snapshot.id} if self.is_kept(given) else {}
            write_text(self._once_kept, to_json(others | own))

    @property
    def _once_kept(self) -> Path:
        return self.workspace.snapshots.state_path(STATE, "cached.maps")

    def _key(self, given: SnapshotInput) -> list[object]:
        snapshot, options = given.snapshot, given.options.model_dump(mode="json")
        return [snapshot.digest, snapshot.entry, options, self.workspace.region_digest]

    def _read_map(self, given: SnapshotInput) -> pd.DataFrame:
        from seisync.reading.places.exactness import with_exactness
        from seisync.reading.records import read_records
        from seisync.region.localising import localise

        snapshot, region = given.snapshot, self.workspace.region
        _log.info(Message("Reading all the places of {snapshot}, to locate addresses.", snapshot=snapshot.id))
        with given.snapshots.open(snapshot) as path:
            reading = read_records(path, None, given.options, region=region.code, divisions=region.divisions)
        rows = without_guesses(localise(with_exactness(reading, None), region).records)
        rows = rows.loc[rows["lon"].notna() & rows["county_doubt"].isna(), list(_COLUMNS)].astype(_COLUMNS)
        return rows.assign(county_code=region.divisions.current(rows["county_code"]))


def _table(records: Collection[Record]) -> pd.DataFrame:
    exact = [[*map(it.get, _COLUMNS)] for it in records if "lon" in it and not it.is_from_address]
    return pd.DataFrame(exact, columns=list(_COLUMNS)).astype(_COLUMNS)
