"""R35 to R46: boreholes, control points, logs and site classes."""

import numpy as np
import pandas as pd
import shapely

from seisync.evaluation import site_class
from seisync.evaluation.rules.geometry import apart, off_collar
from seisync.evaluation.rules.project import HOLE, Breaches, ProjectTables, absent, joined, unequal
from seisync.evaluation.rules.rule import rule
from seisync.evaluation.tolerances import DEPTH, EXACT, OVERBURDEN, POSITION, VELOCITY
from seisync.language import Message, template

_CHILDREN = (31, 33, 34, 35, 46, 48, 49, 51, 52)
_TOP, _BOTTOM = "StratumTopDepth", "StratumBottomDepth"
_VELOCITY, _COVER = "EquivalentShearWaveVelocity", "CoverLayerThickness"
_FROM_THE_LOG = Message("Correct the depths from the borehole's log.")


@rule(
    "R35",
    "implied",
    (30, *_CHILDREN),
    Message("Every borehole that a row refers to is in table 30, and every one there has a log."),
    Message("Correct the borehole's number, or add its rows."),
)
def known_holes(project: ProjectTables) -> Breaches:
    for table in project.filled(*_CHILDREN):
        mask = absent(project[table][HOLE], project[30][HOLE].dropna())
        yield from project.flag(table, HOLE, mask, template("It is not in table {other}."), other=30)
    yield from project.unknown(30, HOLE, (31, HOLE))


@rule(
    "R36",
    "stated",
    (42, 43),
    Message("A control point's number stands for one place, which need not be a borehole."),
    Message("Give each control point its own number."),
    POSITION,
)
def control_point_numbers(project: ProjectTables) -> Breaches:
    for table in project.filled(42, 43):
        for field in ("Lon", "Lat"):
            yield from project.varying(table, field, POSITION)


@rule(
    "R37",
    "implied",
    (42, 43, 45, 30, 31),
    Message(
        "Control points agree in tables 42, 43 and 45, and one that is a borehole lies at that borehole."
    ),
    Message("Use one number and one position for the point in every table."),
    POSITION,
)
def control_points(project: ProjectTables) -> Breaches:
    yield from project.unknown(42, HOLE, (43, HOLE))
    yield from project.unknown(43, HOLE, (42, HOLE))
    lon, lat = (project.lookup(project[43][HOLE], 42, HOLE, field) for field in ("Lon", "Lat"))
    moved = apart(project[43][["Lon", "Lat"]], pd.concat([lon, lat], axis=1))
    yield from project.flag(
        43, "Lon", moved, template("Table 42 puts the point at {n_lon}, {n_lat}."), n_lon=lon, n_lat=lat
    )
    yield from off_collar(project, 42, "Lon", project[42][["Lon", "Lat"]])
    if project.filled(42):
        yield from project.unknown(45, HOLE, (30, HOLE), (42, HOLE))


def _logs(project: ProjectTables, *fields: str) -> pd.DataFrame:
    """The layers, from the top down, of the boreholes that have these fields filled throughout."""
    log = project[31].dropna(subset=HOLE)
    incomplete = log[HOLE][log[list(fields)].isna().any(axis=1)]
    return log[~log[HOLE].isin(incomplete)].sort_values([_TOP, "StratumID"])


@rule(
    "R38",
    "stated",
    (31,),
    Message("A borehole's layers are numbered 1, 2, 3 from the top."),
    Message("Renumber the layers in order of depth."),
)
def layer_numbers(project: ProjectTables) -> Breaches:
    log = _logs(project, _TOP)
    ordinal = log.groupby(HOLE).cumcount() + 1
    mask = EXACT.differs(log["StratumID"], ordinal).sort_index()
    yield from project.flag(31, "StratumID", mask, template("By its depth it is layer {n}."), n=ordinal)


@rule(
    "R39",
    "implied",
    (31,),
    Message("A layer's thickness is the distance from its top to its bottom."),
    _FROM_THE_LOG,
    DEPTH,
)
def thicknesses(project: ProjectTables) -> Breaches:
    between = project[31][_BOTTOM] - project[31][_TOP]
    mask = DEPTH.differs(project[31]["StratumThickness"], between)
    yield from project.flag(
        31, "StratumThickness", mask, template("Its top and bottom are {n} m apart."), n=between.round(3)
    )


