"""How ground motion falls with distance from an epicentre."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from seisync.errors import InputError
from seisync.geo.distance import Floats
from seisync.language import Message, listing

LARGE_ABOVE_MS = 6.5
_BISECTIONS = 18


class Attenuation(Protocol):
    """A lognormal ground motion, symmetric about the strike and about its normal."""

    def lg_median(self, magnitude: float, along_km: Floats, across_km: Floats, depth_km: float) -> Floats: ...

    def lg_sigma(self, magnitude: float) -> float: ...


@dataclass(frozen=True)
class Axis:
    """lg Y = a + b M + c lg(R + d exp(e M)), with a second a and b for large Ms. R is epicentral, in km."""

    a_small: float
    b_small: float
    a_large: float
    b_large: float
    c: float
    d: float
    e: float
    small_to_ms: float = LARGE_ABOVE_MS

    def _terms(self, magnitude: float) -> tuple[float, float]:
        a, b = (self.a_large, self.b_large) if magnitude > self.small_to_ms else (self.a_small, self.b_small)
        return a + b * magnitude, self.d * float(np.exp(self.e * magnitude))

    def lg_motion(self, magnitude: float, distance_km: Floats) -> Floats:
        source, near_km = self._terms(magnitude)
        return source + self.c * np.log10(distance_km + near_km)

    def reach_km(self, magnitude: float, lg_motion: Floats) -> Floats:
        """Where the motion has fallen to this value. Negative if even the epicentre has less."""
        source, near_km = self._terms(magnitude)
        return np.exp((lg_motion - source) * (math.log(10) / self.c)) - near_km


@dataclass(frozen=True)
class EllipticalAttenuation:
    """A site has the motion of the ellipse through it whose two semi-axes give the same value."""

    long: Axis
    short: Axis
    sigma: float

    def lg_median(self, magnitude: float, along_km: Floats, across_km: Floats, depth_km: float) -> Floats:
        distance = np.hypot(along_km, across_km)
        on_axes = self.long.lg_motion(magnitude, distance), self.short.lg_motion(magnitude, distance)
        low, high = np.minimum(*on_axes), np.maximum(*on_axes)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            long, short = self.long.reach_km(magnitude, middle), self.short.reach_km(magnitude, middle)
            within = (along_km * short) ** 2 + (across_km * long) ** 2 <= (long * short) ** 2
            within &= (long > 0) & (short > 0)
            low, high = np.where(within, middle, low), np.where(within, high, middle)
        return (low + high) / 2

    def lg_sigma(self, magnitude: float) -> float:
        return self.sigma


# Yu et al. (2013): bedrock PGA in gal, along the long and the short axis.
_PGA_SIGMA = 0.236
_PGA_AXES = {
    "东部": (
        Axis(1.979, 0.671, 3.533, 0.432, -2.315, 2.088, 0.399),
        Axis(1.176, 0.660, 2.753, 0.418, -2.004, 0.944, 0.447),
    ),
    "中强": (
        Axis(2.417, 0.498, 3.706, 0.298, -2.079, 2.802, 0.295),
        Axis(1.715, 0.471, 2.690, 0.321, -1.723, 1.295, 0.331),
    ),
    "新疆": (
        Axis(1.791, 0.720, 3.403, 0.472, -2.389, 1.772, 0.424),
        Axis(0.983, 0.713, 2.610, 0.463, -2.118, 0.825, 0.465),
    ),
    "青藏": (
        Axis(2.387, 0.645, 3.807, 0.411, -2.416, 2.647, 0.366),
        Axis(1.003, 0.609, 2.457, 0.388, -1.854, 0.612, 0.457),
    ),
}
REGIONS = tuple(_PGA_AXES)


def regional_pga(region: str) -> EllipticalAttenuation:
    """Bedrock PGA in gal for one of `REGIONS`."""
    if region not in _PGA_AXES:
        raise InputError(
            Message(
                "{region} is not an attenuation region. Use one of {regions}.",
                region=region,
                regions=listing(REGIONS),
            )
        )
    return EllipticalAttenuation(*_PGA_AXES[region], _PGA_SIGMA)
