"""A target response spectrum, and the periods at which a time history is held to it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from seisync.errors import InputError
from seisync.geo.distance import Floats
from seisync.language import Message

_BANDS_CENTIHERTZ = (
    (20, 300, 10), (300, 360, 15), (360, 500, 20), (500, 800, 25),
    (800, 1500, 50), (1500, 1800, 100), (1800, 2200, 200), (2200, 2501, 300),
)  # fmt: skip
CONTROL_PERIODS_S: Floats = np.sort(100 / np.concatenate([np.arange(*band) for band in _BANDS_CENTIHERTZ]))
"""The 72 control points of GB 17741-2025, from 25 Hz to 0.2 Hz."""
_USUAL_AMPLIFICATION = 2.5
_LONGEST_S, _RANGE_GAL = 20, (0.001, 20_000)


@dataclass(frozen=True)
class Spectrum:
    """Accelerations at 5% damping, at rising periods. Period 0 is the peak ground acceleration."""

    periods_s: Floats
    sa_gal: Floats

    @property
    def control_periods_s(self) -> Floats:
        """The control points that the spectrum spans."""
        first, last = self.periods_s[[0, -1]]
        spanned: Floats = CONTROL_PERIODS_S[(first <= CONTROL_PERIODS_S) & (last >= CONTROL_PERIODS_S)]
        return spanned

    @property
    def binding_periods_s(self) -> Floats:
        """Those at which a history must fit: its own and its control points."""
        return np.union1d(self.periods_s, self.control_periods_s)

    @property
    def pga_gal(self) -> float:
        """As given, or else a likely one."""
        if self.periods_s[0] == 0:
            return float(self.sa_gal[0])
        return float(min(self.sa_gal[0], self.sa_gal.max() / _USUAL_AMPLIFICATION))

    def at(self, periods_s: Floats) -> Floats:
        """Log-log between its periods, and a straight line from the PGA to the first of them.

        Beyond the last it keeps its last slope, but falls at least as 1/T and at most as 1/T².
        """
        own, values = self.periods_s[self.periods_s > 0], self.sa_gal[self.periods_s > 0]
        x, y, wanted = np.log(own), np.log(values), np.log(np.maximum(periods_s, own[0]))
        slope = np.clip((y[-1] - y[-2]) / (x[-1] - x[-2]), -2, -1) if len(own) > 1 else -1
        curve = np.exp(np.interp(wanted, x, y) + slope * np.maximum(wanted - x[-1], 0))
        rising = np.interp(periods_s, [0, own[0]], [self.pga_gal, values[0]])
        wanted_gal: Floats = np.where(periods_s < own[0], rising, curve)
        return wanted_gal


def spectrum_of(periods_s: pd.Series, sa_gal: pd.Series, where: str) -> Spectrum:
    """A spectrum from two columns in any order, indexed by row. Raises `InputError` for a wrong row."""
    rows = pd.DataFrame({"period": periods_s, "sa": sa_gal}).drop_duplicates()
    for wrong, cause in (
        (~rows["period"].between(0, _LONGEST_S), Message("the period is not from 0 to 20 s")),
        (~rows["sa"].between(*_RANGE_GAL), Message("the acceleration is not from 0.001 to 20,000 gal")),
        (rows["period"].duplicated(), Message("an earlier row has another value at this period")),
    ):
        if wrong.any():
            raise InputError(
                Message(
                    "{where}, row {row}: {cause}. Correct the value, and check its unit.",
                    where=where,
                    row=wrong.idxmax(),
                    cause=cause,
                )
            )
    if (rows["period"] > 0).sum() < 2 or not rows["period"].max() > CONTROL_PERIODS_S[0]:
        raise InputError(
            Message(
                "{where} has too few periods for a spectrum. Give values from 0.04 s to 5 s.", where=where
            )
        )
    return Spectrum(*rows.sort_values("period").to_numpy(dtype=float).T)