@rule(
    "R40",
    "implied",
    (31, 30),
    Message("Layers run from the surface to the bottom of the borehole without gap or overlap."),
    _FROM_THE_LOG,
    DEPTH,
)
def continuous_logs(project: ProjectTables) -> Breaches:
    log = _logs(project, _TOP)
    above = log.groupby(HOLE)[_BOTTOM].shift(fill_value=0)
    yield from project.flag(
        31, _TOP, DEPTH.differs(log[_TOP], above), template("The layer should begin at {n} m."), n=above
    )
    last = log.drop_duplicates(HOLE, keep="last")
    depth = project.lookup(last[HOLE], 30, HOLE, "DrillHoleDepth")
    mask = DEPTH.differs(last[_BOTTOM], depth)
    yield from project.flag(
        31, _BOTTOM, mask, template("The log ends here, but the borehole is {n} m deep."), n=depth
    )


@rule(
    "R41",
    "implied",
    (31,),
    Message("All layers of a borehole give the same position and elevation."),
    Message("Repeat one value in all the borehole's rows."),
    POSITION,
    DEPTH,
)
def one_collar(project: ProjectTables) -> Breaches:
    for field, tolerance in (
        ("DrillHoleLon", POSITION),
        ("DrillHoleLat", POSITION),
        ("DrillHoleElevation", DEPTH),
    ):
        yield from project.varying(31, field, tolerance)


@rule(
    "R42",
    "stated",
    (31,),
    Message("A penetration test is on the row of the layer in which it was made."),
    Message("Move the test to the layer at its depth."),
)
def tests_in_layers(project: ProjectTables) -> Breaches:
    log, field = project[31], "SPTMidpointDepth"
    mask = ((log[field] < log[_TOP]) | (log[field] > log[_BOTTOM])) & (log[_TOP] <= log[_BOTTOM])
    yield from project.flag(
        31, field, mask, template("The layer runs from {n} to {n_high} m."), n=log[_TOP], n_high=log[_BOTTOM]
    )


@rule(
    "R43",
    "implied",
    (31,),
    Message("A penetration test has both a depth and a blow count."),
    Message("Fill in all of these fields, or none."),
)
def whole_tests(project: ProjectTables) -> Breaches:
    yield from project.partly_filled(31, ("SPTMidpointDepth", "SPTHitNum"))


@rule(
    "R44",
    "implied",
    (25, 30, 33, 34),
    Message("Water levels, velocity tests and samples are no deeper than their borehole."),
    _FROM_THE_LOG,
    DEPTH,
)
def within_holes(project: ProjectTables) -> Breaches:
    for table, field in ((25, "WaterDepth"), (30, "InitialWaterLevelDepth"), (30, "SteadyWaterLevelDepth")):
        yield from project.above(table, field, "DrillHoleDepth", DEPTH)
    for table, field in ((33, "VelocityTestDepth"), (34, "SampleDepth")):
        depth = project.lookup(project[table][HOLE], 30, HOLE, "DrillHoleDepth")
        mask = DEPTH.exceeds(project[table][field], depth)
        yield from project.flag(table, field, mask, template("The borehole is only {n} m deep."), n=depth)


def _classes(project: ProjectTables, table: int) -> pd.Series:
    return project[table]["SiteType"].map(site_class.parse_site_class, na_action="ignore").astype("str")


@rule(
    "R45",
    "stated",
    (30, 36),
    Message("A site class is one of the five in GB 55002-2021."),
    Message("Write I0, I1, II, III or IV."),
)
def class_names(project: ProjectTables) -> Breaches:
    for table in (30, 36):
        mask = project[table]["SiteType"].notna() & _classes(project, table).isna()
        yield from project.flag(table, "SiteType", mask, Message("It is not a site class."))


