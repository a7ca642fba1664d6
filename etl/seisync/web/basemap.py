"""The background of every interactive map: the region's counties, and the agency's tiles if it has any."""

import hashlib
import json
from functools import lru_cache
from typing import Any

import numpy as np
import shapely
from fastapi import APIRouter, Response

from seisync.geo.region import Region
from seisync.web.visits import Visiting
from seisync.workspace.pages import PageSettings

router = APIRouter()

# About 40 m. The built-in outlines are no truer than that.
_TOLERANCE_DEG = 0.0004
_DECIMALS = 5


@router.get("/basemap")
def basemap(visit: Visiting) -> Response:
    body, tag = _background(visit.workspace.region, visit.workspace.settings.pages)
    headers = {"ETag": tag, "Cache-Control": "private, no-cache"}
    if visit.request.headers.get("if-none-match") == tag:
        return Response(status_code=304, headers=headers)
    return Response(body, media_type="application/json", headers=headers)


@lru_cache(maxsize=2)
def _background(region: Region, pages: PageSettings) -> tuple[bytes, str]:
    """As JSON, with its entity tag."""
    shapes = region.boundaries.shapes if region.boundaries else {}
    tiles = {"url": pages.tile_url, "crs": pages.tile_crs, "max_zoom": pages.tile_max_zoom}
    background = {
        "box": shapely.total_bounds(list(shapes.values())).tolist() if shapes else region.box,
        "counties": [_county(code, region.divisions.name_of(code), shape) for code, shape in shapes.items()],
        "tiles": tiles if pages.tile_url else None,
    }
    body = json.dumps(background, ensure_ascii=False, separators=(",", ":")).encode()
    return body, f'"{hashlib.sha256(body).hexdigest()[:32]}"'


def _county(code: str, name: str | None, shape: shapely.Geometry) -> dict[str, Any]:
    """Positions are latitude first, as Leaflet takes them."""
    parts = shapely.get_parts(shapely.simplify(shape, _TOLERANCE_DEG))
    largest = parts[np.argmax(shapely.area(parts))]
    middle = largest.centroid if largest.contains(largest.centroid) else largest.point_on_surface()
    return {
        "code": code,
        "name": name or code,
        "label_at": _positions(middle)[0],
        "rings": [_positions(ring) for ring in shapely.get_rings(parts)],
    }


def _positions(shape: shapely.Geometry) -> list[list[float]]:
    return list(shapely.get_coordinates(shape)[:, ::-1].round(_DECIMALS).tolist())
