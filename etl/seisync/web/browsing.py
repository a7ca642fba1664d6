"""The layers page: any layer as a table beside a map. All that it shows follows from its address."""

import datetime as dt
import math
from collections import Counter
from dataclasses import replace
from typing import Annotated, Any, Literal

import pandas as pd
import pydantic
from fastapi import APIRouter, HTTPException, Query, Response
from fastapi.responses import JSONResponse

from seisync.errors import InputError
from seisync.geo.region_settings import Box
from seisync.language import Message, listing
from seisync.pipeline.export.downloads import WARNINGS_FILE, download_of, formats_of
from seisync.pipeline.queries.layer_rows import NO_COUNTY, Filters, LayerRows, Placing, Status, layer_rows
from seisync.web import browse_map
from seisync.web.browse_table import Table
from seisync.web.visits import Visit, Visiting

router = APIRouter(prefix="/browse")

PAGE_ROWS = 50
_MOST_IN_POPUP = 20


def _as_box(text: Any) -> Box:
    try:
        west, south, east, north = map(float, str(text).split(","))
    except ValueError:
        west = south = east = north = math.nan
    if not (math.isfinite(west + south + east + north) and west <= east and south <= north):
        raise ValueError(Message("give west, south, east and north in degrees, as in 112,37,113,38"))
    return west, south, east, north


def _checked_box(text: str) -> str:
    _as_box(text)
    return text


_BoxText = Annotated[str, pydantic.AfterValidator(_checked_box)]


