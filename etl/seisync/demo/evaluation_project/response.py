"""Tables 44, 45 and 48 to 76: input motions, surface motions, design spectra and contours.

The surface motion is the bedrock's times a factor for the site class; no soil column is analysed.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from seisync.demo.evaluation_project.draft import ProjectDraft
from seisync.demo.evaluation_project.hazard import (
    PERIODS_S,
    SPARE_LEVELS,
    SPARE_REMARK,
    bedrock_pga_gal,
    bedrock_shape,
)
from seisync.demo.evaluation_project.site import HOLES, Hole
from seisync.demo.world import REMARK
from seisync.evaluation.dictionary import tables
from seisync.evaluation.motion import DAMPING, design_spectrum
from seisync.evaluation.motions.envelope import Envelope
from seisync.evaluation.motions.synthesis import synthesise
from seisync.evaluation.motions.target import CONTROL_PERIODS_S, Spectrum
from seisync.evaluation.rules.levels import LEVELS, PGA_CONTOURS, SPARE_PGA_CONTOURS, TG_CONTOURS_AFTER
from seisync.geo.distance import Floats

_ANALYSED = {"50a63": (5.6, 45.0), "50a10": (6.3, 25.0), "50a2": (6.7, 18.0)}
"""The levels that have time histories, with their equivalent magnitude and distance in km."""
_PHASES = ("P1", "P2", "P3")
# Short and coarse, so that the project is quick to build and to check.
_ENVELOPE, _STEP_S = Envelope(rise_s=2.5, plateau_s=7, decay_per_s=0.31), 0.01
_POINTS = round(_ENVELOPE.duration_s / _STEP_S)
_AMPLIFICATION_AND_TG_S = {"II": (1.2, 0.4), "III": (1.35, 0.55)}
_ZONE_HOLES = (HOLES[0], HOLES[2])
_PASSED = {"SuitableFittingError": 1, "BaselineDrift": 0, "SuitableCorrelation": 1}


def fill(draft: ProjectDraft) -> None:
    _bedrock_histories(draft)
    _surface_peaks_and_spectra(draft)
    for hole in HOLES:
        values: dict[str, Any] = {"RSDampingRatio": DAMPING, "Remarks": SPARE_REMARK}
        for level in LEVELS:
            values |= {name + level: value for name, value in _design(hole, level).items()}
        for n, level in enumerate(SPARE_LEVELS, start=1):
            values |= {f"Backup{name}{n}": value for name, value in _design(hole, level).items()}
        draft.add(51, draft.point(*hole.place_km), DrillHoleID=hole.name, **values)
        if hole in _ZONE_HOLES:
            draft.add(50, draft.point(*hole.place_km), SubregionID=hole.zone, **values)
    _surface_histories(draft)
    _contours(draft)


def _design(hole: Hole, level: str) -> dict[str, float]:
    factor, tg_s = _AMPLIFICATION_AND_TG_S[hole.site_class]
    peak = round(factor * bedrock_pga_gal(level), 1)
    rare = bedrock_pga_gal(level) >= bedrock_pga_gal("50a2")
    return {
        "Amax": peak,
        "BetaMax": 2.5,
        "AlphaMax": round(peak * 2.5 / 980, 3),
        "T0": 0.1,
        "Tg": round(tg_s + 0.05 * rare, 2),
        "Gamma": 0.9,
    }


def _surface_spectrum(hole: Hole, level: str, periods_s: ArrayLike = PERIODS_S) -> Floats:
    design = _design(hole, level)
    return design_spectrum(periods_s, *(design[name] for name in ("Amax", "BetaMax", "T0", "Tg", "Gamma")))


def _histories(draft: ProjectDraft, target: Spectrum) -> Floats:
    seed = int(draft.chance.integers(2**32))
    made = synthesise(target, len(_PHASES), seed, _ENVELOPE, step_s=_STEP_S, pseudo=False)
    return np.array([each.acceleration_gal for each in made])


def _sheet(series: Floats) -> dict[str, list[float]]:
    return {f"{phase} (cm/s2)": each.round(4).tolist() for phase, each in zip(_PHASES, series, strict=True)}


def _bedrock_histories(draft: ProjectDraft) -> None:
    file = "BedrockAccTimeHistory.xlsx"
    # The levels have one spectral shape, so each phase is matched once and scaled.
    unit = _histories(draft, Spectrum(np.array(PERIODS_S), bedrock_shape()))
    sheets = {f"Rock{level}": _sheet(bedrock_pga_gal(level) * unit) for level in _ANALYSED}
    route = draft.workbook(file, sheets)
    for number, (level, (magnitude, distance_km)) in enumerate(_ANALYSED.items(), start=1):
        draft.add(
            44,
            EnvelopeParameterID=number,
            ExceedanceProbability=f"{level}%",
            EquivalentMagnitude=magnitude,
            EquivalentEpicentralDistance=distance_km,
            AscendingTime=_ENVELOPE.rise_s,
            SteadyTime=_ENVELOPE.plateau_s,
            DecayFactor=_ENVELOPE.decay_per_s,
            Duration=_ENVELOPE.duration_s,
        )
        for column, phase in enumerate(_PHASES, start=1):
            draft.add(
                45,
                None,
                BedrockAccTimeHisID=f"B-{level}-{phase}",
                DrillHoleID=HOLES[0].name,
                ExceedanceProbability=f"{level}%",
                BAccRandomPhaseID=phase,
                BAccTimeInterval=_STEP_S,
                BDiscretePointsN=_POINTS,
                BAccTimeHisFile=file,
                BAccTimeHisRoute=route,
                BAccSheetName=f"Rock{level}",
                BAccHeaderN=1,
                BAccColumnN=column,
                **_PASSED,
            )


def _surface_peaks_and_spectra(draft: ProjectDraft) -> None:
    file, sheets = "SiteSa.xlsx", {}
    bedrock = {f"BedrockRS{level}": bedrock_pga_gal(level) for level in LEVELS}
    for hole in HOLES:
        point = draft.point(*hole.place_km)
        columns = sheets[hole.name] = {"Period (s)": list(PERIODS_S)}
        for level in _ANALYSED:
            scatter = draft.chance.uniform(0.94, 1.06, (len(_PHASES), len(PERIODS_S)))
            spectra = (_surface_spectrum(hole, level) * scatter).round(1)
            for phase, spectrum in zip(_PHASES, spectra, strict=True):
                columns[f"{level}% {phase} (cm/s2)"] = spectrum.tolist()
                key = {"DrillHoleID": hole.name, "ExceedanceProbability": f"{level}%", "RandomPhaseID": phase}
                draft.add(48, point, PGA=spectrum[0], MeanPGA=spectra[:, 0].mean().round(1), **key, **bedrock)
                draft.add(
                    49,
                    point,
                    SDiscretePointsN=len(PERIODS_S),
                    SSaFile=file,
                    SSaSheetName=hole.name,
                    SSaHeaderN=1,
                    SSaPeriodN=1,
                    SSaColumnN=len(columns),
                    **key,
                    **{name: value for name, value in bedrock.items() if name in tables()[49].fields},
                )
    route = draft.workbook(file, sheets)
    for row in draft.rows[49]:
        row["SSaFileRoute"] = route


def _surface_histories(draft: ProjectDraft) -> None:
    file, level = "SiteAccTimeHistory.xlsx", "50a10"
    periods = np.union1d(PERIODS_S, CONTROL_PERIODS_S)
    targets = {hole.name: Spectrum(periods, _surface_spectrum(hole, level, periods)) for hole in _ZONE_HOLES}
    sheets = {name: _sheet(_histories(draft, target)) for name, target in targets.items()}
    route = draft.workbook(file, sheets)
    for hole in _ZONE_HOLES:
        for column, phase in enumerate(_PHASES, start=1):
            draft.add(
                52,
                None,
                SiteAccTimeHisID=f"S-{hole.name}-{phase}",
                SubregionID=hole.zone,
                DrillHoleID=hole.name,
                ExceedanceProbability=f"{level}%",
                SAccRandomPhaseID=phase,
                AccTimeInterval=_STEP_S,
                DiscretePointsN=_POINTS,
                AccTimeHisFile=file,
                AccTimeHisRoute=route,
                AccSheetName=hole.name,
                AccHeaderN=1,
                AccColumnN=column,
                **_PASSED,
            )


def _contours(draft: ProjectDraft) -> None:
    spares = zip(SPARE_LEVELS, SPARE_PGA_CONTOURS.values(), strict=True)
    for level, of_pga in [*PGA_CONTOURS.items(), *spares]:
        for table, parameter in ((of_pga, "Amax"), (of_pga + TG_CONTOURS_AFTER, "Tg")):
            remark = {"Remarks": f"{REMARK} {level}%"} if "Remarks" in tables()[table].fields else {}
            low, high = (_design(hole, level)[parameter] for hole in _ZONE_HOLES)
            for number, (east, share) in enumerate(((0.2, 1 / 3), (0.7, 2 / 3)), start=1):
                line = draft.line((east, -1), (east + 0.1, 0), (east, 1))
                value = np.round(low + share * (high - low), 2)
                draft.add(table, line, ContourID=f"C{number}", ContourValue=value, **remark)
