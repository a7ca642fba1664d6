import struct
import zipfile

import pytest

from seisync.errors import InputError
from seisync.reading.formats.delivery import read_tables
from seisync.reading.formats.hidden import Hidden, _in_xls, find_hidden
from tests.reading.sheets import FORMATS, grid, write_sheet

MERGING = FORMATS[1:]
SHELTERS = [["青禾公园", 25_000, 20_000], ["白鹭广场", 120_000, 50_000]]


@pytest.fixture
def sheet(read, tmp_path):
    def run(text, layer, format="csv", **options):
        return read(write_sheet(tmp_path, grid(text), format), layer, **options)

    return run


def values(reading, *fields):
    assert reading.quarantine.empty
    chosen = reading.records[list(fields)].astype(object)
    return chosen.where(chosen.notna(), None).to_numpy().tolist()


def said(reading, words):
    return any(words in note for note in reading.notes)


@pytest.mark.parametrize(
    "header",
    [
        "名称,面积（万平方）,容纳人数(万)",
        "名称,面积（10⁴m²）,容纳人数（×10^4人）",
        "名称,面积/hm²,容纳人数/万人",
        "名称,面积/万㎡,容纳人数 万人",
        "名称,面积,容纳人数|,（万平方米）,（万人）",
        "名称,面积,容纳人数|单位,公顷,万人",
        "名称,面积,容纳人数,备注|,公顷,万人,选填",
        "单位：万平方米、万人|名称,面积,容纳人数",
        "避难场所（万平方米、万人）|名称,面积,容纳人数",
        "单位：万荣县应急局|名称,面积（公顷）,容纳人数（万人）",
        "名称,面积,容纳人数|Name,Area (10000 sq.m),Capacity (10000 persons)",
        "名称,面积（公顷）,容纳人数（万人）|栏次,1,2",
    ],
)
def test_a_places_unit_is_found_wherever_it_is_written(sheet, header):
    reading = sheet(f"{header}|青禾公园,2.5,2|白鹭广场,12,5", "shelter")
    assert values(reading, "name", "area_m2", "capacity_people") == SHELTERS
    assert set(reading.units) == {"area_m2", "capacity_people"}


@pytest.mark.parametrize("format", FORMATS)
def test_a_group_gives_its_unit_to_the_columns_that_it_spans(sheet, format):
    header = "序号,名称,面积（万平方米）,<,容纳人数（万人）|^,^,总面积,有效面积,^"
    reading = sheet(f"{header}|1,青禾公园,12.5,2.5,2|2,白鹭广场,30,12,5", "shelter", format)
    assert values(reading, "name", "area_m2", "capacity_people") == SHELTERS


def test_a_group_ends_where_its_merged_cell_does(tmp_path):
    rows = grid(",经度,<,<,|名称,度,分,秒,高程|青禾台,112,30,5,800")
    (table,) = read_tables(
        write_sheet(tmp_path, rows, "html"), is_header=lambda text: text in ("名称", "经度")
    )
    assert list(table.header_cells.values()) == [
        ("名称",), ("经度", "度"), ("经度", "分"), ("经度", "秒"), ("高程",),
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("layer", "header", "field", "value"),
    [
        ("shelter", "面积（亩）", "area_m2", 2000),
        ("shelter", "面积（km²）", "area_m2", 3e6),
        ("hospital", "床位数（百张）", "beds", 300),
        ("hospital", "床位数（编制）", "beds", 3),
        ("reservoir", "总库容（10⁸m³）", "design_volume_10k_m3", 30_000),
        ("reservoir", "总库容（万m³）", "design_volume_10k_m3", 3),
        ("reservoir", "design_volume_10k_m3", "design_volume_10k_m3", 3),
    ],
)
def test_units_of_other_sizes(sheet, layer, header, field, value):
    assert values(sheet(f"名称,{header}|青禾,3", layer), field) == [[value]]


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("名称,面积（104m2）", "104m2 seems to hold a multiple"),
        ("名称,面积|,104m2", "104m2 seems to hold a multiple"),
        ("名称,面积（万坪）", "万坪 seems to hold a multiple"),
        ("单位：亩、公顷|名称,面积", "several units"),
        ("名称,面积（亩）|,（公顷）", "several units"),
        ("名称,面积,容纳人数|白鹭广场,4,5|,（亩）,（人）", "row of units stands among the records"),
    ],
)
def test_a_unit_in_doubt_is_refused(sheet, header, cause):
    with pytest.raises(InputError, match=cause):
        sheet(f"{header}|青禾公园,3", "shelter")


