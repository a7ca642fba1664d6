"""Read an earthquake catalogue into typed events, accounting for every row."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from seisync.errors import InputError
from seisync.geo.crs import find_system, to_cgcs2000
from seisync.language import Message, template
from seisync.layers import Layer
from seisync.reading.account import GEOMETRY, account_for, merge_accounts
from seisync.reading.cells import event_times
from seisync.reading.cells.angle_columns import join_angles
from seisync.reading.cells.axes import Axes, read_axes
from seisync.reading.cells.text import blank, tidy, without_placeholders
from seisync.reading.cells.time_zones import BEIJING_MIN, zone_offset_min
from seisync.reading.cells.values import complain, parse_code, parse_date, parse_number, uses_decimal_commas
from seisync.reading.earthquakes.depths import read_depths
from seisync.reading.earthquakes.headers import BULLETINS, CatalogueHeaders, recognise, stated_offset_min
from seisync.reading.earthquakes.identity import identify_events
from seisync.reading.earthquakes.landmarks import evident_offset_min
from seisync.reading.earthquakes.magnitudes import lack_of_magnitudes, read_magnitudes
from seisync.reading.earthquakes.times import parse_instants, read_times
from seisync.reading.earthquakes.values import find_event_types, parse_intensity
from seisync.reading.formats.delivery import read_delivery
from seisync.reading.headers import MissingColumnError, normalise
from seisync.reading.options import ReadContext, ReadOptions
from seisync.reading.places.optional_cells import empty_unread_cells, is_optional
from seisync.reading.places.rows import CORE_COLUMNS, layer_fields
from seisync.reading.result import DUPLICATES, CatalogueReading
from seisync.reading.table import Table, TableRequest, listed
from seisync.reading.unread_cells import describe_cells, gather_cells

DELETED = Message("deleted by the catalogue")
_NOTES = ("updated", "other_ids")


@dataclass(frozen=True)
class _Part:
    """One table's events, typed."""

    rows: pd.DataFrame
    """With `_reason` for a row that cannot be used, and `_deleted`."""
    columns: dict[str, str]
    publisher: str | None
    notes: list[str]
    units: dict[str, str]
    unread_cells: pd.DataFrame
    joined: dict[str, list[str]]
    """The columns of scales, where `magnitude_text` lists them."""


def read_catalogue(path: Path, layer: Layer, options: ReadOptions, context: ReadContext) -> CatalogueReading:
    """Events are placed by their epicentres alone, so nothing in `context` bears on them."""
    headers = CatalogueHeaders(layer, options.columns)
    request = TableRequest(options.encoding, options.sheet, headers.is_header, (layer.name, layer.label_zh))
    tables = [join_angles(table, options.columns) for table in read_delivery(path, request)]
    notes = [note for table in tables for note in table.notes]
    parts, passed_over = [], []
    for table in tables:
        try:
            parts.append((table.file, _type_events(table, headers, layer, options)))
        except MissingColumnError as error:
            passed_over.append((table.file, error))
            notes.append(
                Message(
                    "{where} is no catalogue and was not read ({rows:,} rows).",
                    where=table.place,
                    rows=len(table.cells),
                )
            )
    # A workbook's cover is passed over, but never a whole file.
    for file, refusal in passed_over:
        if file not in dict(parts):
            raise refusal
    return _combine([part for _, part in parts], path.name, layer, options, notes)


def _combine(
    parts: list[_Part], file: str, layer: Layer, options: ReadOptions, notes: list[str]
) -> CatalogueReading:
    publishers = {part.publisher for part in parts if len(part.rows)}
    if len(publishers) > 1:
        names = listed(sorted(publisher or Message("an unknown one") for publisher in publishers))
        raise InputError(
            Message(
                "{file} mixes catalogues: {catalogues}. Load each by itself, or give each its own source.",
                file=file,
                catalogues=names,
            )
        )
    rows = pd.concat([part.rows for part in parts], ignore_index=True)
    faulty = rows["_reason"].notna()
    events, repeats = identify_events(rows[~faulty].drop(columns="_reason"))
    deleted, events = events["_deleted"], events.drop(columns="_deleted")
    extras = events.columns.drop([*CORE_COLUMNS, *layer_fields(layer), *_NOTES])
    for name in extras:
        events[name] = events[name].astype("str")
    quarantine = rows.loc[faulty, ["source_file", "source_row", "id", "name", "_reason"]]
    unread_cells = gather_cells((part.unread_cells for part in parts), quarantine)
    notes = [*notes, *describe_cells(unread_cells)]
    filtered = {DUPLICATES: int((~faulty).sum()) - len(events), DELETED: int(deleted.sum())}
    return CatalogueReading(
        records=events[~deleted].reset_index(drop=True),
        rows_in=len(rows),
        quarantine=quarantine.rename(columns={"_reason": "reason"}).reset_index(drop=True),
        filtered={reason: count for reason, count in filtered.items() if count},
        unread_cells=unread_cells,
        tiles=None,
        crs=find_system(options.crs or "wgs84").name,
        has_ids=bool(rows["id"].notna().any()),
        extra_columns=tuple(extras),
        accounts=merge_accounts(
            account_for(
                part.rows,
                part.rows.columns.difference(extras),
                part.columns,
                part.units,
                layer,
                joined=part.joined,
            )
            for part in parts
        ),
        columns={name: header for part in reversed(parts) for name, header in part.columns.items()},
        notes=tuple(dict.fromkeys([*notes, *(note for part in parts for note in part.notes), *repeats])),
        units={name: unit for part in reversed(parts) for name, unit in part.units.items()},
        publisher=next(iter(publishers), None),
        deletions=events[deleted].reset_index(drop=True),
    )


