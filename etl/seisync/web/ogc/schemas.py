"""A layer's properties and their types, as JSON Schema.

Without one a client guesses from the first page, and takes a column that is empty there for text.
"""

from typing import Any

import pandas as pd

from seisync.geo.exactness import COLUMN as EXACTNESS
from seisync.geo.exactness import Exactness
from seisync.layers import Layer
from seisync.pipeline.export.chinese_headers import chinese_headers
from seisync.pipeline.queries.layer_rows import LayerRows
from seisync.web.ogc.parameters import EQUALITIES

Schema = dict[str, Any]
_GEOMETRIES = {"point": "point", "line": "multilinestring", "polygon": "multipolygon"}
_LARGEST_32_BITS = 2**31 - 1


def title_of(layer: Layer) -> str:
    return f"{layer.label_zh} {layer.label}"


def logical_schema(rows: LayerRows, url: str) -> Schema:
    """The properties and the geometry side by side, as OGC API - Features - Part 5 has them."""
    properties = _properties(rows)
    properties["id"] |= {"x-ogc-role": "id"}
    if shape := _GEOMETRIES.get(rows.layer.geometry):
        properties["geometry"] = {"format": f"geometry-{shape}", "x-ogc-role": "primary-geometry"}
    return _document(rows.layer, url, properties)


def queryables(rows: LayerRows, url: str) -> Schema:
    """The properties that can be given as parameters of the items."""
    offered = {
        name: schema for name, schema in _properties(rows).items() if name in (*EQUALITIES, "county_code")
    }
    return _document(rows.layer, url, offered) | {"additionalProperties": False}


def feature_schema(rows: LayerRows, url: str) -> Schema:
    """A whole GeoJSON feature, which is the form that GDAL reads."""
    properties = _properties(rows)
    for name, schema in properties.items():
        # GDAL would send a condition on any date as `datetime`, and trust the answer. So it is text.
        schema.pop("format", None)
        # GDAL gives an integer 32 bits and clamps what is larger. A real holds it exactly.
        if schema["type"] == "integer" and (rows.records[name].abs() > _LARGEST_32_BITS).any():
            schema["type"] = "number"
    # GDAL makes a field of the feature's own id, and would make a second.
    feature = {"id": properties.pop("id"), "properties": {"type": "object", "properties": properties}}
    return _document(rows.layer, url, feature)


def _document(layer: Layer, url: str, properties: dict[str, Schema]) -> Schema:
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "$id": url,
        "type": "object",
        "title": title_of(layer),
        "properties": properties,
    }


def _properties(rows: LayerRows) -> dict[str, Schema]:
    layer = rows.layer
    columns = rows.records.iloc[:0].drop(columns=["geometry"] if layer.has_shapes else [])
    titles = chinese_headers(layer, columns)
    schemas: dict[str, Schema] = {
        name: {"title": titles[name], "type": _type_of(columns[name])} for name in columns
    }
    for name, field in layer.fields.items():
        schemas[name] |= {"format": "date"} if field.type == "date" else {}
    if layer.has_exactness:
        schemas[EXACTNESS] |= {"enum": [exactness.value for exactness in Exactness]}
    if rows.kind_column:
        schemas[rows.kind_column] |= {"enum": list(layer.place_kinds)}
    return schemas


def _type_of(column: pd.Series) -> str:
    return {"i": "integer", "f": "number"}.get(column.dtype.kind, "string")
