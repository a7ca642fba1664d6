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
from seisync.reading.cells import event_times
from seisync.reading.cells.coordinates import parse_coordinate
from seisync.reading.cells.text import blank, tidy, without_placeholders
from seisync.reading.cells.values import complain, parse_code, parse_date, parse_number, uses_decimal_commas
from seisync.reading.earthquakes.headers import CatalogueHeaders, recognise, scale_of
from seisync.reading.earthquakes.identity import identify_events
from seisync.reading.earthquakes.landmarks import evident_offset_min
from seisync.reading.earthquakes.values import find_event_types, parse_intensity, parse_magnitude
from seisync.reading.formats.delivery import read_delivery
from seisync.reading.headers import MissingColumnError, normalise
from seisync.reading.options import ReadContext, ReadOptions
from seisync.reading.places.rows import CORE_COLUMNS, layer_fields
from seisync.reading.result import DUPLICATES, CatalogueReading
from seisync.reading.table import Table, TableRequest, listed

DELETED = Message("deleted by the catalogue")
_NOTES = ("updated", "other_ids")


@dataclass(frozen=True)
class _Part:
    where: str
    rows: pd.DataFrame
    """With `_reason` for a row that cannot be used, and `_deleted`."""
    columns: dict[str, str]
    publisher: str | None
    notes: list[str]


