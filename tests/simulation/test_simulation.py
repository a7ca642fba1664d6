"""Seeded histories keep the design's rules. SEISYNC_HISTORIES says how many are played."""

import os

import pytest

from tests.simulation.simulator import Simulator

pytestmark = pytest.mark.slow
SEEDS = range(int(os.environ.get("SEISYNC_HISTORIES", "8")))
# Prime, so that every episode has its turn there.
_ONE_ON_POSTGIS_IN = 23


def _case(seed):
    if seed % _ONE_ON_POSTGIS_IN == 1:
        return pytest.param(seed, "postgis", marks=pytest.mark.server)
    return seed, "geopackage"


@pytest.fixture(scope="session")
def simulator(tmp_path_factory):
    return Simulator(tmp_path_factory.mktemp("simulation"))


@pytest.mark.parametrize(("seed", "store"), [_case(seed) for seed in SEEDS])
def test_a_history_keeps_the_rules(simulator, request, seed, store):
    result = simulator.play(seed, request.getfixturevalue("postgres").url if store == "postgis" else None)
    if result.violations:
        pytest.fail(f"{result.story}\n\nTo play it again: python -m tests.simulation {seed}", pytrace=False)
