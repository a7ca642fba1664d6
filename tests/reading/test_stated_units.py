"""A unit that a file states anywhere is applied, or else the reader says that it was not."""

import pytest
import xlsxwriter

from seisync.errors import InputError
from tests.reading.formats.packages import docx, table
from tests.reading.sheets import grid, write_sheet

PARKS = "名称,面积,容纳人数|云岭公园,2.5,1|青禾广场,3,2"
CONVERTED = [[25000, 10000], [30000, 20000]]
EVENT = "2021-03-02T21:58:34Z,云岭,112.87,39.67,2.2"
VOLUME = "design_volume_10k_m3"


def html(text):
    rows = "".join("<tr><td>" + "<td>".join(row) for row in grid(text))
    return f"<table>{rows}</table>"


def page(read, body, layer="shelter", **options):
    return read(f"<html><body>{body}</body></html>", layer, name="table.html", **options)


def values(reading, *fields):
    assert reading.quarantine.empty
    found = reading.records.sort_values(["source_file", "source_row"])[list(fields)].astype(float).fillna(-1)
    return (found if len(fields) > 1 else found[fields[0]]).to_numpy().tolist()


def parks(reading):
    return values(reading, "area_m2", "capacity_people")


def doubts(reading):
    return [note for note in reading.notes if "speaks of" in note]


def workbook(path, sheets, number_format="General"):
    with xlsxwriter.Workbook(path, {"strings_to_numbers": True}) as book:
        style = book.add_format({"num_format": number_format})
        for name, text in sheets.items():
            sheet = book.add_worksheet(name)
            for at, row in enumerate(grid(text)):
                sheet.write_row(at, 0, row, style)
    return path


@pytest.mark.parametrize(
    "body",
    [
        html(PARKS).replace("<table>", "<table><caption>避难场所（单位：万平方米、万人）</caption>"),
        "<h2>避难场所</h2><p>单位：<b>万平方米</b>、\n万人</p>" + html(PARKS),
        html(PARKS) + "<p>注：面积以公顷计，人数以万人计。</p><p>版权所有</p>",
        html(PARKS) + "单位：万平方米、万人",
        html("避难场所|单位：万平方米、万人") + html(PARKS),
        html(PARKS.replace("面积,容纳人数", "面积(10<sup>4</sup>m<sup>2</sup>),容纳人数(10<sup>4</sup>人)")),
        "单位：万平方米、万人" + html(PARKS.replace("2.5", "2.5<sup>1</sup>")),
    ],
)
def test_a_page_gives_its_units_around_the_table(read, body):
    reading = page(read, body)
    assert parks(reading) == CONVERTED
    assert not doubts(reading)


def test_a_page_has_titles_for_every_kind_of_layer(read):
    people = page(
        read, "<h2>2020年常住人口</h2><p>单位：万人</p>" + html("地区,常住人口|小店区,135.72"), "population"
    )
    assert values(people, "population", "year") == [[1357200, 2020]]
    events = page(
        read, "<p>深度单位：米</p>" + html(f"时间,参考位置,经度,纬度,震级,深度|{EVENT},60"), "earthquake"
    )
    assert values(events, "depth_km") == [0.06]


@pytest.mark.parametrize(
    "blocks",
    [
        ["A", "单位：万平方米", "B:万"],
        ["A", "单位：万平方米", "表2 广场", "单位：平方米", "B"],
        ["表1 公园", "单位：万平方米", "A", "单位：平方米", "表2 广场", "B"],
    ],
)
def test_a_line_of_units_between_two_tables(read, blocks):
    tables = {"A": "名称,面积|云岭公园,2.5", "B": "名称,面积|青禾广场,800", "B:万": "名称,面积|青禾广场,0.08"}
    word = docx(*(table(*tables[each].split("|")) if each in tables else each for each in blocks))
    web = "".join(html(tables[each]) if each in tables else f"<p>{each}</p>" for each in blocks)
    for reading in (read(word, "shelter", name="list.docx"), page(read, web)):
        is_unclear = "B:万" in blocks
        assert set(values(reading, "area_m2")) == {2.5 if is_unclear else 25000, 800}
        assert len(doubts(reading)) == is_unclear


def test_a_line_of_units_under_a_word_table(read):
    document = docx(table(*PARKS.split("|")), "单位：万平方米、万人")
    assert parks(read(document, "shelter", name="list.docx")) == CONVERTED


