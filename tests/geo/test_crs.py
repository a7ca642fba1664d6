import numpy as np
import pytest
from pyproj import CRS, Transformer

from seisync.errors import InputError
from seisync.geo.crs import find_system, to_cgcs2000
from seisync.geo.distance import distance_m


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("GCJ-02", "gcj02"),
        ("BD09LL", "bd09"),
        ("WGS 84", "wgs84"),
        ("4490", "EPSG:4490"),
        ("epsg:4547", "EPSG:4547"),
    ],
)
def test_spellings(text, name):
    assert find_system(text).name == name


@pytest.mark.parametrize("text", ["", "mars", "beijing", "EPSG:99999", "EPSG:5703", "+proj=longlat"])
def test_unknown_systems_are_refused(text):
    with pytest.raises(InputError, match="gcj02, bd09"):
        find_system(text)


@pytest.mark.parametrize("code", [4526, 4547, 4497, 3857, 32649])
def test_projected_systems_take_east_then_north(code):
    x, y = Transformer.from_crs(4490, code, always_xy=True).transform(112.55, 37.87)
    assert distance_m(*to_cgcs2000(x, y, str(code)), 112.55, 37.87) < 0.001


def test_an_easting_of_another_zone_is_no_position():
    assert np.isnan(to_cgcs2000(500_000, 4_190_000, "EPSG:4526")[0]).all()


@pytest.mark.parametrize(
    "system", ["xian80", "beijing54", "EPSG:4610", "EPSG:2383", CRS(2435).to_wkt("WKT1_ESRI")]
)
def test_local_datums_are_refused_without_parameters(system):
    with pytest.raises(InputError, match="--helmert"):
        to_cgcs2000(500_000, 4_190_000, system)


def test_seven_parameters_agree_with_a_published_transformation():
    # EPSG:15920, "Beijing 1954 to WGS 84 (3)", is stated in the position-vector convention.
    expected = Transformer.from_pipeline("EPSG:15920").transform(21.0, 112.0)[::-1]
    given = (31.4, -144.3, -74.8, 0, 0, 0.814, -0.38)
    assert distance_m(*to_cgcs2000(112, 21, "beijing54", given, "position-vector"), *expected) < 0.01
    assert distance_m(*to_cgcs2000(112, 21, "beijing54", given), *expected) > 40


def test_parameters_that_would_be_ignored_are_refused():
    with pytest.raises(InputError, match="needs no transformation"):
        to_cgcs2000(112, 37, "gcj02", (1, 2, 3))
