"""Building the region from the files that `[region]` names."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np
import shapely

from seisync.errors import InputError
from seisync.geo.boundaries import Boundaries
from seisync.geo.builtin_boundaries import builtin_boundaries
from seisync.geo.crs import to_cgcs2000
from seisync.geo.distance import Floats
from seisync.geo.divisions import builtin_divisions
from seisync.geo.place_names import within
from seisync.geo.region import Region
from seisync.geo.region_settings import RegionSettings
from seisync.language import Message, listing
from seisync.reading import Table, read_tables
from seisync.region.division_tables import DivisionRow, load_divisions

_CODE_COLUMNS = (
    "adcode",
    "county_code",
    "区划代码",
    "行政区划代码",
    "县代码",
    "xzqdm",
    "pac",
    "gb",
    "code",
    "代码",
)
_NAME_COLUMNS = ("name", "名称", "县", "xzqmc")
_CODE = re.compile(r"(?:156)?([1-9][0-9]{5})(?:000){0,2}(?:\.0)?")
_TOWN_CODE_COLUMNS = ("town_code", "towncode", "乡镇代码", "乡代码")
_TOWN_NAME_COLUMNS = ("town_name", "town", "乡镇名称", "乡镇", "乡")
_TOWN_CODE = re.compile(r"([1-9][0-9]{5}(?!000)[0-9]{3})(?:000)?(?:\.0)?")
# A seat this far outside all boundaries means that a file is missing, not that a line is rough.
_SEAT_GAP_M = 5000


def load_region(settings: RegionSettings, base: Path) -> Region:
    """The region with its division tables and boundaries. Relative paths start at `base`."""
    files = settings.files("boundaries", base)
    features = [feature for path in files for feature in read_boundaries(path, str(settings.boundaries_crs))]
    divisions = builtin_divisions()
    if settings.divisions or settings.towns or files:
        divisions = load_divisions(
            settings.files("divisions", base),
            settings.files("towns", base),
            [entry for entry, _ in features],
        )
    unbounded = Region(settings.code, divisions)
    if files:
        return Region(settings.code, divisions, _boundaries_of(unbounded, features))
    if settings.builtin_boundaries:
        return Region(settings.code, divisions, builtin_boundaries(unbounded.code, divisions))
    return unbounded


def load_towns(settings: RegionSettings, base: Path) -> list[tuple[DivisionRow, shapely.Geometry]]:
    """The polygons of `town_boundaries`, each with its nine-digit code and its name."""
    files = settings.files("town_boundaries", base)
    return [
        town for path in files for town in read_boundaries(path, str(settings.boundaries_crs), towns=True)
    ]


def read_boundaries(
    path: Path, crs: str, *, towns: bool = False
) -> list[tuple[DivisionRow, shapely.Geometry]]:
    """Each polygon in a vector file with its code and name, in CGCS2000."""
    tables = [table for table in read_tables(path) if table.has_shapes]
    features = [feature for table in tables for feature in _features(table, crs, towns)]
    if not features:
        raise InputError(
            Message("{path}: it holds no polygons. Give a file of county boundaries.", path=path.name)
        )
    return features


def _features(table: Table, crs: str, towns: bool) -> list[tuple[DivisionRow, shapely.Geometry]]:
    shapes = shapely.from_wkb(np.asarray(table.geometry), on_invalid="fix")
    if not (shapely.get_dimensions(shapes) == 2).any():
        return []
    cells = table.cells.rename(columns=str.lower).fillna("")
    own_codes, own_names = (_TOWN_CODE_COLUMNS, _TOWN_NAME_COLUMNS) if towns else ((), ())
    pattern = _TOWN_CODE if towns else _CODE
    codes = next((cells[column] for column in (*own_codes, *_CODE_COLUMNS) if column in cells), None)
    if codes is None:
        raise InputError(
            Message(
                "{where}: no column holds the division codes. Name it adcode or 区划代码.", where=table.place
            )
        )
    names = next(
        (cells[column] for column in (*own_names, *_NAME_COLUMNS) if column in cells), [""] * len(cells)
    )

    def convert(points: Floats) -> Floats:
        return np.column_stack(to_cgcs2000(points[:, 0], points[:, 1], crs))

    shapes = shapely.transform(shapes, convert)
    if not (np.abs(shapely.get_coordinates(shapes)) <= (180, 90)).all():
        raise InputError(
            Message(
                "{where}: read as {crs}, its coordinates are not on the globe. Correct boundaries_crs.",
                where=table.place,
                crs=crs,
            )
        )
    shapes = shapely.make_valid(shapes, method="structure", keep_collapsed=False)
    features = []
    for number, written, name, shape in zip(cells.index, codes, names, shapes, strict=True):
        # National files carry the dashed line of the South China Sea as a feature of its own.
        if shapely.get_dimensions(shape) < 2 or shape.is_empty or written.endswith("_JD"):
            continue
        if not (code := pattern.fullmatch(written)):
            raise InputError(
                Message(
                    "{where}, feature {number}: {written!r} is no nine-digit division code. Correct it."
                    if towns
                    else "{where}, feature {number}: {written!r} is no six-digit division code. Correct it.",
                    where=table.place,
                    number=number,
                    written=written,
                )
            )
        features.append((DivisionRow(code[1], name), shape))
    return features


def _boundaries_of(region: Region, features: list[tuple[DivisionRow, shapely.Geometry]]) -> Boundaries:
    """The finest shapes given for the region, under current codes."""
    divisions = region.divisions
    parts = defaultdict(list)
    for entry, shape in features:
        heirs = divisions.heirs(entry.code)
        if within(heirs, [region.code]):
            parts[heirs[0] if len(heirs) == 1 else entry.code].append(shape)
    finest = {
        code: shapely.union_all(shapes) for code, shapes in parts.items() if len(within(parts, [code])) == 1
    }
    if not finest:
        raise InputError(
            Message(
                "[region] boundaries: the files hold no part of {region}. Give its counties.",
                region=region.name,
            )
        )
    boundaries = Boundaries(finest)

    # Clipping to half a province would drop the other half's records without a word.
    seats = divisions.table.dropna(subset=["lon", "lat"])
    own = within(seats["code"], [region.code])
    unmapped = [code for code in own - within(own, finest) if not within(finest, [code])]
    seats = seats[seats["code"].isin(unmapped)]
    missing = seats["name"][boundaries.distance_m(finest, seats["lon"], seats["lat"]) > _SEAT_GAP_M]
    if len(missing):
        raise InputError(
            Message(
                "[region] boundaries: the files leave out part of {region}, such as {missing}. Add the "
                "missing files, or check boundaries_crs.",
                region=region.name,
                missing=listing(missing[:3]),
            )
        )
    return boundaries
