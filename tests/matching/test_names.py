import pandas as pd
import pytest

from seisync.errors import InputError
from seisync.layers import find_layer
from seisync.matching import load_vocabulary, match_records, name_relations
from seisync.matching.addresses import parse_addresses, telephones
from seisync.matching.names import Parser
from tests.matching.frames import decisions, frame

SCHOOL = find_layer("middle_school")
PARSER = Parser(load_vocabulary(), SCHOOL.matching)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "太原市云岭大学附属青禾第二实验中学东校区北门(建设中)",
            {
                "owner": "太原云岭大学",
                "core": "青禾",
                "ordinal": "2",
                "descriptors": {"实验"},
                "kind": "middle school",
                "zone": "东",
                "part": "北门",
                "status": "unbuilt",
            },
        ),
        ("云岭县第一百零三中学", {"ordinal": "103", "core": ""}),
        ("雲嶺縣第１０３中學", {"ordinal": "103", "kind": "middle school"}),
        ("云岭一O三中", {"ordinal": "103", "core": "云岭"}),
        ("云岭六一小学", {"ordinal": "", "core": "云岭六一"}),
        ("云岭四中教学楼", {"ordinal": "4", "part": "教学楼"}),
        ("云岭四中教工宿舍", {"ordinal": "4", "kind": "middle school"}),
        ("云岭二中教育集团松柏校区", {"ordinal": "2", "campus": "松柏"}),
        ("云岭一中时代校区", {"ordinal": "1", "campus": "时代"}),
        ("七里河小学", {"ordinal": "", "kind": "primary school"}),
        ("云岭县松柏镇槐树湾村小学", {"town": "松柏", "core": "槐树湾"}),
        ("汉中学院", {"kind": "college"}),
        ("学院路小学", {"core": "学院路", "owner": "", "kind": "primary school"}),
        ("南京路小学", {"core": "南京路", "places": ()}),
        ("青禾公园小学", {"core": "青禾公园", "owner": ""}),
        ("青禾中学大学城校区", {"kind": "middle school", "campus": "大学城"}),
        ("青禾小学广场校区", {"kind": "primary school", "campus": "广场"}),
        ("青禾中学城南校区", {"kind": "middle school", "campus": "城南"}),
        ("云岭大学城市学院", {"kind": "university", "unit": "城市学院"}),
        ("云岭大学(松柏校区)法学院", {"campus": "松柏", "part": "法学院"}),
        ("青禾小学教育集团松柏校区", {"core": "青禾", "campus": "松柏", "part": ""}),
        ("青禾学校(小学部北门)", {"kind": "primary school", "part": "北门"}),
        ("青禾小学(松柏园区西北)", {"part": "", "note": "", "locator": "(松柏园区西北)"}),
        ("青禾医院第二分院", {"branch": "2分"}),
        ("青禾医院松柏新院", {"campus": "松柏", "part": ""}),
        ("青禾医院门诊部", {"kind": "hospital", "part": "门诊部"}),
        ("青禾门诊部", {"kind": "clinic", "part": ""}),
        ("青禾医院有限公司", {"kind": "hospital", "part": ""}),
        ("青禾医院管理有限公司", {"kind": "company"}),
        ("青禾医院(公交站)", {"kind": "stop"}),
        ("原太原市青禾中学", {"status": "closed", "core": "青禾"}),
        ("青禾中学旧址", {"status": "closed", "part": ""}),
        ("原平市第一中学", {"status": "", "ordinal": "1"}),
        ("原村中学", {"status": ""}),
    ],
)
def test_a_name_is_taken_apart(text, expected):
    (name,) = PARSER.parse([text])
    assert {key: getattr(name, key) for key in expected} == expected


