import csv
import io

import openpyxl
import pytest

from seisync.errors import InputError
from seisync.layers import find_layer
from seisync.reading import read_records

ADDRESS, OTHER_ADDRESS = "太原市迎泽区青禾路1号", "太原市小店区松柏街9号"


def table(*rows):
    text = io.StringIO()
    writer = csv.DictWriter(text, rows[0])
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def advice(reading):
    return [each.option for account in reading.accounts for each in account.unfilled]


def test_ordinary_headers(read):
    text = f"序号,接诊点名称,接诊点地址,医院级别,核定床位数\n1,青禾医院,{ADDRESS},三级,800\n"
    record = read(text, "hospital").records.loc[0, ["name", "address", "grade", "beds", "county_code"]]
    assert record.tolist() == ["青禾医院", ADDRESS, "三级", 800, "140106"]


@pytest.mark.parametrize(
    ("layer", "header", "cell", "field", "value"),
    [
        ("hospital", "采样点地址", ADDRESS, "address", ADDRESS),
        ("hospital", "地址详情", ADDRESS, "address", ADDRESS),
        ("hospital", "醫療機構詳細地址", ADDRESS, "address", ADDRESS),
        ("hospital", "所在区县代码", "140106", "county_code", "140106"),
        ("hospital", "机构所在地行政区划代码", "140106001000", "county_code", "140106"),
        ("hospital", "医院所在区县", "迎泽区", "district", "迎泽区"),
        ("hospital", "实际开放床位（张）", "80", "beds", 80),
        ("hospital", "床位总数", "80", "beds", 80),
        ("hospital", "病床數", "80", "beds", 80),
        ("hospital", "total_beds", "80", "beds", 80),
        ("hospital", "发热门诊咨询电话", "0351-1234567", "tel", "0351-1234567"),
        ("middle_school", "在校学生总数", "900", "pupils", 900),
        ("middle_school", "在职教师人数", "90", "teachers", 90),
        ("park", "公园面积（公顷）", "2", "area_m2", 20_000),
        ("shelter", "最大可容纳人数（万人）", "1.5", "capacity_people", 15_000),
        ("fire_station", "现有消防车辆数", "6", "fire_engines", 6),
        ("heritage_site", "文物保护单位级别", "省级", "grade", "省级"),
    ],
)
def test_a_known_word_with_a_qualifier(read, layer, header, cell, field, value):
    reading = read(table({"名称": "青禾", header: cell}), layer)
    assert (reading.records.loc[0, field], reading.extra_columns) == (value, ())


@pytest.mark.parametrize(
    ("layer", "field", "cells", "advised"),
    [
        ("middle_school", "teachers", {"女教师数": "40", "教师数（女）": "40"}, []),
        ("hospital", "beds", {"新增床位": "40", "床位使用率": "80", "每千人床位数": "4"}, []),
        ("hospital", "beds", {"核定床位数": "见附表"}, []),
        ("hospital", "address", {"主管部门地址": ADDRESS, "原地址": ADDRESS, "网站地址": "example.org"}, []),
        ("hospital", "beds", {"ICU床位": "8"}, ["beds=ICU床位"]),
        ("hospital", "beds", {"实有床位": "80", "开放床位": "70"}, ["beds=实有床位", "beds=开放床位"]),
        ("hospital", "tel", {"负责人电话": "13800000000"}, ["tel=负责人电话"]),
        ("hospital", "address", {"转诊点名称": "松柏", "转诊点地址": ADDRESS}, ["address=转诊点地址"]),
        ("park", "area_m2", {"水域面积": "300"}, ["area_m2=水域面积"]),
    ],
)
def test_a_false_friend_fills_nothing(read, layer, field, cells, advised):
    text = table({"名称": "青禾"} | cells)
    reading = read(text, layer)
    assert (reading.records[field].count(), reading.extra_columns) == (0, tuple(cells))
    assert advice(reading) == [f"--column {pair}" for pair in advised]
    for pair in advised:
        followed = read(text, layer, columns=dict([pair.split("=")]))
        assert (followed.records[field].count(), advice(followed)) == (1, [])


