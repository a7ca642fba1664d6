import json

import numpy as np
import pandas as pd
import pytest
import shapely
from defusedxml import ElementTree
from pyproj import Geod
from scipy.special import ndtr

from seisync.errors import InputError
from seisync.hazard import (
    Source,
    annual_rate,
    belt_rates,
    exceedance_rates,
    motion_at_rates,
    regional_pga,
    uniform_hazard_gal,
)
from seisync.hazard.intensity import GAL_PER_G
from tests.wording import assert_chinese


class Sadigh:
    """Sadigh et al. (1997): rock, strike-slip, up to M 6.5, in g."""

    def lg_median(self, magnitude, along_km, across_km, depth_km):
        distance = np.sqrt(along_km**2 + across_km**2 + depth_km**2)
        return (-0.624 + magnitude - 2.1 * np.log(distance + np.exp(1.29649 + 0.25 * magnitude))) / np.log(10)

    def lg_sigma(self, magnitude):
        return (1.39 - 0.14 * magnitude) / np.log(10)


class SadighInGal(Sadigh):
    def lg_median(self, *arguments):
        return super().lg_median(*arguments) + np.log10(GAL_PER_G)


@pytest.fixture(params=[(10, (5,)), (11, (5, 6, 7, 8, 9, 10))], ids=["case 10", "case 11"])
def peer(request, shared):
    """A case of PEER's set 1: its source, and its sites with the yearly chance of each motion in g."""
    case, depths = request.param
    folder = shared(f"data/hazard/Set1-Case{case}")
    model = ElementTree.parse(folder / "source.xml")
    border = shapely.Polygon([json.loads(f"[{point}]")[:2] for point in model.findtext(".//Border").split()])
    magnitudes, rates = (
        np.array(json.loads(model.find(".//IncrementalMfd").get(k))) for k in ("mags", "rates")
    )
    return Source("PEER", border, magnitudes, rates, ((0, 1),), depths), pd.read_csv(folder / "expected.csv")


def test_peer_set_1(peer):
    source, sites = peer
    expected = sites.iloc[:, 3:]
    found = exceedance_rates([source], Sadigh(), sites.lon, sites.lat, expected.columns, reach_km=500)
    errors = (-np.expm1(-found) / expected - 1).abs().where(expected >= 1e-6).max(axis=1)
    assert (errors <= [0.01, 0.01, 0.08, 0.08]).all(), errors


def test_peer_set_1_gives_its_motions_back_at_their_rates(peer):
    """The way that an assessment takes: a grid of motions of its own, then interpolation."""
    source, sites = peer
    chances = sites.iloc[:, 3:].to_numpy()
    motions_gal = GAL_PER_G * sites.columns[3:].astype(float).to_numpy()
    rates = -np.log1p(-chances)
    (found,) = uniform_hazard_gal(
        [source], [SadighInGal()], sites.lon, sites.lat, rates.ravel(), reach_km=500
    )
    at_own_rates = np.array([row.reshape(rates.shape)[site] for site, row in enumerate(found)])
    # Nearly every earthquake exceeds the least motion, so there the curve is too flat to give it back.
    compared = (chances >= 1e-6) & (chances < 0.03)
    errors = np.where(compared, abs(at_own_rates / motions_gal - 1), 0).max(axis=1)
    assert compared.sum(axis=1).min() >= 5
    assert (errors <= [0.01, 0.01, 0.04, 0.04]).all(), errors


def test_spectra_are_summed_as_the_peer_cases_are():
    source = Source("合成", shapely.box(112, 38, 112.2, 38.2), np.array([6.0]), np.array([0.02]), ((30, 1),))
    relations, place = [regional_pga("东部"), regional_pga("青藏")], ([112.1], [38.3], [0.002, 0.0004])
    alone = [uniform_hazard_gal([source], [relation], *place)[0] for relation in relations]
    assert np.min(alone) > 10
    assert uniform_hazard_gal([source], relations, *place) == pytest.approx(np.array(alone), rel=1e-4)


@pytest.mark.parametrize(
    ("azimuth", "lg_median"),
    [
        (30, 1.979 + 0.671 * 6 - 2.315 * np.log10(30 + 2.088 * np.exp(0.399 * 6))),
        (300, 1.176 + 0.660 * 6 - 2.004 * np.log10(30 + 0.944 * np.exp(0.447 * 6))),
    ],
)
@pytest.mark.parametrize(
    "shape",
    [shapely.box(111.999, 37.999, 112.001, 38.001), shapely.LineString([(111.999, 38), (112.001, 38)])],
)
def test_a_tiny_source_follows_the_axis_that_the_site_is_on(shape, azimuth, lg_median):
    lon, lat, _ = Geod(ellps="GRS80").fwd(112, 38, azimuth, 30_000)
    source = Source("tiny", shape, np.array([6.0]), np.array([0.01]), ((30, 1),))
    motions = 10 ** (lg_median + np.array([-0.236, 0]))
    found = exceedance_rates([source], regional_pga("东部"), [lon, 120], [lat, 38], motions)
    assert found[0] == pytest.approx(0.01 * ndtr([1, 0]), rel=0.02)
    assert not found[1].any()


def test_motion_is_constant_round_an_ellipse():
    model, turn = regional_pga("青藏"), np.linspace(0, np.pi / 2, 7)
    along, across = model.long.reach_km(7, 2) * np.cos(turn), model.short.reach_km(7, 2) * np.sin(turn)
    assert model.lg_median(7, along, across, 0) == pytest.approx(2)


def test_a_zone_takes_its_share_of_each_bin_up_to_its_own_limit():
    assert belt_rates(1, 2, 8, 8, [1] * 6)[1].sum() == pytest.approx(2)
    assert belt_rates(1, 2, 8, 6.5, [0, 0, 0.5, 1, 1, 1])[1].sum() == pytest.approx(
        (0.01 - 10**-2.5) / 0.9999
    )


def test_a_curve_is_interpolated_but_never_extrapolated():
    found = motion_at_rates([10, 1000], np.array([[1e-2, 1e-4]]), [1e-1, 1e-3, 1e-5])
    assert found[0] == pytest.approx([np.nan, 100, np.nan], nan_ok=True)
    assert 1 / annual_rate(0.1, 50) == pytest.approx(474.56, abs=0.01)


def test_directions_must_sum_to_one():
    with pytest.raises(InputError, match="sum to 1") as refused:
        Source("zone", shapely.box(0, 0, 1, 1), np.array([6.0]), np.array([0.01]), ((30, 0.7),))
    assert_chinese(str(refused.value))
