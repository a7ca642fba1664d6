"""The area that a snapshot fully covered. Absence counts, and volume is compared, only inside it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from seisync.geo.history.table import known_divisions
from seisync.geo.place_names import prefix_of
from seisync.language import Message, listing
from seisync.libraries import np, pd, shapely
from seisync.model import Model

if TYPE_CHECKING:
    from seisync.geo.boundaries import Boundaries
    from seisync.geo.divisions import Divisions

# Grids are cut in the source's own datum, which lies up to about 0.014° from CGCS2000.
_EDGE_DEG = 0.015


class Coverage(Model):
    """A set of divisions, or of square grid cells. With neither, the whole region."""

    divisions: tuple[str, ...] | None = None
    """GB/T 2260 codes. A prefecture or province stands for all its counties."""
    cells: tuple[tuple[int, int], ...] | None = None
    """(floor(lon / cell_deg), floor(lat / cell_deg)) of each complete cell."""
    cell_deg: float = 1.0

    def describe(self) -> str:
        if self.cells is not None:
            return Message("{cells} cells of {cell_deg:g}°", cells=len(self.cells), cell_deg=self.cell_deg)
        if self.divisions is not None:
            if len(self.divisions) > 4:
                return Message("divisions: {count}", count=len(self.divisions))
            return Message("divisions: {codes}", codes=listing(self.divisions))
        return Message("the whole region")

    def renamed(self, divisions: Divisions) -> Coverage:
        """The same area under today's codes. A county that was merged does not cover all of its heir."""
        if not self.divisions:
            return self
        same = {it.code: it.heirs for it in known_divisions() if it.renamed}
        codes = (same[it][0] if same.get(it) == divisions.heirs(it) else it for it in self.divisions)
        return Coverage(divisions=tuple(dict.fromkeys(codes)))

    def unit_of(self, records: pd.DataFrame) -> pd.Series:
        """The county or cell that each record is counted in; empty text where it has none."""
        if self.cells is None:
            return records["county_code"].fillna("").astype(str)
        return self._cell_of(records["lon"], records["lat"])

    def includes(self, units: pd.Series) -> pd.Series:
        """Which of the units that `unit_of` names are covered."""
        if self.cells is not None:
            return units.isin([self._label(x, y) for x, y in self.cells])
        if self.divisions is not None:
            prefixes = tuple(map(prefix_of, self.divisions))
            return units.astype(str).str.startswith(prefixes)
        return pd.Series(True, index=units.index)

    def contains(
        self, records: pd.DataFrame, delivered: pd.DataFrame, boundaries: Boundaries | None = None
    ) -> pd.Series:
        """Which records the source would have listed. In doubt, a record is not covered.

        A record with no county is placed by `boundaries`, or else by the hull of the `delivered` positions.
        """
        if self.cells is not None:
            corners = [
                self.includes(self._cell_of(records["lon"] + east, records["lat"] + north))
                for east in (-_EDGE_DEG, _EDGE_DEG)
                for north in (-_EDGE_DEG, _EDGE_DEG)
            ]
            return pd.Series(np.all(corners, axis=0), index=records.index, dtype=bool)
        units = self.unit_of(records)
        covered = self.includes(units)
        unplaced = ~covered & ((units == "") | units.str.endswith("00"))
        if unplaced.any() and boundaries is not None:
            found = boundaries.county_of(records["lon"].where(unplaced), records["lat"].where(unplaced))
            found = found.set_axis(records.index)
            covered |= self.includes(found.fillna(""))
            unplaced &= found.isna()
        if unplaced.any():
            outline = shapely.multipoints(delivered[["lon", "lat"]].dropna().to_numpy()).convex_hull
            covered |= unplaced & shapely.intersects_xy(outline, records["lon"], records["lat"])
        return covered

    def _label(self, x: float, y: float) -> str:
        return f"{x * self.cell_deg:g}°E {y * self.cell_deg:g}°N"

    def _cell_of(self, lon: pd.Series, lat: pd.Series) -> pd.Series:
        cells = np.floor(lon / self.cell_deg) + 1j * np.floor(lat / self.cell_deg)
        labels = {cell: self._label(cell.real, cell.imag) for cell in cells.dropna().unique()}
        return cells.map(labels).astype(str).fillna("")