def _type_events(table: Table, headers: CatalogueHeaders, layer: Layer, options: ReadOptions) -> _Part:
    # A feed's answer on a day with no events has no headers to check.
    columns = headers.assign(table) if table.cells.shape != (0, 0) else {}
    index = table.cells.index
    cells = pd.DataFrame({name: tidy(table.cells[header]) for name, header in columns.items()}, index)

    def text(name: str) -> pd.Series:
        return (cells[name] if name in columns else blank(index)).rename(columns.get(name, name))

    publisher, own_offset_min = recognise(table, columns)
    times, notes = read_times(
        table,
        cells,
        columns,
        is_chosen=bool(headers.chosen.get("time") or headers.chosen.get("date")),
        has_zone=stated_offset_min(table, columns, ("time", "date")) is not None,
    )
    axes = read_axes(table, text("lon"), text("lat"), crs=options.crs)
    notes += axes.notes
    lon, lat, depth, faults = _positions(table, axes, text("lon"), text("lat"), options)
    offset_min, zone_notes = _choose_zone(table, times, own_offset_min, options.timezone, lon, lat)
    values = {name: blank(index) for name in CORE_COLUMNS} | dict(event_times.in_utc(times, offset_min))
    values["lon"], values["lat"] = lon, lat
    if "depth_km" not in columns:
        cells["depth_km"], columns = depth, columns | {"depth_km": "depth"}
    # Tables with a column for each part of the time leave no cell empty, and write 0 or -1 for unknown.
    is_padded = "year" in columns and "time" not in columns
    scales = headers.scales(table)
    magnitudes = read_magnitudes(table, columns, scales, zero_is_none=is_padded)
    decimal_comma = uses_decimal_commas(map(text, ["lon", "lat", "depth_km"]))
    depths = read_depths(
        table,
        text("depth_km"),
        layer.fields["depth_km"],
        options.units_for("depth_km"),
        decimal_comma=decimal_comma,
        is_km=publisher is not None,
    )
    values["depth_km"] = depths.km.mask(is_padded & (depths.km == -1))
    notes += [*zone_notes, *magnitudes.notes, *depths.notes]
    if "magnitude" not in columns:
        if len(index) and "magnitude" not in headers.chosen and table.format not in BULLETINS:
            notes.append(lack_of_magnitudes(table, columns))
        # A column of types then stays among the file's own columns.
        columns = {name: header for name, header in columns.items() if name != "magnitude_type"}
    values["id"], wrong_id = parse_code(text("id"))
    values["intensity"], wrong_intensity = parse_intensity(text("intensity"))
    faults = [table.faults, *times.faults, *faults, magnitudes.faults, wrong_id]
    unread = {"intensity": wrong_intensity, "depth_km": depths.faults}

    written = {"magnitude": magnitudes.values["magnitude"].astype("str").rename(text("magnitude").name)}
    for name, about in layer_fields(layer).items():
        if name in values:
            continue
        if about.type == "text":
            values[name] = text(name)
            continue
        values[name], wrong = (
            parse_date(text(name))
            if about.type == "date"
            else parse_number(written.get(name, text(name)), about, decimal_comma and name not in written)
        )
        unread[name] = wrong
    needed = [name for name in unread if name == "magnitude" or not is_optional(name, layer)]
    faults += [unread.pop(name) for name in needed]
    values |= {
        "name": text("name").fillna(""),
        "magnitude_type": magnitudes.values["magnitude_type"],
        "magnitude_text": text("magnitude_text").fillna(magnitudes.values["magnitude_text"]),
        "event_type": find_event_types(without_placeholders(text("event_type")), text("name")),
        "catalogue": pd.Series(publisher, index, "str"),
        "updated": event_times.in_utc(parse_instants(text("updated"), table), offset_min)["time"],
        "other_ids": text("other_ids").str.strip(","),
        "source_file": pd.Series(table.place, index, "str"),
        "source_row": index.to_series().astype("int64"),
    }
    unread_cells = empty_unread_cells(table, layer, values, unread, text)
    rows = pd.DataFrame(values, index)
    used = [header for header in columns.values() if len(scales) < 2 or header not in scales]
    for header in table.cells.columns.difference(used, sort=False):
        name = header
        while name in rows or name in ("place", "geometry", "county_doubt") or name.startswith("_"):
            name = f"file_{name}"
        rows[name] = table.cells[header]

    status = text("status").str.lower()
    deleted = (
        status.isin(["1", "y", "true"]) if normalise(str(status.name)) == "isdel" else status == "deleted"
    )
    # FDSN's text has no status, and withdraws an event by its type, as QuakeML does.
    deleted |= text("event_type").str.fullmatch(r"\s*not[ _]existing\s*", case=False, na=False)
    deleted &= rows["id"].notna() & ~index.isin(table.faults.index)
    reasons = pd.concat(faults)
    # A withdrawn event often keeps nothing but its id.
    reasons = reasons[~reasons.index.duplicated()].reindex(index[~deleted]).reindex(index)
    rows = rows.assign(_reason=reasons, _deleted=deleted)
    if columns.get("depth_km") not in table.cells:
        others = {name: header for name, header in columns.items() if name != "depth_km"}
        columns = others | ({"depth_km": GEOMETRY} if depth.notna().any() else {})
    return _Part(
        rows,
        columns,
        publisher,
        notes,
        {"depth_km": depths.unit} if depths.unit else {},
        unread_cells,
        {"magnitude_text": list(scales)} if scales.keys() - {columns.get("magnitude")} else {},
    )


