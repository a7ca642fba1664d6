"""What can be computed from an acceleration time history: its spectrum, its drift, its likeness to others."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from seisync.geo.distance import Floats

DAMPING = 0.05


def oscillator_response(
    acceleration: Floats,
    step_s: float,
    periods_s: ArrayLike,
    damping: float = DAMPING,
    *,
    pseudo: bool = False,
) -> Floats:
    """The absolute acceleration of oscillators that start at rest, a row for each period.

    Exact at the samples for ground motion that is linear between them. Period 0 is the ground itself.
    `pseudo` gives the spring's share alone, whose peak is the pseudo-acceleration.
    """
    # scipy.signal takes a second to import, which a delivery without time histories need not pay.
    from scipy.signal import lfilter

    periods = np.atleast_1d(np.asarray(periods_s, dtype=float))
    response = np.tile(np.asarray(acceleration, dtype=float), (len(periods), 1))
    for at in np.flatnonzero(periods > 0):
        above, below, rest = _filter(float(2 * np.pi * step_s / periods[at]), damping, pseudo)
        response[at] = lfilter(above, below, acceleration, zi=rest * acceleration[0])[0]
    return response


@lru_cache(maxsize=4096)
def _filter(turn: float, damping: float, pseudo: bool) -> tuple[Floats, Floats, Floats]:
    """One step of `turn` radians as a recursive filter, and its state at rest under a unit first sample."""
    # With time in radians, the scaled displacement and velocity x obey x' = system x + (0, -ground).
    system, inverse = np.array([[0, 1], [-1, -2 * damping]]), np.array([[-2 * damping, -1], [1, 0]])
    unit, forcing, damped = np.eye(2), np.array([0, -1]), np.sqrt(1 - damping**2)
    swing = np.cos(damped * turn) * unit + np.sin(damped * turn) / damped * (system + damping * unit)
    free = np.exp(-damping * turn) * swing
    steady = inverse @ (free - unit) @ forcing
    new = inverse @ (steady / turn - forcing)
    old = steady - new
    output = np.array([-1, 0 if pseudo else -2 * damping])
    delayed = output @ (free - np.trace(free) * unit)
    above = np.array([output @ new, output @ old + delayed @ new, delayed @ old])
    below = np.array([1, -np.trace(free), np.exp(-2 * damping * turn)])
    return above, below, -np.array([output @ new, delayed @ new])


def response_spectrum(
    acceleration: Floats,
    step_s: float,
    periods_s: ArrayLike,
    damping: float = DAMPING,
    *,
    pseudo: bool = False,
) -> Floats:
    """The peak of `oscillator_response` at each period, in the unit of `acceleration`."""
    response = oscillator_response(acceleration, step_s, periods_s, damping, pseudo=pseudo)
    peaks: Floats = np.abs(response).max(axis=1)
    return peaks


def design_spectrum(
    periods_s: ArrayLike,
    peak: float,
    beta_max: float,
    t0_s: float,
    tg_s: float,
    gamma: float,
    rigid_s: float = 0,
) -> Floats:
    """The standardised shape: `peak` until `rigid_s`, a straight rise to T0, flat to Tg, then decay."""
    periods = np.asarray(periods_s, dtype=float)
    rising = np.interp(periods, [rigid_s, t0_s], [1, beta_max])
    spectrum: Floats = peak * rising * (tg_s / np.maximum(periods, tg_s)) ** gamma
    return spectrum


def residuals(acceleration: Floats) -> tuple[float, float]:
    """The velocity and displacement left at the end, each as a share of its peak."""
    velocity = _integral(acceleration)
    displacement = _integral(velocity)
    left = [float(abs(series[-1]) / (np.abs(series).max() or 1)) for series in (velocity, displacement)]
    return left[0], left[1]


def _integral(series: Floats) -> Floats:
    """By trapezoids, with the time step as the unit."""
    area: Floats = np.cumsum(series) - (series + series[0]) / 2
    return area


def correlation(first: Floats, first_step_s: float, second: Floats, second_step_s: float) -> float:
    """Pearson's coefficient at zero lag, over the time that both cover. 0 if either is constant."""
    times, other_times = np.arange(len(first)) * first_step_s, np.arange(len(second)) * second_step_s
    shared = times <= other_times[-1]
    ours, theirs = first[shared], np.interp(times[shared], other_times, second)
    return float(np.corrcoef(ours, theirs)[0, 1]) if np.ptp(ours) and np.ptp(theirs) else 0.0
