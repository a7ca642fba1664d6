"""JSON: parse it, tell its kind, and read a plain list of records. Other kinds have their own modules."""

import json
import re
from typing import Any

import numpy as np
import pandas as pd

from seisync.errors import InputError
from seisync.language import Message
from seisync.reading.causes import cause_of
from seisync.reading.cells.text import as_text
from seisync.reading.formats import limits
from seisync.reading.formats.amap_answers import amap_table, is_amap_poi, read_amap_answers
from seisync.reading.formats.geojson import read_geojson
from seisync.reading.formats.json_objects import as_cells, as_objects, flatten
from seisync.reading.formats.layout import build_grid, find_tables
from seisync.reading.formats.map_answers import read_map_answers, read_places_of_a_map
from seisync.reading.formats.osm import read_overpass
from seisync.reading.table import Table, TableRequest, listed

_COUNTS = ("numberMatched", "totalFeatures", "total", "totalCount")
_SPACE = re.compile(r"[\s\x1a\x1e]*")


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
    items = as_objects(items, file)
    if (answered := read_map_answers(items, file)) is not None:
        return answered
    if (answered := read_amap_answers(items, file)) is not None:
        return answered
    if items and all(item.get("type") in ("FeatureCollection", "Feature") for item in items):
        return _noting_other_pages(read_geojson(items, file), items)
    if isinstance(top, dict) and isinstance(top.get("elements"), list):
        return read_overpass(top, as_objects(top["elements"], file), file, request)
    if isinstance(top, dict):
        items = _find_records(top, file, request)
        if (answered := read_places_of_a_map(items, file)) is not None:
            return answered
    if items and all(is_amap_poi(item) for item in items):
        return amap_table(items, file)
    table = Table(file, "json", as_cells([flatten(item) for item in items], file))
    is_wrapped = isinstance(top, dict) and any(value is items for value in flatten(top).values())
    return _noting_other_pages(table, documents) if is_wrapped else table


def _noting_other_pages(table: Table, pages: list[dict[str, Any]]) -> Table:
    """ArcGIS, WFS and most web systems cut a long answer short, and say so only beside its records."""
    said = {key.rpartition(".")[2]: value for key, value in flatten(pages[-1]).items()}
    is_record = pages[-1].get("type") == "Feature"
    counts = [int(text) for key in _COUNTS if re.fullmatch("[0-9]{1,9}", text := str(said.get(key)))]
    if is_record or not (
        said.get("exceededTransferLimit") is True or max(counts, default=0) > len(table.cells)
    ):
        return table
    return table.noting(
        Message(
            "{file} says that it holds only part of a service's answer. Check that the delivery has the "
            "other pages too.",
            file=table.file,
        )
    )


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


def _find_records(top: dict[str, Any], file: str, request: TableRequest) -> list[dict[str, Any]]:
    """The list inside a wrapper such as {"data": {"rows": [...]}}."""
    lists = {key: value for key, value in flatten(top).items() if isinstance(value, list)}
    records = {key: value for key, value in lists.items() if value and isinstance(value[0], dict)}
    if request.sheet in lists:
        return as_objects(lists[request.sheet], file)
    if is_amap_poi(top):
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
        return as_objects(next(iter(records.values())), file)
    if top and all(isinstance(value, dict) for value in top.values()):
        return [{"id": key} | value for key, value in top.items()]
    return [] if [] in lists.values() and not any(map(request.is_header, top)) else [top]
