"""The target area, from whose boundary the near field and the region are measured."""

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from seisync.errors import InputError
from seisync.evaluation.database import ProjectDatabase
from seisync.evaluation.dictionary import PROJECT_TABLE
from seisync.evaluation.projects.project import Project
from seisync.evaluation.projects.records import OUTLINE, shape_of
from seisync.evaluation.rules.project import HOLE, usual
from seisync.geo import shapes
from seisync.geo.distance import Floats
from seisync.language import Message
from seisync.layers.registry import define_layer
from seisync.reading import ReadOptions, read_records
from seisync.records.changes import Row, rows_of

_ZONE_TABLES, _LOG_TABLE = (36, 37), 31
_FARTHEST_CENTRE_KM = 5
# A straight line in degrees bends on the plane.
_LONGEST_SEGMENT_DEGREES = 0.02


@dataclass(frozen=True)
class Area:
    """Distances are taken on the azimuthal equidistant plane around the area's centre."""

    shape: shapely.Geometry
    basis: str
    """Where the boundary came from, for the report."""
    margin_m: float = 0

    def flatten(self, drawn: shapes.Shapes) -> shapes.Shapes:
        lon, lat = (np.full(len(drawn), degrees) for degrees in self.shape.centroid.coords[0])
        return shapes.in_metres(shapely.segmentize(drawn, _LONGEST_SEGMENT_DEGREES), lon, lat)

    @cached_property
    def flat(self) -> shapely.Geometry:
        flat = self.flatten(np.array([self.shape]))[0]
        return flat.buffer(self.margin_m, quad_segs=32) if self.margin_m else flat

    def distance_km(self, drawn: shapes.Shapes) -> Floats:
        return np.asarray(shapely.distance(self.flatten(drawn), self.flat)) / 1000


def borehole_collars(project: Project, after_step: int | None = None) -> dict[str, Row]:
    """By borehole, the position and elevation that most layers of its log give.

    Layers that disagree are only warned of (R41), so a loaded log may hold a slip.
    """
    fields = ["DrillHoleLon", "DrillHoleLat", "DrillHoleElevation"]
    log = pd.DataFrame(project.delivered_rows(_LOG_TABLE, after_step), columns=[HOLE, *fields])
    log = log.astype(dict.fromkeys(fields, float)).dropna(subset=[HOLE, *fields[:2]])
    collars = log.assign(**{field: usual(log, field) for field in fields}).drop_duplicates(HOLE)
    return {row[HOLE]: row for row in rows_of(collars)}


def area_of(project: Project, facts: Row) -> Area:
    if OUTLINE in facts:
        basis = Message("Distances are from the supplied outline {file}.", file=facts["outline"])
        return Area(shapely.from_wkb(facts[OUTLINE]), basis)
    zones = [shape_of(row) for number in _ZONE_TABLES for row in project.delivered_rows(number)]
    if any(zones):
        return Area(
            shapely.force_2d(shapely.union_all(zones)),
            Message("No outline was supplied, so distances are from the zones of tables 36 and 37."),
        )
    holes = [(it["DrillHoleLon"], it["DrillHoleLat"]) for it in borehole_collars(project).values()]
    if (hull := shapely.MultiPoint(holes).convex_hull).area:
        basis = Message("No outline was supplied, so distances are from the convex hull of the boreholes.")
        return Area(hull, basis)
    if "CentralLat" not in facts:
        raise InputError(
            Message(
                "{project} does not say where it lies. Load it again with --outline.", project=project.name
            )
        )
    radius_m = 1000 * math.sqrt(max(facts["TargetAreaAcreage"], 0) / math.pi)
    centre = shapely.Point(facts["CentralLon"], facts["CentralLat"])
    basis = Message(
        "No outline was supplied, so distances are from a circle of the stated area around the centre."
    )
    return Area(centre, basis, radius_m)


def read_outline(path: Path, crs: str | None, database: ProjectDatabase) -> Row:
    """A file of polygons, as the values that table 1's record keeps of it."""
    about = {"label": "Outline", "label_zh": "目标区边界", "id_prefix": "OUT", "geometry": "polygon"}
    reading = read_records(path, define_layer("outline", about | {"regional": False}), ReadOptions(crs=crs))
    if len(reading.quarantine):
        raise InputError(
            Message(
                "{path}: {reason} Give a file of polygons only.",
                path=path,
                reason=reading.quarantine["reason"].iloc[0],
            )
        )
    outline = shapely.union_all(shapes.from_hex(reading.records["geometry"]))
    if outline.is_empty:
        raise InputError(Message("{path} holds no polygon. Give the boundary of the target area.", path=path))
    centres = database.tables[PROJECT_TABLE][["CentralLon", "CentralLat"]].dropna().to_numpy()
    apart_km = Area(outline, "").distance_km(shapely.points(centres)).max(initial=0)
    if apart_km > _FARTHEST_CENTRE_KM:
        raise InputError(
            Message(
                "{path} lies {apart_km:,.0f} km from the centre that table 1 gives. Check the file and "
                "--crs.",
                path=path,
                apart_km=apart_km,
            )
        )
    return {"outline": path.name, OUTLINE: shapely.to_wkb(outline, hex=True)}