@pytest.mark.parametrize(
    ("old", "new", "relation"),
    [
        ("云岭县第五中学", "雲嶺縣第五中學 ", "same"),
        ("太原市第五中学校", "太原五中", "alias"),
        ("太谷县第二中学", "太谷区第二中学", "alias"),
        ("青禾中学", "青禾中学(东门)", "alias"),
        ("青禾中学", "青禾中学松柏校区(暂停营业)", "alias"),
        ("青禾中学(云岭县第九中学)", "云岭九中", "alias"),
        ("青禾实验中学", "青禾中学", "alias"),
        ("青禾中学", "青禾实验中学", "renamed"),
        ("青禾中学", "松柏中学(原青禾中学)", "renamed"),
        ("云岭学院", "云岭大学", "renamed"),
        ("云岭县第五中学", "云岭县第六中学", "renamed"),
        ("云岭县第五中学", "云岭县实验中学", "renamed"),
        ("云岭县第五中学", "云岭县青禾中学", "renamed"),
    ],
)
def test_an_alias_is_told_from_a_new_name(old, new, relation):
    found = name_relations(pd.Series([old], index=[7]), pd.Series([new], index=[7]), SCHOOL)
    assert found.to_dict() == {7: relation}


@pytest.mark.parametrize(
    ("one", "other", "same"),
    [
        ("山西省太原市小店区青禾南大街甲12号(近公园)", "青禾街１２", True),
        ("青禾路十二号", "松柏镇青禾路12号院3号楼", True),
        ("青禾路12号", "青禾路112号", False),
        ("青禾路12号", "松柏路12号", False),
        ("青禾路东50米", "青禾路西50米", False),
        ("青禾路12号3号楼", "松柏路7号3号楼", False),
        ("青禾路12号院3号楼", "松柏路7号院3号楼", False),
        ("东三环北路15号", "北三环东路15号", False),
        ("东三环北路15号", "东三环南路15号", False),
        ("东三环北路15号", "西三环北路15号", False),
        ("东三环北路15号", "松柏镇东三环路15号", True),
        ("青禾南路12号", "青禾北路12号", False),
        ("东青禾街12号", "西青禾街12号", False),
        ("青禾门外大街12号", "松柏门外大街12号", False),
        ("青禾门外大街12号", "槐树湾青禾门外街12号", True),
        ("松柏东路3号、青禾南路12号", "松柏西路3号、青禾南路12号", True),
    ],
)
def test_street_numbers_survive_spelling(one, other, same):
    a, b = parse_addresses([one, other])
    assert a.shares_house(b) == b.shares_house(a) == same


@pytest.mark.parametrize(("other", "same"), [("青禾南大街", True), ("青禾路", True), ("青禾北路", False)])
def test_the_other_end_of_a_street_is_no_other_spelling(other, same):
    a, b = parse_addresses(["青禾南路", other])
    assert a.reads_like(b) == a.shares_street(b) == same


def test_telephones_ignore_area_codes_and_hotlines():
    assert telephones("0351-5550123;4001234567;0000000") == telephones("5550123") == {"5550123"}


def test_a_vocabulary_file_adds_to_the_built_in_words(tmp_path):
    path = tmp_path / "words.toml"
    path.write_text('[spellings]\n"云钢" = "云岭钢铁"\n', encoding="utf-8")
    left, right = frame(("云钢一中", 0)), frame(("云岭钢铁第一中学", 600))
    assert decisions(match_records(left, right, SCHOOL)) == ["review"]
    assert decisions(match_records(left, right, SCHOOL, vocabulary=load_vocabulary([path]))) == ["r0"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "Check the path"),
        (b"types = [", "Mend the TOML"),
        (b'tipes = ["a"]', "tipes"),
        (b'parts = [""]', "parts.0"),
        (b'[numbered]\n"a" = "b"\n[statuses]\ngone = ["x"]', "statuses.gone"),
        ('parts = ["教学楼"]'.encode("gbk"), "not UTF-8"),
    ],
)
def test_a_faulty_vocabulary_file_is_named(tmp_path, content, cause):
    path = tmp_path / "words.toml"
    if content:
        path.write_bytes(content)
    with pytest.raises(InputError, match=f"words.toml.*{cause}"):
        load_vocabulary([path])
