"""Each row's position in CGCS2000, and the rule for when the user must name the system."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from seisync.columns import is_like
from seisync.errors import InputError
from seisync.geo.china import in_china
from seisync.geo.crs import System, find_system, gauss_kruger_zone, to_cgcs2000, unproject_gauss_kruger
from seisync.geo.distance import Floats
from seisync.language import Message, sentences, template
from seisync.reading.cells.axes import read_axes
from seisync.reading.cells.coordinates import representative_points, split_pairs
from seisync.reading.cells.values import complain
from seisync.reading.headers import normalise
from seisync.reading.options import ReadOptions
from seisync.reading.places.projections import check_gauss_kruger, mercator_advice
from seisync.reading.table import Table

_ASK = Message(
    "Give --crs (`crs` in a source): gcj02 for Amap or Tencent, bd09 for Baidu, wgs84 for GPS, "
    "cgcs2000, or an EPSG code."
)
_HEADER_HINTS = {"gcj02": "(?i)gcj|amap|高德|火星", "bd09": "(?i)bd.?09|baidu|百度"}
# A billionth of a degree is 0.1 mm. Rounding there lets one place, written two ways, compare equal.
_DECIMALS = 9


@dataclass
class Positions:
    lon: pd.Series
    lat: pd.Series
    columns: dict[str, str] = field(default_factory=dict)
    """The columns that the coordinates came from; none for geometry."""
    order_is_free: bool = False
    """Surveyors call north X, and a pair in one cell comes in either order."""
    crs: str | None = None
    swapped: bool = False
    convert: Callable[[Floats, Floats], tuple[Floats, Floats]] | None = None
    """What was done to these coordinates, for the other vertices of a shape."""
    faults: list[pd.Series] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def reject(self, wrong: pd.Series, wording: str, **details: object) -> None:
        if wrong.any():
            pairs = [f"{x:.10g}, {y:.10g}" for x, y in zip(self.lon[wrong], self.lat[wrong], strict=True)]
            written = pd.Series(pairs, self.lon.index[wrong], name=Message("The position"))
            self.faults.append(complain(written, written.notna(), wording, **details))
            self.lon, self.lat = self.lon.mask(wrong), self.lat.mask(wrong)

    def swap(self, where: str) -> None:
        self.lon, self.lat, self.swapped = self.lat, self.lon, True
        self.notes.append(
            Message("{where}: the coordinates give north before east, and were read that way.", where=where)
        )


def read_positions(
    table: Table, columns: dict[str, list[str]], options: ReadOptions, region: str | None = None
) -> Positions:
    """Raises InputError for a fault of the whole table; a row's own fault goes into `faults`."""
    found = _as_written(table, columns, options)
    found.reject(
        (found.lon == 0) | (found.lat == 0),
        template("{header} is {value}, where 0 stands for unknown. Fill it in or empty it."),
    )
    if found.lon.isna().all():
        return found
    system = _choose_system(table, found, options)
    found.crs = system.name
    for header in found.columns.values():
        hinted = [name for name, words in _HEADER_HINTS.items() if re.search(words, header)]
        if hinted and system.name.removesuffix("mc") not in hinted:
            found.notes.append(
                Message(
                    "{where}: {header} was read as {system}. Should --crs be {hinted}?",
                    where=table.place,
                    header=header,
                    system=system.name,
                    hinted=hinted[0] + "mc" * system.is_projected,
                )
            )
    in_metres = _mostly((found.lon.abs() > 1e5) & (found.lat.abs() > 1e5), found)
    if system.is_projected or in_metres:
        _check_metres(table, found, system, in_metres, region)
    else:
        _check_degrees(table, found)

    def convert(x: Floats, y: Floats) -> tuple[Floats, Floats]:
        if in_metres and not system.is_projected:
            x, y = unproject_gauss_kruger(x, y, system)
        lon, lat = to_cgcs2000(x, y, system, options.helmert, options.rotation)
        return lon.round(_DECIMALS), lat.round(_DECIMALS)

    found.convert = (lambda x, y: convert(y, x)) if found.swapped else convert
    try:
        lon, lat = convert(found.lon.to_numpy(), found.lat.to_numpy())
    except InputError as error:
        raise InputError(Message("{where}: {cause}", where=table.place, cause=error)) from None
    if system.is_projected or in_metres:
        found.notes += _abroad(table, found, system, found.lon.notna() & ~in_china(lon, lat))
    found.reject(
        found.lon.notna() & np.isnan(lon),
        template("{header} is {value}, outside {system}. Check it and the zone in --crs."),
        system=system.name,
    )
    found.lon, found.lat = (pd.Series(axis, table.cells.index) for axis in (lon, lat))
    return found


