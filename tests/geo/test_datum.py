import json

import numpy as np
import pytest

from seisync.geo.datum import bd09_to_cgcs2000, cgcs2000_to_bd09, cgcs2000_to_gcj02, gcj02_to_cgcs2000
from seisync.geo.distance import distance_m

SYSTEMS = [("GCJ02", cgcs2000_to_gcj02, gcj02_to_cgcs2000), ("BD09", cgcs2000_to_bd09, bd09_to_cgcs2000)]


@pytest.mark.parametrize(("system", "forward", "back"), SYSTEMS)
def test_round_trip_closes_under_a_centimetre(system, forward, back):
    random = np.random.default_rng(1)
    lon, lat = random.uniform(73, 135, 50_000), random.uniform(4, 54, 50_000)
    shifted = forward(lon, lat)
    assert np.median(distance_m(lon, lat, *shifted)) > 200
    assert distance_m(lon, lat, *back(*shifted)).max() < 0.01


@pytest.mark.parametrize(("system", "forward", "back"), SYSTEMS)
def test_published_places_agree_within_a_metre(shared, system, forward, back):
    places = json.loads(shared("data/datum/china-cities.json").read_text(encoding="utf-8"))
    true, shifted = (np.array([place["coords"][key] for place in places]).T for key in ("WGS84", system))
    assert len(places) == 664
    assert distance_m(*forward(*true), *shifted).max() < 1
    assert distance_m(*back(*shifted), *true).max() < 1


def test_inverse_does_not_stop_a_metre_short():
    true, shifted = (111.43877780268987, 27.223905373786593), (111.444396607, 27.220718938)
    assert cgcs2000_to_gcj02(*true) == pytest.approx(shifted, abs=1e-9)
    assert distance_m(*gcj02_to_cgcs2000(*shifted), *true) < 0.001


def test_missing_and_foreign_positions_pass_through():
    lon, lat = gcj02_to_cgcs2000([np.nan, 2.35, 112.5], [np.nan, 48.85, 37.8])
    assert np.isnan(lon[0])
    assert (lon[1], lat[1]) == (2.35, 48.85)
    assert distance_m(lon[2], lat[2], 112.5, 37.8) > 400