@pytest.mark.parametrize("format", ["csv", "xlsx"])
@pytest.mark.parametrize(
    "text",
    [
        "名称,总库容|大型（单位：亿立方米）,<|云岭水库,1.2|小型（单位：万立方米）,<|青禾水库,85",
        "大型（单位：亿立方米）,<|名称,总库容|云岭水库,1.2|小型（万立方米）,<|青禾水库,85",
        "名称,总库容|大型,单位：亿立方米|云岭水库,1.2|小型,单位：万立方米|青禾水库,85",
        "单位：亿立方米|名称,总库容|云岭水库,1.2|单位：万立方米|青禾水库,85",
        "名称,总库容,单位|云岭水库,1.2,亿m3|青禾水库,85,万m3",
        "名称,计量单位,坝高,总库容|云岭水库,亿m³,45,1.2|青禾水库,10⁴m³,20,85",
        "名称,库容单位,总库容|云岭水库,亿立方米,1.2|青禾水库,立方米,850000",
        "名称,总库容|云岭水库,1.2亿立方米|青禾水库,85万",
        "单位：亿立方米|名称,总库容|云岭水库,1.2|续表|名称,总库容|青禾水库,0.0085",
        "水库表|名称,总库容（亿m3）|云岭水库,1.2|第1页|水库表|水库表（续）|名称,总库容|青禾水库,0.0085",
        "名称,总库容|云岭水库,1.2|青禾水库,0.0085|库容按亿立方米计,<",
    ],
)
def test_units_among_and_beside_the_records(read, tmp_path, text, format):
    reading = read(write_sheet(tmp_path, grid(text), format), "reservoir")
    assert values(reading, VOLUME) == [12000, 85]
    assert not doubts(reading)


def test_a_sub_header_changes_only_its_own_quantity_and_rows(read):
    text = "单位：万人|名称,面积,容纳人数|一、公园（公顷）|云岭公园,2.5,1|二、广场|青禾广场,800,2"
    reading = page(read, html(text))
    assert parks(reading) == [[25000, 10000], [800, 20000]]
    assert len(doubts(reading)) == 1


def test_a_sub_header_with_an_unknown_multiple_is_refused(read):
    text = "单位：亿立方米|名称,总库容|云岭水库,1.2|小型（单位：104m3）|青禾水库,85"
    with pytest.raises(InputError, match="104m3 seems to hold a multiple"):
        page(read, html(text), "reservoir")


def test_statistics_and_catalogues_take_units_row_by_row(read):
    for text in (
        "地区,常住人口|城区（单位：万人）|小店区,135.72|郊县（单位：人）|清徐县,344472",
        "地区,常住人口|小店区,135.72|清徐县,34.4472|注：人口以万人计。",
        "地区,常住人口,人口单位|小店区,135.72,万人|清徐县,344472,人",
    ):
        assert values(page(read, html(text), "population", year=2020), "population") == [1357200, 344472]
    later = EVENT.replace("03-02", "03-05")
    events = read(f"时间,参考位置,经度,纬度,震级,深度,深度单位\n{EVENT},60,m\n{later},8,km\n", "earthquake")
    assert values(events, "depth_km") == [0.06, 8]


def test_a_unit_in_a_column_that_cannot_be_used_costs_its_cell(read):
    rows = ["甲园,2.5,公顷", "乙园,30,亩", "丙园,2,104m2", "丁园,3,万人", "戊园,3万,万平方米", "己园,700,"]
    reading = read("\n".join(["名称,面积,面积单位", *rows]), "shelter")
    assert values(reading, "area_m2") == [25000, 20000, -1, -1, -1, 700]
    assert len(reading.unread_cells) == 3
    assert any("gives no unit for 面积 in row 7" in note for note in reading.notes)


def test_an_office_is_no_unit_and_a_field_of_units_keeps_them(read):
    reading = read("名称,面积,单位\n云岭公园,800,万柏园林局\n", "shelter")
    assert (values(reading, "area_m2"), reading.notes) == ([800], ())
    stock = read("仓库,物资名称,数量,单位\n云岭库,棉被,1.5,万件\n", "supply_stock")
    assert stock.records[["quantity", "unit"]].to_numpy().tolist() == [[1.5, "万件"]]


def test_a_footnote_gives_each_column_its_own_unit(read):
    text = "名称,坝高,距离,总库容|云岭水库,45,3,1.2|注：距离以公里计；库容以亿立方米为单位。"
    assert values(page(read, html(text), "reservoir"), "dam_height_m", VOLUME) == [[45, 12000]]


@pytest.mark.parametrize("first", ["单位：万平方米|名称,面积", "名称,面积（公顷）"])
@pytest.mark.parametrize(("name", "area"), [("续表", 30000), ("广场", 3)])
def test_only_a_sheet_that_says_it_continues_takes_the_unit(read, tmp_path, first, name, area):
    sheets = {"公园": f"{first}|云岭公园,2.5", name: "名称,面积|青禾广场,3"}
    reading = read(workbook(tmp_path / "list.xlsx", sheets), "shelter")
    assert set(values(reading, "area_m2")) == {25000, area}
    assert len(doubts(reading)) == (area == 3)