def _choose_zone(
    table: Table,
    times: event_times.Times,
    own_min: int | None,
    given: str | None,
    lon: pd.Series,
    lat: pd.Series,
) -> tuple[int, list[str]]:
    given_min = zone_offset_min(given) if given else None
    unzoned = times.lacks_zone
    if not unzoned.any():
        return 0, []
    evidence = (
        template("{where}: by its headers or ids, it keeps {zone}.")
        if own_min is not None
        else template("{where}: by the well-known earthquakes in it, it keeps {zone}.")
    )
    own_min = evident_offset_min(times, lon, lat) if own_min is None else own_min
    if given_min is not None:
        note = Message(
            "{where}: read as {given}, in place of the file's own {own}.",
            where=table.place,
            given=given,
            own=_zone_name(own_min or 0),
        )
        return given_min, [note] if own_min not in (None, given_min) else []
    if own_min is None:
        raise InputError(
            Message(
                "{where}, row {row}: the file does not say which time zone it keeps, and a wrong "
                "guess would put every event 8 hours out. Give --timezone (`timezone` in a source): "
                "beijing for CENC's lists, utc for most others, or an offset such as +08:00.",
                where=table.place,
                row=unzoned.idxmax(),
            )
        )
    return own_min, [Message(evidence, where=table.place, zone=_zone_name(own_min))]


def _zone_name(offset_min: int) -> str:
    return {0: "UTC", BEIJING_MIN: Message("Beijing time")}.get(offset_min, f"UTC{offset_min / 60:+g}")


def _positions(
    table: Table, axes: Axes, lon_text: pd.Series, lat_text: pd.Series, options: ReadOptions
) -> tuple[pd.Series, pd.Series, pd.Series, list[pd.Series]]:
    """Longitude, latitude, a point's third coordinate as text, and the faults.

    Epicentres lie anywhere on Earth and never come from a web map, so the rules for places do not apply.
    """
    index, depth = table.cells.index, blank(table.cells.index)
    lon, lat, faults = axes.x, axes.y, list(axes.faults)
    crs = options.crs
    if table.geometry is not None and without_placeholders(lon_text).isna().all():
        points = shapely.from_wkb(table.geometry.to_numpy(), on_invalid="ignore")
        points = np.where(shapely.is_empty(points), None, points)
        lon, lat, third = (
            pd.Series(get(points), index) for get in (shapely.get_x, shapely.get_y, shapely.get_z)
        )
        crs = crs or table.crs
        # In a GIS file a third coordinate is a height, if it is anything.
        depth = third.astype("str") if table.format == "geojson" else depth
    unknown = (lon == 0) & (lat == 0)
    if crs and ((system := find_system(crs)).is_projected or system.is_offset or options.helmert):
        moved = to_cgcs2000(lon.to_numpy(), lat.to_numpy(), system, options.helmert, options.rotation)
        lon, lat = (pd.Series(axis, index).round(6) for axis in moved)
    if (lat.abs() > 90).sum() > lat.count() / 2:
        raise InputError(
            Message(
                "{where}: most latitudes are over 90°. If the columns are swapped, give --column "
                "lon={lat} --column lat={lon}; if they are in metres, give --crs.",
                where=table.place,
                lat=lat_text.name,
                lon=lon_text.name,
            )
        )
    off_earth = (lat.abs() > 90) | (lon < -180) | (lon > 360)
    pair = (lon.astype("str") + ", " + lat.astype("str")).rename(Message("The position"))
    faults.append(
        complain(pair, off_earth, template("{header} is {value}, which is not on Earth. Correct it."))
    )
    lon = lon.mask(lon > 180, (lon - 360).round(6))
    return lon.mask(unknown), lat.mask(unknown), depth, faults
