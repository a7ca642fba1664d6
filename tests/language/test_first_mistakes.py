"""The errors of a first delivery head a Chinese report, so the reader's own wording must translate."""

import json

import pytest

from seisync.errors import InputError
from seisync.layers import find_layer
from seisync.reading import ReadOptions, read_records
from tests.wording import assert_chinese

PLACES = "名称,经度,纬度\n青溪中学,112.5,37.8"
CENSUS = "行政区划代码,地区,常住人口\n140105,小店区,1357242"
POINT = {"geometry": {"type": "Point", "coordinates": [112, 37]}, "properties": {"name": "青溪中学"}}


@pytest.mark.parametrize(
    ("content", "layer", "options"),
    [
        (CENSUS, "population", {}),
        ("行政区划代码,地区,常住人口,年份\n140105,小店区,1357242,2010", "population", {"year": 2020}),
        ("行政区划代码,地区,地区生产总值\n140105,小店区,1200", "economy", {"year": 2020}),
        (
            json.dumps({"type": "FeatureCollection", "features": [{"type": "Feature"} | POINT]}),
            "middle_school",
            {},
        ),
        (PLACES, "middle_school", {"crs": "gcj02", "columns": {"address": "住址"}}),
        (PLACES, "middle_school", {"crs": "gcj02", "types": ["中学"]}),
        (PLACES, "middle_school", {"crs": "xian80"}),
        ("名称,经度\n青溪中学,112.5", "middle_school", {"crs": "gcj02"}),
        ("POIID,Name_CHN,Type\n1,青溪医院,2090102", "hospital", {}),
    ],
)
def test_no_english_sentence_is_left(tmp_path, content, layer, options):
    (path := tmp_path / ("a.geojson" if content[0] == "{" else "a.csv")).write_text(content, "utf-8")
    with pytest.raises(InputError) as raised:
        read_records(path, find_layer(layer), ReadOptions(**options))
    assert_chinese(str(raised.value))