@pytest.mark.parametrize(
    ("field", "wrong", "right"),
    [
        ("beds", {"实有床位": "70"}, {"编制床位": "80"}),
        ("beds", {"实有床位": "70"}, {"核定床位数": "80"}),
        ("beds", {"核定床位数": "70"}, {"床位数": "80"}),
        ("beds", {"床位数（实有）": "70"}, {"床位数（编制）": "80"}),
        ("address", {"注册地址": OTHER_ADDRESS}, {"实际地址": ADDRESS}),
        ("address", {"采样点地址": OTHER_ADDRESS}, {"地址": ADDRESS}),
    ],
)
def test_the_surer_header_wins_in_any_order(read, field, wrong, right):
    for cells in (wrong | right, right | wrong):
        assert read(table({"名称": "青禾"} | cells), "hospital").columns[field] == next(iter(right))


def test_another_party_is_not_the_name(read):
    others = {"上级单位名称": "云岭集团", "法人姓名": "松柏", "负责人电话": "13800000000"}
    for header in ("采样点名称", "采样点", "法人单位名称"):
        assert read(table(others | {header: "青禾医院"}), "hospital").columns["name"] == header
    with pytest.raises(InputError, match="--column name=HEADER"):
        read(table(others), "hospital")


def test_the_group_above_a_header_counts(read):
    text = (
        "序号,主管部门,,医院,,床位,\n,名称,地址,名称,地址,实有,核定\n"
        f"1,云岭局,{OTHER_ADDRESS},青禾医院,{ADDRESS},70,80\n"
    )
    assert read(text, "hospital").records.loc[0, ["name", "address", "beds"]].tolist() == [
        "青禾医院",
        ADDRESS,
        80,
    ]


def test_coordinates_are_inferred_only_as_a_pair(read):
    both = read("采样点名称,经度,采样点纬度\n青禾点,112.5,37.8\n", crs="cgcs2000").records
    assert both.loc[0, ["lon", "lat"]].tolist() == [112.5, 37.8]
    assert read("采样点名称,采样点纬度\n青禾点,37.8\n").extra_columns == ("采样点纬度",)


def test_part_of_a_key_is_pointed_out_and_never_guessed(tmp_path):
    path = tmp_path / "contacts.csv"
    path.write_text("单位名称,负责人姓名\n云岭局,松柏\n", "utf-8")
    reading = read_records(path, find_layer("emergency_contact"))
    assert advice(reading) == ["--column name=负责人姓名"]


def test_a_multiple_in_a_cut_bracket_is_not_lost(read):
    text = "名称,面积(万平\n青禾公园,1.5\n"
    assert advice(read(text, "park")) == ['--column "area_m2=面积(万平"']
    assert read(text, "park", columns={"area_m2": "面积(万平"}).records.loc[0, "area_m2"] == 15_000


def cut(header, encoding, taken):
    """As dBase has it: ten bytes, or eight and a number."""
    name = header.encode(encoding)[:10]
    return name if name not in taken else name[:8] + b"_1"


@pytest.mark.parametrize("encoding", ["gbk", "utf-8"])
@pytest.mark.parametrize("subject", ["医院", "接诊点", "医疗卫生机构"])
def test_names_cut_to_ten_bytes(read, write_layer, encoding, subject):
    cells = {
        f"{subject}名称": "青禾医院",
        f"{subject}地址": ADDRESS,
        "核定床位数量": "800",
        "联系电话号码": "0351-1234567",
        "统一社会信用代码": "12140100MA0000000X",
    }
    path = write_layer(
        "a.shp",
        {f"f{at}": [cell] for at, cell in enumerate(cells.values())},
        [(112.56, 37.86)],
        encoding=encoding,
    )
    dbf, names = bytearray(path.with_suffix(".dbf").read_bytes()), []
    for at, header in enumerate(cells, start=1):
        names.append(cut(header, encoding, names))
        dbf[32 * at : 32 * at + 11] = names[-1].ljust(11, b"\0")
    path.with_suffix(".dbf").write_bytes(dbf)
    record = read(path, "hospital").records.loc[0, ["name", "address", "beds", "tel", "register_id"]]
    assert list(map(str, record)) == list(cells.values())


