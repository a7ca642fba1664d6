import pandas as pd
import pytest

from benchmarks.geocoding import errors, link_trials
from seisync.geocoding.offline import AddressBook
from tests.wording import assert_chinese

HOME, NEIGHBOUR = "140981", "140921"
# Synthetic. Name, address, and metres east and north of one point.
PLACES = [
    ("甲店", "云岭东路12号", 0, 0),
    ("乙店", "原平市云岭东路12号院2号楼", 30, 0),
    ("丙店", "云岭东路12号", 70, 0),
    ("丁店", "云岭东路40号", 400, 0),
    ("戊店", "云岭东路300号", 3000, 0),
    ("己店", "云岭东路与松柏街交叉口", 1500, 0),
    ("庚店", "云岭西路12号", -900, 0),
    ("辛店", "松柏巷3号", 0, 600),
    ("连锁店", "云岭东路88号；松柏街1号", 900, 900),
    ("一号店", "白桦路7号", 0, -1000),
    ("二号店", "白桦路7号", 2000, -1000),
    ("青禾镇人民政府", "", 20_000, 0),
    ("青禾饭店", "青禾镇人民路5号", 20_300, 0),
    ("青禾商店", "青禾镇王家庄村", 23_000, 0),
    ("红枫饭店", "红枫乡人民路5号", -20_000, 0),
    ("红枫商店", "红枫乡", -20_500, 0),
    ("红枫粮站", "红枫乡", -21_000, 0),
    ("王家庄村委会", "", -24_000, 0),
    ("银杏村卫生室", "", 0, 9000),
    ("连部", "一九九团三连", 0, 40_000),
    *((f"{it}记", "短亭街", 100 * step, 2000) for step, it in enumerate("赵钱孙李周")),
]


def table(places, county=HOME):
    frame = pd.DataFrame(places, columns=["name", "address", "east", "north"])
    return frame.assign(
        county_code=county, lon=112.7 + frame["east"] / 86_800, lat=38.7 + frame["north"] / 111_000
    )


def ask(address, name="", county=HOME):
    return pd.DataFrame({"name": [name], "address": [address], "county_code": [county]})


CASES = [
    ("云岭东路十二号", "", "street_number 乙店"),
    ("云岭西路12号", "", "street_number 庚店"),
    ("城关云岭西路12号", "", "street_number 庚店"),
    ("云岭路12号", "", None),
    ("新云岭东路12号", "", None),
    ("云岭东路甲12号", "", "street 乙店"),
    ("云岭东路12号楼", "", None),
    ("云岭东路12号往东200米", "", "street 乙店"),
    ("云岭东路12号往东2公里", "", None),
    ("云岭东路32号", "", "street 丁店"),
    ("云岭东路170号", "", None),
    ("云岭东路88号", "", None),
    ("云岭东路", "", None),
    ("松柏街与云岭东路交汇处", "", "street 己店"),
    ("松柏巷", "", "street 辛店"),
    ("短亭街", "", "street 孙记"),
    ("短亭街400号", "", None),
    ("白桦路7号", "", None),
    ("人民路5号", "", None),
    ("青禾镇人民路5号", "", "street_number 青禾饭店"),
    ("红枫镇人民路5号", "", "street_number 红枫饭店"),
    ("人民路5号", "青禾镇卫生院", "street_number 青禾饭店"),
    ("青禾镇云岭东路12号", "", "town 青禾镇人民政府"),
    ("王家庄村", "", None),
    ("青禾镇王家庄", "", "village 青禾商店"),
    ("红枫乡王家庄村", "", "village 王家庄村委会"),
    ("红枫乡王家庄村北5公里", "", "town 红枫商店"),
    ("青禾镇东王家庄村", "", "town 青禾镇人民政府"),
    ("199团3连", "", "village 连部"),
    ("198团3连", "", None),
    ("", "原平市银杏村小学", "village 银杏村卫生室"),
    ("", "青禾中心卫生院", "town 青禾镇人民政府"),
    ("", "银杏卫生院", None),
    ("红枫乡", "青禾镇王家庄村卫生室", "town 红枫商店"),
    ("定襄县云岭东路12号", "青禾镇卫生院", None),
    ("定襄县白桦路1号；原平市云岭东路12号", "", "street_number 乙店"),
    ("无名路1号；云岭东路12号", "", None),
    ("([*+?\\", "", None),
    (None, None, None),
]


@pytest.fixture(scope="module")
def book():
    return AddressBook(table(PLACES))


@pytest.mark.parametrize(("address", "name", "expected"), CASES)
def test_where_an_address_is_placed(book, address, name, expected):
    found = book.locate(ask(address, name))
    assert (found["exactness"] + " " + found["witness"]).tolist() == ([expected] if expected else [])


def test_positions_are_those_of_real_places_whatever_the_order(book):
    wanted = pd.concat([ask(address, name) for address, name, _ in CASES], ignore_index=True)
    wanted.index = [f"row {it}" for it in wanted.index]
    found = book.locate(wanted)
    shuffled = AddressBook(table(PLACES).sample(frac=1, random_state=1)).locate(wanted[::-1])
    pd.testing.assert_frame_equal(found, shuffled[::-1])
    own = table(PLACES).set_index("name").loc[found["witness"], ["lon", "lat"]]
    assert own.to_numpy().tolist() == found[["lon", "lat"]].to_numpy().tolist()
    for evidence in found["evidence"]:
        assert_chinese(evidence)