@pytest.mark.parametrize("header", ["名称,面积（坪）,容纳人数", "名称,面积,容纳人数|,坪,人"])
def test_an_unknown_unit_is_said(sheet, header):
    assert said(sheet(f"{header}|青禾公园,3,5", "shelter"), "坪 is no known unit")


@pytest.mark.parametrize("format", ["csv", "xlsx"])
@pytest.mark.parametrize(
    "text",
    [
        "一、市级场所|序号,名称,面积（万平方米）,容纳人数（万人）|1,青禾公园,2.5,2"
        "|二、区级场所|序号,名称,面积（平方米）,容纳人数（人）|1,白鹭广场,120000,50000",
        "名称,面积（公顷）,容纳人数|青禾公园,2.5,20000||容纳人数（万人）,场所名称,地址,占地面积|5,白鹭广场,东街,120000",
        "单位：公顷、万人|名称,面积,容纳人数|青禾公园,2.5,2|单位：平方米、人|名称,面积,容纳人数|白鹭广场,120000,50000",
        "名称,面积,容纳人数|,公顷,万人|青禾公园,2.5,2|名称,面积,容纳人数|,公顷,万人|白鹭广场,12,5",
        "名单,<,<,<,<,<,<,<|序号,名称,面积,容纳人数,序号,名称,面积（公顷）,容纳人数|1,青禾公园,25000,20000,2,白鹭广场,12,50000",
        "区县,名称,面积,容纳人数,名称,面积,容纳人数|小店区,青禾公园,25000,20000,,,|迎泽区,,,,白鹭广场,120000,50000",
    ],
)
def test_each_table_of_a_sheet_is_read_under_its_own_header(sheet, text, format):
    assert values(sheet(text, "shelter", format), "name", "area_m2", "capacity_people") == SHELTERS


def test_halves_are_read_with_or_without_a_chosen_column(sheet):
    text = "序号,名称,地址,序号,名称,地址|1,青禾公园,青禾路1号,3,云杉中学,云杉路3号|2,白鹭广场,白鹭路2号,4,,"
    for columns in ({}, {"name": "名称"}):
        reading = sheet(text, "shelter", columns=columns)
        assert values(reading, "name", "source_row") == [["青禾公园", 2], ["白鹭广场", 3], ["云杉中学", 2]]


def test_two_states_of_a_record_are_no_halves(sheet):
    with pytest.raises(InputError, match="could each be"):
        sheet("甲方,<,乙方,<|名称,地址,名称,地址|一院,东街,二院,西街", "hospital", "html")


def test_a_table_without_a_header_keeps_its_first_row(sheet):
    text = "青禾学院,35.418,117.004|白鹭学院,29.338,104.772|云杉学院,36.658,117.899"
    with pytest.raises(InputError, match=r"--column name=1\. Its first row is: 1=青禾学院, 2=35\.418"):
        sheet(text, None, crs="bd09")
    with pytest.raises(InputError, match="no column '青禾学院'"):
        sheet(text, None, crs="bd09", columns={"name": "青禾学院", "lat": "35.418", "lon": "117.004"})
    reading = sheet(text, None, crs="cgcs2000", columns={"name": "1", "lat": "2", "lon": "3"})
    assert values(reading, "name", "lat") == [
        ["青禾学院", 35.418],
        ["白鹭学院", 29.338],
        ["云杉学院", 36.658],
    ]


