from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from seisync.evaluation.motion import (
    correlation,
    design_spectrum,
    oscillator_response,
    residuals,
    response_spectrum,
)


@pytest.mark.parametrize("damping", [0, 0.05, 0.3])
def test_a_sudden_steady_acceleration_overshoots_as_in_closed_form(damping):
    overshoot = 1 + np.exp(-np.pi * damping / np.sqrt(1 - damping**2))
    found = response_spectrum(np.full(20_000, 100.0), 0.0005, [0, 0.5, 2, 10], damping, pseudo=True)
    assert found == pytest.approx([100, *[100 * overshoot] * 3], rel=1e-5)


def test_resonance_amplifies_as_in_closed_form():
    shaking = np.sin(2 * np.pi * np.arange(0, 60, 0.001))
    assert response_spectrum(shaking, 0.001, [1])[0] == pytest.approx(np.hypot(1, 0.1) / 0.1, rel=1e-4)


@pytest.mark.parametrize("period_s", [0.05, 0.4, 6])
def test_the_response_agrees_with_runge_kutta(period_s):
    times, omega = np.arange(100) * 0.02, 2 * np.pi / period_s
    ground = np.random.default_rng(1).normal(0, 50, len(times))

    def restoring(state):
        return -(omega**2) * state[0] - 0.1 * omega * state[1]

    states = [np.zeros(2)]
    for span in pairwise(times):
        solved = solve_ivp(
            lambda time, state: [state[1], restoring(state) - np.interp(time, times, ground)],
            span,
            states[-1],
            method="DOP853",
            rtol=1e-10,
            atol=1e-12,
        )
        states.append(solved.y[:, -1])
    expected = restoring(np.transpose(states))
    found = oscillator_response(ground, 0.02, [period_s])[0]
    assert np.abs(found - expected).max() < 1e-7 * np.abs(expected).max()


def test_the_design_spectrum_rises_stays_and_decays():
    found = design_spectrum([0, 0.04, 0.07, 0.1, 0.4, 1.6], 200, 2.5, 0.1, 0.4, 0.5, rigid_s=0.04)
    assert found == pytest.approx([200, 200, 350, 500, 500, 250])


def test_residuals_tell_a_return_to_rest_from_drift():
    turns = np.linspace(0, 2 * np.pi, 1001)
    assert residuals(np.cos(turns)) == pytest.approx((0, 0), abs=1e-9)
    assert residuals(np.sin(turns)) == pytest.approx((0, 1), abs=1e-9)
    assert residuals(np.ones(100)) == (1, 1)
    assert residuals(np.zeros(1)) == (0, 0)


def test_correlation_is_taken_over_the_same_instants():
    fine, coarse = np.arange(1000) * 0.01, np.arange(800) * 0.02
    shifted = np.sin(2 * np.pi * coarse + np.pi / 3)
    assert correlation(np.sin(2 * np.pi * fine), 0.01, shifted, 0.02) == pytest.approx(0.5, abs=1e-3)
    assert correlation(np.ones(5), 0.01, shifted, 0.02) == 0