def test_a_field_name_cut_to_ten_letters(read):
    assert read("name,fire_engin\n青禾站,6\n", "fire_station").records.loc[0, "fire_engines"] == 6


@pytest.mark.parametrize("layer", ["park", "hospital", None])
def test_baidu_area_is_the_district(read, layer):
    text = (
        "address,area,city,lat,lng,name,province,uid\n"
        "青禾路1号,迎泽区,太原市,37.87,112.55,青禾公园,山西省,aa11\n"
        "白鹭路1号,杏花岭区,太原市,37.88,112.56,白鹭公园,山西省,aa12\n"
    )
    reading = read(text, layer, crs="bd09")
    assert reading.records[["id", "district", "county_code"]].to_numpy().tolist() == [
        ["aa11", "迎泽区", "140106"],
        ["aa12", "杏花岭区", "140107"],
    ]
    assert reading.notes == ()


def test_an_area_of_numbers_is_still_the_surface(read):
    assert read("name,area,uid\n青禾公园,300,aa11\n", "park").records.loc[0, "area_m2"] == 300


@pytest.mark.parametrize(
    "cells",
    [
        {"uid": "a1", "name": "青禾医院", "location.lat": 37.87, "location.lng": 112.55, "area": "迎泽区",
         "telephone": "1234567", "detail_info.tag": "医疗;综合医院", "type": "hospital"},
        {"id": "a1", "title": "青禾医院", "location": "37.87,112.55", "ad_info.adcode": 140106,
         "ad_info.district": "迎泽区", "tel": "1234567", "category": "医疗保健:综合医院", "type": 0},
        {"hotPointID": "a1", "name": "青禾医院", "lonlat": "112.55,37.87", "countyCode": 156140106,
         "county": "迎泽区", "phone": "1234567", "typeCode": 170101, "typeName": "综合医院", "poiType": 101},
    ],
    ids=["baidu", "tencent", "tianditu"],
)  # fmt: skip
@pytest.mark.parametrize("types", [None, ["综合医院"]])
def test_exports_of_map_services(read, cells, types):
    record = read(table(cells), "hospital", crs="cgcs2000", types=types).records.loc[0]
    wanted = ["a1", "青禾医院", 112.55, 37.87, "迎泽区", "140106", "1234567"]
    assert record[["id", "name", "lon", "lat", "district", "county_code", "tel"]].tolist() == wanted
    assert record["category"].endswith("综合医院")


@pytest.mark.parametrize("header", ["面积", "area"])
def test_a_column_with_no_numbers_names_the_option_that_mends_it(read, header):
    text = f"名称,{header},规模\n青禾公园,青禾路北,300\n白鹭公园,白鹭街口,400\n"
    note = read(text, "park").notes[0]
    assert ("--column area_m2=HEADER" in note, f"--column address={header}" in note) == (True, True)
    mended = read(text, "park", columns={"address": header, "area_m2": "规模"})
    assert (mended.records["area_m2"].tolist(), mended.notes) == ([300, 400], ())


def test_sheets_that_differ_only_in_unlisted_headers_are_one_table(read, tmp_path):
    book = openpyxl.Workbook()
    for name, header in (("青禾", "核定床位数"), ("松柏", "ICU床位")):
        sheet = book.create_sheet(name)
        for row in (["名称", "地址", header], [f"{name}医院", ADDRESS, 8]):
            sheet.append(row)
    book.save(path := tmp_path / "a.xlsx")
    reading = read(path, "hospital")
    assert (reading.records["beds"].count(), advice(reading)) == (1, ["--column beds=ICU床位"])
    assert read(path, "hospital", columns={"beds": "ICU床位"}).records["beds"].tolist() == [8, 8]
