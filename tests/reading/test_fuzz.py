"""Damaged input gives a balanced reading or an InputError, and nothing else. SEISYNC_FUZZ runs longer."""

import contextlib
import io
import json
import os
import random
import zipfile

import pytest

from seisync.errors import InputError
from seisync.layers.registry import define_layer

ROUNDS = int(os.environ.get("SEISYNC_FUZZ", "30"))
LAYER = define_layer("hospital", {"fields": {"opened": {"label_zh": "日期", "type": "date"}}})
TABLE = (
    "名单\nid,名称,typecode,区县,经度,纬度,床位,日期\n太原市（2所）\n1,一院,090100,小店区,112.5,37°48′,1200,2024/1/2\n"
    '1,"二,院",90200.0,140106,112.6,37.9,,13/1/2024\n合计,,,,,,1200,\n'
)
HTML = """<table><tr><th>name<th colspan="2">坐标
<tr><td rowspan="2">一院<td>112.5,37.8<tr><td>1<br>2</table>"""
SPREADSHEET = """<Workbook><Worksheet Name="a"><Table><Row><Cell><Data>name</Data></Cell></Row>
<Row Index="3"><Cell MergeDown="1"><Data Type="Number">1.5</Data></Cell></Row>
</Table></Worksheet></Workbook>"""
POINT = {"type": "Point", "coordinates": [112.5, 37.8]}
DOCUMENTS = {
    "amap": {
        "status": "1",
        "pois": [{"id": "B1", "name": "一院", "typecode": "090100", "location": "112.5,37.8", "tel": []}],
    },
    "geojson": {
        "type": "FeatureCollection",
        "features": [{"type": "Feature", "properties": {"name": "一院"}, "geometry": POINT}],
    },
    "overpass": {
        "elements": [
            {
                "type": "node",
                "id": 1,
                "lon": 112.5,
                "lat": 37.8,
                "tags": {"name": "一院", "amenity": "hospital"},
            },
            {"type": "node", "id": 2, "lon": 112.6, "lat": 37.9},
            {"type": "way", "id": 3, "nodes": [1, 2], "tags": {"name": "二院", "amenity": "hospital"}},
            {"type": "relation", "id": 4, "members": [{"type": "way", "ref": 3}], "tags": {"name": "三院"}},
        ]
    },
    "records": {"data": [{"name": "一院", "x": 38500000, "y": 4190000, "beds": 5, "opened": "20240102"}]},
}
ODD_VALUES = [
    None,
    [],
    {},
    "",
    "x",
    0,
    -1,
    1e308,
    10**30,
    True,
    [[]],
    [1],
    [{}],
    {"a": None},
    "\ud800",
    float("nan"),
]
ODD_TEXT = [*'",;\t\n\r\0<>[]{}&=°.-e9', "合计", "name", "9" * 30, "\ufeff", "４", "²", "lon", "1E+99"]


def packed():
    with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(zipfile.ZipInfo("a/b.csv"), TABLE)
    return saved.getvalue()


SEEDS = {
    "csv": TABLE.encode(),
    "gbk": TABLE.encode("gbk"),
    "html": HTML.encode(),
    "spreadsheetml": SPREADSHEET.encode(),
    "zip": packed(),
    "json": json.dumps(DOCUMENTS["amap"]).encode(),
}


def damaged(data, chance):
    for _ in range(chance.randint(1, 3)):
        at, odd = chance.randrange(len(data) + 1), chance.choice(ODD_TEXT).encode()
        rest = data[at + chance.choice([0, 1, 1, 3, 20]) :]
        data = data[:at] + chance.choice([odd, odd, b"", chance.randbytes(1)]) + rest
    return data[: chance.randrange(len(data) + 1)] if chance.random() < 0.15 else data


def altered(value, chance):
    if isinstance(value, dict | list) and value and chance.random() < 0.85:
        copy = value.copy()
        key = chance.choice(list(copy) if isinstance(copy, dict) else range(len(copy)))
        if chance.random() < 0.1:
            del copy[key]
        else:
            copy[key] = altered(copy[key], chance)
        return copy
    return chance.choice(ODD_VALUES)


@pytest.mark.parametrize("kind", [*SEEDS, *DOCUMENTS])
@pytest.mark.slow
def test_only_input_errors_escape(read, kind):
    whole = SEEDS.get(kind) or json.dumps(DOCUMENTS[kind])
    assert len(read(whole, LAYER, crs="cgcs2000").records)
    for seed in range(ROUNDS):
        chance = random.Random(f"{kind} {seed}")
        content = damaged(whole, chance) if kind in SEEDS else json.dumps(altered(DOCUMENTS[kind], chance))
        with contextlib.suppress(InputError):
            read(content, LAYER, crs="cgcs2000")
