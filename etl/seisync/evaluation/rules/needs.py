"""What each rule needs in order to judge anything. A comparison with an empty cell finds nothing, silently.

A rule makes one or more comparisons. Each is written as its needs, with the thing that is judged first:

    "33.VelocityTestDepth 30.DrillHoleDepth"

`33` needs a row in that table, `33.Field` a value in that field, `33.Field*` a value in any field that
begins so, and `33.geometry` a shape that can be measured. `38|39` needs either, and `archive` the folder.
"""

from collections.abc import Iterable, Iterator, Mapping
from fnmatch import fnmatchcase

from seisync.evaluation.database import GEOMETRY
from seisync.evaluation.dictionary import CONTOURS, EARTHQUAKE_PREFIXES, FAULT_PREFIXES, SURVEY_LINES, tables
from seisync.evaluation.rules.project import ProjectTables
from seisync.language import Message, listing


def _any(numbers: Iterable[int], field: str = "") -> str:
    return "|".join(f"{number}.{field}" if field else str(number) for number in numbers)


def _events(table: int) -> str:
    fields = ("EarthquakeTime", "EpicenterLon", "EpicenterLat", "Magnitude")
    return " ".join(f"{table}.{EARTHQUAKE_PREFIXES[table]}{field}" for field in fields)


_FAULT_NAMES = "|".join(f"{table}.{prefix}Name" for table, prefix in FAULT_PREFIXES.items())

NEEDS: Mapping[str, tuple[str, ...]] = {
    "R3": ("",),
    "R4": ("1.ProjectName",),
    "R5": ("1.ProjectID", "1.CompletionDate"),
    "R6": ("30.DrillProjectName 1.ProjectName", "30.DrillProjectID 1.ProjectID"),
    "R8": ("28.DatingReportName|45.BAccTimeHisFile|49.SSaFile|52.AccTimeHisFile archive",),
    "R9": tuple(
        f"23.LumTestReport_ARID|28.LumTestReport_ARID|84.CLPPhoto_A*{more}" for more in ("", " archive")
    ),
    "R10": ("24.SurveyDate|25.DrillDate|30.MeasurementDate 1.CompletionDate",),
    "R11": ("1.SampleDrillCount 1.Thenumberofboreholesinthissurvey",),
    "R12": ("1.SampleDrillCount 34", "1.SampleDrillCount 1.numberofsamplingboreholes"),
    "R13": ("1.Thenumberofboreholesinthissurvey 30",),
    "R14": ("1.DrillLength 30.DrillHoleDepth",),
    "R15": ("1.MechanicalSampleCount 35",),
    "R16": (f"1.SurveyLineCount {_any(SURVEY_LINES)}", f"1.SurveyLineLength {_any(SURVEY_LINES, GEOMETRY)}"),
    "R17": ("1.TrenchCount 23", "1.GeologySurvyPointNum 24", "1.DatingSampleCount 28"),
    "R18": ("1.MechanicalSampleCount|1.SurveyLineCount",),
    "R21": (f"{_any((48, 49, 51), GEOMETRY)} 31.DrillHoleLon 31.DrillHoleLat",),
    "R23": (f"{_any((4, 7, 8, 14, 17, 18), GEOMETRY)} 1.CentralLon 1.CentralLat",),
    "R25": ("23.TrenchLength 23.geometry", "26.ProfileLength 26.geometry", "32.ProfileLength 32.geometry"),
    "R27": (f"{_events(18)} {_events(10)}", f"{_events(19)} {_events(11)}"),
    "R28": ("3.RgnFaultLengthInside 3.RgnFaultLength",),
    "R29": tuple(f"{table}.{prefix}Dip {table}.{prefix}Strike" for table, prefix in FAULT_PREFIXES.items()),
    "R30": (f"{_any(SURVEY_LINES, 'FaultPoint')}|26.FaultPointNum",),
    "R31": ("23.EQEventCount", "24.SampleCount 24.CollectedSampleCount"),
    "R32": ("26.CFDrillHoleNum 25", "32.DrillHoleNum 30"),
    "R33": (f"27.FaultName|79.FaultName {_FAULT_NAMES}",),
    "R34": ("79.MeanDislocation 79.MaxDislocation",),
    "R35": (_any((31, 33, 34, 35, 46, 48, 49, 51, 52), "DrillHoleID"), "30 31"),
    "R36": ("42.Lon|43.Lon",),
    "R37": ("42 43", "43 42", "42.Lon 31.DrillHoleLon", "45.DrillHoleID 42"),
    "R38": ("31.StratumID 31.StratumTopDepth",),
    "R39": ("31.StratumThickness 31.StratumTopDepth 31.StratumBottomDepth",),
    "R40": ("31.StratumTopDepth", "31.StratumBottomDepth 30.DrillHoleDepth"),
    "R41": ("31.DrillHoleLon|31.DrillHoleLat|31.DrillHoleElevation",),
    "R42": ("31.SPTMidpointDepth 31.StratumTopDepth 31.StratumBottomDepth",),
    "R43": ("31.SPTMidpointDepth|31.SPTHitNum",),
    "R44": (
        "25.WaterDepth 25.DrillHoleDepth",
        "30.*WaterLevelDepth|33.VelocityTestDepth|34.SampleDepth 30.DrillHoleDepth",
    ),
    "R45": ("30.SiteType|36.SiteType",),
    "R46": (
        "30.SiteType 30.EquivalentShearWaveVelocity",
        "30.SiteType|30.EquivalentShearWaveVelocity 33.ShearWaveVelocity 33.VelocityTestDepth",
        "30.SiteType 36.SiteType 36.geometry 31.DrillHoleLon",
    ),
    "R47": ("35.SoilSampleID 34",),
    "R48": ("34.Particle?Percent",),
    "R49": ("35.ShearStrain", "47.DynamicShearModulusRatio?|47.SoilDampingRatio?"),
    "R50": ("46.SoilLayerID", "46.SoilName 31.StratumName"),
    "R51": ("46.SoilLayerID",),
    "R52": ("46.SoilTypeID 47",),
    "R53": ("47.SoilSampleID 34",),
    "R54": ("38", "39 39.geometry 38.geometry"),
    "R55": ("39.Direct1P|39.Direction1",),
    "R56": ("40|41", "40|41 40 41"),
    "R58": ("43.Period", "43.Period 42.BedrockPGA*"),
    "R61": (_any((44, 45, 49, 52), "ExceedanceProbability"),),
    "R62": ("48.ExceedanceProbability", "45 44", f"{_any((44, 45, 48, 49, 50, 51, 52))} 42.BedrockPGA*"),
    "R63": ("44.Duration 44.AscendingTime 44.SteadyTime",),
    "R64": ("45|49|52", "45|49|52 archive", "49 archive 48.PGA"),
    "R65": ("45|49|52 archive",),
    "R66": ("45.Suitable*|45.BaselineDrift|52.Suitable*|52.BaselineDrift",),
    "R67": ("48 49", "49 48", "48|49 46", "48|49 45"),
    "R68": ("48.MeanPGA 48.PGA 48.ExceedanceProbability",),
    "R69": ("48.BedrockRS*|49.BedrockRS*",),
    "R70": ("52 50|51",),
    "R71": ("48|49|52",),
    "R72": (_any((50, 51), "*Amax*"),),
    "R74": (_any(CONTOURS), f"{_any(CONTOURS, 'ContourValue')} 50|51"),
    "R75": ("77.LiquefactionID 78", "80.SubsidenceID 81", "82.LandslipID 83", "84.LandslideID 85"),
    "R76": (f"{_any((77, 80, 82, 84), 'Harmful*')}|82.RiskIndex*|84.RiskIndex*",),
    "R77": ("42.BedrockPGA* 42.geometry 38 39 40 41",),
}
"""A rule that is not listed judges each row by itself, and needs only a row in one of its tables."""


