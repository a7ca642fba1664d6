import numpy as np
import pandas as pd
import pytest

from seisync.geo.divisions import builtin_divisions


def resolve(*districts, address=None, **hints):
    address = None if address is None else pd.Series([address] * len(districts), dtype="str")
    codes = builtin_divisions().resolve(pd.Series(districts, dtype="str"), address=address, **hints)
    assert codes.dtype == "str"
    return [None if pd.isna(code) else code for code in codes]


@pytest.mark.parametrize(
    ("district", "code"),
    [
        ("141102", "141102"),
        ("１４１１０２", "141102"),
        ("141102.0", "141102"),
        ("141102001000", "141102"),
        ("156141102", "141102"),
        ("140726", "140703"),
        ("140799", "140799"),  # newer than the built-in table
        ("030001", None),  # a postcode
        ("1411020", None),
        ("离石区", "141102"),
        ("离石", "141102"),
        ("山西省吕梁市离石区", "141102"),
        ("山西 / 吕梁 / 离石", "141102"),
        ("太谷县", "140703"),
        ("晋中市太谷区", "140703"),
        ("户县", "610118"),
        ("崇文区", "110101"),
        ("长治县", "140404"),
        ("大同市城区", "140213"),
        ("安庆市枞阳县", "340722"),
        ("莱芜市莱城区", "370116"),
        ("哲里木盟奈曼旗", "150525"),
        ("襄樊", "420600"),
        ("临汾市", "141000"),
        ("科右前旗", "152221"),
        ("兴安盟前旗", "152221"),
        ("锡盟东苏旗", "152523"),
        ("内蒙呼市土左旗", "150121"),
        ("莫旗", "150722"),
        ("前旗", None),
        ("阿旗", None),
        ("赤峰市阿旗", "150421"),
        ("南郊区", None),
        ("太原市", "140100"),
        ("太原市高新区", "140100"),
        ("长治", "140400"),
        ("内蒙古", "150000"),
        ("恩施州", "422800"),
        ("北京市", "110000"),
        ("北京市市辖区朝阳区", "110105"),
        ("长春朝阳区", "220104"),
        ("吉林市", "220200"),
        ("河北区", "120105"),
        ("阳泉市城区", "140302"),
        ("朝阳区", None),
        ("城区", None),
        ("经济开发区", None),
        (None, None),
    ],
)
def test_a_code_or_name_resolves_as_far_as_it_is_certain(district, code):
    assert resolve(district) == [code]


@pytest.mark.parametrize(
    ("district", "address", "code"),
    [
        (None, "山西省太原市迎泽区迎泽大街1号", "140106"),
        (None, "太原迎泽区桥东街", "140106"),
        (None, "原平市前进西街", "140981"),
        (None, "河北省石家庄市", "130100"),
        ("太原市", "小店区坞城路92号", "140105"),
        ("晋城市", "城区凤台西街", "140502"),
        ("城区", "阳泉市南大街", "140302"),
        ("太原市", "海淀区学院路", "140100"),
        ("迎泽区", "小店区坞城路", "140106"),
        (None, "太原路12号", None),
        (None, "大同市场东门", None),
        (None, "祁县路3号", None),
        (None, "东区3号楼", None),
    ],
)
def test_the_opening_of_an_address_supplies_or_refines_the_district(district, address, code):
    assert resolve(district, address=address, region="140000") == [code]


def test_a_shared_name_is_settled_by_the_region():
    assert resolve("朝阳区", region="110000") == ["110105"]
    assert resolve("朝阳区", region="220000") == ["220104"]
    assert resolve("城区", region="140000") == [None]
    assert resolve("海淀区", region="140000") == ["110108"]


def test_a_shared_name_is_settled_by_a_clear_position_only():
    lon, lat = [113.58, 112.85, 113.35, np.nan], [37.86, 35.50, 37.03, np.nan]
    assert resolve(*["城区"] * 4, lon=lon, lat=lat, region="140000") == ["140302", "140502", None, None]


def test_a_lone_name_is_not_believed_against_a_distant_position():
    assert resolve("海淀区", "海淀区", lon=[116.3, 114.0], lat=[40.0, 22.6]) == ["110108", None]


def test_a_shared_name_is_settled_by_a_column_that_agrees():
    assert resolve("海淀区", "丰台区", "昌平区", "朝阳区")[-1] == "110105"
    assert resolve("海淀区", "丰台区", "昌平区", "二道区", "朝阳区")[-1] is None
    assert resolve("海淀区", "朝阳区")[-1] is None


def test_the_index_is_kept_and_an_empty_column_is_no_error():
    divisions = builtin_divisions()
    assert divisions.resolve(pd.Series(["离石区"], index=[7])).to_dict() == {7: "141102"}
    assert resolve(address="", lon=[], lat=[]) == []
    assert divisions.name_of("140000") == "山西省"
    assert divisions.name_of("149999") is None


def test_an_everyday_word_in_an_address_is_a_division_only_close_to_it():
    hints = {"lon": [111.7, 109.8, np.nan], "lat": [40.85, 39.6, np.nan], "region": "150000"}
    assert resolve(None, None, None, address="新城区迎宾路", **hints) == ["150102", None, None]
