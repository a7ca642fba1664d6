import pytest

from seisync.errors import InputError
from seisync.layers import find_layer
from seisync.reading import ReadOptions, read_records, read_tables
from seisync.reading.formats import limits
from tests.reading.formats.packages import docx, paragraph, row, run, table, zipped

HEADER, FIRST, SECOND = "序号,名称,地址,容纳人数", "1,云岭公园,东街1号,500", "2,青禾广场,西街2号,1200"
WHOLE = table(HEADER, FIRST, SECOND)
SHELTERS = [["云岭公园", "东街1号", 500], ["青禾广场", "西街2号", 1200]]
CONTACTS = table("单位名称,联系人,电话", "松柏局,王某,0351-1234567")
CSV = "名称,地址,容纳人数\n云岭公园,东街1号,500\n青禾广场,西街2号,1200\n"
RAISED = '<w:vertAlign w:val="superscript"/>'


def shelters(reading):
    assert reading.quarantine.empty
    return reading.records.sort_values("address")[["name", "address", "capacity_people"]].to_numpy().tolist()


def said(reading):
    return " ".join(reading.notes)


LAYOUTS = {
    "plain": ["现将名单报送如下。", "附件1", "避难场所名单", WHOLE, "注：截至年底。"],
    "header repeated": [table(HEADER, FIRST), "续表", table(HEADER, SECOND)],
    "header not repeated": [table(HEADER, FIRST), "", "- 2 -", table(SECOND)],
    "header by itself": [table(HEADER), table(FIRST, SECOND)],
    "under headings": ["一、公园", table(HEADER, FIRST), "二、广场", table(HEADER, SECOND)],
    "two header rows": [table("序号,基本情况*2,容纳人数", "^,名称,地址,^", FIRST, SECOND)],
    "unit above": [
        "名单",
        "填报单位：松柏局\t单位：万人",
        table(HEADER, FIRST[:-3] + "0.05", SECOND[:-4] + "0.12"),
    ],
    "unit holds on": ["单位：万人", table(HEADER, FIRST[:-3] + "0.05"), table(SECOND[:-4] + "0.12")],
    "unit holds under a heading": [
        "单位：万人",
        table(HEADER, FIRST[:-3] + "0.05"),
        "二、广场",
        table(HEADER, SECOND[:-4] + "0.12"),
    ],
    "unit inside the first piece": [
        table("单位：万人*4", HEADER, FIRST[:-3] + "0.05"),
        table(HEADER, SECOND[:-4] + "0.12"),
    ],
    "bare under a heading": ["一、公园", table(HEADER, FIRST), "二、广场", table(SECOND)],
    "another unit": ["单位：人", table(HEADER, FIRST), "单位：万人", table(HEADER, SECOND[:-4] + "0.12")],
    "raised power": [
        table(
            ["名称", "地址", run("容纳人数（10") + run("4", RAISED) + run("人）")],
            "云岭公园,东街1号,0.05",
            "青禾广场,西街2号,0.12",
        )
    ],
    "footnote mark": [table(HEADER, ["1", "云岭公园", "东街1号", run("500") + run("1", RAISED)], SECOND)],
    "dragged borders": [
        table(
            "序号,名称*2,地址,容纳人数",
            "1,云岭公园,东街1号*2,500",
            "2,青禾广场,西街2号*2,1200",
            widths=(600, 2000, 40, 2000, 900),
        )
    ],
    "in a frame": [table([WHOLE])],
    "in a content control": [f"<w:sdt><w:sdtContent>{WHOLE}</w:sdtContent></w:sdt>"],
    "with a letter's foot": [WHOLE, "抄送如下。", table("松柏局办公室,2024年1月5日印发")],
    "a form each": [
        table("名称,云岭公园,容纳人数,500", "地址,东街1号*3"),
        "登记表",
        table("名称,青禾广场,容纳人数,1200", "地址,西街2号*3"),
    ],
    "hidden text": [
        table(HEADER, ["1", run("云岭公园") + run("待核", "<w:vanish/>"), "东街1号", "500"], SECOND)
    ],
}


@pytest.mark.parametrize("blocks", LAYOUTS.values(), ids=LAYOUTS)
def test_a_table_in_any_layout_gives_the_same_records(read, blocks):
    assert shelters(read(docx(*blocks), "shelter", name="a.docx")) == SHELTERS


def test_rows_keep_their_numbers_and_merged_cells_their_value(read):
    document = docx("名单", table("区县,名称", "迎泽区,云岭公园", "^,青禾广场"))
    records = read(document, name="a.doc").records.sort_values("source_row")
    assert records[["source_row", "county_code"]].to_numpy().tolist() == [[2, "140106"], [3, "140106"]]


@pytest.mark.parametrize("second", [table(HEADER, SECOND), table(SECOND)], ids=["headed", "bare"])
def test_a_heading_gives_its_rows_a_division(read, second):
    records = read(docx("一、迎泽区", table(HEADER, FIRST), "二、清徐县", second)).records
    assert dict(zip(records["name"], records["county_code"], strict=True)) == {
        "云岭公园": "140106",
        "青禾广场": "140121",
    }


