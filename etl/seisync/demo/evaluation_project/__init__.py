"""A synthetic evaluation project with rows in all 85 tables, which passes every check."""

from pathlib import Path

from seisync.demo.evaluation_project import geohazards, geology, hazard, response, site, survey
from seisync.demo.evaluation_project.draft import ProjectDraft
from seisync.evaluation.database import ProjectDatabase

__all__ = ["CENTRE", "DIVISION", "build_project"]

DIVISION = "140121"
CENTRE = (112.36, 37.58)
_NUMBER_AND_DATE = "2024SY0120240920"


def build_project(
    folder: Path,
    *,
    name: str | None = None,
    division: str = DIVISION,
    centre: tuple[float, float] = CENTRE,
    seed: int = 0,
) -> ProjectDatabase:
    """Make the project, and write its archive folder under `folder`. The same arguments give the same bytes.

    `name` is the standard's 22 characters, ending in a date; without it, one is made from `division`.
    The target area is 3 km by 2 km around `centre` (longitude, latitude). Approval is 30 days after the date.
    """
    draft = ProjectDraft(name or division + _NUMBER_AND_DATE, centre, Path(folder), seed)
    for part in (geology, survey, site, hazard, response, geohazards):
        part.fill(draft)
    _describe(draft)
    return draft.finish()


def _describe(draft: ProjectDraft) -> None:
    rows = draft.rows
    lines = [row["geometry"] for table in (20, 21, 22) for row in rows[table]]
    sampled = len({row["DrillHoleID"] for row in rows[34]})
    draft.add(
        1,
        ProjectID=draft.number,
        UndertakingInstitution="合成承担单位",
        EntrustmentInstitution="合成委托单位",
        CentralLon=draft.point(0, 0).x,
        CentralLat=draft.point(0, 0).y,
        LocationDescription="合成园区，并非真实场地",
        TargetAreaAcreage=6.0,
        ConstructionPlan="多层厂房及配套设施",
        Thenumberofboreholesinthissurvey=len(rows[30]),
        DrillLength=sum(row["DrillHoleDepth"] for row in rows[30]),
        CitedDrillCount=0,
        SampleDrillCount=sampled,
        numberofsamplingboreholes=sampled,
        DynamicTestMethod="共振柱",
        MechanicalSampleCount=len({row["SoilSampleID"] for row in rows[35]}),
        GeoSurveyMethod="纵波反射、高密度电法、探地雷达",
        SurveyLineCount=len(lines),
        SurveyLineLength=round(sum(map(draft.length_m, lines)) / 1000, 2),
        TrenchCount=len(rows[23]),
        GeologySurvyPointNum=len(rows[24]),
        DatingSampleCount=len(rows[28]),
        ReviewInstitution="合成审查单位",
        CompletionDate=draft.day(30),
    )
