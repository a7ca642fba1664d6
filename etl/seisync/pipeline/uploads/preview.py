"""How an uploaded delivery is read, and where its rows fall, before anything is planned."""

from contextlib import suppress
from pathlib import Path

import pandas as pd

from seisync.columns import among
from seisync.errors import InputError
from seisync.language import Message, replacing_in_arguments
from seisync.language.storing import AnyWithText, Text, Worded
from seisync.layers import Layer
from seisync.pipeline.night.accounts import describe_reading
from seisync.pipeline.uploads.choices import Choices
from seisync.reading import Reading, ReadOptions, read_records
from seisync.reading.earthquakes.headers import CatalogueHeaders
from seisync.reading.formats.delivery import read_delivery
from seisync.reading.headers import Headers
from seisync.reading.options import ReadContext
from seisync.reading.places.categories import TypeFilter
from seisync.reading.places.exactness import with_exactness
from seisync.reading.places.reader import request_for
from seisync.reading.statistics.standardising import StatisticalHeaders
from seisync.reading.table import Table, TableRequest, shown
from seisync.records.changes import rows_of
from seisync.region.fitting import fit_to_region
from seisync.reports.outcome import Balance
from seisync.workspace import Workspace

SAMPLE_ROWS, LISTED_ROWS, MOST_POINTS = 8, 50, 3000
_CELLS_SHOWN = 3
_READ_TWICE_BYTES = 20_000_000
"""A larger delivery's headers are taken from its reading alone, without their first cells."""

Point = tuple[float, float, str]
"""Longitude, latitude and name."""


class Whereabouts(Worded):
    """The points are an even sample if there are more than `MOST_POINTS`. The counts are whole."""

    counties: dict[str, int] = {}
    """Usable rows by county code, which is empty where it is unknown."""
    without_position: int = 0
    inside: list[Point] = []
    doubted: list[Point] = []
    """Usable, but not in the county that they claim."""
    outside: list[Point] = []
    rows_inside: int = 0
    rows_doubted: int = 0
    rows_outside: int = 0


class Preview(Worded):
    """Either `refusal` or `balance` is set. The headers are given in both cases, to choose columns from."""

    choices: Choices
    refusal: Text | None = None
    headers: dict[str, list[str]] = {}
    """Each column's first cells."""
    sheets: list[str] = []
    balance: Balance | None = None
    notes: list[Text] = []
    sample: list[dict[str, AnyWithText]] = []
    quarantine: list[dict[str, AnyWithText]] = []
    unread_cells: list[dict[str, AnyWithText]] = []
    unread_count: int = 0
    whereabouts: Whereabouts = Whereabouts()


def preview_delivery(workspace: Workspace, path: Path, choices: Choices) -> Preview:
    """Read a delivery as `update` or `import` would with these choices. Nothing is stored."""
    layer, region, options = workspace.layer(choices.layer), workspace.region, choices.read_options()
    is_baseline = choices.kind == "baseline"
    options = options.model_copy(update={"types": options.types or ()}) if is_baseline else options
    try:
        whole = read_records(
            path,
            layer,
            options,
            region=region.code,
            divisions=region.divisions,
            misfiled=choices.kind == "poi",
        )
        if choices.datum == "none" and whole.records["lon"].notna().any():
            raise InputError(Message("This file does have coordinates. Choose their datum with --crs."))
        whole = with_exactness(whole, layer) if layer.has_exactness else whole
        reading = fit_to_region(whole, layer, region, clip=not is_baseline)
    except InputError as error:
        refusal = replacing_in_arguments(str(error), str(path), path.name)
        tables = _tables(path, layer, options)
        return Preview(choices=choices, refusal=refusal, headers=_headers(tables), sheets=_sheets(tables))

    size = sum(file.stat().st_size for file in path.parent.rglob("*"))
    tables = _tables(path, layer, options) if size <= _READ_TWICE_BYTES else []
    details = describe_reading(reading, [])
    fields = [
        name for name in dict.fromkeys(["name", *layer.fields, "lon", "lat"]) if name in reading.records
    ]
    return Preview(
        choices=choices,
        headers=_headers(tables) or {header: [] for header in _accounted_headers(reading)},
        sheets=_sheets(tables),
        balance=details.balance,
        notes=details.notes[:LISTED_ROWS],
        sample=rows_of(reading.records[fields].head(SAMPLE_ROWS)),
        quarantine=details.quarantine[:LISTED_ROWS],
        unread_cells=details.unread_cells[:LISTED_ROWS],
        unread_count=len(details.unread_cells),
        whereabouts=_whereabouts(whole, reading, layer),
    )


def _tables(path: Path, layer: Layer, options: ReadOptions) -> list[Table]:
    """The tables as the layer's reader finds them, or none if the file cannot even be opened."""
    with suppress(InputError):
        if layer.kind.reader == "earthquakes":
            is_header = CatalogueHeaders(layer, options.columns).is_header
            request = TableRequest(options.encoding, options.sheet, is_header, (layer.name, layer.label_zh))
        else:
            headers = (StatisticalHeaders if layer.kind.has_totals else Headers)(layer, options.columns)
            types = TypeFilter(layer, options.types, headers)
            request = request_for(types, options, ReadContext(None, None, {}))
        return read_delivery(path, request)
    return []


def _headers(tables: list[Table]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for table in tables:
        for header in table.cells:
            if not found.get(header):
                found[header] = list(
                    map(shown, table.cells[header].head(200).dropna().unique()[:_CELLS_SHOWN])
                )
    return found


def _sheets(tables: list[Table]) -> list[str]:
    return list(dict.fromkeys(table.sheet for table in tables if table.sheet))


def _accounted_headers(reading: Reading) -> list[str]:
    """Without the messages that stand for the geometry, or for several columns."""
    headers = (header for each in reading.accounts for header in (*each.columns.values(), *each.extras))
    return [header for header in headers if not isinstance(header, Message)]


def _whereabouts(whole: Reading, fitted: Reading, layer: Layer) -> Whereabouts:
    kept = fitted.records
    counties = kept["county_code"].fillna("").value_counts()
    placed = kept[kept["lon"].notna()]
    is_doubted = placed.reindex(columns=["county_doubt"])["county_doubt"].notna()
    left_out = whole.records[~among(whole.records["id"], kept["id"]) & whole.records["lon"].notna()]
    return Whereabouts(
        counties={str(code): int(rows) for code, rows in counties.items()},
        without_position=len(kept) - len(placed) if layer.position_columns else 0,
        inside=_points(placed[~is_doubted]),
        doubted=_points(placed[is_doubted]),
        outside=_points(left_out),
        rows_inside=int((~is_doubted).sum()),
        rows_doubted=int(is_doubted.sum()),
        rows_outside=len(left_out),
    )


def _points(rows: pd.DataFrame) -> list[Point]:
    rows = rows.iloc[:: len(rows) // MOST_POINTS + 1]
    lon, lat = (rows[axis].round(6).tolist() for axis in ("lon", "lat"))
    return list(zip(lon, lat, rows["name"].fillna("").tolist(), strict=True))
