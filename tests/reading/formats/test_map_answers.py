import json

import pytest

from seisync.errors import InputError

AT = {"lat": 37.87, "lng": 112.55}
BAIDU = {
    "uid": "b1",
    "name": "青禾医院",
    "location": AT,
    "area": "迎泽区",
    "city": "太原市",
    "telephone": "120",
}
BAIDU |= {"detail_info": {"tag": "医疗;综合医院", "distance": 5, "children": [{"uid": "b2"}]}}
TENCENT = {
    "id": "t1",
    "title": "青禾医院",
    "location": AT,
    "tel": "120",
    "category": "医疗保健:综合医院",
    "type": 0,
}
TENCENT |= {"ad_info": {"adcode": 140106, "district": "迎泽区"}}
TIANDITU = {
    "hotPointID": "A1",
    "name": "青禾医院",
    "lonlat": "112.55,37.87",
    "phone": "120",
    "poiType": "101",
}
TIANDITU |= {"countyCode": "156140106", "county": "迎泽区", "typeCode": "170101", "typeName": "综合医院"}


def baidu(*places):
    return {"status": 0, "message": "ok", "results": places}


def tencent(*places):
    return {"status": 0, "message": "Success", "request_id": "r", "count": len(places), "data": places}


def tianditu(*places):
    status = {"cndesc": "服务正常", "infocode": 1000}
    return {
        "count": str(len(places)),
        "resultType": 1,
        "pois": places,
        "prompt": [{"type": 4}],
        "status": status,
    }


SAVED = {
    "one": lambda answer, place: json.dumps(answer(place)),
    "pages": lambda answer, place: json.dumps([answer(place), answer()]),
    "lines": lambda answer, place: f"{json.dumps(answer())}\n{json.dumps(answer(place))}\n",
    "places": lambda answer, place: json.dumps([place]),
    "callback": lambda answer, place: f"show&&show({json.dumps(answer(place))})",
}


@pytest.mark.parametrize("save", SAVED.values(), ids=SAVED)
@pytest.mark.parametrize(
    ("answer", "place", "given", "id", "lon"),
    [
        (baidu, BAIDU, "bd09", "b1", 112.5372),
        (tencent, TENCENT, None, "t1", 112.5437),
        (tianditu, TIANDITU, None, "A1", 112.55),
    ],
    ids=["baidu", "tencent", "tianditu"],
)
def test_saved_answers(read, save, answer, place, given, id, lon):
    reading = read(save(answer, place), "hospital", crs=given, types=("综合医院",))
    found = reading.records[["id", "name", "district", "county_code", "tel"]].to_numpy().tolist()
    assert found == [[id, "青禾医院", "迎泽区", "140106", "120"]]
    assert reading.records["lon"][0] == pytest.approx(lon, abs=3e-4)


def test_tianditus_codes_are_not_amaps_and_its_pairs_may_have_a_blank(read):
    other = TIANDITU | {"hotPointID": "A2", "name": "白鹭医院", "lonlat": "112.56 37.88"}
    records = read(json.dumps(tianditu(TIANDITU, other)), "hospital", crs="cgcs2000").records
    assert sorted(records[["lon", "lat"]].to_numpy().tolist()) == [[112.55, 37.87], [112.56, 37.88]]


def test_a_status_that_passed_through_a_float_is_no_refusal(read):
    assert len(read(json.dumps(tianditu(TIANDITU) | {"status": {"infocode": 1000.0}})).records) == 1


def test_baidus_datum_must_be_stated_and_its_area_is_no_size(read):
    with pytest.raises(InputError, match="--crs bd09, or gcj02"):
        read(json.dumps(baidu(BAIDU)))
    assert read(json.dumps(baidu(BAIDU)), "shelter", crs="gcj02").records["area_m2"].isna().tolist() == [True]


def test_coordinates_that_a_script_added_have_no_implied_datum(read):
    with pytest.raises(InputError, match="does not say in which system"):
        read(json.dumps(tencent(TENCENT | {"lon": 112.5437, "lat": 37.8695})))


def test_missing_pages_and_closed_places_are_said(read):
    notes = " ".join(read(json.dumps(baidu(BAIDU | {"status": "已关闭"}) | {"total": 150}), crs="bd09").notes)
    assert "1 of the 150 places" in notes
    assert "row 1 as closed" in notes


@pytest.mark.parametrize(
    ("saved", "cause"),
    [
        ({"status": 302, "message": "天配额超限，限制访问"}, r"refusal by Baidu \(302"),
        ([baidu(BAIDU), {"status": 2, "message": "Parameter Invalid"}], r"refusal by Baidu \(2"),
        ({"status": 121, "message": "此key每日调用量已达到上限"}, r"refusal by Tencent \(121"),
        ([tencent(TENCENT), {"status": 120, "message": "x"}], r"refusal by Tencent \(120"),
        ({"status": {"infocode": 2003, "cndesc": "缺少参数"}}, r"refusal by Tianditu \(2003"),
        ([tianditu(TIANDITU), {"code": 301001, "msg": "非法key"}], r"refusal by Tianditu \(301001"),
        ({"code": 301001, "msg": "非法key", "resolve": "x"}, "refusal by Tianditu"),
        (tianditu() | {"resultType": 2, "statistics": {"count": 9}}, "Tianditu that lists areas or counts"),
        (baidu({"name": "太原市", "num": 9}) | {"result_type": "city_type"}, "Baidu that lists areas"),
        ([baidu(BAIDU), tencent(TENCENT)], "mixes answers of Baidu, Tencent"),
        ({"status": "1", "infocode": "10000", "districts": []}, "Amap that lists no places"),
    ],
)
def test_a_refusal_is_named_as_its_services(read, saved, cause):
    with pytest.raises(InputError, match=cause):
        read(json.dumps(saved), crs="gcj02")


def test_another_servers_wrapper_is_no_maps(read):
    assert (
        len(read(json.dumps({"status": 200, "message": "ok", "data": [{"name": "青禾医院"}]})).records) == 1
    )
    assert read(json.dumps({"status": 200, "message": "ok", "data": []})).records.empty


@pytest.mark.parametrize(
    "name",
    [
        "amap-geocode", "baidu-v2-search", "baidu-v3-region", "tencent-search-doc-example",
        "tianditu-geocoder", "tianditu-poi-show2", "tianditu-search",
    ],
)  # fmt: skip
def test_recorded_answers(read, shared, name):
    path = shared(f"data/services/{name}.json")
    records = read(path, crs="bd09" if "baidu" in name else None).records
    assert records["lon"].between(111, 121).tolist() == [True]
