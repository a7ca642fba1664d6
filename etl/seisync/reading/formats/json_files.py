"""JSON: GeoJSON, saved answers of map services, Overpass answers and plain lists of records."""

import json
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from seisync.columns import message_column
from seisync.errors import InputError
from seisync.language import Message
from seisync.reading.causes import cause_of
from seisync.reading.cells.text import as_text
from seisync.reading.formats import limits
from seisync.reading.formats.json_objects import as_cells, flatten
from seisync.reading.formats.layout import build_grid, find_tables
from seisync.reading.formats.map_answers import read_map_answers, read_places_of_a_map, refusal
from seisync.reading.formats.osm import read_overpass
from seisync.reading.table import Table, TableRequest, listed, shown

_SPACE = re.compile(r"[\s\x1a\x1e]*")
_AMAP_COLUMNS = ("id", "name", "typecode", "location")
# These describe the query or other places, not the place itself.
_AMAP_ASIDES = {"photos", "children", "distance"}


def read_json(text: str, file: str, request: TableRequest) -> Table:
    documents = _parse(text, file)
    top = documents[0] if len(documents) == 1 else documents
    items = top if isinstance(top, list) else [top]
    if items and all(isinstance(item, list) for item in items):
        if not any(isinstance(cell, dict) for row in items for cell in row):
            rows = ([as_text(cell) for cell in row] for row in items)
            tables = find_tables([build_grid(rows, file)], file, "json", request.is_header)
            return tables[0] if tables else Table(file, "json", pd.DataFrame())
        items = [item for page in items for item in page]
    items = _objects(items, file)
    if (answered := read_map_answers(items, file)) is not None:
        return answered
    if any(map(_is_amap_answer, items)):
        if any("geocodes" in answer for answer in items):
            return _amap_geocodes(items, file)
        return _amap([poi for answer in items for poi in _pois(answer, file)], file)
    if items and all(item.get("type") in ("FeatureCollection", "Feature") for item in items):
        return _geojson(items, file)
    if isinstance(top, dict) and isinstance(top.get("elements"), list):
        return read_overpass(top, _objects(top["elements"], file), file, request)
    if isinstance(top, dict):
        items = _find_records(top, file, request)
        if (answered := read_places_of_a_map(items, file)) is not None:
            return answered
    if items and all(_is_amap_poi(item) for item in items):
        return _amap(items, file)
    return Table(file, "json", as_cells([flatten(item) for item in items], file))


def _parse(text: str, file: str) -> list[Any]:
    """One document, or several one after another as in JSON Lines."""
    _check_nesting(text, file)
    decoder, documents, position = json.JSONDecoder(strict=False), [], 0
    try:
        while (gap := _SPACE.match(text, position)) and gap.end() < len(text):
            document, position = decoder.raw_decode(text, gap.end())
            documents.append(document)
    except ValueError as error:
        where = file
        if isinstance(error, json.JSONDecodeError):
            where = Message("{file}, line {line}", file=file, line=error.lineno)
        raise InputError(
            Message(
                "{where}: the JSON is broken or cut short ({cause}). Save it again.",
                where=where,
                cause=cause_of(error),
            )
        ) from None
    return documents


def _check_nesting(text: str, file: str) -> None:
    bare = re.sub(r'"(?:[^"\\]++|\\.)*+"?', "", text).encode()
    brackets = np.frombuffer(bare.translate(None, bytes(set(range(256)) - set(b"[]{}"))), dtype=np.uint8)
    depth = np.cumsum(np.where(np.isin(brackets, list(b"[{")), 1, -1), dtype=np.int32)
    limits.check(file, int(depth.max(initial=0)), limits.JSON_NESTING, "levels of nesting")


def _objects(items: Any, file: str) -> list[dict[str, Any]]:
    if not isinstance(items, list):
        raise InputError(
            Message(
                "{file}: found {found} where a list of records belongs. Export it again.",
                file=file,
                found=shown(items),
            )
        )
    for row, item in enumerate(items, start=1):
        if not isinstance(item, dict):
            raise InputError(
                Message(
                    "{file}, row {row}: {item} is not a record. Remove it, or export again.",
                    file=file,
                    row=row,
                    item=shown(item),
                )
            )
    return items


