"""A region's counties as SVG paths, for a map that gives each county a colour."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import shapely

from seisync.geo.covered_counties import CountyCover
from seisync.geo.region import Region
from seisync.reports.map import HEIGHT, WIDTH, Label, MapProjection, path_of

_LABEL_PX = 12
_MARGIN_PX = 8
_DOT = "M{x:.0f} {y:.0f}m-6 0a6 6 0 1 0 12 0a6 6 0 1 0-12 0z"


@dataclass(frozen=True)
class CountyMap:
    paths: dict[str, str]
    """By county. One that has no outline is a dot at its seat."""
    labels: list[Label]
    view_box: str


@lru_cache(maxsize=4)
def county_map(region: Region) -> CountyMap | None:
    """None if no county has an outline or a seat."""
    outlines, divisions = CountyCover(region).outlines, region.divisions
    places = {code: outlines.get(code) or shapely.Point(divisions.seat_of(code)) for code in region.counties}
    places = {code: shape for code, shape in places.items() if np.isfinite(shape.bounds).all()}
    if not places:
        return None
    view = MapProjection(shapely.total_bounds(list(places.values())).reshape(2, 2))
    shapes = {code: shapely.transform(shape, view.pixels) for code, shape in places.items()}
    # Dots are drawn last, over the outline that still holds their county.
    shapes = dict(sorted(shapes.items(), key=lambda item: -item[1].area))
    labels: list[Label] = []
    for code, shape in shapes.items():
        name, point = divisions.label_of(code), shape.centroid
        point = point if shape.intersects(point) else shape.representative_point()
        x, y = round(point.x), round(point.y) + _LABEL_PX // 3
        has_room = shape.area > len(name) * _LABEL_PX**2
        if has_room and all(
            abs(y - other_y) > 1.3 * _LABEL_PX or abs(x - other_x) > (len(name + other) / 2 + 0.5) * _LABEL_PX
            for other_x, other_y, other in labels
        ):
            labels.append((x, y, name))
    left, top, right, bottom = shapely.total_bounds(list(shapes.values()))
    width = max(right - left + 2 * _MARGIN_PX, WIDTH / 2)
    height = max(bottom - top + 2 * _MARGIN_PX, HEIGHT / 2)
    return CountyMap(
        {code: path_of([it]) or _DOT.format(x=it.centroid.x, y=it.centroid.y) for code, it in shapes.items()},
        labels,
        f"{(WIDTH - width) / 2:.0f} {(HEIGHT - height) / 2:.0f} {width:.0f} {height:.0f}",
    )
