import pytest

from seisync.geo.history.table import known_divisions
from seisync.matching.places import gazetteer


def shorts(text, code=""):
    places, rest = gazetteer().split(text, code)
    return [place.short for place in places], rest


@pytest.mark.parametrize(
    "names",
    [
        "鄠邑区 户县 西安市户县",
        "蓟州区 蓟县",
        "上党区 长治县",
        "濂溪区 庐山区",
        "平城区 大同市城区",
        "科尔沁右翼前旗 科右前旗 科尔沁右前旗 兴安盟前旗",
        "土默特左旗 土左旗 呼市土左旗",
        "达尔罕茂明安联合旗 达茂旗",
        "莫力达瓦达斡尔族自治旗 莫旗 莫力达瓦旗",
        "准格尔旗 准旗 伊盟准旗",
        "鄂温克族自治旗 鄂温克旗",
        "察哈尔右翼中旗 察右中旗 乌盟中旗",
        "西乌珠穆沁旗 西乌旗",
        "苏尼特左旗 东苏旗 苏左旗",
        "阿鲁科尔沁旗 赤峰市阿旗",
        "长阳土家族自治县 长阳县 长阳自治县",
        "积石山保安族东乡族撒拉族自治县 积石山县",
        "承德县 承德市承德县",
    ],
)
def test_every_name_of_a_county_has_one_short_form(names):
    found = {gazetteer().county("", name) for name in names.split()}
    assert len(found) == 1
    assert {shorts(name + "云岭小学")[0][-1] for name in names.split()} == found
    assert {shorts(name)[0][-1] for name in names.split()} == found


@pytest.mark.parametrize(
    ("names", "short"),
    [
        ("哲里木盟 通辽市 哲盟", "通辽"),
        ("锡林郭勒盟 锡盟", "锡林郭勒"),
        ("巴彦淖尔盟 巴盟", "巴彦淖尔"),
        ("黔东南苗族侗族自治州 黔东南州", "黔东南"),
        ("恩施州", "恩施"),
        ("襄樊 襄樊市 襄阳市", "襄阳"),
        ("内蒙 内蒙古 内蒙古自治区", "内蒙古"),
        ("广西 广西壮族自治区", "广西"),
    ],
)
def test_so_has_every_name_of_a_wider_division(names, short):
    for name in names.split():
        assert shorts(name + "云岭医院") == ([short], "云岭医院")


def test_every_county_in_use_is_known_by_its_name_under_its_prefecture():
    names = {it.code: it.name for it in known_divisions() if not it.ended}
    for code, name in names.items():
        if not code.endswith("00"):
            above = names.get(code[:4] + "00") or names[code[:2] + "0000"]
            assert gazetteer().county("", above + name) == gazetteer().county(code, ""), name


@pytest.mark.parametrize(
    ("one", "other"), [("宣武区", "西城区"), ("长治县", "长治市"), ("承德县", "承德市"), ("宣化县", "宣化区")]
)
def test_neighbours_and_heirs_are_other_places_in_a_name(one, other):
    assert shorts(one + "一中") != shorts(other + "一中")


def test_a_record_in_a_merged_county_lies_in_its_heir():
    assert {gazetteer().county(*it) for it in [("110104", ""), ("", "宣武区"), ("110102", "")]} == {"西城"}


def test_an_ambiguous_abbreviation_needs_a_context():
    assert shorts("前旗云岭小学") == ([], "前旗云岭小学")
    assert shorts("阿旗云岭小学") == ([], "阿旗云岭小学")
    assert shorts("前旗云岭小学", "150823") == (["乌拉特前"], "云岭小学")
    assert shorts("阿旗云岭小学", "150721") == (["阿荣"], "云岭小学")


@pytest.mark.parametrize(
    "text",
    [
        "落户县城服务站",
        "云岭南郊区医院",
        "松花江小学",
        "淮阴云岭中学",
        "沈阳东陵云岭园",
        "大同市场",
        "户县路小学",
        "都市花园",
        "红旗小学",
        "蓝旗小学",
    ],
)
def test_old_names_and_abbreviations_swallow_no_other_words(text):
    places, rest = gazetteer().split(text)
    listed = "".join(place.short for place in places if place.prefixes)
    assert listed == {"沈阳东陵云岭园": "沈阳", "大同市场": "大同"}.get(text, "")
    assert not listed or listed + rest == text
