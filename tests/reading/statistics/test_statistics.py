import pytest

from seisync.errors import InputError
from seisync.layers import find_layer
from seisync.reading import ReadOptions, read_records


@pytest.fixture
def read(tmp_path):
    def run(text, layer="population", **options):
        path = tmp_path / "table.csv"
        path.write_text(text.replace("|", "\n"), encoding="utf-8")
        reading = read_records(path, find_layer(layer), ReadOptions(**options), region="140000")
        assert reading.rows_in == len(reading.records) + sum(reading.filtered.values()) + len(
            reading.quarantine
        )
        return reading

    return run


@pytest.mark.parametrize(
    "text",
    [
        "地区,常住人口（万人）|太原市,530.41",
        "地区,常住人口/万人|太原市,530.41",
        "地区,常住人口万人|太原市,530.41",
        '地区,"年末常住人口\n(单位：万人)"|太原市,530.41',
        "地区,常住人口（千人）|太原市,5304.1",
        "地区,常住人口（万）|太原市,530.41",
        "地区,常住人口|太原市,5304100",
        "地区,常住人口|太原市,530.41万",
        "地区,常住人口（万人）|太原市,530.41万人",
        "单位：万人,|地区,常住人口|太原市,530.41",
        "填报单位：统计局,单位：万人|地区,常住人口|太原市,530.41",
        "各市常住人口（万人）,|地区,常住人口|太原市,530.41",
        "地区,常住人口|,万人|太原市,530.41",
        "地区,常住人口,户数|,（万人）,（户）|太原市,530.41,1900000",
        "地区,常住人口|太原市,530.41|注：单位为万人,",
        "地区,单位,常住人口|太原市,万人,530.41",
        "地区,常住人口（万人）,|,合计,男|太原市,530.41,272.2",
        "地区,户籍人口（万人）,,常住人口（万人）,|,合计,男,合计,男|太原市,390,200,530.41,272.2",
        "Unit: 10000 persons,|地区,常住人口|太原市,530.41",
        "地区,常住人口（×10⁴人）|太原市,530.41",
        "地区,常住人口（百万人）|太原市,5.3041",
        "地区,常住人口（million persons）|太原市,5.3041",
        "单位：万人、亿元,|地区,常住人口|太原市,530.41",
        "单位：万人 亿元,|地区,常住人口|太原市,530.41",
        "地区,常住人口|单位,万人|太原市,530.41",
        "地区,常住人口,户数|甲,万人,户|太原市,530.41,1900000",
        "地区,Region,常住人口|,,（万人）|,,Population|,,(10 000 persons)|太原市,Taiyuan,530.41",
        "地区,常住|,人口|,（万人）|太原市,530.41",
        "地区,常住人口（男）,常住人口（万人）|太 原 市,2722001,530.41",
    ],
)
def test_a_unit_is_found_wherever_it_is_written(read, text):
    records = read(text, year=2020).records
    assert records[["division", "population"]].to_numpy().tolist() == [["140100", 5_304_100]]


@pytest.mark.parametrize(
    ("layer", "text", "message"),
    [
        ("economy", "地区,地区生产总值|太原市,4153", "no unit is given"),
        ("buildings", "地区,tot_area|太原市,20000", "no unit is given"),
        ("population", "地区,常住人口|太原市,530", "small for 人"),
        ("population", "Unit: 10000 souls,|地区,常住人口|山西省,3492", "multiple"),
        ("economy", "单位：万元、亿元,|地区,地区生产总值|太原市,4153", "several units"),
        ("economy", "地区,地区生产总值（万美元）|太原市,4153", "--column gdp_yuan"),
        ("economy", "地区,地区生产总值（万人）|太原市,4153", "is in 人"),
        ("economy", "地区,生产总值（万元）,生产总值（亿元）|太原市,1,2", "could each be"),
        ("population", "地区,常住人口（104人）|太原市,530", "--column population"),
        ("population", "单位：万元,|地区,常住人口|山西省,3492", "not plainly"),
        ("buildings", "单位：平方公里,|地区,tot_area|太原市,200", "no unit is given"),
    ],
)
def test_a_figure_whose_unit_or_column_is_in_doubt_is_refused(read, layer, text, message):
    with pytest.raises(InputError, match=message):
        read(text, layer, year=2020)