def test_tracked_changes_are_accepted_and_said(read):
    changed = f"<w:del><w:r><w:delText>300</w:delText></w:r></w:del><w:moveFrom>{run('9')}</w:moveFrom>"
    first = ["1", "云岭公园", "东街1号", f"{changed}<w:ins>{run('500')}</w:ins>"]
    reading = read(docx(table(HEADER, first, row("9,松柏公园,南街,1", "<w:del/>"), SECOND)), "shelter")
    assert shelters(reading) == SHELTERS
    assert "tracked changes" in said(reading)


def test_a_table_in_a_cell_is_that_cells_text(read):
    reading = read(docx(table("名称,备注", ["云岭公园", table("甲,乙")], "青禾广场,丙")), "shelter")
    assert sorted(reading.records["note"]) == ["丙", "甲；乙"]
    assert "inside a cell" in said(reading)


def test_different_tables_are_chosen_by_title_or_number(read):
    document = docx("联系人表", CONTACTS, "场所名单", WHOLE)
    with pytest.raises(InputError, match="different tables: 联系人表, 场所名单"):
        read(document, "shelter")
    for sheet in ("场所名单", "2"):
        assert shelters(read(document, "shelter", sheet=sheet)) == SHELTERS


def test_statistics_take_year_and_unit_from_the_title_and_not_from_the_prose(tmp_path):
    figures = table("地区,常住人口", "太原市,530.41")
    (path := tmp_path / "a.docx").write_bytes(
        docx("与2010年相比，增加了110万人。", "2020年各市常住人口", "单位：万人", figures)
    )
    record = read_records(path, find_layer("population"), region="140000").records.iloc[0]
    assert (record["year"], 5304100 in record.tolist()) == (2020, True)


def test_a_catalogue(tmp_path):
    events = table("发震时刻,纬度,经度,深度(千米),震级", "2024-01-05 08:00:00,37.8,112.5,10,3.1")
    (path := tmp_path / "a.docx").write_bytes(docx(events))
    reading = read_records(path, find_layer("earthquake"), ReadOptions(timezone="beijing"))
    assert reading.records[["lon", "magnitude"]].to_numpy().tolist() == [[112.5, 3.1]]


@pytest.mark.parametrize(
    ("letter", "note"),
    [
        (docx("现报送名单。"), "hold no records: a.zip/b.docx"),
        (docx(CONTACTS), "a.zip/b.docx was taken for a covering letter"),
        (docx(table(HEADER, "3,松柏公园,南街3号,80")), "its table of 1 rows was not read"),
        (docx(WHOLE)[:-30], "Not read: a.zip/b.docx"),
        (b"", "Not read: a.zip/b.docx"),
    ],
    ids=["prose", "contacts", "records", "cut", "empty"],
)
def test_a_document_beside_data_changes_no_record_and_is_named(read, letter, note):
    reading = read(zipped(("a.csv", CSV), ("b.docx", letter)), "shelter", name="a.zip")
    assert shelters(reading) == SHELTERS
    assert note in said(reading)


def test_documents_alone_are_the_delivery(read):
    parts = [("甲.docx", docx(table(HEADER, FIRST))), ("乙.docx", docx(table(HEADER, SECOND)))]
    reading = read(zipped(*parts, ("报送函.docx", docx(CONTACTS)), ("扫描.pdf", "%PDF")), "shelter")
    assert shelters(reading) == SHELTERS
    assert "报送函.docx" in said(reading)
    assert "扫描.pdf" in said(reading)
    with pytest.raises(InputError, match=r"丙.docx.*entities"):
        read(zipped(*parts, ("丙.docx", docx(WHOLE, prologue='<!DOCTYPE a [<!ENTITY b "c">]>'))))


def test_a_document_without_a_table_says_so(read):
    with pytest.raises(InputError, match="Word document with no table"):
        read(docx(paragraph("现报送名单。")))


def test_tables_are_read_without_knowing_any_header(tmp_path):
    (path := tmp_path / "a.docx").write_bytes(
        docx(table("甲,乙", "1,2"), table("3,4"), table("丙,丁", "5,6"))
    )
    assert [each.cells.to_dict("list") for each in read_tables(path)] == [
        {"甲": ["1", "3"], "乙": ["2", "4"]},
        {"丙": ["5"], "丁": ["6"]},
    ]


@pytest.mark.parametrize("limit", ["ROWS", "COLUMNS", "CELLS", "FILES", "XML_NESTING"])
def test_the_limits_hold(read, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(InputError, match="past the limit of 1"):
        read(docx(WHOLE))


def test_small_documents_that_would_take_all_memory(read, monkeypatch):
    wide = WHOLE.replace("<w:tcPr>", '<w:tcPr><w:gridSpan w:val="900000000"/>')
    deep = "<w:sdt>" * 5000 + "</w:sdt>" * 5000
    monkeypatch.setattr(limits, "TEXT_BYTES", 100_000)
    for document, unit in [(wide, "columns"), (deep, "levels of nesting"), ("字" * 50_000, "unpacked bytes")]:
        with pytest.raises(InputError, match=f"{unit} is past the limit"):
            read(docx(document))
