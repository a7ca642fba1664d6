"""R26 to R34: maps, earthquakes and faults."""

import re

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from seisync.evaluation.dictionary import EARTHQUAKE_PREFIXES, FAULT_PREFIXES, SURVEY_LINES, tables
from seisync.evaluation.rules.project import Breach, Breaches, ProjectTables, absent, joined, unequal
from seisync.evaluation.rules.rule import rule
from seisync.evaluation.tolerances import DIP, EPICENTRE, MAGNITUDE
from seisync.language import Message, template
from seisync.layers.registry import find_layer
from seisync.reading.cells.free_text import derive, plain

_EITHER = Message("Correct whichever of the two is wrong.")


@rule(
    "R26",
    "implied",
    (2, 12),
    Message("A table of maps has every map, each under Chinese and English names that belong together."),
    Message("Supply each map once, under the pair of names that the template lists."),
)
def maps(project: ProjectTables) -> Breaches:
    for table in project.filled(2, 12):
        chinese = "RegionMapName" if table == 2 else "NearFieldMapName"
        english, frame, fields = f"{chinese}Eng", project[table], tables()[table].fields
        pairs = dict(zip(fields[chinese].allowed, fields[english].allowed, strict=True))
        expected = frame[chinese].map(pairs).astype("str")
        mask = unequal(frame[english], expected)
        yield from project.flag(
            table, english, mask, template("The Chinese name goes with {name}."), name=expected
        )
        for name, short in pairs.items():
            if name not in set(frame[chinese]) and short not in set(frame[english]):
                yield Breach(Message("This map is missing."), table, None, chinese, name)


@rule(
    "R27",
    "implied",
    (18, 19, 10, 11),
    Message("Each near-field earthquake is in the regional catalogue too."),
    Message("Add it to the regional catalogue, or make the two rows agree."),
    EPICENTRE,
    MAGNITUDE,
)
def nested_catalogues(project: ProjectTables) -> Breaches:
    for near, region in ((18, 10), (19, 11)):
        ours, theirs = _events(project, near), _events(project, region)
        if len(ours) and len(theirs):
            tree, times = KDTree(theirs.iloc[:, 1:]), theirs["time"].tolist()
            alike = tree.query_ball_point(ours.iloc[:, 1:], 1 + 1e-6, p=np.inf)
            found = [
                any(_same_time(time, times[at]) for at in close)
                for time, close in zip(ours["time"], alike, strict=True)
            ]
            wording = template("Table {other} has no earthquake of this time, position and magnitude.")
            field = f"{EARTHQUAKE_PREFIXES[near]}EarthquakeTime"
            yield from project.flag(near, field, ~pd.Series(found, index=ours.index), wording, other=region)


def _events(project: ProjectTables, table: int) -> pd.DataFrame:
    """The complete rows: time, then position and magnitude in units of their tolerances."""
    frame, prefix = project[table], EARTHQUAKE_PREFIXES[table]
    scales = {"EpicenterLon": EPICENTRE, "EpicenterLat": EPICENTRE, "Magnitude": MAGNITUDE}
    scaled = {name: frame[prefix + name].clip(-360, 360) / scale.amount for name, scale in scales.items()}
    return pd.DataFrame({"time": frame[f"{prefix}EarthquakeTime"], **scaled}).dropna()


def _same_time(ours: str, theirs: str) -> bool:
    """As far as both are given. Historical times are free text, so only their numbers are compared."""
    first, second = (
        [int(part) for part in re.findall("[0-9]{1,4}", plain(time.replace("T00:00:00", "")))]
        for time in (ours, theirs)
    )
    return all(map(int.__eq__, first, second))


@rule(
    "R28",
    "implied",
    (3,),
    Message("A fault's length inside the region is at most its whole length."),
    _EITHER,
)
def fault_lengths(project: ProjectTables) -> Breaches:
    yield from project.above(3, "RgnFaultLengthInside", "RgnFaultLength")


@rule("R29", "implied", FAULT_PREFIXES, Message("A fault dips across its strike."), _EITHER, DIP)
def dip_directions(project: ProjectTables) -> Breaches:
    azimuth = find_layer("fault").fields["strike_deg"]
    for table in project.filled(*FAULT_PREFIXES):
        texts = [project[table][FAULT_PREFIXES[table] + name] for name in ("Strike", "Dip")]
        strike, dip = (
            each.map(lambda text: derive(text, azimuth), na_action="ignore").astype(float) for each in texts
        )
        mask = DIP.differs((dip - strike) % 180, 90)
        wording = template("It runs along the strike, which is {strike}.")
        yield from project.flag(table, f"{FAULT_PREFIXES[table]}Dip", mask, wording, strike=texts[0])


@rule(
    "R30",
    "implied",
    (*SURVEY_LINES, 26),
    Message("The depth of the top fault point is given exactly when a fault point was found."),
    _EITHER,
)
def fault_points(project: ProjectTables) -> Breaches:
    for table in project.filled(*SURVEY_LINES, 26):
        count = "FaultPointNum" if table == 26 else "FaultPoint"
        yield from project.needed(table, "TopFaultPointDepth", count)
        yield from _needless(project, table, "TopFaultPointDepth", count)


def _needless(project: ProjectTables, table: int, field: str, count: str) -> Breaches:
    mask = project[table][field].notna() & (project[table][count] == 0)
    yield from project.flag(table, field, mask, template("It is filled, though {other} is 0."), other=count)


@rule(
    "R31",
    "implied",
    (23, 24),
    Message(
        "Only a trench that shows an earthquake dates one, and no more samples are sent than were collected."
    ),
    _EITHER,
)
def trenches_and_samples(project: ProjectTables) -> Breaches:
    yield from _needless(project, 23, "LatestEQAge", "EQEventCount")
    yield from project.above(24, "SampleCount", "CollectedSampleCount")


@rule(
    "R32",
    "implied",
    (26, 32, 25, 30),
    Message("A profile has no more boreholes than the project lists."),
    Message("Correct the count, or list the missing boreholes."),
)
def profile_holes(project: ProjectTables) -> Breaches:
    for table, field, holes in ((26, "CFDrillHoleNum", 25), (32, "DrillHoleNum", 30)):
        if count := len(project[holes]):
            mask = project[table][field] > count
            yield from project.flag(
                table, field, mask, template("Table {other} lists only {n}."), other=holes, n=count
            )


@rule(
    "R33",
    "implied",
    (27, 79, *FAULT_PREFIXES),
    Message("Fault points and rupture belts name a fault that the project lists."),
    Message("Use the fault's name as its own table gives it."),
)
def fault_names(project: ProjectTables) -> Breaches:
    def bare(name: str) -> str:
        return re.sub("(?:断裂|断层)带?$", "", plain(name))

    known = {
        bare(name)
        for table, prefix in FAULT_PREFIXES.items()
        for name in project[table][f"{prefix}Name"].dropna()
    }
    for table in project.filled(27, 79) if known else ():
        mask = absent(project[table]["FaultName"].map(bare, na_action="ignore"), known)
        yield from project.flag(
            table, "FaultName", mask, template("It is not in table {other}."), other=joined(FAULT_PREFIXES)
        )


@rule("R34", "implied", (79,), Message("A rupture's mean offset is at most its greatest."), _EITHER)
def dislocations(project: ProjectTables) -> Breaches:
    yield from project.above(79, "MeanDislocation", "MaxDislocation")
