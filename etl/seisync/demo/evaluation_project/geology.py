"""Tables 2 to 19: the maps, faults, rocks and earthquakes of the region and the near field."""

import datetime as dt
import math

from seisync.demo.evaluation_project.draft import ProjectDraft
from seisync.evaluation.dictionary import tables

NEAR_FAULT = "合成山前断裂"
_NEAR_FIELD_KM = 30
_MODERN_EVENTS = 24
# Name, ends in km, strike, dip direction.
_FAULTS = (
    (NEAR_FAULT, ((-34, -22), (22, 34)), "NE", "SE"),
    ("合成盆地东缘断裂", ((10, -70), (90, 10)), "NE", "NW"),
    ("合成北山断裂", ((-90, 110), (-10, 110)), "E", "S"),
)
# Time, position in km, magnitude, intensity.
_DESTRUCTIVE = (
    ("1368年7月8日", (-9, 12), 6.0, "VIII"),
    ("1614年10月23日", (48, -35), 6.5, "VIII"),
    ("1957年6月6日", (-60, 105), 5.0, "VI"),
)


def fill(draft: ProjectDraft) -> None:
    for table, prefix in ((2, "Region"), (12, "NearField")):
        names = [f"{prefix}MapName", f"{prefix}MapNameEng"]
        for pair in zip(*(tables()[table].fields[name].allowed for name in names), strict=True):
            draft.add(table, None, **dict(zip(names, pair, strict=True)))
    _faults(draft)
    _units(draft, "Rgn", (4, 5, 6, 7), 170)
    _units(draft, "NearField", (14, 15, 16, 17), _NEAR_FIELD_KM)
    region = draft.box(-170, -170, 170, 170)
    draft.add(8, region, RgnGeotectonicUnitID="GT1", RgnGeotectonicUnitName="合成台隆")
    draft.add(
        9,
        draft.line((-170, -150), (150, 170)),
        RgnNeotectonicUnitID="NT1",
        RgnNeotectonicUnitName="合成断陷带",
        RgnNeotectonicUnitType="一级单元",
    )
    _destructive_earthquakes(draft)
    _modern_earthquakes(draft)


def _faults(draft: ProjectDraft) -> None:
    for number, (name, ends, strike, dip) in enumerate(_FAULTS, start=1):
        trace = draft.line(*ends)
        length_km = round(draft.length_m(trace) / 1000, 1)
        draft.add(
            3,
            trace,
            RegionFaultID=number,
            RgnFaultName=name,
            RgnFaultLength=length_km,
            RgnFaultLengthInside=length_km,
            RgnFaultStrike=strike,
            RgnFaultDip=dip,
            RgnFaultDipAngle="60-75",
            RgnFaultFeature="正断",
            RgnFaultLatestActiveAge="Qh",
            RgnFaultJudgeMethod="断错地貌",
            RgnFaultRelativeEarthquake="7.0",
        )
    trace = draft.line((-26, -14), (14, 26))
    draft.add(
        13,
        trace,
        NearFieldFaultID=1,
        NearFieldFaultName=NEAR_FAULT,
        NearFieldFaultLength=round(draft.length_m(trace) / 1000, 1),
        NearFieldFaultStrike="NE",
        NearFieldFaultDip="SE",
        NearFieldFaultDipAngle="60-75",
        NearFieldLatestActiveAge="Qh",
        NearFieldDatingMethod="光释光",
        DistanceToTargetArea=6.7,
    )


def _units(draft: ProjectDraft, prefix: str, numbers: tuple[int, int, int, int], reach: float) -> None:
    """Strata, rocks, basins and landforms, whose fields differ between the two scales only in prefix."""
    strata, rocks, basins, landforms = numbers
    hills = draft.polygon((-reach, 12 - reach), (-reach, reach), (reach - 12, reach))
    plain = draft.polygon(
        (-reach, -reach), (-reach, 12 - reach), (reach - 12, reach), (reach, reach), (reach, -reach)
    )
    granite = draft.box(-0.8 * reach, 0.5 * reach, -0.6 * reach, 0.7 * reach)

    for at, (shape, name, age, form) in enumerate(
        ((plain, "合成冲积层", "Qh", "冲积平原"), (hills, "合成黄土", "Qp3", "黄土丘陵")), start=1
    ):
        draft.add(
            strata,
            shape,
            **_prefixed(f"{prefix}Stratum", {"ID": f"S{at}", "Name": name, "Age": age, "Thickness": 30.0}),
        )
        draft.add(
            landforms,
            shape,
            **_prefixed(
                f"{prefix}Geomorphy", {"ID": f"G{at}", "Name": f"合成{form}", "Age": age, "Feature": form}
            ),
        )
    draft.add(
        rocks,
        granite,
        **_prefixed(f"{prefix}Rock", {"ID": "R1", "Name": "合成花岗岩体", "Type": "侵入岩", "Age": "燕山期"}),
    )
    basin = _prefixed(f"{prefix}Basin", {"ID": "B1", "Name": "合成盆地", "Age": "N2", "Feature": "断陷盆地"})
    draft.add(basins, plain, MaxSedimentThickness=1800.0, **basin)


def _destructive_earthquakes(draft: ProjectDraft) -> None:
    for number, (time, place, magnitude, intensity) in enumerate(_DESTRUCTIVE, start=1):
        point = draft.point(*place)
        event = {
            "EarthquakeTime": time,
            "EpicenterLon": point.x,
            "EpicenterLat": point.y,
            "Epicenter": f"合成震中{number}",
            "Magnitude": magnitude,
            "Intensity": intensity,
        }
        draft.add(10, point, RegionEarthquakeID=number, LocationAccuracy=3, **_prefixed("Rgn", event))
        if math.hypot(*place) < _NEAR_FIELD_KM:
            draft.add(
                18, point, NearFieldEarthquakeID=len(draft.rows[18]) + 1, **_prefixed("NearField", event)
            )


def _modern_earthquakes(draft: ProjectDraft) -> None:
    chance, time = draft.chance, dt.datetime.fromisoformat("1975-01-01")
    for number in range(1, _MODERN_EVENTS + 1):
        near = number % 4 == 0
        distance, bearing = chance.uniform(*((5, 24) if near else (35, 148))), chance.uniform(0, math.tau)
        point = draft.point(distance * math.sin(bearing), distance * math.cos(bearing))
        time += dt.timedelta(seconds=int(chance.integers(10**7, 5 * 10**7)))
        event = {
            "EarthquakeTime": time.isoformat(),
            "EpicenterLon": point.x,
            "EpicenterLat": point.y,
            "Epicenter": f"合成小震{number}",
            "Magnitude": round(min(2 + chance.exponential(0.55), 4.6), 1),
            "HypocenterDepth": float(chance.integers(5, 25)),
        }
        draft.add(11, point, ModernRegionEarthquakeID=number, **_prefixed("ModernRgn", event))
        if near:
            draft.add(19, point, NearFieldModEarthquakeID=number // 4, **_prefixed("NearFieldMod", event))


def _prefixed(prefix: str, values: dict[str, object]) -> dict[str, object]:
    return {prefix + name: value for name, value in values.items()}
