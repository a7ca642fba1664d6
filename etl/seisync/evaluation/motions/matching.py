"""Draws random motion towards a spectrum, by adding again and again the least motion that mends its peaks.

An oscillator's response at one moment is linear in the ground motion. So each round has linear demands:
every oscillator's highest peak must reach the target, and none of its peaks may pass it.
"""

from collections.abc import Iterator, Sequence
from copy import copy

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.linalg import cho_factor, cho_solve

from seisync.evaluation.motion import oscillator_response, response_spectrum
from seisync.evaluation.motions.envelope import Envelope
from seisync.evaluation.motions.target import Spectrum
from seisync.geo.distance import Floats

_BAND = 0.018
"""Peaks are brought this near the target, so that what a round overlooks still leaves them close."""
_RIVALS, _RIVAL_SHARE = 4, 0.95
"""How many of an oscillator's peaks are held down at once, of those above this share of the target."""
_ALIKE_FROM_STEPS, _ALIKE_BELOW_S = 15, 0.7
"""Between these periods, the sampled peaks of absolute and pseudo-acceleration hardly differ."""
_LIKENESS = 0.1
_MOMENTS = 4


class Matcher:
    """Fits at `periods_s`, with motion up to `top_hz`. With `pseudo`, the pseudo-acceleration fits too."""

    def __init__(
        self,
        target: Spectrum,
        periods_s: Floats,
        envelope: Envelope,
        step_s: float,
        top_hz: float,
        *,
        pseudo: bool,
    ) -> None:
        self.target, self.step_s, self.pseudo = target, step_s, pseudo
        self.shape = envelope.sampled(step_s)
        self.points = len(self.shape)
        # Corrections have no high frequencies, so they can be worked out on every few samples.
        self.stride = max(int(1 / (2.4 * top_hz * step_s)), 1)
        self.size = self.stride * fft.next_fast_len(2 * self.points // self.stride + 2, real=True)
        self.hertz = fft.rfftfreq(self.size, step_s)
        low_hz = 1 / periods_s[-1]
        self.band = np.interp(self.hertz, [0.3 * low_hz, 0.7 * low_hz, top_hz, 1.2 * top_hz], [0, 1, 1, 0])
        self._impulses: dict[tuple[float, bool], NDArray[np.float32]] = {}
        self._aim_at(periods_s)
        # Without these moments, velocity and displacement end at 0, and displacement has no mean or trend.
        self.moments = np.polynomial.legendre.legvander(np.linspace(-1, 1, self.points), _MOMENTS - 1).T
        self.level = np.linalg.qr((self.moments * self.shape)[:, :: self.stride].T)[0].astype(np.float32)

    def including(self, periods_s: Floats) -> "Matcher":
        """A matcher that fits at these periods too."""
        wider = copy(self)
        wider._aim_at(np.union1d(self.periods_s, periods_s))
        return wider

    def _aim_at(self, periods_s: Floats) -> None:
        self.periods_s, self.wanted = periods_s, self.target.at(periods_s)
        is_coarse = (periods_s > 0) & (periods_s < _ALIKE_FROM_STEPS * self.step_s)
        self.twice = np.flatnonzero(((periods_s >= _ALIKE_BELOW_S) | is_coarse) & self.pseudo)
        self.backwards = [self._impulse(period, False) for period in periods_s]
        self.backwards += [self._impulse(period, True) for period in periods_s[self.twice]]

    def _impulse(self, period_s: float, pseudo: bool) -> NDArray[np.float32]:
        """An oscillator's response to a band-limited impulse, from `points` samples after it backwards."""
        if (period_s, pseudo) not in self._impulses:
            # The floor keeps the response out of subnormal numbers, which processors are very slow with.
            ground = np.where(np.arange(self.points + 1) == 1, 1, 1e-30)
            response = oscillator_response(ground, self.step_s, period_s, pseudo=pseudo)[0, 1:]
            # Negative lags wrap to the end, where the filter put what comes before the impulse.
            lags = self.points - np.arange(2 * self.points)
            self._impulses[period_s, pseudo] = self._filtered(response, self.size)[lags].astype(np.float32)
        return self._impulses[period_s, pseudo]

    def rounds(
        self, history: Floats, others: Sequence[Floats], *, is_rough: bool = True
    ) -> Iterator[tuple[float, Floats]]:
        """Ever better histories, each with its greatest relative error. They keep unlike `others`."""
        softness, before = 0.02 if is_rough else 0.004, np.inf
        while True:
            history = self._at_rest(history)
            responses = self._responses(history)
            errors = np.abs(responses).max(axis=1) / np.append(self.wanted, self.wanted[self.twice]) - 1
            yield (error := float(np.abs(errors).max())), history
            # A round that overshot is followed by a gentler one.
            softness = min(5 * softness, 0.02) if error > 1.1 * before else softness
            history = history + self._correction(history, responses, others, softness)
            softness, before = max(0.6 * softness, 2e-4), error

    def _responses(self, history: Floats) -> Floats:
        """Absolute accelerations, then the pseudo-accelerations of the oscillators in `twice`."""
        absolute = oscillator_response(history, self.step_s, self.periods_s)
        pseudo = oscillator_response(history, self.step_s, self.periods_s[self.twice], pseudo=True)
        return np.vstack([absolute, pseudo])

    def _filtered(self, series: Floats, points: int) -> Floats:
        passed: Floats = fft.irfft(fft.rfft(series, self.size) * self.band, self.size)[..., :points]
        return passed

    def noise(self, chance: np.random.Generator) -> Floats:
        """Random phases under the envelope, their amplitudes drawn towards the spectrum."""
        periods = 1 / np.maximum(self.hertz, 1e-3)
        amplitudes = self.band * self.target.at(periods) * np.sqrt(periods)
        waves = amplitudes * np.exp(2j * np.pi * chance.random(len(periods)))
        for _ in range(3):
            noise = self._at_rest(fft.irfft(waves, self.size)[: self.points] * self.shape)
            ratios = self.wanted / response_spectrum(noise, self.step_s, self.periods_s)
            waves *= np.interp(periods, self.periods_s, ratios)
        scaled: Floats = fft.irfft(waves, self.size)[: self.points] * self.shape
        return scaled

    def _at_rest(self, history: Floats) -> Floats:
        shapes = self.moments * self.shape**2
        levelled: Floats = history - np.linalg.solve(self.moments @ shapes.T, self.moments @ history) @ shapes
        return levelled

    def _demands(self, responses: Floats) -> Iterator[tuple[int, int, float, float]]:
        """A row of `responses`, a sample, the direction in which to move it, and by at least how much."""
        lower = np.arange(len(self.wanted))
        lower[self.twice] = len(self.wanted) + np.arange(len(self.twice))
        for row, (low_row, wanted) in enumerate(zip(lower, self.wanted, strict=True)):
            size = np.abs(responses[row])
            at = int(size.argmax() if low_row == row else np.abs(responses[low_row]).argmax())
            peak = responses[low_row, at]
            yield int(low_row), at, np.sign(peak), (1 - _BAND) * wanted - abs(peak)
            high = np.flatnonzero(size[1:-1] > _RIVAL_SHARE * wanted) + 1
            crests = high[(size[high] >= size[high - 1]) & (size[high] > size[high + 1])]
            for at in crests[np.argsort(-size[crests], kind="stable")[:_RIVALS]]:
                yield row, at, -np.sign(responses[row, at]), size[at] - (1 + _BAND) * wanted

    def _correction(
        self, history: Floats, responses: Floats, others: Sequence[Floats], softness: float
    ) -> Floats:
        shape = self.shape[:: self.stride].astype(np.float32)
        rows, needs = list[NDArray[np.floating]](), list[float]()
        for row, at, direction, need in self._demands(responses):
            rows.append(float(direction) * self.backwards[row][self.points - at :: self.stride][: len(shape)])
            needs.append(need)
        for other in others:
            overlap = float(history @ other)
            most = _LIKENESS * float(np.linalg.norm(history) * np.linalg.norm(other))
            if abs(overlap) > most / 2:
                rows.append(-np.sign(overlap) * other[:: self.stride])
                needs.append(abs(overlap) - most)
        # Single precision is twice as quick, and the next round mends what it gets wrong.
        effects = np.array(rows, dtype=np.float32)
        effects *= shape
        effects -= (effects @ self.level) @ self.level.T
        gram = (effects @ effects.T).astype(float)
        scale = np.sqrt(gram.diagonal())
        # Neighbouring oscillators may ask for opposite things, so their demands are softened.
        gram = gram / np.outer(scale, scale) + softness * np.eye(len(scale))
        spikes = np.zeros(self.points)
        spikes[:: self.stride] = (_pushes(gram, np.array(needs) / scale) / scale).astype(np.float32) @ effects
        return self._filtered(spikes, self.points) * self.shape


def _pushes(gram: Floats, needs: Floats) -> Floats:
    """Weights, none negative, for which `gram @ weights >= needs`, and equal wherever a weight is used.

    Changing many weights at a time takes a few steps, where scipy's `nnls` takes one for each weight.
    """
    used, weights = needs > 0, np.zeros(len(needs))
    for _ in range(25):
        weights = np.zeros(len(needs))
        if used.any():
            factor = cho_factor(gram[np.ix_(used, used)], check_finite=False)
            weights[used] = cho_solve(factor, needs[used], check_finite=False)
        wanted = np.where(used, weights > 0, gram @ weights < needs)
        if (wanted == used).all():
            break
        used = wanted
    return weights
