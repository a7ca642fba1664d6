"""Sets of time histories, each verified as it will be written."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d
from threadpoolctl import threadpool_limits

from seisync.errors import InputError
from seisync.evaluation.motion import correlation, residuals, response_spectrum
from seisync.evaluation.motions.envelope import Envelope
from seisync.evaluation.motions.matching import Matcher
from seisync.evaluation.motions.target import CONTROL_PERIODS_S, Spectrum
from seisync.geo.distance import Floats
from seisync.language import Message

# The standard allows 5% and 0.16. The rest is left for the differences between oscillator programs.
_AIM, _WORST_FIT, _WORST_CORRELATION, _WORST_RESIDUAL = 0.028, 0.04, 0.14, 0.01
_ROUNDS, _PATIENCE, _REFINEMENTS = 30, 5, 6
_LEAST_TOP_HZ, _MOST_TOP_HZ = 33, 104
_CLOSEST, _WIDEST_GAP = 0.025, 0.1
"""Between matched periods, in their natural logarithms."""


class _Plan(NamedTuple):
    between: bool
    """Fit also in the gaps between the binding periods, and at control points beyond the target."""
    pseudo: bool
    starts: int


_PLANS = (_Plan(True, True, 2), _Plan(False, True, 3), _Plan(False, False, 5))
"""From the most demanding to the least."""


@dataclass(frozen=True)
class History:
    acceleration_gal: Floats
    step_s: float
    error: float
    """The greatest relative error of its absolute acceleration spectrum."""
    pseudo_error: float


def synthesise(
    target: Spectrum,
    count: int,
    seed: int | Sequence[int] = 0,
    envelope: Envelope | None = None,
    *,
    step_s: float | None = None,
    pseudo: bool = True,
    unlike: Sequence[tuple[Floats, float]] = (),
) -> list[History]:
    """`count` histories that fit `target`, end at rest and resemble neither each other nor those of `unlike`.

    `unlike` holds accelerations with their time steps. A larger `count` begins with the same histories.
    Without `pseudo`, no effort goes into the pseudo-acceleration or the gaps between the binding periods.
    Raises `InputError` if the target cannot be fitted.
    """
    # With 20 steps to the shortest control period, it matters little how a program joins the samples.
    step_s = step_s or (0.002 if _top_hz(target) < 40 else 0.001)
    search = _Search(target, envelope or Envelope(), step_s, list(unlike), 0 if pseudo else len(_PLANS) - 1)
    # Threads make products this small many times slower on a busy machine, and may alter their last digits.
    with threadpool_limits(1, user_api="blas"):
        return [search.next([*np.atleast_1d(seed), number], number) for number in range(count)]


@dataclass
class _Search:
    target: Spectrum
    envelope: Envelope
    step_s: float
    others: list[tuple[Floats, float]]
    first_plan: int
    matchers: dict[_Plan, Matcher] = field(default_factory=dict)

    def next(self, seed: Sequence[int], made: int) -> History:
        nearest, binding = (math.inf, 0.0), self.target.binding_periods_s
        for at, plan in enumerate(_PLANS[self.first_plan :], self.first_plan):
            for start in range(plan.starts):
                found, absolute, pseudo = self._attempt(plan, np.random.default_rng([*seed, at, start]))
                nearest = min(nearest, (absolute.max(), binding[absolute.argmax()]))
                if max(absolute.max(), pseudo.max() * plan.pseudo) <= _WORST_FIT and self._is_sound(found):
                    self.others.append((found, self.step_s))
                    return History(found, self.step_s, float(absolute.max()), float(pseudo.max()))
            # What failed at once would only waste time on the rest of the set.
            self.first_plan += not made
        raise InputError(_why_not(*nearest, made))

    def _attempt(self, plan: _Plan, chance: np.random.Generator) -> tuple[Floats, Floats, Floats]:
        """A history as it would be written, and its absolute and pseudo errors at the binding periods."""
        if plan not in self.matchers:
            periods_s, top_hz = _matched_periods(self.target, plan), _top_hz(self.target)
            self.matchers[plan] = Matcher(
                self.target, periods_s, self.envelope, self.step_s, top_hz, pseudo=plan.pseudo
            )
        matcher, binding = self.matchers[plan], self.target.binding_periods_s
        times = np.arange(matcher.points) * self.step_s
        others = [np.interp(times, np.arange(len(it)) * step_s, it, right=0) for it, step_s in self.others]
        history = matcher.noise(chance)
        for done in range(_REFINEMENTS):
            error, history = _best(matcher.rounds(history, others, is_rough=not done))
            history = np.round(history, decimals_for(self.target)) + 0.0
            absolute, pseudo = (self._errors(history, pseudo=each) for each in (False, True))
            errors = np.maximum(absolute, pseudo * plan.pseudo)
            # Where the target's periods are too close to match them all, those that stray most are added.
            errors[np.isin(binding, matcher.periods_s)] = 0
            if errors.max() <= _WORST_FIT - 0.003 or error > 2 * _WORST_FIT:
                break
            strays = binding[(errors > _AIM) & (errors == maximum_filter1d(errors, 3))]
            matcher = matcher.including(strays)
        return history, absolute, pseudo

    def _errors(self, history: Floats, *, pseudo: bool) -> Floats:
        periods = self.target.binding_periods_s
        parts = np.array_split(periods, len(periods) // 50 + 1)
        peaks = np.concatenate([response_spectrum(history, self.step_s, it, pseudo=pseudo) for it in parts])
        errors: Floats = np.nan_to_num(np.abs(peaks / self.target.at(periods) - 1), nan=np.inf)
        return errors

    def _is_sound(self, history: Floats) -> bool:
        return max(residuals(history)) <= _WORST_RESIDUAL and all(
            abs(correlation(*other, history, self.step_s)) <= _WORST_CORRELATION for other in self.others
        )


def decimals_for(target: Spectrum) -> int:
    """Enough for rounding to leave no drift."""
    return max(6 - math.floor(math.log10(target.pga_gal)), 4)


def _top_hz(target: Spectrum) -> float:
    """Motion is needed up to the highest frequency that the target amplifies."""
    amplified = target.periods_s[target.sa_gal > 1.03 * target.sa_gal[0]]
    return float(np.clip(1.04 / amplified.min(initial=1), _LEAST_TOP_HZ, _MOST_TOP_HZ))


def _matched_periods(target: Spectrum, plan: _Plan) -> Floats:
    """The control points, then whatever other period is not close to one that is taken already."""
    taken = list(CONTROL_PERIODS_S if plan.between else target.control_periods_s)
    own = target.periods_s[target.periods_s > 0]
    offers = [(period, _CLOSEST) for period in own[::-1]]
    if plan.between:
        between = np.exp(np.arange(math.log(max(own[-1], taken[-1])), math.log(taken[0]), -_WIDEST_GAP))
        offers += [(period, _WIDEST_GAP / 2) for period in between]
    for period, least in offers:
        if np.abs(np.log(np.divide(taken, period))).min(initial=np.inf) >= least:
            taken.append(period)
    return np.union1d(target.periods_s[target.periods_s == 0], taken)


def _best(rounds: Iterator[tuple[float, Floats]]) -> tuple[float, Floats]:
    (least, best), since = next(rounds), 0
    for _ in range(_ROUNDS):
        if least < _AIM or since > _PATIENCE:
            break
        error, history = next(rounds)
        since = 0 if error < 0.98 * least else since + 1
        if error < least:
            least, best = error, history
    return least, best


def _why_not(error: float, period_s: float, made: int) -> Message:
    if error <= _WORST_FIT:
        return Message(
            "Only {made} time histories could be made unlike each other. Ask for fewer, or give a longer "
            "--plateau.",
            made=made,
        )
    return Message(
        "No time history fits this spectrum: the nearest missed it by {percent:.1f}% at {period:.3g} s. At "
        "5% damping no motion has a sharp spike, notch or step in its spectrum, nor values far below its "
        "PGA at short periods. Check the values near that period, or smooth them.",
        percent=100 * error,
        period=period_s,
    )
