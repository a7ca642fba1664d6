"""The spectra that time histories were meant to match, and how closely they do."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from seisync.evaluation.motion import DAMPING, design_spectrum, response_spectrum
from seisync.evaluation.motions.target import CONTROL_PERIODS_S, Spectrum
from seisync.evaluation.rules.levels import LEVEL, at_level, level_of
from seisync.evaluation.rules.project import HOLE, ProjectTables
from seisync.evaluation.tolerances import FIT
from seisync.geo.distance import Floats

# Under so many steps a period, the peak depends on how a program interpolates between samples.
_LEAST_STEPS = 4
_LONGEST_DESIGN_PERIOD_S = 6
_USUAL_PERIODS_S = (0, 0.1, 0.2, 0.3, 0.5, 1, 2, 3, 6)
# Reports differ in whether a design spectrum starts to rise at once or at 0.04 s.
_RIGID_S = (0, 0.04)


class Target(NamedTuple):
    periods_s: Floats
    values: Floats
    damping: float = DAMPING
    formula: Callable[[Floats], Floats] | None = None
    """Gives a design spectrum at any period."""


def targets_by_row(project: ProjectTables, table: int) -> dict[int, list[Target]]:
    """For each time history of table 45 or 52, every spectrum that may have been its target."""
    frame = project[table]

    @cache
    def find(level: str, hole: str, zone: str) -> list[Target]:
        if table == 45:
            return list(_bedrock(project, level, hole))
        return [*_design(project, 51, HOLE, hole, level), *_design(project, 50, "SubregionID", zone, level)]

    places = frame.reindex(columns=[HOLE, "SubregionID"]).astype("str").fillna("")
    return {at: find(level, *places.loc[at]) for at, level in level_of(frame[LEVEL]).dropna().items()}


def _bedrock(project: ProjectTables, level: str, hole: str) -> Iterator[Target]:
    """That of the control point named. Without one, that of any point, or their envelope or mean."""
    spectra = project[43][[HOLE, "Period"]].assign(value=at_level(project, 43, "RS", level))
    spectra = spectra[(spectra["Period"] >= 0) & (spectra["value"] > 0)]
    own = spectra[spectra[HOLE] == hole]
    candidates = [own] if len(own) else [rows for _, rows in spectra.groupby(HOLE)]
    if len(candidates) > 1:
        by_period = spectra.groupby("Period", as_index=False)["value"]
        candidates += [by_period.max(), by_period.mean()]
    return (Target(rows["Period"].to_numpy(), rows["value"].to_numpy()) for rows in candidates)


def _design(project: ProjectTables, table: int, key: str, place: str, level: str) -> Iterator[Target]:
    listed = project[43]["Period"]
    periods = np.unique(listed[listed.between(0, _LONGEST_DESIGN_PERIOD_S)])
    periods = periods if len(periods) > 1 else np.array(_USUAL_PERIODS_S)
    columns = [at_level(project, table, name, level) for name in ("Amax", "BetaMax", "T0", "Tg", "Gamma")]
    rows = pd.concat([project[table]["RSDampingRatio"], *columns], axis=1)[project[table][key] == place]
    for damping, *parameters in rows[(rows > 0).all(axis=1)].to_numpy():
        for rigid_s in _RIGID_S if damping < 1 else ():
            peak, beta_max, t0_s, tg_s, gamma = parameters
            formula = partial(
                design_spectrum,
                peak=peak,
                beta_max=beta_max,
                t0_s=t0_s,
                tg_s=tg_s,
                gamma=gamma,
                rigid_s=rigid_s,
            )
            yield Target(periods, formula(periods), damping, formula)


def at_control_points(targets: Iterable[Target]) -> Iterator[Target]:
    """The targets at those of the 72 control points that they span.

    No table says how a listed spectrum runs between its periods, so it is read both log-log and linearly.
    """
    for periods_s, values, damping, formula in targets:
        if formula:
            yield Target(CONTROL_PERIODS_S, formula(CONTROL_PERIODS_S), damping)
            continue
        periods, first = np.unique(periods_s, return_index=True)
        if len(periods) > 1:
            spectrum = Spectrum(periods, values[first])
            dense = spectrum.control_periods_s
            yield Target(dense, spectrum.at(dense), damping)
            yield Target(dense, np.interp(dense, periods, spectrum.sa_gal), damping)


def misfit(history: Floats, step_s: float, targets: Iterable[Target]) -> tuple[float, float] | None:
    """The greatest relative error and its period, against the target that suits the history best.

    The standard does not say whether the spectrum is of absolute or pseudo-acceleration, so either will do.
    """

    @cache
    def spectrum(periods_s: tuple[float, ...], damping: float, pseudo: bool) -> Floats:
        return response_spectrum(history, step_s, periods_s, damping, pseudo=pseudo)

    errors = []
    for periods_s, values, damping, _ in targets:
        resolved = (periods_s == 0) | (periods_s >= _LEAST_STEPS * step_s)
        for pseudo in (False, True) if resolved.any() else ():
            ratios = spectrum(tuple(periods_s[resolved]), damping, pseudo) / values[resolved]
            error = np.nan_to_num(np.abs(ratios - 1), nan=np.inf)
            errors.append((float(error.max()), float(periods_s[resolved][error.argmax()])))
            if errors[-1][0] < FIT.share:
                return errors[-1]
    return min(errors, default=None)