@pytest.mark.parametrize("header", ["", "名称,地址|"])
def test_columns_by_number_lose_no_row_of_words_and_read_no_header(sheet, header):
    reading = sheet(f"{header}青禾学院,东街|白鹭学院,西街", None, columns={"name": "1", "address": "2"})
    assert values(reading, "name", "address") == [["青禾学院", "东街"], ["白鹭学院", "西街"]]


@pytest.mark.parametrize("format", MERGING)
def test_a_merged_amount_is_counted_once_and_the_rest_given_to_each_row(sheet, format):
    text = (
        "名称,行政区划代码,经度,纬度,床位数|青禾医院（本部）,140105,112.56,37.74,1200|青禾医院（东院）,^,^,^,^"
        "|云杉医院,140105,112.57,37.75,300"
    )
    reading = sheet(text, "hospital", format, crs="cgcs2000")
    assert values(reading, "beds", "county_code", "lon") == [
        [1200, "140105", 112.56], [None, "140105", 112.56], [300, "140105", 112.57],
    ]  # fmt: skip
    assert said(reading, "counted once")
    dams = sheet("名称,坝高,总库容|青禾水库,30,500|白鹭水库,^,^", "reservoir", format)
    assert values(dams, "dam_height_m", "design_volume_10k_m3") == [[30, 500], [30, None]]


@pytest.mark.parametrize("format", MERGING)
def test_hidden_rows_and_columns_are_read_and_noted(read, tmp_path, format):
    rows = grid("名称,床位数|青禾医院,10|已撤销的医院,20|云杉医院,30")
    reading = read(write_sheet(tmp_path, rows, format, [2], [1]), "hospital")
    assert len(reading.records) == 3
    assert said(reading, "row 3 is hidden")
    assert said(reading, "column B is hidden")
    assert not said(read(write_sheet(tmp_path, rows, format), "hospital"), "hidden")


