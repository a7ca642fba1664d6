import pytest

from seisync.geocoding.address_parts import Parts, addresses_in, parts_of_name, town_key, village_key

YUANPING = "140981"


def written(parts):
    fields = (parts.town, parts.village, parts.street, str(parts.house or ""), parts.crossing)
    return " ".join(filter(None, fields))


@pytest.mark.parametrize(
    ("address", "expected"),
    [
        ("山西省忻州市原平市云岭东路12号", "云岭东路 12号"),
        ("原平县云岭西路１２號", "云岭西路 12号"),
        ("云岭路一百零八号", "云岭路 108号"),
        ("云岭路甲2号", "云岭路 甲2号"),
        ("云岭路2号院3号楼1层", "云岭路 2号"),
        ("云岭路3号楼", "云岭路 3号楼"),
        ("云岭路5-3号", "云岭路 5号"),
        ("云岭路120弄7号", "云岭路 120弄"),
        ("云岭南路二段18号", "云岭南路2段 18号"),
        ("云岭路中段", "云岭路中段"),
        ("云岭街口东街31号", "云岭街口东街 31号"),
        ("云岭路松柏巷5号", "松柏巷 5号"),
        ("云岭路松柏小区", "松柏小区"),
        ("松柏西里16号楼", "松柏西里 16号"),
        ("云岭路2号线地铁站", "云岭路"),
        ("云岭路与松柏街交叉口", "云岭路 松柏街"),
        ("云岭路和松柏大道交汇处东南角", "云岭路 松柏大道"),
        ("青禾镇东街5号", "青禾镇 东街 5号"),
        ("古镇东路5号", "古镇东路 5号"),
        ("松柏村大街5号", "松柏村大街 5号"),
        ("青禾街道办事处松柏社区云岭路5号", "青禾街道 松柏社区 云岭路 5号"),
        ("云岭路街道松柏村", "云岭路街道 松柏村"),
        ("原平市，青禾乡，松柏村15号", "青禾乡 松柏村 15号"),
        ("青禾镇六里屯北", "青禾镇 六里屯"),
        ("青禾村镇松柏村", "青禾村镇 松柏村"),
        ("青禾苏木松柏嘎查", "青禾苏木 松柏嘎查"),
        ("第八师一九九团三连", "199团 3连"),
        ("青禾经济技术开发区云岭路9号", "云岭路 9号"),
        ("地址：云岭路9号（松柏街1号对面）电话：0350-1234567", "云岭路 9号"),
        ("393村道", "393村道"),
    ],
)
def test_the_parts_of_an_address(address, expected):
    assert [written(it) for it in addresses_in(address, YUANPING)] == [expected]


@pytest.mark.parametrize(
    ("address", "metres"),
    [
        ("云岭路5号", 0),
        ("云岭路5号对面", 50),
        ("云岭路5号往东200米", 200),
        ("松柏村北两公里", 2000),
        ("松柏村北1.5km", 1500),
    ],
)
def test_how_far_off_an_address_says_it_is(address, metres):
    assert addresses_in(address, YUANPING)[0].offset_m == metres


@pytest.mark.parametrize("separator", ["；", "，", "、", "/", "\n"])
def test_several_addresses_in_one_cell(separator):
    found = addresses_in(f"云岭路5号{separator}松柏街7号", YUANPING)
    assert list(map(written, found)) == ["云岭路 5号", "松柏街 7号"]


@pytest.mark.parametrize(
    ("address", "county", "is_ours"),
    [
        ("定襄县云岭路5号", YUANPING, False),
        ("太原市云岭路5号", YUANPING, False),
        ("河北省云岭路5号", YUANPING, False),
        ("太原路5号", YUANPING, True),
        ("新城区云岭路5号", YUANPING, True),
        ("太谷县云岭路5号", "140703", True),
        ("北京市崇文区云岭路5号", "110101", True),
        ("安庆市枞阳县云岭路5号", "340722", True),
    ],
)
def test_an_address_may_name_another_county(address, county, is_ours):
    assert (addresses_in(address, county) != [None]) == is_ours


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("原平市青禾镇卫生院", Parts("青禾镇")),
        ("青禾乡中心小学", Parts("青禾乡")),
        ("青禾镇松柏村卫生室", Parts("青禾镇", "松柏村")),
        ("青禾镇人民政府", Parts("青禾镇", is_office=True)),
        ("松柏村村民委员会", Parts("", "松柏村", is_office=True)),
        ("青禾镇卫生院(松柏分院)", Parts()),
        ("青禾镇卫生院松柏分院", Parts()),
        ("定襄县青禾镇卫生院", Parts()),
        ("青禾镇烤鸭店", Parts()),
        ("云岭农村商业银行", Parts()),
        ("云岭山庄", Parts()),
    ],
)
def test_what_a_name_says(name, expected):
    assert parts_of_name(name, YUANPING) == expected


def test_a_change_of_rank_makes_no_other_place():
    assert {town_key(it) for it in ("青禾镇", "青禾乡", "青禾街道", "青禾回族乡", "青禾蒙古族乡")} == {"青禾"}
    assert {village_key(it) for it in ("松柏庄", "松柏庄村", "松柏庄社区")} == {"松柏庄"}