def test_the_option_gives_a_missing_unit_but_overrules_none(read):
    text = "地区,rcframe,rcframe_price,多层砌体面积(万㎡)|太原市,12.5,2400,3"
    row = read(text, "buildings", year=2020, units=("万平方米",)).records.iloc[0]
    assert (row["frame_m2"], row["frame_cost_yuan_m2"], row["masonry_m2"]) == (125_000, 2400, 30_000)
    with pytest.raises(InputError, match="another unit"):
        read("地区,GDP（亿元）|太原市,4153", "economy", year=2020, units=("万元",))


def test_a_cell_in_a_doubtful_unit_is_quarantined(read):
    reading = read("地区,GDP（万元）|太原市,3万|大同市,2亿元|阳泉市,5美元|长治市,7", "economy", year=2020)
    assert reading.records["gdp_yuan"].tolist() == [2e8, 7e4]
    assert reading.quarantine["name"].tolist() == ["太原市", "阳泉市"]


@pytest.mark.parametrize(
    "text",
    [
        "地区,年份,常住人口|太原市,2020年,5304061",
        "地区,2020年末常住人口|太原市,5304061",
        "2020年各市人口,|地区,常住人口|太原市,5304061|资料来源：2021年统计年鉴,",
    ],
)
def test_the_year_is_the_one_that_the_file_states(read, text):
    assert read(text).records["year"].tolist() == [2020]
    with pytest.raises(InputError, match="not 2019"):
        read(text, year=2019)


@pytest.mark.parametrize(
    "title", ["", "制表日期：2021年5月,|", "2021年山西统计年鉴,|", "2010年与2020年人口,|"]
)
def test_the_year_is_never_guessed(read, title):
    with pytest.raises(InputError, match="--year"):
        read(f"{title}地区,常住人口|太原市,5304061")


def test_rows_find_their_division_by_code_name_or_place_in_the_table(read):
    rows = [
        ("山西省", "140.000", "140000"),
        ("太原市", "140 100", "140100"),
        ("市辖区", "", None),
        ("小店区", "140105000000", "140105"),
        ("北格镇", "140105100", "140105100"),
        ("刘家堡乡", "", "140105:刘家堡乡"),
        ("太原高新技术开发区", "", "140100:太原高新技术开发区"),
        ("阳泉市", "1403", "140300"),
        ("城区", "", "140302"),
        ("忻州市", "140900", "140900"),
        ("五台山风景名胜区", "170971", "140900:五台山风景名胜区"),
    ]
    reading = read("|".join(["地区,区划代码,人口", *(f"{n},{c},5000" for n, c, _ in rows)]), year=2020)
    assert reading.records["division"].tolist() == [division for *_, division in rows if division]
    assert reading.records["level"].tolist()[:6] == [
        "province",
        "prefecture",
        "county",
        "town",
        "town",
        "zone",
    ]


def test_an_unknown_name_or_a_village_is_not_taken_for_another_division(read):
    text = "地区,代码,人口|大同市,,9000|云岭区,,5000|某村,140105100201,2000|小店区,1.4E+05,3000"
    assert read(text, year=2020).quarantine["name"].tolist() == ["云岭区", "某村", "小店区"]


def test_a_bare_total_is_a_divisions_only_if_the_rows_make_one_up(read):
    counties = [f"{name},2000" for name in ("朔城区", "平鲁区", "山阴县", "应县", "右玉县", "怀仁县")]
    whole = read("|".join(["地区,人口", *counties, "合计,12000"]), year=2020).records
    assert whole.set_index("division")["population"]["140600"] == 12000
    some = read("|".join(["地区,人口", *counties[:2], "合计,4000"]), year=2020).records
    assert some["division"].tolist() == ["140602", "140603"]


def test_a_total_may_be_named_in_the_column_of_codes(tmp_path):
    rows = "140105,小店区,2020,1300000\n140121,清徐县,2020,340000\n合计,,2020,1640000\n"
    (path := tmp_path / "people.csv").write_text("区划代码,地区,年份,常住人口\n" + rows, encoding="utf-8")
    reading = read_records(path, find_layer("population"))
    assert (reading.records["division"].tolist(), len(reading.quarantine)) == (["140105", "140121"], 0)
