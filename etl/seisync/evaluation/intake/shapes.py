"""A delivered table's geometry in CGCS2000, in one form whichever format it came in. Nothing is repaired."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd
import shapely

from seisync.errors import InputError
from seisync.evaluation.database import GEOMETRY
from seisync.evaluation.dictionary import tables
from seisync.geo.crs import find_system, to_cgcs2000

_CGCS2000 = re.compile(r"(?i)China[ _](Geodetic[ _]Coordinate[ _]System[ _])?2000|CGCS[ _]?2000")
# A geodatabase keeps nine decimals of a degree, and gives them back with noise beyond.
_GEODATABASE_DECIMALS = 9
_MULTIPART = (4, 5, 6)
_BOREHOLE_LOG, _AT_BOREHOLES = 31, (48, 49, 51)


def from_text(text: pd.Series) -> pd.Series:
    """Shapes from well-known text, None where it is not that."""
    return _canonical(_parsed(shapely.from_wkt, text), text.index)


def from_layer(wkb: pd.Series, crs: str | None, format: str) -> pd.Series:
    """Shapes from a GIS layer. Those in a system with no known way to CGCS2000 stay as they are."""
    shapes = _parsed(shapely.from_wkb, wkb)
    if crs is not None and foreign_system(crs):
        with suppress(InputError):
            system = find_system(crs)

            def convert(xyz: np.ndarray) -> np.ndarray:
                moved = np.column_stack([*to_cgcs2000(xyz[:, 0], xyz[:, 1], system), xyz[:, 2:]])
                return np.where(np.isnan(moved), xyz, moved)

            shapes = shapely.transform(shapes, convert, include_z=None)
    elif format == "gdb":
        shapes = shapely.transform(shapes, lambda xyz: xyz.round(_GEODATABASE_DECIMALS), include_z=None)
    return _canonical(shapes, wkb.index)


def foreign_system(crs: str) -> str | None:
    """The name of a declared system, unless it is CGCS2000 in degrees."""
    try:
        system = find_system(crs)
    except InputError:
        return crs[:60]
    datum = system.crs.datum.name if system.crs.datum else ""
    return system.crs.name if system.is_projected or not _CGCS2000.search(datum) else None


def points_from_fields(number: int, frames: dict[int, pd.DataFrame]) -> pd.Series:
    """For a spreadsheet's rows without a shape, the points that their coordinates or boreholes give."""
    frame = frames[number]
    lacking = frame[frame[GEOMETRY].isna()]
    if number in _AT_BOREHOLES:
        holes = frames[_BOREHOLE_LOG].groupby("DrillHoleID")[["DrillHoleLon", "DrillHoleLat"]].first()
        position = holes.reindex(lacking["DrillHoleID"]).set_axis(lacking.index)
    else:
        names = [name for name in tables()[number].fields if re.fullmatch("(?!.*Macro).*(Lon|Lat)", name)]
        position = lacking[names] if names else lacking[:0].reindex(columns=["Lon", "Lat"])
    position = position.dropna()
    return pd.Series(shapely.points(position.to_numpy(dtype=float)), position.index, dtype=object)


def _parsed(parse: np.ufunc, written: pd.Series) -> np.ndarray:
    def one(value: object) -> object:
        try:
            return parse(value, on_invalid="ignore")
        except NotImplementedError:  # A curve.
            return None

    values = written.to_numpy(dtype=object, na_value=None)
    try:
        return np.asarray(parse(values, on_invalid="ignore"), dtype=object)
    except NotImplementedError:
        return np.array([one(value) for value in values], dtype=object)


def _canonical(shapes: np.ndarray, index: pd.Index) -> pd.Series:
    """Formats differ in whether one part counts as many, and in which way round a ring runs."""
    lone = np.isin(shapely.get_type_id(shapes), _MULTIPART) & (shapely.get_num_geometries(shapes) == 1)
    shapes = shapely.orient_polygons(np.where(lone, shapely.get_geometry(shapes, 0), shapes))
    shapes[shapely.is_empty(shapes)] = None
    return pd.Series(shapes, index, dtype=object)
