"""R19 to R25: shapes and positions."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import shapely

from seisync.evaluation.database import GEOMETRY
from seisync.evaluation.dictionary import CONTOURS, TYPE_IDS, ZONES_BY_INTENSITY, tables
from seisync.evaluation.rules.project import HOLE, Breach, Breaches, ProjectTables, in_degrees, worded
from seisync.evaluation.rules.rule import rule
from seisync.evaluation.tolerances import LENGTH, NEAR_FIELD, NEARBY, POSITION, REGION, SLIVER, TRENCH
from seisync.geo.distance import distance_m
from seisync.geo.shapes import in_metres
from seisync.language import Message, template
from seisync.reading.causes import invalidity

_LAYERS = tuple(number for number, spec in tables().items() if spec.geometry)
_PAIRS = [
    (number, name, name[:-3] + "Lat")
    for number, spec in tables().items()
    for name in spec.fields
    if name.endswith("Lon")
]
_POINTS = [pair for pair in _PAIRS if tables()[pair[0]].geometry == "Point" and "Macro" not in pair[1]]
_ZONES = (36, 37, 38)
# The standard calls these lines in one place and polygons in another.
_PGA_CONTOURS = range(53, 65)
_PLACE_IT = Message("Move the feature or correct the coordinates, whichever is wrong.")


def lengths_m(project: ProjectTables, table: int) -> pd.Series:
    """The geodesic length of each row's line. NaN where it has none that can be measured."""
    lines = project.shapes(table)
    parts, owners = shapely.get_parts(lines.to_numpy(), return_index=True)
    xy, part = shapely.get_coordinates(parts, return_index=True)
    steps = np.where(part[1:] == part[:-1], distance_m(*xy[:-1].T, *xy[1:].T), 0)
    lengths = np.bincount(owners[part[1:]], steps, minlength=len(lines))
    return pd.Series(lengths, index=lines.index, dtype=float).reindex(project[table].index)


def positions(project: ProjectTables, table: int) -> pd.DataFrame:
    """The `lon` and `lat` of each row's point."""
    points = project.shapes(table)
    xy = shapely.get_coordinates(points.to_numpy())
    return pd.DataFrame(xy, index=points.index, columns=["lon", "lat"]).reindex(project[table].index)


def apart(
    ours: pd.DataFrame, theirs: pd.DataFrame, degrees: np.ndarray | float = POSITION.amount
) -> pd.Series:
    """Which rows of two frames of longitude and latitude, in the same order, are not at one position."""
    gaps = np.abs(ours.to_numpy(dtype=float) - theirs.to_numpy(dtype=float)).max(axis=1)
    return pd.Series(gaps > degrees + 1e-9, index=ours.index)


@rule(
    "R19",
    "stated",
    _LAYERS,
    Message("Every feature has a valid shape of its layer's type, in CGCS2000 degrees."),
    Message("Redraw or repair the shape, and deliver the layer in CGCS2000 (EPSG:4490)."),
    clause="4.2, 4.6, B",
)
def valid_shapes(project: ProjectTables) -> Breaches:
    for table in project.filled(*_LAYERS):
        if table in project.database.crs:
            system = project.database.crs[table]
            message = (
                Message("The layer is not in CGCS2000 degrees.")
                if system
                else Message("The layer declares no coordinate system.")
            )
            yield Breach(message, table, None, GEOMETRY, system)
        if GEOMETRY not in project.database.absent_fields.get(table, ()):
            yield from _faulty_shapes(project, table)


