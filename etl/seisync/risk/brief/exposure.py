"""The region's grid for a brief. It is kept on disk until a figure or a boundary changes."""

import hashlib
import json
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import shapely

from seisync import __version__
from seisync.errors import InputError
from seisync.files import replacing
from seisync.grid import build_grid
from seisync.grid.build import is_of_towns_alone
from seisync.language import Message
from seisync.language.storing import add_wording, restore_wording
from seisync.region.files import load_towns
from seisync.risk.facilities import Holdings
from seisync.workspace import Workspace

LAYERS = ("population", "buildings")
_CELLS = {
    **dict.fromkeys(("cell_id", "county_code", "town_code", "town_name"), "str"),
    **dict.fromkeys(("lon", "lat", "area_km2", "population"), "float64"),
}
_ABOUT = b"seisync"


@dataclass(frozen=True)
class Exposure:
    cells: pd.DataFrame
    """The grid's rows as points. Empty if there are no figures."""
    years: dict[str, int]
    """Of each layer that has figures."""
    notes: list[str]


def load_exposure(workspace: Workspace, holdings: Holdings) -> Exposure:
    """Never raises for want of data: a brief goes out without its population, and says why."""
    nothing = pd.DataFrame(columns=list(_CELLS)).astype(_CELLS)
    if not (layers := [name for name in LAYERS if name in holdings.heads and workspace.store.size(name)]):
        return Exposure(nothing, {}, [])
    path = workspace.root / "risk" / ".grid.parquet"
    try:
        key = _key(workspace, {name: holdings.heads[name].hash for name in layers})
        # A file that is missing or damaged only means doing the work again.
        with suppress(OSError, ValueError, KeyError, TypeError):
            about = restore_wording(json.loads(pq.read_schema(path).metadata[_ABOUT]))
            if about["key"] == key:
                return Exposure(pd.read_parquet(path).astype(_CELLS), about["years"], about["notes"])
        grid = build_grid(workspace, layers=layers, as_points=True)
    except InputError as error:
        return Exposure(nothing, {}, [Message("People could not be counted: {cause}", cause=str(error))])
    cells = grid.cells.reindex(columns=list(dict.fromkeys([*_CELLS, *grid.cells]))).astype(_CELLS)
    found = Exposure(cells, {name: it.year for name, it in grid.inputs.items() if it.year}, list(grid.notes))
    about = add_wording({"key": key, "years": found.years, "notes": found.notes})
    table = pa.Table.from_pandas(cells)
    path.parent.mkdir(exist_ok=True)
    with replacing(path) as draft:
        pq.write_table(
            table.replace_schema_metadata(table.schema.metadata | {_ABOUT: json.dumps(about)}), draft
        )
    return found


def gridded_land(workspace: Workspace, zones: Iterable[shapely.Geometry]) -> shapely.Geometry | None:
    """Where the grid is only of the towns that were drawn: those that the zones reach. Otherwise None."""
    if not is_of_towns_alone(workspace):
        return None
    towns = shapely.STRtree([shape for _, shape in load_towns(workspace.settings.region, workspace.root)])
    return shapely.union_all(towns.geometries[towns.query(shapely.union_all(list(zones)))])


def _key(workspace: Workspace, steps: dict[str, str]) -> str:
    region, settings = workspace.region, workspace.settings.region
    waiting = [len(workspace.store.reviews(name, ["pending"])) for name in steps]
    digest = hashlib.sha256(repr([__version__, workspace.config_hash, steps, waiting]).encode())
    digest.update(repr([region.divisions.table["code"].tolist(), region.divisions.successors]).encode())
    for code, shape in region.boundaries.shapes.items() if region.boundaries else ():
        digest.update(code.encode() + shape.wkb)
    for town, shape in load_towns(settings, workspace.root):
        digest.update(f"{town.code}{town.name}".encode() + shape.wkb)
    return digest.hexdigest()
