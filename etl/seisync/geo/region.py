"""The province, prefecture or county that a workspace keeps."""

from functools import cached_property

import numpy as np
import shapely

from seisync.errors import InputError
from seisync.geo.boundaries import Boundaries
from seisync.geo.divisions import Divisions, builtin_divisions
from seisync.geo.place_names import prefix_of, within
from seisync.geo.region_settings import Box, DivisionCode, RegionSettings, as_division_code
from seisync.language import Message, listing

__all__ = ["Box", "DivisionCode", "Region", "RegionSettings"]


# How far a division may reach beyond the seats of its counties. In deserts, on the plateau, at sea, and
# in Taiwan, for which the table has one seat, that is much farther.
_MARGIN_DEG = 1.5
_WIDE_MARGIN_DEG = {"15": 6.0, "23": 2.5, "51": 2.5, "54": 6.0, "62": 4.0, "63": 6.5, "65": 7.0, "71": 7.0}
_EXCLAVE_MARGIN_DEG = 0.2
_SOUTH_CHINA_SEA = ("460000", "460300")
_ISLANDS: Box = (108.0, 3.0, 119.0, 21.0)


class Region:
    def __init__(
        self, code: str, divisions: Divisions | None = None, boundaries: Boundaries | None = None
    ) -> None:
        self.divisions = divisions or builtin_divisions()
        self.boundaries = boundaries
        try:
            code = as_division_code(code)
        except ValueError as error:
            raise InputError(Message("The region {cause}.", cause=error)) from None
        heirs = self.divisions.heirs(code)
        if len(heirs) > 1:
            raise InputError(
                Message(
                    "The region {code} was split into {heirs}. Choose a code in use.",
                    code=code,
                    heirs=listing(heirs),
                )
            )
        self.code = heirs[0]
        # A division newer than the table is a county of a known prefecture, or the next prefecture.
        relatives = (self.code, self.code[:4] + "00", f"{int(self.code[:4]) - 1}00")
        is_stranger = self.divisions.prefectures.isdisjoint(relatives)
        if is_stranger or (code.endswith("0000") and not self.divisions.name_of(code)):
            raise InputError(
                Message(
                    "The region {code} is in no division table. Check its digits, or name a newer table "
                    "as divisions in [region].",
                    code=code,
                )
            )
        self.name = self.divisions.name_of(self.code) or self.code

    def __repr__(self) -> str:
        return f"Region({self.code!r})"

    @property
    def has_boundaries(self) -> bool:
        return self.boundaries is not None

    @cached_property
    def counties(self) -> tuple[str, ...]:
        """The codes of its counties in use, in order. A city that has none, such as 东莞, counts as one."""
        codes = within(self.divisions.table["code"].tolist(), [self.code])
        parents = {code[:digits].ljust(6, "0") for code in codes for digits in (2, 4) if int(code[digits:])}
        return tuple(sorted(codes - parents)) or (self.code,)

    @cached_property
    def box(self) -> Box:
        """West, south, east and north of a box that holds the whole region with room to spare."""
        if self.boundaries is None:
            return self._box_of_seats()
        bounds = shapely.total_bounds(list(self.boundaries.shapes.values()))
        if not self.boundaries.is_builtin:
            return _padded(bounds, _MARGIN_DEG)
        # No row is quarantined on the built-in outlines' word: they only widen the box, as for an exclave.
        boxes = np.array([self._box_of_seats(), _padded(bounds, _EXCLAVE_MARGIN_DEG)])
        return _padded((*boxes[:, :2].min(axis=0), *boxes[:, 2:].max(axis=0)), 0)

    def _box_of_seats(self) -> Box:
        if self.code in _SOUTH_CHINA_SEA:
            return _ISLANDS
        table = self.divisions.table
        is_seated = table["lon"].notna() & table["lat"].notna()
        for code in (self.code, self.code[:4] + "00", self.code[:2] + "0000"):
            if len(own := table[is_seated & table["code"].str.startswith(prefix_of(code))]):
                break
        bounds = (own["lon"].min(), own["lat"].min(), own["lon"].max(), own["lat"].max())
        return _padded(bounds, _WIDE_MARGIN_DEG.get(self.code[:2], _MARGIN_DEG))

    def shapes_of(self, code: str) -> list[str]:
        """The codes of the boundaries that make up a division."""
        prefixes = tuple(map(prefix_of, self.divisions.heirs(code)))
        held = {shape for heir, shape in self._shapes_by_heir if heir.startswith(prefixes) or shape == code}
        return sorted(held)

    @cached_property
    def _shapes_by_heir(self) -> list[tuple[str, str]]:
        shapes = self.boundaries.shapes if self.boundaries else ()
        return [(heir, shape) for shape in shapes for heir in self.divisions.heirs(shape)]

    def admits(self, code: str) -> bool:
        """Whether a record with this code can be in the region: it names a part of it, or holds it."""
        heirs = self.divisions.heirs(code)
        return bool(within(heirs, [self.code]) or within([self.code], heirs))


def _padded(bounds: Box, margin_deg: float) -> Box:
    west, south, east, north = map(float, bounds)
    return west - margin_deg, south - margin_deg, east + margin_deg, north + margin_deg