def _faulty_shapes(project: ProjectTables, table: int) -> Breaches:
    spec, shapes = tables()[table], project[table][GEOMETRY].to_numpy()
    kinds, drawn = shapely.get_type_id(shapes), ~(shapely.is_missing(shapes) | shapely.is_empty(shapes))
    right = drawn & np.isin(kinds, TYPE_IDS[spec.geometry or ""])
    for at in np.flatnonzero(~drawn).tolist():
        yield project.breach(table, at, GEOMETRY, Message("The row has no shape."))
    for at in np.flatnonzero(drawn & ~right).tolist():
        doubtful = spec.geometry_inferred or (table in _PGA_CONTOURS and kinds[at] in TYPE_IDS["Polygon"])
        wording = template("The layer takes shapes of the type {kind}.")
        yield project.breach(table, at, GEOMETRY, wording, doubtful=doubtful, kind=spec.geometry)
    valid = shapely.is_valid(shapes)
    for at in np.flatnonzero(right & ~valid).tolist():
        reason = invalidity(shapely.is_valid_reason(shapes[at]))
        yield project.breach(
            table, at, GEOMETRY, template("The shape is not valid: {reason}."), reason=reason
        )
    for at in np.flatnonzero(right & valid & ~in_degrees(shapes)).tolist():
        yield project.breach(
            table, at, GEOMETRY, Message("Its coordinates are not degrees east and north, in that order.")
        )
    if spec.geometry == "Polyline":
        # Parts may meet, as the branches of a fault do.
        parts, owners = shapely.get_parts(np.where(right & valid, shapes, None), return_index=True)
        for at in np.unique(owners[~shapely.is_simple(parts)]):
            yield project.breach(table, at, GEOMETRY, Message("The line crosses itself."), doubtful=True)


@rule(
    "R20",
    "implied",
    (*(table for table, *_ in _POINTS), 23),
    Message("A point is drawn at its row's coordinates, and a trench's coordinates are by its line."),
    _PLACE_IT,
    POSITION,
    TRENCH,
)
def points_at_coordinates(project: ProjectTables) -> Breaches:
    for table, lon, lat in _POINTS:
        drawn, written = positions(project, table), project[table][[lon, lat]]
        allowed = POSITION.amount if tables()[table].fields[lon].decimals else _last_place(written.to_numpy())
        wording = template("The point is drawn at {n_lon}, {n_lat}.")
        mask = apart(drawn, written, allowed)
        yield from project.flag(table, lon, mask, wording, n_lon=drawn["lon"], n_lat=drawn["lat"])
    lines = project.shapes(23)
    lon, lat = project[23].loc[lines.index, ["Lon", "Lat"]].to_numpy().T
    gap = pd.Series(_around(lines, lon, lat, nearest=True), index=lines.index)
    yield from project.flag(
        23, "Lon", gap > TRENCH.amount, template("The position is {n} m from the line."), n=gap.round()
    )


def _last_place(written: np.ndarray) -> np.ndarray:
    """One unit of the last decimal that each pair was written to, where the standard asks for none."""
    coarse = [np.abs(written.round(places) - written).max(axis=1) < 1e-9 for places in (1, 2, 3)]
    return np.select(coarse, [0.1, 0.01, 0.001], POSITION.amount)


def _around(shapes: pd.Series, lon: np.ndarray, lat: np.ndarray, *, nearest: bool) -> np.ndarray:
    """Metres from each position to the nearest or the farthest point of its shape."""
    known, metres = (np.abs(lon) <= 180) & (np.abs(lat) <= 90), np.full(len(shapes), np.nan)
    measure = shapely.distance if nearest else shapely.hausdorff_distance
    metres[known] = measure(in_metres(shapes.to_numpy()[known], lon[known], lat[known]), shapely.Point(0, 0))
    return metres


@rule(
    "R21",
    "implied",
    (48, 49, 51, 31),
    Message("Results for a borehole are drawn at that borehole."),
    _PLACE_IT,
    POSITION,
)
def points_at_boreholes(project: ProjectTables) -> Breaches:
    for table in project.filled(48, 49, 51):
        yield from off_collar(project, table, GEOMETRY, positions(project, table))


def off_collar(project: ProjectTables, table: int, field: str, position: pd.DataFrame) -> Breaches:
    collar = project.collars.reindex(project[table][HOLE]).set_axis(position.index)
    wording = template("Table 31 puts the borehole at {n_lon}, {n_lat}.")
    yield from project.flag(
        table, field, apart(position, collar), wording, n_lon=collar["lon"], n_lat=collar["lat"]
    )


@rule(
    "R22",
    "implied",
    dict.fromkeys(table for table, *_ in _PAIRS),
    Message("Longitude and latitude come as a pair, in degrees east and north."),
    Message("Give both in decimal degrees, and check that they are not exchanged."),
    clause="4.2",
)
def coordinate_pairs(project: ProjectTables) -> Breaches:
    # What the dictionary already demands of a field is left to the field checks.
    for table, lon, lat in _PAIRS:
        fields = tables()[table].fields
        for field, high in ((lon, 180), (lat, 90)):
            if fields[field].max is None:
                yield from project.outside(table, field, 0, high)
        if not fields[lon].required:
            yield from project.partly_filled(table, (lon, lat))


