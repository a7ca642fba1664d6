"""Saved Amap answers and OpenStreetMap data, all made up here."""

import json
import struct

import pytest

from seisync.errors import InputError
from seisync.geo.distance import distance_m

V3 = {
    "id": "B01",
    "name": "成都医院",
    "location": "104.062496,30.667575",
    "adcode": "510105",
    "adname": "青羊区",
    "type": "医疗;医院|医疗;急救",
    "typecode": "090100|090400",
    "tel": [],
    "address": [],
    "parent": [],
}
V5 = {"id": "B02", "name": "急诊楼", "location": "104.0626,30.6676", "typecode": "090100", "parent": "B01"}
V5 |= {"business": {"tel": "028-1;028-2"}, "children": [{"id": "B03", "name": "东门"}]}


def answer(*pois):
    return {"status": "1", "infocode": "10000", "count": "9", "pois": pois}


@pytest.mark.parametrize("saved", [answer(V3, V5), [answer(V3), answer(V5), answer()], [V3, V5]])
def test_amap_in_each_saved_form(read, saved):
    reading = read(json.dumps(saved), "hospital")
    first, second = reading.records.fillna({"tel": "", "address": "", "parent": ""}).itertuples()
    assert (first.category, first.tel, first.address, first.parent) == ("090100|090400", "", "", "")
    assert (first.county_code, reading.crs) == ("510105", "gcj02")
    assert distance_m(first.lon, first.lat, 104.06, 30.67) < 0.2
    assert (second.tel, second.parent) == ("028-1;028-2", "B01")


def test_empty_lists_and_empty_text_are_the_same(read):
    assert read(json.dumps([V3])).records.equals(
        read(json.dumps([V3 | {"tel": "", "address": "[]"}])).records
    )


def test_a_saved_refusal_is_not_an_empty_page(read):
    with pytest.raises(InputError, match="10044 USER_DAILY"):
        read(
            json.dumps(
                [answer(V3), {"status": "0", "infocode": "10044", "info": "USER_DAILY_QUERY_OVER_LIMIT"}]
            )
        )


CORNERS = {2: (112.0, 37.0), 3: (112.2, 37.0), 4: (112.2, 37.2), 5: (112.0, 37.2)}
NODES = {1: (112.5, 37.8), **CORNERS, 6: (112.6, 37.9), 7: (112.7, 37.9)}
NODE_TAGS = {
    1: {
        "amenity": "hospital",
        "name": "Shanxi",
        "name:zh": "省医院",
        "beds": "90",
        "addr:street": "东街",
        "addr:housenumber": "1号",
    },
    6: {"amenity": "cafe", "name": "咖啡"},
    7: {"amenity": "hospital"},
}
WAYS = {
    8: ([2, 3, 4, 5, 2], {"healthcare": "hospital", "name": "市医院"}),
    9: ([2, 3, 4], {}),
    10: ([4, 5, 2], {}),
}
RELATION_TAGS = {"type": "multipolygon", "amenity": "hospital", "name": "县医院"}


def overpass():
    nodes = [
        {"type": "node", "id": n, "lon": x, "lat": y, "tags": NODE_TAGS.get(n)} for n, (x, y) in NODES.items()
    ]
    ways = [{"type": "way", "id": n, "nodes": refs, "tags": tags} for n, (refs, tags) in WAYS.items()]
    members = [{"type": "way", "ref": way, "role": "outer"} for way in (9, 10)]
    return json.dumps(
        {
            "elements": [
                *nodes,
                *ways,
                {"type": "relation", "id": 11, "members": members, "tags": RELATION_TAGS},
            ]
        }
    )


def varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def message(*fields):
    """Protocol buffers from (number, value) pairs; a list is packed."""
    encoded = b""
    for number, value in fields:
        body = b"".join(map(varint, value)) if isinstance(value, list) else value
        is_number = isinstance(body, int)
        encoded += varint(number << 3 | (0 if is_number else 2))
        encoded += varint(body) if is_number else varint(len(body)) + body
    return encoded


def pbf():
    words = [""]

    def word(text):
        words.append(text)
        return len(words) - 1

    def tagged(tags):
        return [(2, list(map(word, tags))), (3, list(map(word, tags.values())))] if tags else []

    def deltas(numbers):
        steps = [after - before for before, after in zip([0, *numbers], numbers, strict=False)]
        return [step * 2 if step >= 0 else -step * 2 - 1 for step in steps]

    def block(kind, data):
        blob = message((1, data))
        header = message((1, kind), (3, len(blob)))
        return struct.pack(">I", len(header)) + header + blob

    nodes = [
        (1, message((1, n * 2), *tagged(NODE_TAGS.get(n)), (8, round(y * 1e7) * 2), (9, round(x * 1e7) * 2)))
        for n, (x, y) in NODES.items()
    ]
    ways = [(3, message((1, n), *tagged(tags), (8, deltas(refs)))) for n, (refs, tags) in WAYS.items()]
    relation = message(
        (1, 11), *tagged(RELATION_TAGS), (8, [word("outer")] * 2), (9, deltas([9, 10])), (10, [1, 1])
    )
    strings = message(*((1, text.encode()) for text in words))
    data = message((1, strings), (2, message(*nodes)), (2, message(*ways)), (2, message((4, relation))))
    return block(b"OSMHeader", message((4, b"OsmSchema-V0.6"))) + block(b"OSMData", data)


@pytest.mark.parametrize(
    ("name", "content"), [("a.json", overpass()), ("a.osm.pbf", pbf())], ids=["overpass", "pbf"]
)
def test_openstreetmap(read, name, content):
    reading = read(content, "hospital", name=name)
    records = reading.records.set_index("id")
    assert records[["name", "lon", "lat"]].round(6).T.to_dict("list") == {
        "node/1": ["省医院", 112.5, 37.8],
        "way/8": ["市医院", 112.1, 37.1],
        "relation/11": ["县医院", 112.1, 37.1],
    }
    assert records.loc["node/1", ["address", "beds", "category"]].tolist() == [
        "东街1号",
        90,
        "amenity=hospital",
    ]
    assert reading.filtered == {"other types": 1, "map features without a name": 1}
    chosen = read(content, name=name, types=("beds=*",), columns={"address": "addr:street"}).records
    assert chosen[["id", "address"]].values.tolist() == [["node/1", "东街"]]


def test_an_unfinished_download_is_refused(read):
    with pytest.raises(InputError, match="stopped early"):
        read(json.dumps({"elements": [], "remark": "runtime error: Query timed out"}))
    with pytest.raises(InputError, match="damaged or incomplete"):
        read(pbf()[:-20], name="a.osm.pbf")