def read_catalogue(path: Path, layer: Layer, options: ReadOptions, context: ReadContext) -> CatalogueReading:
    """Events are placed by their epicentres alone, so nothing in `context` bears on them."""
    headers = CatalogueHeaders(layer, options.columns)
    request = TableRequest(options.encoding, options.sheet, headers.is_header, (layer.name, layer.label_zh))
    tables = read_delivery(path, request)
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
    cited = {part.where: part.where for part in parts}
    events, repeats = identify_events(rows[~faulty].drop(columns="_reason"), cited)
    deleted, events = events["_deleted"], events.drop(columns="_deleted")
    extras = events.columns.drop([*CORE_COLUMNS, *layer_fields(layer), *_NOTES])
    events = events.astype(dict.fromkeys(extras, "str"))
    quarantine = rows.loc[faulty, ["source_file", "source_row", "id", "name", "_reason"]]
    filtered = {DUPLICATES: int((~faulty).sum()) - len(events), DELETED: int(deleted.sum())}
    return CatalogueReading(
        records=events[~deleted].reset_index(drop=True),
        rows_in=len(rows),
        quarantine=quarantine.rename(columns={"_reason": "reason"}).reset_index(drop=True),
        filtered={reason: count for reason, count in filtered.items() if count},
        tiles=None,
        crs=find_system(options.crs or "wgs84").name,
        has_ids=bool(rows["id"].notna().any()),
        extra_columns=tuple(extras),
        columns={name: header for part in reversed(parts) for name, header in part.columns.items()},
        notes=tuple(dict.fromkeys([*notes, *(note for part in parts for note in part.notes), *repeats])),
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
    times = _parse_times(table, cells, columns)
    lon, lat, depth, faults = _positions(table, text("lon"), text("lat"), options)
    offset_min, notes = _choose_zone(table, times, own_offset_min, options.timezone, lon, lat)
    values = {name: blank(index) for name in CORE_COLUMNS} | dict(event_times.in_utc(times, offset_min))
    values["lon"], values["lat"] = lon, lat
    if "depth_km" not in columns:
        cells["depth_km"], columns = depth, columns | {"depth_km": "depth"}
    magnitudes, wrong_magnitude = parse_magnitude(text("magnitude"))
    values["id"], wrong_id = parse_code(text("id"))
    values["intensity"], wrong_intensity = parse_intensity(text("intensity"))
    faults = [table.faults, *times.faults, *faults, wrong_magnitude, wrong_intensity, wrong_id]

    written = {"magnitude": magnitudes["magnitude"].astype("str").rename(text("magnitude").name)}
    written["depth_km"] = text("depth_km").str.replace(r"(?i)\s*(km|千米|公里)$", "", regex=True)
    decimal_comma = uses_decimal_commas(map(text, ["lon", "lat", "depth_km"]))
    for name, about in layer_fields(layer).items():
        if name in values:
            continue
        if about.type == "text":
            values[name] = text(name)
            continue
        values[name], wrong = (
            parse_date(text(name))
            if about.type == "date"
            else parse_number(written.get(name, text(name)), about, decimal_comma and name != "magnitude")
        )
        faults.append(wrong)
    if "year" in columns and "time" not in columns:
        # Tables with a column for each part of the time leave no cell empty, and write these for unknown.
        values["depth_km"] = values["depth_km"].mask(values["depth_km"] == -1)
        values["magnitude"] = values["magnitude"].mask(values["magnitude"] == 0)
    scale = without_placeholders(text("magnitude_type")).fillna(magnitudes["magnitude_type"])
    values |= {
        "name": text("name").fillna(""),
        "magnitude_type": scale.fillna(_scales(table, columns)).where(values["magnitude"].notna()),
        "magnitude_text": text("magnitude_text").fillna(magnitudes["magnitude_text"]),
        "event_type": find_event_types(without_placeholders(text("event_type")), text("name")),
        "catalogue": pd.Series(publisher, index, "str"),
        "updated": event_times.in_utc(_parse_instants(text("updated"), table), offset_min)["time"],
        "other_ids": text("other_ids").str.strip(","),
        "source_file": pd.Series(table.place, index, "str"),
        "source_row": index.to_series().astype("int64"),
    }
    rows = pd.DataFrame(values, index)
    for header in table.cells.columns.difference(list(columns.values()), sort=False):
        name = header
        while name in rows or name in ("place", "geometry", "county_doubt") or name.startswith("_"):
            name = f"file_{name}"
        rows[name] = table.cells[header]

    status = text("status").str.lower()
    deleted = (
        status.isin(["1", "y", "true"]) if normalise(str(status.name)) == "isdel" else status == "deleted"
    )
    deleted &= rows["id"].notna() & ~index.isin(table.faults.index)
    reasons = pd.concat(faults)
    # A withdrawn event often keeps nothing but its id.
    reasons = reasons[~reasons.index.duplicated()].reindex(index[~deleted]).reindex(index)
    return _Part(table.place, rows.assign(_reason=reasons, _deleted=deleted), columns, publisher, notes)


def _parse_times(table: Table, cells: pd.DataFrame, columns: dict[str, str]) -> event_times.Times:
    if not columns.keys() & {"time", "date"}:
        return event_times.parse_split(cells[[name for name in event_times.PRECISIONS if name in cells]])
    if not {"time", "date"} <= columns.keys():
        name = "time" if "time" in columns else "date"
        written = cells[name]
        for part, mark in (("hour", " "), ("minute", ":"), ("second", ":")):
            written = (
                written + (mark + cells[part]).fillna("") if name == "date" and part in cells else written
            )
        return _parse_instants(written.rename(columns[name]), table)
    clock = cells["time"]
    joined = (cells["date"] + " " + clock).where(clock.str.match(r"[0-9]{1,2}[:：时]"), clock)
    return _parse_instants(joined.fillna(cells["date"]).rename(columns["time"]), table)


def _parse_instants(cells: pd.Series, table: Table) -> event_times.Times:
    if table.format == "geojson" and cells.str.fullmatch("-?[0-9]{10,13}").sum() > cells.count() / 2:
        return event_times.parse_epoch(cells)
    return event_times.parse_written(cells, from_workbook=table.format not in ("csv", "json", "geojson"))


def _choose_zone(
    table: Table,
    times: event_times.Times,
    own_min: int | None,
    given: str | None,
    lon: pd.Series,
    lat: pd.Series,
) -> tuple[int, list[str]]:
    given_min = event_times.zone_offset_min(given) if given else None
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
    return {0: "UTC", event_times.BEIJING_MIN: Message("Beijing time")}.get(
        offset_min, f"UTC{offset_min / 60:+g}"
    )


def _positions(
    table: Table, lon_text: pd.Series, lat_text: pd.Series, options: ReadOptions
) -> tuple[pd.Series, pd.Series, pd.Series, list[pd.Series]]:
    """Longitude, latitude, a point's third coordinate as text, and the faults.

    Epicentres lie anywhere on Earth and never come from a web map, so the rules for places do not apply.
    """
    index, depth = table.cells.index, blank(table.cells.index)
    lon_text, lat_text = without_placeholders(lon_text), without_placeholders(lat_text)
    lon, lat = parse_coordinate(lon_text), parse_coordinate(lat_text)
    faults = []
    for own, number, other in ((lon_text, lon, lat_text), (lat_text, lat, lon_text)):
        faults += [
            complain(
                own,
                own.notna() & number.isna(),
                template("{header} is {value}, which is no coordinate. Write it as 112.55."),
            ),
            complain(
                own,
                own.notna() & other.isna(),
                template("{header} is {value}, but the other coordinate is missing. Give both."),
            ),
        ]
    crs = options.crs
    if table.geometry is not None and lon_text.isna().all():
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


def _scales(table: Table, columns: dict[str, str]) -> pd.Series:
    """The type that the magnitude's header names, or that of the one typed column which repeats it."""
    found = blank(table.cells.index)
    if "magnitude" not in columns:
        return found
    if own := scale_of(columns["magnitude"]):
        return found.fillna(own)
    for header in table.cells:
        if scale := scale_of(header):
            found = found.mask(
                found.isna() & (table.cells[header] == table.cells[columns["magnitude"]]), scale
            )
    return found
