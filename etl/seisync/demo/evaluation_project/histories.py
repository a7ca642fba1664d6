"""Artificial accelerograms that match a spectrum, end at rest and do not resemble one another."""

from collections.abc import Sequence

import numpy as np

from seisync.evaluation.motion import oscillator_response
from seisync.geo.distance import Floats
from seisync.language import Message

STEP_S, POINTS = 0.01, 2000
RISE_S, STEADY_S, DECAY = 2.5, 7.0, 0.25
_AIM = 0.03
_ROUNDS, _STARTS = 40, 20

_TIMES = np.arange(POINTS) * STEP_S
_ENVELOPE = np.minimum(_TIMES / RISE_S, 1) ** 2 * np.exp(-DECAY * np.maximum(_TIMES - RISE_S - STEADY_S, 0))


def matched_histories(
    chance: np.random.Generator, periods_s: Sequence[float], target: Floats, count: int
) -> list[Floats]:
    """`count` histories whose spectra are within 3% of `target` at `periods_s`, which begin with 0."""
    histories: list[Floats] = []
    for _ in range(count * _STARTS):
        history = _match(_noise(chance, periods_s, target), periods_s, target, histories)
        if history is not None:
            histories.append(history)
        if len(histories) == count:
            return histories
    raise ArithmeticError(Message("No time history could be matched to the spectrum."))


def _noise(chance: np.random.Generator, periods_s: Sequence[float], target: Floats) -> Floats:
    """Random phases under the envelope, their amplitudes drawn towards the spectrum."""
    periods = 1 / np.maximum(np.fft.rfftfreq(POINTS, STEP_S), 1e-3)
    wanted = (periods > 0.04) & (periods < 10)
    fourier = wanted * np.interp(periods, periods_s, target) * np.sqrt(periods)
    waves = fourier * np.exp(2j * np.pi * chance.random(len(periods)))
    for _ in range(4):
        peaks = np.abs(oscillator_response(np.fft.irfft(waves) * _ENVELOPE, STEP_S, periods_s)).max(axis=1)
        waves *= np.interp(periods, periods_s[1:], (target / peaks)[1:])
    noise: Floats = np.fft.irfft(waves) * _ENVELOPE
    return noise


def _match(
    history: Floats, periods_s: Sequence[float], target: Floats, others: list[Floats]
) -> Floats | None:
    """Add, again and again, the least motion that brings each oscillator's present peak to its target."""
    samples = np.arange(POINTS)
    impulses = oscillator_response((samples == 1).astype(float), STEP_S, periods_s)[:, 1:]
    impulses = np.pad(impulses, ((0, 0), (0, POINTS + 1)))
    # A history that is orthogonal to these has no final velocity or displacement, and no correlation.
    barred = np.array([np.ones(POINTS), _TIMES[::-1], *others])
    for done in range(_ROUNDS):
        response = oscillator_response(history, STEP_S, periods_s)
        times = np.abs(response).argmax(axis=1)
        peaks = np.take_along_axis(response, times[:, None], axis=1)[:, 0]
        if done and np.abs(np.abs(peaks) / target - 1).max() < _AIM:
            return history
        # Negative lags wrap into the padding, which is zero.
        effects = np.vstack([np.take_along_axis(impulses, times[:, None] - samples, axis=1), barred])
        missing = np.append(0.8 * (np.sign(peaks) * target - peaks), -(barred * history).sum(axis=1))
        scale = np.linalg.norm(effects, axis=1)
        effects, missing = effects / scale[:, None], missing / scale
        # Neighbouring oscillators may ask for opposite things, so their demands are softened.
        slack = np.diag(np.append(np.full(len(target), 0.02), np.zeros(len(barred))))
        shapes = effects * _ENVELOPE
        # einsum, since threaded matrix products this small are many times slower on a busy machine.
        weights = np.linalg.solve(np.einsum("it,jt->ij", shapes, effects) + slack, missing)
        history = history + np.einsum("i,it->t", weights, shapes)
    return None