def unmet_needs(project: ProjectTables, id: str, numbers: Iterable[int]) -> tuple[bool, list[str]]:
    """Whether rule `id` can make any of its comparisons, and why it cannot make the others.

    Of a rule that can, a comparison with nothing to judge is not mentioned, since nothing escapes it.
    """
    runs, escaping, idle = False, list[str](), list[str]()
    for comparison in NEEDS.get(id, (_any(numbers),)):
        needs = comparison.split()
        lacking = [need for need in needs if not any(_met(project, one) for one in need.split("|"))]
        runs |= not lacking
        if lacking:
            (idle if lacking[0] == needs[0] else escaping).append(_in_words(project, lacking[0]))
    return runs, list(dict.fromkeys(escaping if runs else escaping or idle))


def fields_of(need: str) -> Iterator[str]:
    """The fields that a need such as `42.BedrockPGA*` names."""
    table, _, pattern = need.partition(".")
    return (name for name in tables()[int(table)].fields if fnmatchcase(name, pattern))


def _met(project: ProjectTables, need: str) -> bool:
    if need == "archive":
        return project.archive.folder is not None
    number, _, field = need.partition(".")
    if not (has_rows := bool(project.filled(int(number)))) or not field:
        return has_rows
    if field == GEOMETRY:
        return not project.shapes(int(number)).empty
    return any(project[int(number)][name].notna().any() for name in fields_of(need))


def _in_words(project: ProjectTables, need: str) -> Message:
    if need == "archive":
        return Message("there is no archive folder")
    choices = [one.partition(".") for one in need.split("|")]
    if empty := [f"{number}.{field}" for number, _, field in choices if project.filled(int(number))]:
        return Message("no usable value in {fields}", fields=listing(empty))
    numbers = list(dict.fromkeys(number for number, *_ in choices))
    if len(numbers) > 8:
        return Message("its tables are empty")
    return Message("no rows in table {tables}", tables="/".join(numbers))
