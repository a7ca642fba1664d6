"""What the layers page draws: a dot for each record, and the shapes that are large enough to see."""

import json
from typing import Any

import numpy as np
import pandas as pd
import shapely

from seisync.geo.region_settings import Box
from seisync.pipeline.queries.layer_rows import LayerRows

_COARSE, _RETIRED = 1, 2
_SMALLEST_PX = 6
_MOST_SHAPES = 3000


def dots(rows: LayerRows, found: pd.DataFrame) -> dict[str, Any]:
    """Columns, with positions in millionths of a degree. A mark is 1 if coarse, plus 2 if retired."""
    placed = found[rows.placings[found.index] != "none"].reindex(columns=["id", "lon", "lat"])
    lon, lat = (placed[axis].to_numpy(dtype=float) for axis in ("lon", "lat"))
    marks = (rows.placings[placed.index] == "coarse") * _COARSE + rows.is_retired[placed.index] * _RETIRED
    drawn = (
        rows.shapes[placed.index]
        if rows.layer.has_shapes
        else shapely.multipoints(np.column_stack([lon, lat]))
    )
    return {
        "ids": placed["id"].tolist(),
        "lon": (lon * 1e6).round().astype(np.int64).tolist(),
        "lat": (lat * 1e6).round().astype(np.int64).tolist(),
        "marks": marks.tolist(),
        "box": shapely.total_bounds(drawn).tolist() if len(placed) else None,
    }


def outlines(rows: LayerRows, found: pd.DataFrame, view: Box, zoom: float) -> dict[str, Any]:
    """As GeoJSON, the largest shapes in view, true to half a pixel. The others stay dots."""
    pixel_deg = 360 / 256 / 2**zoom
    shapes = rows.shapes[found.index] if rows.layer.has_shapes else np.array([], dtype=object)
    west, south, east, north = shapely.bounds(shapes).T
    size = np.maximum(east - west, north - south)
    in_view = (west <= view[2]) & (east >= view[0]) & (south <= view[3]) & (north >= view[1])
    seen = np.flatnonzero(in_view & (size >= _SMALLEST_PX * pixel_deg))
    # The largest first, so that a small polygon lies above the one around it and can be clicked.
    seen = seen[np.argsort(-size[seen], kind="stable")][:_MOST_SHAPES]
    simple = shapely.transform(shapely.simplify(shapes[seen], pixel_deg / 2), lambda at: at.round(7))
    chosen = found["id"].iloc[seen]
    features = [
        {"type": "Feature", "id": id_, "properties": {"retired": retired}, "geometry": json.loads(geometry)}
        for id_, retired, geometry in zip(
            chosen.tolist(), rows.is_retired[chosen.index].tolist(), shapely.to_geojson(simple), strict=True
        )
    ]
    return {"type": "FeatureCollection", "features": features}
