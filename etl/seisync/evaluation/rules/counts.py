"""R11 to R18: the totals in table 1. One is not compared with tables that were left empty."""

import pandas as pd

from seisync.evaluation.dictionary import SURVEY_LINES
from seisync.evaluation.rules.geometry import lengths_m
from seisync.evaluation.rules.project import HOLE, Breaches, ProjectTables, joined
from seisync.evaluation.rules.rule import rule
from seisync.evaluation.tolerances import DRILLED, EXACT, LENGTH, Tolerance
from seisync.language import Message, template

_NEW, _SAMPLED = "Thenumberofboreholesinthissurvey", "SampleDrillCount"
_RECOUNT = Message("Correct the total in table 1, or supply the rows that are missing.")


def _all_holes(project: ProjectTables) -> pd.Series:
    return project[1][_NEW] + project[1]["CitedDrillCount"].fillna(0)


def _total(
    project: ProjectTables, field: str, sources: tuple[int, ...], *totals: float, tolerance: Tolerance = EXACT
) -> Breaches:
    """The field must be one of `totals`, of which the first is the plain reading."""
    if project.filled(*sources):
        wrong = pd.concat([tolerance.differs(project[1][field], total) for total in totals], axis=1).all(
            axis=1
        )
        wording = template("The rows of table {other} give {n}.")
        yield from project.flag(1, field, wrong, wording, other=joined(sources), n=round(totals[0], 3))


@rule(
    "R11",
    "stated",
    (1,),
    Message("At least a third of the boreholes were sampled."),
    Message("Sample more boreholes, or correct the counts."),
)
def sampled_share(project: ProjectTables) -> Breaches:
    thrice, new, total = 3 * project[1][_SAMPLED], project[1][_NEW], _all_holes(project)
    yield from project.flag(
        1, _SAMPLED, thrice < new, template("It is under a third of the {n} boreholes."), n=total
    )
    wording = template("It is a third of the new boreholes, but not of all {n}.")
    yield from project.flag(1, _SAMPLED, (thrice >= new) & (thrice < total), wording, doubtful=True, n=total)


@rule(
    "R12",
    "implied",
    (1, 34),
    Message("The two counts of sampled boreholes agree with each other, with table 34 and with the total."),
    _RECOUNT,
)
def sampled_holes(project: ProjectTables) -> Breaches:
    sampled, twin, total = project[1][_SAMPLED], "numberofsamplingboreholes", _all_holes(project)
    yield from project.flag(
        1, twin, EXACT.differs(project[1][twin], sampled), template("SampleDrillCount is {n}."), n=sampled
    )
    yield from _total(project, _SAMPLED, (34,), project[34][HOLE].nunique())
    yield from project.flag(1, _SAMPLED, sampled > total, template("There are only {n} boreholes."), n=total)


@rule(
    "R13",
    "implied",
    (1, 30, 25),
    Message("New and cited boreholes add up to the rows of table 30, with or without those of table 25."),
    _RECOUNT,
)
def hole_count(project: ProjectTables) -> Breaches:
    total, listed = _all_holes(project), len(project[30])
    wrong = EXACT.differs(total, listed) & EXACT.differs(total, listed + len(project[25])) & (listed > 0)
    wording = template("With the cited boreholes it makes {n}, but table 30 has {n_rows}.")
    yield from project.flag(1, _NEW, wrong, wording, n=total, n_rows=listed)


@rule(
    "R14",
    "implied",
    (1, 30, 25),
    Message(
        "Where no borehole is cited, the length drilled is the sum of the depths, with or without table 25."
    ),
    _RECOUNT,
    DRILLED,
)
def length_drilled(project: ProjectTables) -> Breaches:
    if project.fact("CitedDrillCount"):
        project.gave_up = Message("some boreholes are cited, and no table says which")
    elif project[30]["DrillHoleDepth"].isna().any():
        project.gave_up = Message("a borehole of table 30 has no depth")
    else:
        site, faults = (project[table]["DrillHoleDepth"].sum(skipna=False) for table in (30, 25))
        yield from _total(project, "DrillLength", (30,), site, site + faults, tolerance=DRILLED)


@rule(
    "R15",
    "implied",
    (1, 35),
    Message("The count of dynamically tested samples is that of table 35."),
    _RECOUNT,
)
def tested_samples(project: ProjectTables) -> Breaches:
    yield from _total(project, "MechanicalSampleCount", (35,), project[35]["SoilSampleID"].nunique())


@rule(
    "R16",
    "implied",
    (1, *SURVEY_LINES),
    Message("The number and length of geophysical lines are those of tables 20 to 22."),
    _RECOUNT,
    LENGTH,
)
def survey_lines(project: ProjectTables) -> Breaches:
    yield from _total(
        project, "SurveyLineCount", SURVEY_LINES, sum(len(project[table]) for table in SURVEY_LINES)
    )
    drawn_km = sum(lengths_m(project, table).sum(skipna=False) for table in SURVEY_LINES) / 1000
    in_km = Tolerance(LENGTH.name, LENGTH.amount / 1000, "km", LENGTH.share)
    yield from _total(project, "SurveyLineLength", SURVEY_LINES, drawn_km, tolerance=in_km)


@rule(
    "R17",
    "implied",
    (1, 23, 24, 28),
    Message("The counts of trenches, survey points and dating samples are those of their tables."),
    _RECOUNT,
)
def field_counts(project: ProjectTables) -> Breaches:
    for field, table in (("TrenchCount", 23), ("GeologySurvyPointNum", 24), ("DatingSampleCount", 28)):
        yield from _total(project, field, (table,), len(project[table]))


@rule(
    "R18",
    "implied",
    (1,),
    Message("Where tests or surveys are counted, their method is named."),
    Message("Name the method."),
)
def methods(project: ProjectTables) -> Breaches:
    for field, count in (
        ("DynamicTestMethod", "MechanicalSampleCount"),
        ("GeoSurveyMethod", "SurveyLineCount"),
    ):
        yield from project.needed(1, field, count)