@rule(
    "R23",
    "stated",
    (1, *range(3, 12), *range(13, 20)),
    Message("The near field and the region are mapped at least as far out as the standard defines them."),
    Message("Extend the survey to the full distance from the target area's boundary."),
    NEAR_FIELD,
    REGION,
    NEARBY,
    clause="3",
)
def extents(project: ProjectTables) -> Breaches:
    # No outline is stored. The centre is inside the target area, so distances from it are lenient.
    centre = project.fact("CentralLon"), project.fact("CentralLat")
    if None in centre:
        return

    def reach_km(table: int) -> pd.Series:
        shapes = project.shapes(table)
        lon, lat = (np.full(len(shapes), degrees) for degrees in centre)
        return pd.Series(_around(shapes, lon, lat, nearest=False) / 1000, index=shapes.index)

    for least, group, covering in ((REGION, range(3, 12), (4, 7, 8)), (NEAR_FIELD, range(13, 20), (14, 17))):
        # Faults and earthquakes may be few, but strata and landforms are everywhere.
        if mapped := [table for table in covering if len(project.shapes(table))]:
            reach = pd.concat([reach_km(table) for table in group]).max()
            if reach < least.amount:
                wording = template("The mapping reaches {n} km from the centre, short of {n_least} km.")
                yield Breach(
                    worded(wording, n=np.floor(reach), n_least=least.amount), mapped[0], None, GEOMETRY
                )
    if len(listed := positions(project, 18).dropna()):
        regional, reach = positions(project, 10), reach_km(10).reindex(project[10].index)
        gaps = distance_m(*regional.to_numpy().T[:, :, None], *listed.to_numpy().T[:, None, :])
        # Whether the two rows agree in detail is for R27.
        left_out = (reach < NEAR_FIELD.amount) & (gaps.min(axis=1) > 1000 * NEARBY.amount)
        wording = template("The earthquake is {n} km from the centre, but table 18 has none near it.")
        yield from project.flag(10, GEOMETRY, left_out, wording, n=reach.round(1))


@rule(
    "R24",
    "implied",
    (*_ZONES, *ZONES_BY_INTENSITY, *CONTOURS),
    Message("Zones of one kind and intensity do not overlap, and contours of different values do not cross."),
    Message("Redraw the two shapes so that they meet at most along an edge."),
    SLIVER,
)
def overlaps(project: ProjectTables) -> Breaches:
    for table in project.filled(*_ZONES, *ZONES_BY_INTENSITY):
        shapes, intensity = project.shapes(table), project[table].get("Intensity")
        for at, other in _meeting(shapes, "intersects"):
            ours, theirs = shapes[at], shapes[other]
            rivals = intensity is None or intensity[at] == intensity[other]
            if rivals and ours.intersection(theirs).area > SLIVER.share * min(ours.area, theirs.area):
                yield project.breach(
                    table,
                    at,
                    GEOMETRY,
                    template("It overlaps the zone of row {n}."),
                    n=project.row(table, other),
                )
    for table in project.filled(*CONTOURS):
        for at, other in _meeting(project.shapes(table), "crosses"):
            if abs(project[table]["ContourValue"][at] - project[table]["ContourValue"][other]) > 0:
                yield project.breach(
                    table,
                    at,
                    GEOMETRY,
                    template("It crosses the contour of row {n}."),
                    n=project.row(table, other),
                )


def _meeting(shapes: pd.Series, predicate: str) -> Iterator[tuple[int, int]]:
    later, earlier = shapely.STRtree(shapes.to_numpy()).query(shapes.to_numpy(), predicate)
    return zip(shapes.index[later[later > earlier]], shapes.index[earlier[later > earlier]], strict=True)


@rule(
    "R25",
    "implied",
    (23, 26, 32),
    Message("The length given for a trench or profile is that of its line."),
    Message("Give the length in metres, or redraw the line."),
    LENGTH,
)
def line_lengths(project: ProjectTables) -> Breaches:
    for table, field in ((23, "TrenchLength"), (26, "ProfileLength"), (32, "ProfileLength")):
        drawn = lengths_m(project, table)
        mask = LENGTH.differs(project[table][field], drawn)
        yield from project.flag(table, field, mask, template("The line is {n} m long."), n=drawn.round(1))
