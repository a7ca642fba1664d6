"""Population, economy and buildings on an equal-area grid, with their totals conserved."""

from seisync.grid.build import Grid, GridInput, build_grid
from seisync.grid.cells import GRID_CRS
from seisync.grid.output import write_grid

__all__ = ["GRID_CRS", "Grid", "GridInput", "build_grid", "write_grid"]
