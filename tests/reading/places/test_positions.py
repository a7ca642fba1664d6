import json

import pytest
import shapely
from pyproj import Transformer

from seisync.errors import InputError
from seisync.geo.distance import distance_m

TRUE, GCJ02 = (104.06, 30.67), (104.062496, 30.667575)
NAMES = {"name": ["成都"]}


def off_m(reading, position=TRUE):
    return distance_m(reading.records["lon"], reading.records["lat"], *position).item()


def projected(code):
    return Transformer.from_crs(4490, code, always_xy=True).transform(*TRUE)


def test_a_declared_datum_overrides_the_prj(read, write_layer):
    path = write_layer("a.shp", NAMES, [GCJ02], "EPSG:4326")
    with pytest.raises(InputError, match=r"a\.shp is labelled WGS 84.*--crs"):
        read(path)
    assert off_m(read(path, crs="gcj02")) < 0.2
    assert off_m(read(path, crs="wgs84")) == pytest.approx(360, abs=1)


def test_when_the_system_must_be_given(read, write_layer):
    feature = {
        "type": "Feature",
        "properties": {"name": "成都"},
        "geometry": {"type": "Point", "coordinates": TRUE},
    }
    bare = write_layer("a.shp", NAMES, [TRUE])
    bare.with_suffix(".prj").unlink()
    for content in ("name,lon,lat\n成都,104.06,30.67\n", json.dumps(feature), bare):
        with pytest.raises(InputError, match="Give --crs"):
            read(content)
        assert off_m(read(content, crs="cgcs2000")) == 0
    assert read("name,lon,lat\n成都,,\n").crs is None


@pytest.mark.parametrize("name", ["a.gpkg", "a.shp", "a.gdb"])
@pytest.mark.parametrize("code", [4490, 4523, 4544])
def test_a_layer_that_declares_its_system_needs_no_flag(read, write_layer, name, code):
    path = write_layer(name, NAMES, [projected(code)], f"EPSG:{code}")
    assert off_m(read(path)) < 0.01
    assert off_m(read(path, crs="cgcs2000")) < 0.01


def test_a_point_abroad_is_not_shifted_unless_its_source_says_so(read):
    from seisync.geo.region import Region

    osaka = (135.5021651, 34.6937378)
    reading = read("name,lon,lat\n大阪,{},{}\n".format(*osaka), crs="wgs84")
    assert off_m(reading, osaka) == 0
    assert reading.records["lon"].item() > Region("140000").box[2]


@pytest.mark.parametrize(
    ("code", "crs"), [(4523, "cgcs2000"), (4496, "cgcs2000"), (4523, "4523"), (4544, "4544")]
)
@pytest.mark.parametrize("header", ["X,Y", "Y,X"])
def test_gauss_kruger_columns_in_either_order(read, code, crs, header):
    assert off_m(read("名称,{}\n成都,{},{}\n".format(header, *projected(code)), crs=crs)) < 0.001


@pytest.mark.parametrize(
    ("code", "crs", "message"),
    [
        (4544, "cgcs2000", "in metres"),
        (4523, "gcj02", "in metres"),
        (4490, "4523", "in degrees"),
        (4523, "xian80", "--helmert"),
    ],
)
def test_a_system_that_cannot_fit_is_refused(read, code, crs, message):
    with pytest.raises(InputError, match=f"places.csv.*{message}"):
        read("名称,x,y\n成都,{},{}\n".format(*projected(code)), crs=crs)


def test_xian_1980_needs_parameters(read, write_layer):
    path = write_layer("a.shp", NAMES, [TRUE], "EPSG:4610")
    with pytest.raises(InputError, match="Xi'an 1980"):
        read(path)
    # 100 m along the polar axis is 100 cos(latitude) m northwards.
    assert off_m(read(path, helmert=(0, 0, 100))) == pytest.approx(86, abs=0.2)


@pytest.mark.parametrize(
    ("cells", "reason"),
    [
        ("30.67,104.06", "swapped"),
        ("0,0", "0 stands for unknown"),
        ("104.06,", "other coordinate is missing"),
        ("1040.6,30.67", "not on Earth"),
        ("104°61′,30.67", "lon is 104°61′, which is no coordinate"),
        ("inf,30.67", "no coordinate"),
    ],
)
def test_a_bad_position_is_quarantined(read, cells, reason):
    reading = read(f"name,lon,lat\n甲,104.06,30.67\n乙,{cells}\n丙,,\n", crs="gcj02")
    assert reading.records["name"].tolist() == ["甲", "丙"]
    assert reason in reading.quarantine["reason"].item()


def test_swapped_columns_are_refused_with_the_remedy(read):
    content = "名称,经度,纬度\n甲,30.67,104.06\n乙,30.7,104.1\n"
    with pytest.raises(InputError, match="--column lon=纬度 --column lat=经度"):
        read(content, crs="wgs84")
    assert read(content, crs="wgs84", columns={"lon": "纬度", "lat": "经度"}).records["lon"][0] == 104.06


def test_an_area_is_represented_by_a_point_on_it(read, write_layer):
    ring = shapely.Point(TRUE).buffer(0.01).difference(shapely.Point(TRUE).buffer(0.008))
    records = read(write_layer("a.gpkg", {"name": ["环形广场", "未测"]}, [ring, None])).records
    assert shapely.contains_xy(ring, records["lon"][0], records["lat"][0])
    assert records["lon"].isna().tolist() == [False, True]


def test_coordinates_under_unknown_headers_are_pointed_out(read):
    assert "--column lon=dong --column lat=bei" in read("name,bei,dong\n成都,30.67,104.06\n").notes[0]


def test_geojson_as_scripts_write_it(read):
    features = [
        {
            "type": "Feature",
            "id": 7,
            "properties": {"name": "成都"},
            "geometry": {"type": "Point", "coordinates": pair},
        }
        for pair in (["104.06", "30.67"], [None, 30.67])
    ]
    reading = read(json.dumps({"type": "FeatureCollection", "features": features}), crs="wgs84")
    assert reading.records[["id", "lon", "lat"]].values.tolist() == [["7", *TRUE]]
    assert "not valid GeoJSON" in reading.quarantine["reason"].item()


def test_a_header_that_names_another_datum_is_pointed_out(read):
    content = "name,高德经度,高德纬度\n成都,104.06,30.67\n"
    assert "Should --crs be gcj02?" in read(content, crs="wgs84").notes[0]
    assert read(content, crs="gcj02").notes == ()