def _abroad(table: Table, found: Positions, system: System, outside: pd.Series) -> list[str]:
    """A wrong projection or zone gives positions that look like any others."""
    is_mercator = system.is_projected and not system.is_transverse_mercator
    doubted = _mostly(outside, found) and not is_mercator
    advice = mercator_advice(found.lon.to_numpy(), found.lat.to_numpy()) if doubted else None
    return [
        sentences(
            Message(
                "{where}: read as {system}, row {rows} lies outside China or at sea. Check it and --crs.",
                where=file,
                system=system.name,
                rows=rows,
            ),
            advice,
        )
        for file, rows in table.cite(outside)
    ]


def _mostly(holds: pd.Series, found: Positions) -> bool:
    return bool(holds.sum() > found.lon.count() / 2)


def _as_written(table: Table, columns: dict[str, list[str]], options: ReadOptions) -> Positions:
    cells = table.cells
    chosen = any(options.columns.get(name) for name in ("lon", "lat", "x", "y", "position"))
    if table.geometry is not None and table.has_shapes and not chosen:
        x, y = representative_points(table.geometry)
        found = Positions(pd.Series(x, cells.index), pd.Series(y, cells.index))
        found.reject(
            np.isinf(found.lon) | (found.lon.notna() != np.isfinite(found.lat)),
            template("{header} is {value}. Draw it again."),
        )
        return found
    forms = [form for form in (("lon", "lat"), ("x", "y"), ("position",)) if set(form) <= set(columns)]
    forms.sort(key=lambda form: cells[columns[form[0]][0]].isna().all())
    if not forms:
        for one, other in (("lon", "lat"), ("lat", "lon")):
            if one in columns and cells[columns[one][0]].notna().any():
                raise InputError(
                    Message(
                        "{where} has {header} but no column for {other}. Name it with --column "
                        "{other}=HEADER.",
                        where=table.place,
                        header=columns[one][0],
                        other=other,
                    )
                )
        nowhere = pd.Series(np.nan, cells.index)
        return Positions(nowhere, nowhere, notes=_unread_coordinates(table))
    used = {name: columns[name][0] for name in forms[0]}
    if "position" in used:
        first, second = split_pairs(cells[used["position"]])
    else:
        first, second = (cells[header] for header in used.values())
    named = options.crs or (table.crs if table.geometry is None else None)
    axes = read_axes(table, first, second, crs=named)
    free = "lon" not in used or normalise(used["lon"]) == "pointx"
    return Positions(axes.x, axes.y, used, free, faults=axes.faults, notes=axes.notes)


def _unread_coordinates(table: Table) -> list[str]:
    def like(degrees: str) -> list[str]:
        pattern = rf"({degrees})\.[0-9]{{2,}}"
        return [name for name, cells in table.cells.head(100).items() if is_like(cells, pattern).mean() > 0.5]

    lon, lat = like("7[3-9]|[89][0-9]|1[0-3][0-9]"), like("1[89]|[2-4][0-9]|5[0-3]")
    if not (lon and lat):
        return []
    return [
        Message(
            "{where}: no coordinates were read. If two columns hold them, give --column lon={lon} "
            "--column lat={lat}.",
            where=table.place,
            lon=lon[0],
            lat=lat[0],
        )
    ]


def _choose_system(table: Table, found: Positions, options: ReadOptions) -> System:
    # A layer's system describes its geometry, not the numbers in its columns.
    declared = None if found.columns and table.geometry is not None else table.crs
    try:
        own = find_system(declared) if declared else None
    except InputError:
        own = None
    if options.crs:
        given = find_system(options.crs)
        if own is None or (
            own.crs.equals(given.crs, ignore_axis_order=True) and own.is_offset == given.is_offset
        ):
            return given
        same_datum = not given.is_offset and not given.is_projected and given.axis_m == own.axis_m
        if own.is_projected and same_datum and _mostly(found.lon.abs() > 360, found):
            return own
        found.notes.append(
            Message("Read as {given}, in place of the file's own {own}.", given=given.name, own=own.name)
        )
        return given
    if own is None:
        raise InputError(
            Message(
                "{where} is an answer of Baidu, which does not say in which system. Give --crs bd09, or "
                "gcj02 if it was asked with ret_coordtype=gcj02ll."
                if table.format == "baidu"
                else "{where} has coordinates but does not say in which system. {remedy}",
                where=table.place,
                remedy=_ASK,
            )
        )
    doubted = own.may_hide_an_offset or (table.format == "geojson" and not own.is_projected)
    if doubted and table.format != "osm":
        raise InputError(
            Message(
                "{where} is GeoJSON, which in China often holds GCJ-02, some 500 m off. {remedy}"
                if table.format == "geojson"
                else "{where} is labelled WGS 84, which in China often holds GCJ-02, some 500 m off. "
                "{remedy}",
                where=table.place,
                remedy=_ASK,
            )
        )
    return own