def test_filtered_rows_of_an_opendocument_sheet(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as package:
        package.writestr(
            "content.xml",
            '<d xmlns:t="t"><t:table t:name="甲"><t:table-column t:visibility="collapse"/>'
            '<t:table-row t:number-rows-repeated="2"/><t:table-row t:visibility="filter"/></t:table></d>',
        )
    assert find_hidden(tmp_path / "a.ods") == {"甲": Hidden([3], [1])}


def test_hidden_rows_of_an_old_excel_sheet(tmp_path):
    def record(code, data=b""):
        return struct.pack("<HH", code, len(data)) + data

    def opening(kind):
        return record(0x809, struct.pack("<HHHHII", 0x600, kind, 0, 1997, 0, 0))

    def book(offset):
        return opening(5) + record(0x85, struct.pack("<IBBBB", offset, 0, 0, 1, 0) + b"A") + record(0x0A)

    row = record(0x208, struct.pack("<6HI", 2, 0, 1, 255, 0, 0, 0x120))
    (tmp_path / "a.xls").write_bytes(book(len(book(0))) + opening(0x10) + row + record(0x0A))
    assert _in_xls(tmp_path / "a.xls") == {"A": Hidden([3], [])}


@pytest.mark.parametrize("format", FORMATS)
def test_the_four_header_rows_of_a_census(sheet, format):
    text = (
        "1-1  各地区户数、人口数和性别比||,单位：户、人"
        "|地    区,户    数,<,<,人   口   数,<,<,<,<,<,<,<"
        "|^,合计,家庭户,集体户,合    计,<,<,<,家  庭  户,<,<,<"
        "|^,^,^,^,合计,男,女,性别比,小计,男,女,性别比|^,^,^,^,^,^,^,(女=100),^,^,^,(女=100)"
        "|太原市,2000000,1800000,200000,5304061,2722001,2582060,105.4,4500000,2300000,2200000,104.5"
    )
    reading = sheet(text, "population", format, year=2020)
    assert values(reading, "population", "households") == [[5_304_061, 1_800_000]]


@pytest.mark.parametrize("format", ["csv", "xlsx"])
@pytest.mark.parametrize(
    "text",
    [
        "地区生产总值(2022年)|单位：万元|地区,地区生产总值,<,指数,<"
        "|^,2021年,2022年,2021年,2022年|小店区,11,12,104,105",
        "地区,2021年,<,2022年,<|^,生产总值（万元）,增速,生产总值（万元）,增速|小店区,11,4,12,5",
        "数据库：分县年度数据|指标：地区生产总值(万元)|时间：最近2年|地区,2021年,2022年|小店区,11,12",
        "各县（市、区）地区生产总值|单位：万元|地区,2021,2022|小店区,11,12",
        "地区,2021年GDP（万元）,2022年GDP（元）|小店区,11,120000",
        "2021年生产总值|地区,GDP（万元）|小店区,11||2022年生产总值|地区,GDP（万元）|小店区,12",
    ],
)
def test_each_year_has_its_own_rows(sheet, text, format):
    assert values(sheet(text, "economy", format), "year", "gdp_yuan") == [[2021, 110_000], [2022, 120_000]]


def test_years_under_a_title_of_another_figure_need_the_figure_named(sheet):
    text = "人均地区生产总值（元）|地区,2021年,2022年|小店区,11,12"
    with pytest.raises(InputError, match="--column gdp_yuan=2021年"):
        sheet(text, "economy")
    assert values(sheet(text, "economy", columns={"gdp_yuan": "2021年"}), "gdp_yuan") == [[11], [12]]


def test_the_year_option_chooses_among_years(sheet):
    reading = sheet("地区,2010年常住人口,2020年常住人口|太原市,4201592,5304061", "population", year=2020)
    assert values(reading, "year", "population") == [[2020, 5_304_061]]
    assert said(reading, "not those of 2010")


def test_a_list_of_divisions_runs_on_from_one_half_to_the_next(sheet):
    text = "地区,人口,地区,人口|太原市,9000,城区,3000|阳泉市,8000,矿区,2000"
    assert values(sheet(text, "population", year=2020), "division") == [
        ["140100"],
        ["140300"],
        ["140302"],
        ["140303"],
    ]


def test_a_place_with_a_column_for_each_year_says_which_was_read(sheet):
    text = "名称,床位数,<|^,2021年,2022年|青禾医院,10,20"
    reading = sheet(text, "hospital", "html", columns={"beds": "床位数（2022年）"})
    assert values(reading, "beds") == [[20]]
    assert said(reading, "not from 床位数（2021年）")


@pytest.mark.parametrize("format", MERGING)
def test_a_record_that_is_merged_over_two_rows_stays_one(sheet, format):
    reading = sheet("名称,床位数,序号|青禾医院,10,1|^,^,2|云杉医院,20,3", "hospital", format)
    assert values(reading, "name", "beds") == [["青禾医院", 10], ["云杉医院", 20]]


def test_a_first_row_of_words_is_never_taken_for_the_header_unsaid(sheet):
    with pytest.raises(InputError, match="has no header"):
        sheet("青禾医院,东街|白鹭医院,西街", "hospital")
    assert said(sheet("青禾医院,东街|白鹭医院,西关", "hospital"), "row 1 was taken for the header")


@pytest.mark.parametrize(
    "text",
    [
        "地区,常住人口（万人）,,|,,其中：,|,,城镇人口,乡村人口|太原市,530,472,58",
        "地区,常住人口（万人）,,|,合计,城镇,乡村|太原市,530,472,58",
        "地区 Region,常住人口（万人） Population,城镇人口（万人） Urban,乡村人口（万人） Rural"
        "|太原市 Taiyuan,530,472,58",
        "地区：太原市|指标,2020年,2019年|年末常住人口(万人),530,520|城镇人口(万人),472,460|乡村人口(万人),58,60",
    ],
)
def test_a_total_and_its_parts_as_yearbooks_print_them(sheet, text):
    reading = sheet(text, "population", year=2020)
    assert values(reading, "division", "population", "urban", "rural") == [["140100", 53e5, 472e4, 58e4]]


def test_the_fence_around_a_table_copied_from_a_chat_is_no_record(read):
    reading = read("```csv\n名称,地址,电话\n云岭医院,云岭路1号,120\n```\n")
    assert reading.records["name"].tolist() == ["云岭医院"]
