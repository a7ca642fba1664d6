import json

import pydantic
import pytest
import shapely

from seisync.errors import InputError
from seisync.geo.boundaries import Boundaries
from seisync.geo.divisions import builtin_divisions
from seisync.geo.region import Region, RegionSettings


def test_a_bare_name_is_refused_as_a_region():
    with pytest.raises(InputError, match="Names are refused"):
        Region("龙华区")
    with pytest.raises(pydantic.ValidationError, match="Names are refused"):
        RegionSettings(code="山西省")
    assert RegionSettings(code=140000).code == "140000"


@pytest.mark.parametrize("code", ["990000", "160000", "149999", "1400", "１４００００"])
def test_a_code_that_cannot_exist_is_refused(code):
    with pytest.raises(InputError):
        Region(code)


@pytest.mark.parametrize(("code", "lon", "lat"), [("140703", 112.55, 37.42), ("540600", 92.05, 31.48)])
def test_a_code_newer_than_the_table_has_a_box(code, lon, lat):
    assert shapely.box(*Region(code).box).contains(shapely.Point(lon, lat))


def test_boundaries_must_declare_their_datum():
    with pytest.raises(pydantic.ValidationError, match="boundaries_crs"):
        RegionSettings(code="140000", boundaries="counties.json")


def test_every_province_has_a_box_that_leaves_out_osaka():
    codes = builtin_divisions().table["code"]
    boxes = [shapely.box(*Region(code).box) for code in codes[codes.str.endswith("0000")]]
    assert len(boxes) == 34
    assert all(box.area > 1 and not box.contains(shapely.Point(135.5021651, 34.6937378)) for box in boxes)


def test_the_box_holds_every_real_county_prefecture_and_province(shared):
    checked = set()
    for path in shared("data/boundaries").iterdir():
        for feature in json.loads(path.read_bytes())["features"]:
            code, shape = str(feature["properties"]["adcode"]), shapely.geometry.shape(feature["geometry"])
            for region in (code, path.stem):
                assert shapely.box(*Region(region).box).buffer(-0.1).contains(shape.envelope), region
                checked.add(region)
    assert len(checked) == 236 + 23 + 3


def test_a_sliver_between_counties_belongs_to_the_nearer():
    counties = Boundaries(
        {"140105": shapely.box(112, 37, 112.5, 38), "140106": shapely.box(112.504, 37, 113, 38)}
    )
    found = counties.locate([112.2, 112.503, 113.001, float("nan")], [37.5] * 4)
    assert list(found.fillna("")) == ["140105", "140106", "", ""]
    assert counties.distance_m(["140105"], [112.2, 112.6], [37.5] * 2) == pytest.approx([0, 8842], abs=5)
