import numpy as np
import pytest
from pyproj import CRS, Transformer

from seisync.errors import InputError
from seisync.geo.china import in_china
from seisync.geo.crs import find_system, gauss_kruger_code, to_cgcs2000

SHANGHAI = "name,x,y\n青禾医院,13522390.5,3641130.2\n白鹭医院,13524390.1,3643130.7\n"


def first_point(reading):
    return reading.records[["lon", "lat"]].iloc[0].tolist()


def projected(code, *points):
    metres = [Transformer.from_crs(4490, code, always_xy=True).transform(*point) for point in points]
    return "name,x,y\n" + "".join(f"{n}号医院,{x},{y}\n" for n, (x, y) in enumerate(metres))


@pytest.mark.parametrize("crs", ["cgcs2000", "wgs84", "gcj02", "bd09", "xian80"])
def test_mercator_metres_are_not_taken_for_gauss_kruger(read, crs):
    with pytest.raises(InputError, match=r"fit Web Mercator, at 121\.47°E.*webmercator.*gcj02mc.*bd09mc"):
        read(SHANGHAI, crs=crs)


@pytest.mark.parametrize("content", [SHANGHAI, SHANGHAI.replace("x,y", "y,x")])
def test_the_advice_gives_every_row(read, content):
    reading = read(content, crs="webmercator")
    assert len(reading.records) == 2
    assert first_point(reading) == pytest.approx([121.4737, 31.0645], abs=1e-3)
    assert not any("outside" in note for note in reading.notes)


def test_a_web_maps_metres_lose_its_offset(read):
    plain = first_point(read(SHANGHAI, crs="webmercator"))
    assert first_point(read(SHANGHAI, crs="gcj02mc")) == pytest.approx(
        np.ravel(to_cgcs2000(*plain, "gcj02")), abs=1e-8
    )
    # What Baidu's own polynomial gives for the first row.
    expected = np.ravel(to_cgcs2000(121.4723789, 31.2364248, "bd09"))
    assert first_point(read(SHANGHAI, crs="bd09mc")) == pytest.approx(expected, abs=1e-6)


def test_mercator_west_of_the_zones_gets_the_same_advice(read):
    with pytest.raises(InputError, match=r"fit Web Mercator, at 112\.55°E"):
        read(projected(3857, (112.55, 37.87)), crs="cgcs2000")


def test_metres_that_fit_both_projections_need_the_region_or_a_code(read):
    both = projected(3857, (121.45, 37.2))
    with pytest.raises(InputError, match=r"either of two projections.*webmercator.*EPSG:4491"):
        read(both, crs="cgcs2000")
    west = first_point(read(both, crs="EPSG:4491"))
    assert west[0] < 76
    assert first_point(read(both, crs="cgcs2000", region="650000")) == pytest.approx(west)


def test_gauss_kruger_in_the_far_west_is_still_read(read):
    assert first_point(read(projected(4492, (81.3, 43.9)), crs="cgcs2000")) == pytest.approx([81.3, 43.9])


def test_a_projected_position_abroad_is_never_silent(read):
    notes = read(SHANGHAI, crs="EPSG:4491").notes
    assert any("row 2, 3 lies outside China" in note and "webmercator" in note for note in notes)
    notes = read(projected(4525, (111.1, 37.5), (111.2, 37.6), (111.2, 47)), crs="cgcs2000").notes
    assert any("row 4 lies outside China" in note for note in notes)


@pytest.mark.parametrize("datum", ["cgcs2000", "xian80", "beijing54"])
@pytest.mark.parametrize("zone", [13, 23, 25, 45])
def test_the_advised_code_is_that_of_the_zone(datum, zone):
    system = find_system(datum)
    advised = CRS.from_epsg(gauss_kruger_code(zone * 1e6 + 5e5, system))
    assert advised.name.endswith(f"zone {zone}")
    assert advised.geodetic_crs.name == system.crs.name


def test_china_holds_its_deserts_and_islands_but_not_its_neighbours():
    lon, lat = np.array([(88, 35), (121, 23.7), (112.34, 16.83), (106.9, 47.9), (124, 35), (np.nan, 1)]).T
    assert in_china(lon, lat).tolist() == [True, True, True, False, False, False]