@rule(
    "R46",
    "implied",
    (30, 31, 33, 36),
    Message(
        "A borehole's velocity, overburden and class agree with one another, with its tests and with its "
        "zone."
    ),
    Message("Work out the overburden, the equivalent velocity and the class again from the velocity tests."),
    VELOCITY,
    OVERBURDEN,
)
def site_classes(project: ProjectTables) -> Breaches:
    holes, claimed = project[30], _classes(project, 30)
    # The standard's domain bars a cover of 0, so a borehole on rock leaves it empty.
    cover = holes[_COVER].mask(holes[_COVER].isna() & (holes[_VELOCITY] > site_class.ROCK_M_S), 0)
    given = _classified(holes[_VELOCITY], cover)
    yield from project.flag(
        30,
        "SiteType",
        unequal(claimed, given),
        template("Its velocity and overburden make it class {name}."),
        name=given,
    )

    tested = _from_tests(project, cover)
    mask = VELOCITY.differs(holes[_VELOCITY], tested["velocity"])
    yield from project.flag(
        30, _VELOCITY, mask, template("The tests in table 33 give {n} m/s."), n=tested["velocity"].round(1)
    )
    slack = tested["spacing"] + OVERBURDEN.amount
    moved = (cover - tested["cover"]).abs() > slack
    yield from project.flag(
        30, _COVER, moved, template("The tests in table 33 reach bedrock at {n} m."), n=tested["cover"]
    )
    deeper = tested["cover"].isna() & (tested["depth"] - cover > slack)
    yield from project.flag(
        30, _COVER, deeper, template("The tests in table 33 reach no bedrock in {n} m."), n=tested["depth"]
    )
    depth = cover.mask(moved | cover.isna(), tested["cover"]).mask(deeper, tested["depth"])
    found = _classified(tested["velocity"], depth)
    mask = unequal(claimed, found) & (found != given)
    yield from project.flag(
        30, "SiteType", mask, template("The tests in table 33 make it class {name}."), name=found
    )
    yield from _against_zones(project, claimed)


def _classified(velocity: pd.Series, cover: pd.Series) -> pd.Series:
    names = pd.Series(site_class.classify_site(velocity, cover), index=velocity.index, dtype="str")
    return names.mask(names == "")


def _from_tests(project: ProjectTables, claimed_cover: pd.Series) -> pd.DataFrame:
    """For each row of table 30, what its velocity tests give. Each stands for the interval above it."""
    tests, holes = project[33].sort_values("VelocityTestDepth"), project[30][HOLE]
    sound = (tests["VelocityTestDepth"] > 0) & (tests["ShearWaveVelocity"] > 0)
    claims, found = dict(zip(holes, claimed_cover, strict=True)), {}
    for hole, rows in tests[sound].groupby(HOLE):
        depths, velocities = rows["VelocityTestDepth"].to_numpy(), rows["ShearWaveVelocity"].to_numpy()
        cover, spacing = site_class.overburden_depth_m(depths, velocities), np.diff(depths, prepend=0).max()
        # The log places bedrock more finely than the tests can, and counts where they end above it.
        claim = claims.get(hole, np.nan)
        trusted = abs(claim - cover) <= spacing or (np.isnan(cover) and claim >= depths[-1] - spacing)
        velocity = site_class.equivalent_velocity_m_s(depths, velocities, claim if trusted else cover)
        found[hole] = (velocity, cover, depths[-1], spacing)
    rows = [found.get(hole, (np.nan,) * 4) for hole in holes]
    return pd.DataFrame(
        rows, index=holes.index, columns=["velocity", "cover", "depth", "spacing"], dtype=float
    )


def _against_zones(project: ProjectTables, claimed: pd.Series) -> Breaches:
    zones, zone_classes = project.shapes(36), _classes(project, 36)
    collars = project.collars.reindex(project[30][HOLE])
    inside = shapely.intersects_xy(zones.to_numpy()[None, :], *collars.to_numpy().T[:, :, None])
    for at, name in claimed.dropna().items():
        around = sorted(set(zone_classes[zones.index[inside[at]]].dropna()))
        if around and name not in around:
            yield project.breach(
                30,
                at,
                "SiteType",
                template("The zone around it in table 36 is class {name}."),
                name=joined(around),
            )
