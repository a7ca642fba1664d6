"""Every allowance that the rules make. The standard gives only the fit, the correlation and the extents."""

from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Tolerance:
    """An `amount` in `unit`, or a `share` of the expected value, whichever is more."""

    name: str
    amount: float = 0
    unit: str = ""
    share: float = 0

    def __str__(self) -> str:
        return f"{self.name}: {self.size}"

    @property
    def size(self) -> str:
        share = f"{100 * self.share:g}%" if self.share else ""
        amount = f"{self.amount:g} {self.unit}".strip() if self.amount else ""
        return " or ".join(filter(None, (share, amount)))

    def exceeds(self, values: pd.Series, limit: pd.Series | float) -> pd.Series:
        """Where values are above the limit by more than is allowed. False where either is missing."""
        return values - limit > self._allowed(limit)

    def differs(self, values: pd.Series, expected: pd.Series | float) -> pd.Series:
        return (values - expected).abs() > self._allowed(expected)

    def _allowed(self, expected: pd.Series | float) -> pd.Series | float:
        # A difference of exactly the allowance passes, however binary fractions round it.
        return np.maximum(self.amount, self.share * np.abs(expected)) + 1e-9


EXACT = Tolerance("Exact")
POSITION = Tolerance("Position", 0.0001, "degrees")
EPICENTRE = Tolerance("The same epicentre", 0.01, "degrees")
MAGNITUDE = Tolerance("The same magnitude", 0.05)
TRENCH = Tolerance("Trench position", 50, "m")
LENGTH = Tolerance("Length of a line", 10, "m", 0.05)
SLIVER = Tolerance("Overlap or overhang of zones", share=0.01)
NEAR_FIELD = Tolerance("Least reach of the near field", 25, "km")
REGION = Tolerance("Least reach of the region", 150, "km")
NEARBY = Tolerance("An epicentre that may be the same event", 10, "km")
DIP = Tolerance("Dip direction off the perpendicular", 45, "degrees")
DEPTH = Tolerance("Depth and elevation", 0.05, "m")
DRILLED = Tolerance("Total length drilled", 1, "m", 0.005)
VELOCITY = Tolerance("Equivalent velocity", share=0.05)
OVERBURDEN = Tolerance("Overburden, beyond the spacing of the tests", 1, "m")
GRAINS = Tolerance("Sum of grain fractions", 1, "percentage point")
RATIO = Tolerance("Reversal in a soil curve", 0.001)
JUMP = Tolerance("Step in lg Y at magnitude 6.5", 0.05)
ACCELERATION = Tolerance("The same acceleration", 0.5, "cm/s2", 0.01)
SAME_RATE = Tolerance("Yearly rates too close to order", share=0.1)
DURATION = Tolerance("Duration", 0.05, "s")
FIT = Tolerance("Spectrum fit", share=0.05)
FIT_BETWEEN = Tolerance("Fit of a surface history that only warns", share=0.15)
FIT_DENSE = Tolerance("Fit at the 72 control points, which only warns", share=0.1)
END_VELOCITY = Tolerance("Final velocity, of its peak", share=0.25)
END_DISPLACEMENT = Tolerance("Final displacement, of its peak", share=0.5)
CORRELATION = Tolerance("Correlation", 0.16)
SCALE = Tolerance("Peak of a site spectrum against its PGA", 8, "times")
RECOMPUTED = Tolerance("Bedrock PGA against its recomputed value", 2, "times")
ALPHA = Tolerance("AlphaMax", 0.005, share=0.05)
CONTOUR = Tolerance("Contour beyond the range of values", share=0.2)

DESIGN_RANGES = {
    "Amax": (5, 2500),
    "BetaMax": (1.5, 4),
    "AlphaMax": (0.01, 8),
    "T0": (0.02, 0.5),
    "Tg": (0.15, 3),
    "Gamma": (0.5, 2),
}
"""Wide enough for any site, so as to catch wrong units and exchanged columns."""
