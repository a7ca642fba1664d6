"""GeoJSON. Each feature is a row."""

import json
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from seisync.columns import message_column
from seisync.language import Message
from seisync.reading.formats.json_objects import as_cells, as_objects, flatten
from seisync.reading.table import Table


def read_geojson(documents: list[dict[str, Any]], file: str) -> Table:
    import shapely

    features = [
        feature
        for document in documents
        for feature in (
            [document] if document["type"] == "Feature" else as_objects(document.get("features"), file)
        )
    ]
    rows = [
        flatten(row) for row in as_objects([feature.get("properties") or {} for feature in features], file)
    ]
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


def _geometry_text(geometry: Any) -> str | None:
    # Scripts that split "lon,lat" often leave the numbers in quotation marks.
    return re.sub(r'"(-?[0-9]+(?:\.[0-9]+)?)"', r"\1", json.dumps(geometry)) if geometry else None