@pytest.mark.parametrize(
    ("header", "code", "area", "is_noted"),
    [
        ("面积", '0.0"万㎡"', 25000, False),
        ("面积", r"#,##0.00\ \公\顷;[Red]-0.00", 25000, False),
        ("面积", 'General"万"', 25000, False),
        ("面积", '0!.0,"万"', 2.5, False),
        ("面积", r'0\.0000"万㎡"', 2.5, False),
        ("面积（万㎡）", '0.0"万"', 25000, False),
        ("面积（㎡）", '0.0"公顷"', 2.5, True),
    ],
)
def test_a_unit_in_a_number_format(read, tmp_path, header, code, area, is_noted):
    reading = read(workbook(tmp_path / "list.xlsx", {"表": f"名称,{header}|云岭公园,2.5"}, code), "shelter")
    assert (values(reading, "area_m2"), bool(reading.notes)) == ([area], is_noted)


def test_raised_figures_in_a_workbook(read, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "list.xlsx") as book:
        sheet, up = book.add_worksheet(), book.add_format({"font_script": 1})
        sheet.write_column(0, 0, ["名称", "云岭水库"])
        sheet.write_rich_string(0, 1, "总库容(10", up, "8", "m", up, "3", ")")
        sheet.write(1, 1, 1.2)
    assert values(read(tmp_path / "list.xlsx", "reservoir"), VOLUME) == [12000]


def test_placemarks_whose_labels_differ_in_unit(read):
    lines = ["总库容：1.2亿立方米", "总库容（万m3）：85", "总库容（亿m3）：3"]
    marks = "".join(
        f"<Placemark><name>云岭{at}库</name><description>{line}</description>"
        f"<Point><coordinates>112.{at}5,37.8</coordinates></Point></Placemark>"
        for at, line in enumerate(lines)
    )
    reading = read(f"<kml><Document>{marks}</Document></kml>", "reservoir", name="list.kml", crs="wgs84")
    assert values(reading, VOLUME) == [12000, 85, 30000]


def test_a_unit_that_was_not_applied_is_noted(read, tmp_path):
    plain, prose = "名称,面积|云岭公园,2.5", "各县所报面积均已折成公顷，请核对。"
    readings = [
        page(read, f"<p>{prose}</p>{html(plain)}"),
        read(docx(table(*plain.split("|")), prose), "shelter", name="list.docx"),
        read(workbook(tmp_path / "a.xlsx", {"说明": prose, "表": plain}), "shelter"),
        read(workbook(tmp_path / "b.xlsx", {"面积（公顷）": plain}), "shelter"),
        read("名称,面积,备注\n云岭公园,2.5,面积单位为公顷\n", "shelter"),
    ]
    for reading in readings:
        assert values(reading, "area_m2") == [2.5]
        assert ["公顷" in note for note in doubts(reading)] == [True]
    quiet = "<p>全市共35万平方米，可容纳12万人。</p>" + html("名称,面积,容纳人数|万亩林公园,800,500")
    assert not doubts(page(read, quiet))


def test_an_estimate_that_was_left_empty_is_not_said_to_be_used(read):
    reading = read("名称,容纳人数（万人）\n云岭公园,1.2万余\n青禾广场,约2\n", "shelter")
    assert values(reading, "capacity_people") == [-1, 20000]
    assert ["in row 3." in note for note in reading.notes if "approximate" in note] == [True]


def test_a_continuation_without_its_first_part_is_noted(read, tmp_path):
    def is_noted(content, **options):
        return any("continues a table" in note for note in read(content, "shelter", **options).notes)

    plain = "名称,面积|青禾广场,3"
    book = workbook(tmp_path / "list.xlsx", {"公园": "名称,面积|云岭公园,2.5", "续表": plain})
    assert is_noted(book, sheet="续表")
    assert is_noted("避难场所（续）\n名称,面积\n青禾广场,3\n")
    assert is_noted("名称,面积\n青禾广场,3\n", name="续表1.csv")
    assert is_noted(docx("续表", table(*plain.split("|"))), name="list.docx")
    assert not is_noted(book)
    assert not is_noted("续表\n名称,面积（公顷）\n青禾广场,3\n")
    assert not is_noted("名称,面积\n云岭公园,2.5\n续表\n名称,面积\n青禾广场,3\n")


def test_a_cell_in_a_unit_of_another_quantity_is_left_empty(read):
    rows = ["甲园,500米,5000平方米", "乙园,300人,200张", "丙园,800m²,90名"]
    reading = read("\n".join(["名称,面积,容纳人数", *rows]), "shelter")
    assert parks(reading) == [[-1, -1], [-1, 200], [800, 90]]
    assert reading.unread_cells["value"].tolist() == ["500米", "300人", "5000平方米"]