def test_the_evidence_says_when_the_name_was_used(book):
    assert book.locate(ask("", "青禾镇卫生院"))["evidence"].tolist() == [
        "the position of 青禾镇人民政府, the seat of 青禾镇; 青禾镇 is taken from the record's name"
    ]


@pytest.mark.parametrize(
    ("theirs", "ours", "address", "is_placed"),
    [
        (NEIGHBOUR, HOME, "云岭东路12号", False),
        ("140726", "140703", "云岭东路12号", True),
        ("140703", "140726", "云岭东路12号", True),
        ("140900", "140900", "云岭东路12号", False),
        ("441900", "441900", "云岭东路12号", True),
        (None, None, "云岭东路12号", False),
        (HOME, None, "原平市云岭东路12号", True),
        (HOME, "140100", "原平市云岭东路12号", False),
    ],
)
def test_the_county_must_be_the_same(theirs, ours, address, is_placed):
    assert len(AddressBook(table(PLACES, theirs)).locate(ask(address, county=ours))) == is_placed


def test_an_endless_address_is_no_fault(book):
    assert book.locate(ask("白桦路" * 2000)).empty


def test_empty_tables_and_places_without_a_position(book):
    assert list(book.locate(ask("")[:0])) == ["lon", "lat", "exactness", "witness", "evidence"]
    for places in (table(PLACES)[:0], table(PLACES).assign(lon=None)):
        assert AddressBook(places).locate(ask("云岭东路12号")).empty


def test_the_published_figures_for_hospitals_hold(shared):
    trial = next(link_trials(shared("benchmarks").parent, "link-hospitals"))
    found = errors(trial, hide_parts=True).dropna(subset="exactness")
    error_m = found.groupby("exactness")["error_m"]
    assert len(found) / len(trial.wanted) >= 0.6
    assert error_m.size()["street_number"] >= 50
    for exactness, median, ninetieth in (
        ("street_number", 70, 300),
        ("street", 250, 1000),
        ("town", 2200, 5500),
    ):
        assert error_m.median()[exactness] <= median
        assert error_m.quantile(0.9)[exactness] <= ninetieth


NAMESAKES = [
    ("甲店", "青禾镇人民路12号", 0, 0),
    ("乙店", "青禾镇东庄村中心街12号", 1000, 0),
    ("东庄村卫生室", "中心街20号", 1100, 0),
    ("青禾镇西庄村村委会", "青禾镇西庄村", 2500, 0),
    ("柳林镇人民政府", "柳林镇", 15_000, 0),
    ("丙店", "云岭路8号", 0, 500),
    ("丁店", "青禾松柏路3号", 0, 900),
    ("戊店", "定襄白桦路3号", 0, 1200),
]


@pytest.mark.parametrize(
    ("address", "name", "expected"),
    [
        ("人民路12号", "柳林镇卫生院", "town 柳林镇人民政府"),
        ("人民路12号", "柳林卫生院", "town 柳林镇人民政府"),
        ("云岭路8号", "柳林镇卫生院", "town 柳林镇人民政府"),
        ("人民路12号", "红枫镇卫生院", None),
        ("人民路12号", "红枫卫生院", "street_number 甲店"),
        ("人民路12号", "青禾镇卫生院", "street_number 甲店"),
        ("东庄村中心街12号", "柳林镇东庄村卫生室", "town 柳林镇人民政府"),
        ("青禾镇西庄村中心街12号", "", "village 青禾镇西庄村村委会"),
        ("青禾镇西庄村中心街20号", "", "village 青禾镇西庄村村委会"),
        ("中心街12号", "西庄村卫生室", "village 青禾镇西庄村村委会"),
        ("西庄中心街12号", "", "village 青禾镇西庄村村委会"),
        ("柳林人民路12号", "", "town 柳林镇人民政府"),
        ("青禾人民路12号", "", "street_number 甲店"),
        ("红枫人民路12号", "", None),
        ("原平人民路12号", "", "street_number 甲店"),
        ("定襄云岭路8号", "", None),
        ("忻州市定襄云岭路8号", "", None),
        ("白桦路3号", "", None),
        ("柳林镇松柏路3号", "", "town 柳林镇人民政府"),
        ("云岭路8号往东五里", "", None),
        ("云岭路8号东2华里", "", None),
        ("云岭路8号向北十几公里", "", None),
        ("云岭路8号往东500多米", "", None),
        ("云岭路8号往东半里", "", "street 丙店"),
        ("云岭路8号八里庄大厦", "", "street_number 丙店"),
    ],
)
def test_a_namesake_in_another_town_village_or_county_is_not_taken(address, name, expected):
    found = AddressBook(table(NAMESAKES)).locate(ask(address, name))
    assert (found["exactness"] + " " + found["witness"]).tolist() == ([expected] if expected else [])