class Wanted(pydantic.BaseModel):
    layer: str = ""
    as_of: dt.date | None = None
    q: Annotated[str, pydantic.Field(max_length=200)] = ""
    county: str | None = None
    kind: str | None = None
    position: Placing | None = None
    confirmed: Literal["yes", "no"] | None = None
    status: Status = "active"
    box: _BoxText | None = None
    sort: str = ""
    page: pydantic.PositiveInt | None = None
    id: str | None = None
    """The selected record. Without a page, the table opens at it."""

    @pydantic.model_validator(mode="before")
    @classmethod
    def _empty_is_unset(cls, given: dict[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in given.items() if value != ""}

    @property
    def filters(self) -> Filters:
        return Filters(
            status=self.status,
            text=self.q,
            county=self.county,
            kind=self.kind,
            position=self.position,
            confirmed=None if self.confirmed is None else self.confirmed == "yes",
            box=_as_box(self.box) if self.box else None,
        )


class WantedShapes(Wanted):
    view: _BoxText
    zoom: Annotated[float, pydantic.Field(ge=0, le=30)]


class WantedFile(Wanted):
    format: str


def _rows(visit: Visit, wanted: Wanted) -> LayerRows:
    return layer_rows(visit.workspace, wanted.layer, wanted.as_of)


@router.get("")
def page(visit: Visiting, wanted: Annotated[Wanted, Query()]) -> Response:
    tallies = visit.workspace.store.tallies()
    sizes = {
        layer: tallies.get((layer, "active"), 0)
        for layer, status in tallies
        if status in ("active", "retired")
    }
    names = list(visit.workspace.layers)
    if not wanted.layer:
        wanted.layer = max(names, key=lambda name: sizes.get(name, -1))
    rows = _rows(visit, wanted)
    wanted.layer = rows.layer.name
    selected = rows.is_retired[rows.records["id"] == wanted.id]
    if selected.any() and wanted.status == "active":
        wanted.status = "any"
    if wanted.county:
        wanted.county = visit.workspace.region.divisions.current(pd.Series([wanted.county])).iloc[0]
    return visit.render(
        "browse.html",
        sizes={name: sizes[name] for name in names if name in sizes},
        empty_layers=[name for name in names if name not in sizes],
        counties=_county_names(visit, {*rows.counties.unique(), wanted.county or NO_COUNTY} - {NO_COUNTY}),
        formats=formats_of(rows.layer),
        warnings_file=WARNINGS_FILE,
        **_table_of(visit, rows, wanted),
    )


def _county_names(visit: Visit, codes: set[str]) -> dict[str, str]:
    """A name that several share, such as 城区, is followed by its code."""
    names = {code: visit.county_name(code) for code in sorted(codes)}
    uses = Counter(names.values())
    return {code: f"{name} {code}" if uses[name] > 1 else name for code, name in names.items()}


@router.get("/rows")
def table(visit: Visiting, wanted: Annotated[Wanted, Query()]) -> Response:
    return visit.render("browse_rows.html", **_table_of(visit, _rows(visit, wanted), wanted))


def _table_of(visit: Visit, rows: LayerRows, wanted: Wanted) -> dict[str, Any]:
    table, filters = Table(visit, rows), wanted.filters
    sort = wanted.sort or ("-time" if rows.layer.kind.accumulates else "id")
    found = table.ordered(rows.matching(filters), sort)
    pages = max(math.ceil(len(found) / PAGE_ROWS), 1)
    selected = (found["id"] == wanted.id).to_numpy().nonzero()[0]
    number = min(wanted.page or (int(selected[0]) // PAGE_ROWS + 1 if len(selected) else 1), pages)
    # No box holds a record without a position, so these are counted whatever the map's extent.
    placings = rows.placings[(rows.matching(replace(filters, box=None)) if filters.box else found).index]
    return {
        "layer": rows.layer,
        "wanted": wanted,
        "table": table,
        "sort": sort,
        "lines": table.lines(found.iloc[(number - 1) * PAGE_ROWS : number * PAGE_ROWS]),
        "total": len(found),
        "is_empty": rows.records.empty,
        "misses_selected": bool(wanted.id) and not len(selected),
        "page": number,
        "pages": pages,
        "unplaced": int((placings == "none").sum()),
        "coarse": int((placings == "coarse").sum()),
    }


@router.get("/dots")
def dots(visit: Visiting, wanted: Annotated[Wanted, Query()]) -> Response:
    rows = _rows(visit, wanted)
    return JSONResponse(browse_map.dots(rows, rows.matching(replace(wanted.filters, box=None))))


@router.get("/shapes")
def shapes(visit: Visiting, wanted: Annotated[WantedShapes, Query()]) -> Response:
    rows = _rows(visit, wanted)
    found = rows.matching(replace(wanted.filters, box=None))
    return JSONResponse(browse_map.outlines(rows, found, _as_box(wanted.view), wanted.zoom))


@router.get("/popup")
def popup(visit: Visiting, wanted: Annotated[Wanted, Query()]) -> Response:
    """A record, and the others on the very same spot, which no zoom would part from it."""
    rows = _rows(visit, wanted)
    record = rows.records[rows.records["id"] == wanted.id]
    if record.empty:
        raise HTTPException(404, Message("This layer had no such record on that date."))
    others = record.iloc[:0]
    if rows.placings[record.index[0]] != "none":
        lon, lat = record[["lon", "lat"]].iloc[0]
        others = rows.matching(replace(wanted.filters, box=(lon, lat, lon, lat))).drop(
            record.index, errors="ignore"
        )
    table = Table(visit, rows)
    return visit.render(
        "browse_popup.html",
        layer=rows.layer,
        wanted=wanted,
        table=table,
        line=table.lines(record)[0],
        others=table.lines(others.head(_MOST_IN_POPUP)),
        others_total=len(others),
    )


@router.get("/download")
def download(visit: Visiting, wanted: Annotated[WantedFile, Query()]) -> Response:
    rows = _rows(visit, wanted)
    if wanted.format not in (formats := formats_of(rows.layer)):
        raise InputError(Message("This layer can be downloaded as {formats}.", formats=listing(formats)))
    # The name warns whoever is sent the file that it is not the whole layer, or not today's.
    parts = [rows.layer.name, wanted.as_of, "filtered" if wanted.filters != Filters() else None]
    name = "-".join(str(part) for part in parts if part) + f".{wanted.format}"
    file = download_of(rows, wanted.filters, name, visit.language)
    headers = {
        "Content-Disposition": f'attachment; filename="{file.name}"',
        "X-Seisync-Warnings": str(len(file.warnings)),
    }
    return Response(file.content, media_type="application/octet-stream", headers=headers)
