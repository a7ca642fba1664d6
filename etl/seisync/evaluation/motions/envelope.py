"""How a time history's strength rises, holds and dies away."""

import math
from dataclasses import dataclass

import numpy as np

from seisync.errors import InputError
from seisync.geo.distance import Floats
from seisync.language import Message

LEAST_PLATEAU_S = 6
"""GB 17741-2025 wants a longer one."""
_LONGEST_S = 200
_END_SHARE = 0.04
_FADE_S = 1


@dataclass(frozen=True)
class Envelope:
    """(t / rise)² during the rise, 1 on the plateau, then exp(-decay · t). The last second fades to 0."""

    rise_s: float = 3
    plateau_s: float = 10
    decay_per_s: float = 0.2

    def __post_init__(self) -> None:
        if not (self.rise_s > 0 and self.plateau_s > LEAST_PLATEAU_S and 0 < self.decay_per_s < math.inf):
            raise InputError(
                Message(
                    "An envelope needs a rise and a decay above 0, and a plateau over 6 s. This one has a "
                    "rise of {rise:g} s, a plateau of {plateau:g} s and a decay of {decay:g}. Change it "
                    "with --rise, --plateau or --decay.",
                    rise=self.rise_s,
                    plateau=self.plateau_s,
                    decay=self.decay_per_s,
                )
            )
        if self._length_s > _LONGEST_S:
            raise InputError(
                Message(
                    "This envelope lasts over {most} s. Give a shorter --rise or --plateau, or a larger "
                    "--decay.",
                    most=_LONGEST_S,
                )
            )

    @property
    def _length_s(self) -> float:
        return self.rise_s + self.plateau_s + max(-math.log(_END_SHARE) / self.decay_per_s, _FADE_S)

    @property
    def duration_s(self) -> int:
        """Until it has fallen to 4%, in whole seconds."""
        return math.ceil(self._length_s)

    def sampled(self, step_s: float) -> Floats:
        times = np.arange(round(self.duration_s / step_s)) * step_s
        falling = np.exp(-self.decay_per_s * np.maximum(times - self.rise_s - self.plateau_s, 0))
        fading = np.minimum((times[-1] - times) / _FADE_S, 1)
        shape: Floats = np.minimum(times / self.rise_s, 1) ** 2 * falling * fading
        return shape