def _check_degrees(table: Table, found: Positions) -> None:
    def swapped() -> pd.Series:
        return found.lon.between(3, 54) & found.lat.between(73, 136)

    if found.order_is_free and _mostly(swapped(), found):
        found.swap(table.place)
    if swapped().sum() == found.lon.count() > 1:
        remedy = Message("Export the layer again with longitude first.")
        if "lon" in found.columns:
            remedy = Message(
                "Give --column lon={lat} --column lat={lon}.",
                lat=found.columns["lat"],
                lon=found.columns["lon"],
            )
        row = found.lon.first_valid_index()
        raise InputError(
            Message(
                "{where}, row {row} and all after it: longitude and latitude are swapped. {remedy}",
                where=table.place,
                row=row,
                remedy=remedy,
            )
        )
    found.reject(
        swapped(), template("{header} is {value}, so longitude and latitude are swapped. Exchange them.")
    )
    found.reject(
        (found.lon.abs() > 180) | (found.lat.abs() > 90),
        template("{header} is {value}, which is not on Earth. Correct it."),
    )


def _check_metres(
    table: Table, found: Positions, system: System, in_metres: bool, region: str | None
) -> None:
    row = found.lon.first_valid_index()
    example = Message(
        "{where}, row {row}: {lon:.10g}, {lat:.10g}",
        where=table.place,
        row=row,
        lon=found.lon[row],
        lat=found.lat[row],
    )
    if not in_metres and _mostly((found.lon.abs() <= 180) & (found.lat.abs() <= 180), found):
        raise InputError(
            Message(
                "{example} is in degrees, but {system} is in metres. {remedy}",
                example=example,
                system=system.name,
                remedy=_ASK,
            )
        )
    if system.is_projected and not system.is_transverse_mercator:
        # On a web map, China's eastings all pass its northings.
        if found.columns and _mostly(found.lon.between(3e5, 7.2e6) & found.lat.between(8.1e6, 15.1e6), found):
            found.swap(table.place)
        return
    # In China a northing has seven digits, and an easting six, or eight with its zone.
    if _mostly(found.lon.between(1e6, 7e6) & ~found.lat.between(1e6, 7e6), found):
        found.swap(table.place)
    if system.is_projected:
        return
    zones = pd.Series(gauss_kruger_zone(found.lon.to_numpy()), found.lon.index)
    # Web Mercator eastings also begin with 13 or 14, so a zone is inferred only on a surveying datum.
    if system.is_offset or system.may_hide_an_offset or not _mostly(zones.notna(), found):
        if advice := mercator_advice(found.lon.to_numpy(), found.lat.to_numpy()):
            problem = Message(
                "{example} is in metres, but {system} is in degrees.", example=example, system=system.name
            )
            surveyed = Message("For Gauss-Krüger, give its datum, such as cgcs2000, or its EPSG code.")
            raise InputError(sentences(problem, advice, surveyed if _mostly(zones.notna(), found) else None))
        raise InputError(
            Message(
                "{example} is in metres, but {system} is in degrees. Give the projection's EPSG code as "
                "--crs (4547 is CGCS2000 Gauss-Krüger on 114°E), or leave --crs out if the file declares "
                "it.",
                example=example,
                system=system.name,
            )
        )
    check_gauss_kruger(found.lon.to_numpy(), found.lat.to_numpy(), system, example, region)
    found.reject(
        found.lon.notna() & ~found.lat.between(3e5, 6.1e6),
        template("{header} is {value}, outside China. Correct it."),
    )
    found.notes.append(
        Message("{where}: read as Gauss-Krüger, in the zone that leads each easting.", where=table.place)
    )
