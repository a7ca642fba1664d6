"""The records that a request selects, and their form as GeoJSON features."""

import json
from collections.abc import Mapping
from typing import Any

import pandas as pd
import pyarrow as pa
import shapely

from seisync.errors import InputError
from seisync.geo.shapes import from_hex
from seisync.language import Message, listing
from seisync.layers import Layer
from seisync.pipeline.queries.layer_rows import Filters
from seisync.pipeline.queries.pinned_layer import ServedRows
from seisync.web.ogc.parameters import EQUALITIES


def select(rows: ServedRows, query: Mapping[str, Any]) -> pd.DataFrame:
    """The active records that meet the query, in order of id.

    The standard has `bbox` match the features without a position, and `datetime` those without a time.
    """
    records = rows.records
    _check_columns(rows, query)
    found = rows.matching(Filters(county=query.get("county_code"), text=query.get("q", "")))
    passes = pd.Series(True, records.index)
    if "bbox" in query:
        passes &= records.index.isin(rows.matching(Filters(box=query["bbox"])).index) | (
            rows.placings == "none"
        )
    if "has_position" in query:
        passes &= (rows.placings != "none") == query["has_position"]
    if "datetime" in query and rows.periods is not None:
        start, end = query["datetime"]
        if start is not None:
            passes &= ~(rows.periods["end"].to_numpy() < start)
        if end is not None:
            passes &= ~(rows.periods["start"].to_numpy() > end)
    for name in query.keys() & set(EQUALITIES):
        # An imported column called `year` is text.
        passes &= records[name].astype(object).isin([query[name], str(query[name])])
    return found if passes.all() else found[passes[found.index]]


def _check_columns(rows: ServedRows, query: Mapping[str, Any]) -> None:
    """A filter that could never match is a mistake, and an empty answer would hide it."""
    layer = rows.layer
    if lacking := [name for name in EQUALITIES if name in query and name not in rows.records]:
        raise InputError(
            Message("{layer} has no property {name} to filter by.", layer=layer.shown_name, name=lacking[0])
        )
    if "kind" in query and rows.kind_column == "kind" and query["kind"] not in layer.place_kinds:
        raise InputError(
            Message(
                "{layer} has no kind {kind!r}. Its kinds are: {kinds}.",
                layer=layer.shown_name,
                kind=query["kind"],
                kinds=listing(layer.place_kinds),
            )
        )


def as_features(layer: Layer, records: pd.DataFrame) -> list[dict[str, Any]]:
    """The properties are the columns of an export. An empty one is null."""
    shown = records.drop(columns="geometry") if layer.has_shapes else records
    rows = pa.Table.from_pandas(shown, preserve_index=False).to_pylist()
    return [
        {"type": "Feature", "id": row["id"], "geometry": geometry, "properties": row}
        for row, geometry in zip(rows, _geometries(layer, records, rows), strict=True)
    ]


def _geometries(layer: Layer, records: pd.DataFrame, rows: list[dict[str, Any]]) -> list[Any]:
    if layer.has_shapes:
        # GeoJSON has outer rings run anticlockwise, and some maps fill the outside of those that do not.
        shapes = shapely.orient_polygons(from_hex(records["geometry"].tolist()))
        return [text and json.loads(text) for text in shapely.to_geojson(shapes)]
    return [
        None if row.get("lon") is None else {"type": "Point", "coordinates": [row["lon"], row["lat"]]}
        for row in rows
    ]
