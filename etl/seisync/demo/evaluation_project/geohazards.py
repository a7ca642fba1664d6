"""Tables 77 to 85: liquefaction, surface rupture, subsidence, collapse and landslide."""

from typing import Any

from seisync.demo.evaluation_project.draft import ProjectDraft
from seisync.demo.evaluation_project.geology import NEAR_FAULT
from seisync.evaluation.dictionary import INTENSITIES


def fill(draft: ProjectDraft) -> None:
    slope = _by_intensity("Harmful", "低", "低", "中等", "高") | _by_intensity(
        "RiskIndex", 0.1, 0.2, 0.5, 0.8
    )
    liquefaction = _by_intensity("Harmful", "不液化", "轻微", "中等", "严重")
    liquefaction |= {"CSandLiquefactionstate": "合成园区东部", "LiquefactionLevel": "中等"}
    landslide = slope | {
        "CLandSlipstate": "合成园区西南坡",
        "CLPPhoto_AIID": draft.document("HP1", "ZPA"),
        "CLPPhoto_ACID": draft.document("HP1", "PMA"),
    }
    for table, key, (east, north), values in (
        (77, "LiquefactionID", (1.0, -0.4), liquefaction),
        (80, "SubsidenceID", (1.1, 0.6), _by_intensity("Harmful", "无", "轻微", "中等", "中等")),
        (82, "LandslipID", (-1.25, 0.75), slope | {"CSlidestate": "合成园区西北陡坎"}),
        (84, "LandslideID", (-1.25, -0.75), landslide),
    ):
        point = draft.point(east, north)
        draft.add(table, point, Lon=point.x, Lat=point.y, **{key: "Z1"}, **values)
        grade = "LiquefactionLevel" if table == 77 else "HarmLevel"
        for intensity, harm, reach in (("VII", "轻微", 0.1), ("VIII", "中等", 0.2)):
            zone = draft.box(east - reach, north - reach, east + reach, north + reach)
            draft.add(table + 1, zone, Intensity=intensity, **{key: "Z1", grade: harm})
    draft.add(
        79,
        draft.polygon((-9, 3), (-9.05, 3.05), (-3.05, 9.05), (-3, 9)),
        RuptureBeltID="PL1",
        FaultName=NEAR_FAULT,
        RuptureBeltName="合成山前破裂带",
        MaxDislocation=2.0,
        MeanDislocation=1.1,
        RuptureBeltWidth=70.0,
    )


def _by_intensity(prefix: str, *values: object) -> dict[str, Any]:
    return {prefix + intensity: value for intensity, value in zip(INTENSITIES, values, strict=True)}
