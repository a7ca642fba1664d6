"""The grid as a file."""

import json
from dataclasses import asdict
from pathlib import Path

import pyogrio

from seisync.errors import InputError
from seisync.geo.shapes import conform
from seisync.grid.build import Grid
from seisync.grid.cells import unproject
from seisync.language import Message
from seisync.pipeline.export.vector_files import VectorTable, write_vector
from seisync.tables import write_csv

_LAYER = "grid"


def check_target(out: Path) -> None:
    """Refuse a name that is of no known format, or a GeoPackage whose other layers would be lost."""
    if out.suffix.lower() not in (".gpkg", ".csv") or out.is_dir():
        raise InputError(Message("{file}: name a file that ends in .gpkg or .csv.", file=out))
    if out.suffix.lower() == ".gpkg" and out.exists():
        try:
            names = [name for name, _ in pyogrio.list_layers(out)]
        except pyogrio.errors.DataSourceError:
            names = []
        if names != [_LAYER]:
            raise InputError(
                Message(
                    "{file} holds something other than a grid, which would be lost. Name a new file.",
                    file=out,
                )
            )


def write_grid(grid: Grid, out: Path) -> None:
    """CSV, or a GeoPackage of polygons in CGCS2000 whose metadata names the inputs and holds the notes."""
    check_target(out)
    cells = grid.cells.assign(remark="合成数据 synthetic") if grid.synthetic else grid.cells
    if out.suffix.lower() == ".csv":
        write_csv(cells, out)
        return
    # A cut along a cell's edge can leave a line beside the polygon.
    polygons, _ = conform(unproject(grid.shapes), "polygon")
    inputs = json.dumps([asdict(each) for each in grid.inputs.values()], default=str)
    metadata = {"inputs": inputs, "notes": "\n".join(grid.notes)}
    write_vector(
        [VectorTable(_LAYER, cells, cells["cell_id"], "polygon", polygons, {}, metadata=metadata)], out
    )
