"""The places of a workspace from which addresses are located: its maps' POIs, and exactly placed records."""

import datetime as dt
import logging
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from seisync.errors import SeisyncError
from seisync.geo.exactness import without_guesses
from seisync.geo.place_names import within
from seisync.language import Message
from seisync.pipeline import timeline
from seisync.pipeline.addresses.witness_cache import WitnessCache
from seisync.pipeline.night.jobs import SnapshotInput
from seisync.reading import ReadOptions, read_records
from seisync.reading.places.exactness import with_exactness
from seisync.reading.places.rows import CORE_COLUMNS
from seisync.records.record import Record
from seisync.records.state import LayerState
from seisync.region.localising import localise
from seisync.store import Run, Step
from seisync.workspace import Workspace

_COLUMNS = {"name": "str", "address": "str", "county_code": "str", "lon": "float64", "lat": "float64"}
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

    @cached_property
    def cache(self) -> WitnessCache:
        return WitnessCache(self.workspace)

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
                tables.append(self._of_map(given, counties))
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

    def _of_map(self, given: SnapshotInput, counties: Collection[str]) -> pd.DataFrame:
        if (kept := self.cache.read(given, counties)) is not None:
            return kept.astype(_COLUMNS)
        if (places := self._read.get(key := self.cache.key(given))) is None:
            places = self._read_map(given)
            if not self.cache.write(given, places):
                self._read[key] = places
        return places

    def _read_map(self, given: SnapshotInput) -> pd.DataFrame:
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