def _find_records(top: dict[str, Any], file: str, request: TableRequest) -> list[dict[str, Any]]:
    """The list inside a wrapper such as {"data": {"rows": [...]}}."""
    lists = {key: value for key, value in flatten(top).items() if isinstance(value, list)}
    records = {key: value for key, value in lists.items() if value and isinstance(value[0], dict)}
    if request.sheet in lists:
        return _objects(lists[request.sheet], file)
    if _is_amap_poi(top):
        return [top]
    if len(records) > 1:
        raise InputError(
            Message(
                "{file} holds several lists: {lists}. Choose one with --sheet.",
                file=file,
                lists=listed(records),
            )
        )
    if records:
        return _objects(next(iter(records.values())), file)
    if top and all(isinstance(value, dict) for value in top.values()):
        return [{"id": key} | value for key, value in top.items()]
    return [] if [] in lists.values() and not any(map(request.is_header, top)) else [top]


def _is_amap_answer(item: dict[str, Any]) -> bool:
    return "pois" in item or "infocode" in item


def _pois(answer: dict[str, Any], file: str, key: str = "pois") -> list[dict[str, Any]]:
    if str(answer.get("status", "1")) != "1":
        raise refusal(file, Message("Amap"), answer)
    if key not in answer:
        raise InputError(
            Message(
                "{file} holds an answer of Amap that lists no places, only {keys}. Save the answer of a "
                "place search.",
                file=file,
                keys=listed(answer),
            )
        )
    return _objects(answer[key], file)


def _amap_geocodes(answers: list[dict[str, Any]], file: str) -> Table:
    """The address that was found serves as the name."""
    found = [flatten(place) for answer in answers for place in _pois(answer, file, "geocodes")]
    rows = [{"name": place.get("formatted_address")} | place for place in found]
    return Table(file, "json", as_cells(rows, file), crs="gcj02")


def _is_amap_poi(item: dict[str, Any]) -> bool:
    return "typecode" in item and isinstance(item.get("location"), str | list)


def _amap(pois: list[dict[str, Any]], file: str) -> Table:
    rows = []
    for poi in pois:
        flat = flatten({key: value for key, value in poi.items() if key not in _AMAP_ASIDES})
        # v5 moved the telephone, the alias and the entrance into groups.
        rows.append({re.sub(r"^(business|navi)\.", "", key): value for key, value in flat.items()})
    return Table(file, "amap", as_cells(rows, file, _AMAP_COLUMNS), crs="gcj02")


def _geometry_text(geometry: Any) -> str | None:
    # Scripts that split "lon,lat" often leave the numbers in quotation marks.
    return re.sub(r'"(-?[0-9]+(?:\.[0-9]+)?)"', r"\1", json.dumps(geometry)) if geometry else None


def _geojson(documents: list[dict[str, Any]], file: str) -> Table:
    import shapely

    features = [
        feature
        for document in documents
        for feature in (
            [document] if document["type"] == "Feature" else _objects(document.get("features"), file)
        )
    ]
    rows = [flatten(row) for row in _objects([feature.get("properties") or {} for feature in features], file)]
    if not any(key.lower() == "id" for row in rows for key in row) and any("id" in each for each in features):
        rows = [{"id": feature.get("id")} | row for feature, row in zip(features, rows, strict=True)]
    cells = as_cells(rows, file)
    drawn = [_geometry_text(feature.get("geometry")) for feature in features]
    shapes = shapely.from_geojson(np.array(drawn, dtype=object), on_invalid="ignore")
    broken = shapely.is_missing(shapes) & pd.notna(drawn)
    named = flatten(documents[0]).get("crs.properties.name")
    table = Table(file, "geojson", cells, crs=named if isinstance(named, str) else "EPSG:4326")
    return replace(
        table,
        geometry=pd.Series(shapely.to_wkb(shapes), index=cells.index, dtype=object),
        faults=message_column(
            Message("The geometry is not valid GeoJSON. Draw it again."), cells.index[broken]
        ),
    )
