"""Tables in which several columns could be the name, a figure or a coordinate."""

import pytest

from seisync.errors import InputError
from seisync.layers import find_layer
from tests.reading.sheets import grid, write_sheet


@pytest.fixture
def sheet(read, tmp_path):
    def run(text, layer, format="csv", **options):
        return read(write_sheet(tmp_path, grid(text), format), layer, **options)

    return run


def advice(reading):
    return [each.option.removeprefix("--column ") for each in reading.accounts[0].unfilled]


@pytest.mark.parametrize(
    ("layer", "own", "other"),
    [
        ("bridge", "桥梁名称", "单位名称"),
        ("bridge", "大桥名称", "机构名称"),
        ("bridge", "桥梁", "单位"),
        ("reservoir", "水库名称", "单位"),
        ("reservoir", "水库名", "名称"),
        ("shelter", "避难场所名称", "单位"),
        ("shelter", "场所名称", "单位名称"),
        ("geohazard", "隐患点名称", "学校名称"),
        ("hospital", "医院名称", "单位名称"),
        ("primary_school", "学校名称", "单位名称"),
        ("police", "派出所名称", "单位名称"),
        ("bridge", "name", "桥梁名称"),
    ],
)
def test_the_layers_own_noun_heads_the_names(sheet, layer, own, other):
    reading = sheet(f"{other},{own},地址|市公路局,青禾,东街|县水利局,白鹭,西街", layer)
    assert (reading.records["name"].tolist(), reading.notes) == (["青禾", "白鹭"], ())


def test_a_users_layer_has_a_noun_too(sheet):
    layer = find_layer("key_target").model_copy(update={"name": "pump", "label_zh": "排涝泵站"})
    assert sheet("单位名称,泵站名称|甲局,青禾|乙局,白鹭", layer).columns["name"] == "泵站名称"


@pytest.mark.parametrize(
    ("layer", "text", "header"),
    [
        ("reservoir", "单位名称,工程名称|甲局,青禾水库|乙局,白鹭水库", "工程名称"),
        ("geohazard", "单位名称,点位名称|甲局,青禾|甲局,白鹭", "点位名称"),
        ("reservoir", "单位,库名,工程名称|亿m3,,青禾|万m3,,白鹭", "工程名称"),
        ("tourist_site", "景区名称,名称|云岭景区,青禾塔|云岭景区,白鹭亭", "名称"),
        ("hospital", "单位名称,地址|青禾医院,东街|青禾医院,西街", "单位名称"),
    ],
)
def test_values_tell_which_column_has_the_names(sheet, layer, text, header):
    assert sheet(text, layer).columns["name"] == header


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("单位,总库容|亿m3,1.2|万m3,85", "no column of names"),
        ("单位名称,总库容|市水务局,120|市水务局,85", "no column of names"),
        ("单位名称,工程名称|甲局,青禾|乙局,白鹭", "could each be name"),
    ],
)
def test_unclear_names_are_refused(sheet, text, cause):
    with pytest.raises(InputError, match=cause):
        sheet(text, "reservoir")


HALVES = "|青禾小学,300,云杉小学,500|白鹭小学,400,松风小学,600"


@pytest.mark.parametrize(
    "header",
    [
        "学校名称,学生数,学校名称.1,学生数.1",
        "名称,学生数,名称2,学生数2",
        "名称1,学生数1,名称2,学生数2",
        "名称,学生数（人）,名称_1,学生数（人）_1",
        "学校名称,学生数,单位名称,学生人数",
    ],
)
def test_halves_under_different_words(sheet, header):
    assert sheet(header + HALVES, "primary_school").records["pupils"].tolist() == [300, 400, 500, 600]


@pytest.mark.parametrize("format", ["csv", "xlsx"])
def test_the_division_over_a_half_is_its_rows(sheet, format):
    records = sheet(
        "迎泽区,<,小店区,<|学校名称,学生数,学校名称,学生数" + HALVES, "primary_school", format
    ).records
    assert records["district"].tolist() == ["迎泽区", "迎泽区", "小店区", "小店区"]
    assert records["county_code"].tolist() == ["140106", "140106", "140105", "140105"]


def test_halves_of_statistics_under_their_cities(sheet):
    text = "太原市,<,大同市,<|地区,2020年常住人口,地区,2020年常住人口|迎泽区,594238,平城区,1105699"
    assert sheet(text, "population", "xlsx").records["county_code"].tolist() == ["140106", "140213"]


def test_a_keepers_columns_are_no_half(sheet):
    reading = sheet("桥梁名称,电话,单位名称,电话|青禾大桥,1234567,市公路局,7654321", "bridge")
    assert reading.records["name"].tolist() == ["青禾大桥"]


