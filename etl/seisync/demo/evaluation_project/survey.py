"""Tables 20 to 29: the search for faults under the target area."""

from seisync.demo.evaluation_project.draft import ProjectDraft

TARGET_FAULT = "合成隐伏断层"
_PLACE = "合成园区西北部"


def fill(draft: ProjectDraft) -> None:
    _geophysics(draft)
    _trench_and_outcrop(draft)
    _drilling(draft)
    trace = draft.line((-1.5, 0), (-0.5, 1))
    draft.add(
        29,
        trace,
        TargetFieldFaultID=1,
        TargetFieldFaultName=TARGET_FAULT,
        TargetFieldFaultLength=round(draft.length_m(trace) / 1000, 1),
        TargetFieldFaultStrike="NE",
        TargetFieldFaultDip="SE",
        TargetFieldFaultDipAngle="70",
        TargetFieldLatestActiveAge="Qp2",
        TargetFieldDatingMethod="电子自旋共振",
    )


def _geophysics(draft: ProjectDraft) -> None:
    draft.add(
        20,
        draft.line((-1.4, 0.9), (0.4, -0.9)),
        SurveyLineID="DZ1",
        SurveyMethod="纵波反射",
        ShotInterval=12.0,
        TrackPitch=3.0,
        Offset=15.0,
        CoveringCount=12,
        FaultPoint=1,
        TopFaultPointDepth=42.0,
        Sourceexcitationmethod="可控震源",
        Effectivedetectiondepth=300.0,
    )
    draft.add(
        21, draft.line((0.2, 0.8), (1.2, -0.2)), ESurveyLineID="DF1", ESurveyMethod="高密度电法", FaultPoint=0
    )
    draft.add(
        22,
        draft.line((-1.1, 0.6), (-0.9, 0.4)),
        RSurveyLineID="LD1",
        RSamplingRate=1000.0,
        AntennaSpan=1.0,
        ObservingSpan=0.5,
        StackCount=32,
        FaultPoint=0,
    )


def _trench_and_outcrop(draft: ProjectDraft) -> None:
    trench, middle = draft.line((-6.02, 6.02), (-5.98, 5.98)), draft.point(-6, 6)
    report = draft.document("TC1", "CSB")
    draft.add(
        23,
        trench,
        TrenchID="TC1",
        TrenchName="合成山前探槽",
        Lon=middle.x,
        Lat=middle.y,
        TrenchStrike=135,
        TrenchLength=draft.length_m(trench),
        TrenchDepth=4.5,
        ExposedStratumCount=5,
        EQEventCount=2,
        LatestEQAge=3200,
        LumSampleNum=1,
        LumTestReport_ARID=report,
    )
    draft.add(
        28,
        middle,
        SamplingPointID="CY1",
        SampleID="TC1-OSL1",
        SampleDepth=2.1,
        SampleSource="探槽",
        DatingType="光释光",
        DatingResult="3.2±0.3(ka)",
        DatingInstitute="合成实验室",
        LumTestReport_ARID=report,
        DatingReportName=f"{report}.jpg",
    )
    for number, (east, kind) in enumerate(((-8, "断点"), (-3, "地貌点")), start=1):
        point = draft.point(east, east + 12)
        draft.add(
            24,
            point,
            SurveyPointID=f"DC{number}",
            SurveyDate=draft.day(-150),
            SurvyPointLon=point.x,
            SurvyPointLat=point.y,
            Location="合成山前",
            CollectedSampleCount=2,
            SampleCount=0,
            SurveyPointType=kind,
            ViewTo="NE",
        )


def _drilling(draft: ProjectDraft) -> None:
    places = ((-1.05, 0.55), (-0.95, 0.45))
    for number, place in enumerate(places, start=1):
        point = draft.point(*place)
        draft.add(
            25,
            point,
            CFDrillholeID=f"KD{number}",
            Location=_PLACE,
            DrillHoleLon=point.x,
            DrillHoleLat=point.y,
            Elevation=762.5,
            WaterDepth=6.0,
            DrillHoleDepth=60.0,
            DrillInstitute="合成钻探单位",
            DrillDate=draft.day(-120),
        )
    profile = draft.line(*places)
    draft.add(
        26,
        profile,
        CFProfileID="LP1",
        Location=_PLACE,
        CFDrillHoleNum=len(places),
        ProfileLength=draft.length_m(profile),
        FaultPointNum=1,
        TopFaultPointDepth=42.0,
        CutLatestStratumAge="Qp2",
    )
    draft.add(
        27,
        draft.point(-1, 0.5),
        CFProfileID="DD1",
        Location=_PLACE,
        FaultName=TARGET_FAULT,
        FaultPointDepth=42.0,
        FaultPointAge="Qp2",
        geophysicalprospectin="DZ1",
        Jointdrillingprofile="LP1",
    )
