"""A KML placemark's geometry as WKB."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from seisync.reading.formats.xml_files import local_name


def shape_of(placemark: Any) -> bytes | None:
    """Heights are dropped. Raises ValueError for coordinates that make no shape."""
    import shapely

    try:
        parts = list(_parts(placemark))
    except shapely.errors.ShapelyError as error:
        raise ValueError(error) from None
    # A point beside a line or an area only carries its label.
    parts = [part for part in parts if part.geom_type != "Point"] or parts
    if len(parts) < 2:
        return bytes(parts[0].wkb) if parts else None
    together = {
        "Point": shapely.MultiPoint,
        "LineString": shapely.MultiLineString,
        "Polygon": shapely.MultiPolygon,
    }
    kinds = {part.geom_type for part in parts}
    return bytes((together[kinds.pop()] if len(kinds) == 1 else shapely.GeometryCollection)(parts).wkb)


def _parts(parent: Any) -> Iterator[Any]:
    import shapely

    for element in parent:
        kind = local_name(element)
        if kind in ("MultiGeometry", "MultiTrack"):
            yield from _parts(element)
        elif kind == "Polygon":
            (shell,) = map(_vertices, element.iterfind("{*}outerBoundaryIs/{*}LinearRing"))
            yield shapely.Polygon(
                shell, [*map(_vertices, element.iterfind("{*}innerBoundaryIs/{*}LinearRing"))]
            )
        elif kind == "Track":
            track = _numbers([(each.text or "").split() for each in element.iterfind("{*}coord")])
            yield shapely.LineString(track) if len(track) > 1 else shapely.Point(track)
        elif kind == "Model":
            place = [
                element.findtext(f"{{*}}Location/{{*}}{axis}") or "" for axis in ("longitude", "latitude")
            ]
            yield shapely.Point(_numbers([place]))
        elif (
            kind in ("Point", "LineString", "LinearRing")
            and (element.findtext("{*}coordinates") or "").strip()
        ):
            make = {"Point": shapely.Point, "LineString": shapely.LineString, "LinearRing": shapely.Polygon}[
                kind
            ]
            yield make(_vertices(element))


def _vertices(element: Any) -> np.ndarray:
    # The standard allows no blank beside a comma, but Google Earth does.
    text = ",".join(piece.strip() for piece in re.split("[,，]", element.findtext("{*}coordinates") or ""))
    return _numbers([vertex.rstrip(",").split(",") for vertex in text.split()])


def _numbers(vertices: list[list[str]]) -> np.ndarray:
    if not vertices or any(len(vertex) not in (2, 3) for vertex in vertices):
        raise ValueError(vertices[:1])
    numbers = np.array([vertex[:2] for vertex in vertices], dtype=float)
    if not np.isfinite(numbers).all():
        raise ValueError(vertices[:1])
    return numbers