def test_a_column_of_names_that_is_not_read_is_said(sheet):
    text = "公办,<,民办,<|学校名称,学生数,学校名称,学生数" + HALVES
    with pytest.raises(InputError, match="move the right half under the left"):
        sheet(text, "primary_school")
    (note,) = sheet(text, "primary_school", columns={"name": "学校名称"}).notes
    assert "学校名称#2 was not read as records" in note


@pytest.mark.parametrize(
    ("layer", "header", "field", "value"),
    [
        ("reservoir", "库容(万m3)", "design_volume_10k_m3", 8),
        ("bridge", "桥梁总长(米)", "length_m", 8),
        ("bridge", "桥梁全宽(米)", "width_m", 8),
        ("tunnel", "隧道总长(km)", "length_m", 8000),
        ("primary_school", "其中：专任教师", "teachers", 8),
        ("reservoir", "design_volume_10k", "design_volume_10k_m3", 8),
        ("reservoir", "库容（万）", "design_volume_10k_m3", 8),
        ("shelter", "area_ha", "area_m2", 80_000),
        ("shelter", "capacity_10k", "capacity_people", 80_000),
    ],
)
def test_a_sure_column_fills_its_field(sheet, layer, header, field, value):
    assert sheet(f"名称,{header}|青禾,8", layer).records[field].tolist() == [value]


@pytest.mark.parametrize(
    ("layer", "header", "fields"),
    [
        ("shelter", "用地规模（公顷）", ["area_m2"]),
        ("reservoir", "蓄水能力", ["usual_volume_10k_m3"]),
        ("hospital", "病床规模", ["beds"]),
        ("primary_school", "其中：女教师", []),
        ("shelter", "投资（万元）", []),
    ],
)
def test_a_column_with_a_fields_unit_or_words_is_pointed_out(sheet, layer, header, fields):
    assert advice(sheet(f"名称,{header}|青禾,8", layer)) == [f"{field}={header}" for field in fields]


@pytest.mark.parametrize("format", ["csv", "xlsx"])
@pytest.mark.parametrize(
    ("cost", "masonry"), [("单位造价", "多层砌体"), ("单价", "多层砌体"), ("单位造价", "砌体")]
)
def test_a_group_says_which_figure_of_a_structure(sheet, format, cost, masonry):
    text = (
        f"地区,建筑面积（万平方米）,<,<,{cost}（元/平方米）,<|^,合计,高层,{masonry},高层,{masonry}"
        "|小店区,5000,3000,2000,3200,1500"
    )
    row = sheet(text, "buildings", format, year=2020).records.iloc[0]
    fields = ["floor_area_m2", "high_rise_m2", "masonry_m2", "high_rise_cost_yuan_m2", "masonry_cost_yuan_m2"]
    assert row[fields].tolist() == [5e7, 3e7, 2e7, 3200, 1500]


def test_people_in_households_are_not_offered_as_registered(sheet):
    text = "地区,户数,<,人口数,<|^,合计,家庭户,合计,家庭户|小店区,480000,440000,1357242,1100000"
    reading = sheet(text, "population", "xlsx", year=2020)
    assert (reading.records["households"].tolist(), advice(reading)) == ([440_000], [])


@pytest.mark.parametrize("format", ["csv", "html"])
@pytest.mark.parametrize("axes", ["E,N", "东经,北纬", "X,Y", "L,B", "E(°),N(°)"])
def test_axes_under_a_group(sheet, axes, format):
    records = sheet(
        f"名称,地理坐标,<|^,{axes}|甲滑坡,112.5489,37.8694", "geohazard", format, crs="cgcs2000"
    ).records
    assert records[["lon", "lat"]].to_numpy().tolist() == [[112.5489, 37.8694]]


def test_every_scale_of_a_catalogue_is_accounted_as_read(sheet):
    text = "发震时刻,经度,纬度,Ms,ML,地点,备注|2020-01-02 03:04:05,112.5,37.8,4.1,4.5,云岭,有感"
    (account,) = sheet(text, "earthquake", timezone="utc").accounts
    assert (account.columns["magnitude_text"], account.extras) == ("Ms, ML", ["备注"])


def test_a_runs_summary_counts_what_was_not_read_as_written(agency, tmp_path):
    file = tmp_path / "a.csv"
    rows = ["名称,床位数,经度,纬度", "青禾医院,约80,112.56,37.86", "白鹭医院,10-20,112.57,37.87"]
    rows += [f"云岭第{n}医院,50,112.6{n},37.8{n}" for n in range(10)]
    file.write_text("\n".join(rows) + "\n", "utf-8")
    common = (file, "--layer", "hospital", "--crs", "cgcs2000")
    assert "Cells left empty: 1. Cells with an estimate: 1. Notes in the" in agency("import", *common).out
    counts = agency("update", *common, "--json").json["layers"][0]["reading"]
    assert (counts["unread_cells"], counts["estimated_cells"], counts["notes"] >= 2) == (1, 1, True)
