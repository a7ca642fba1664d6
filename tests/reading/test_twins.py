"""A file as people save it gives the same records as its clean twin."""

import io
import json
import zipfile

import openpyxl
import pandas as pd
import pytest

from seisync.errors import InputError
from seisync.reading import read_tables

HEADER = ["id", "name", "district", "lon", "lat", "beds"]
ROWS = [
    ["01", "山西省人民医院", "迎泽区", "112.5825", "37.8475", "2400"],
    ["02", "太原市第2医院", "迎泽区", "112.56", "37.885", "1200"],
    ["03", "汾阳医院", "汾阳市", "111.7875", "37.2675", ""],
]


def text(rows, separator=",", end="\n"):
    return "".join(separator.join(row) + end for row in rows)


def changed(column, *cells):
    return [[*row[:column], cell, *row[column + 1 :]] for row, cell in zip(ROWS, cells, strict=True)]


def workbook(sheets, merged=(), hidden=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append([cell or None for cell in row])
        for cells in merged:
            sheet.merge_cells(cells)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def zipped(files):
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return saved.getvalue()


def tagged(row_tag, cell, rows):
    return "".join(f"<{row_tag}>{''.join(map(cell.format, row))}</{row_tag}>\n" for row in rows)


CLEAN = text([HEADER, *ROWS])
CHINESE = ["编号", "医院名称", "所在区县", "经度（°）", "纬度（°）", "床位数(张)"]
OBJECTS = [dict(zip(HEADER, row, strict=True)) for row in ROWS]
PAIRED = ["id", "name", "district", "坐标", "beds"]
STACKED = [["编号", "名称", "区县", "坐标", "", "床位"], ["", "", "", "经度", "纬度", ""]]
TWINS = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "gb18030")},
    **{f"separator {each!r}": text([HEADER, *ROWS], each) for each in ("\t", ";", "|", "，", ", ", " ")},
    **{
        f"line end {each!r}": text([HEADER, *ROWS], end=each)
        for each in ("\r\n", "\r", "\r\r\n", ",\n", "\n\n")
    },
    "sep line": "sep=;\n" + text([HEADER, *ROWS], ";"),
    "no last line end": CLEAN.rstrip(),
    "chinese headers": text([CHINESE, *ROWS]),
    "shouted headers": text([[" ID", "Name ", "COUNTY", "Longitude", "LAT", "Beds*"], *ROWS]),
    "x north": text([["id", "name", "district", "Y", "X", "beds"], *ROWS]),
    "titles": "附件1\n全省医院名单,,,,,\n填报单位：卫健委,,,日期：2024\n\n" + CLEAN,
    "totals and remarks": CLEAN + "合计,,,,,3600\n\n注：床位为编制数,,,,,\n制表人：办公室,,,审核：办公室,,\n",
    "sub-headers": text(
        [HEADER, ["太原市（2所）"], *ROWS[:2], ["", "小计", "", "", "", "3600"], ["吕梁市"], ROWS[2]]
    ),
    "header repeated": text([HEADER, *ROWS[:2], HEADER, ROWS[2]]),
    "header in two languages": text([HEADER, CHINESE, *ROWS]),
    "units": text([HEADER, ["", "", "", "度", "度", "（张）"], *ROWS]),
    "stacked header": text([*STACKED, *ROWS]),
    "full-width": CLEAN.translate(str.maketrans("0123456789.", "０１２３４５６７８９．")),
    "decimal commas": text([HEADER, *ROWS], ";").replace(".", ","),
    "dms": text([HEADER, *changed(3, "112°34′57″", "东经112度33分36秒", "111 47 15 E")]),
    "pairs": text([PAIRED, *([*row[:3], f'"{row[3]},{row[4]}"', row[5]] for row in ROWS)]),
    "pairs north first": text([PAIRED, *([*row[:3], f"{row[4]}N {row[3]}E", row[5]] for row in ROWS)]),
    "wkt": text([PAIRED, *([*row[:3], f"POINT ({row[3]} {row[4]})", row[5]] for row in ROWS)]),
    "numbers": text([HEADER, *changed(5, '"2,400"', "1200.0张", "—")]),
    "padding and breaks": text(
        [HEADER, *changed(1, "\u3000山西省人民医院 ", '"太原市\r\n第2医院"', "汾阳\u200b医院")]
    ),
    "excel text": text([HEADER, *changed(0, '="01"', "'02", "03\t")]),
    "xlsx": workbook(
        {"a": [HEADER, *([*row[:3], *(float(n) if n else n for n in row[3:])] for row in ROWS)]}
    ),
    "merged cells": workbook(
        {"a": [["名单"], *STACKED, ["省直单位"], *ROWS]},
        ["A1:F1", "A2:A3", "B2:B3", "D2:E2", "A4:F4", "C5:C6"],
    ),
    "continued sheets": workbook(
        {"封面": [["2024年"]], "1": [HEADER, ROWS[0]], "2": [CHINESE, ROWS[1]], "3": [ROWS[2]]}
    ),
    "hidden sheet": workbook({"new": [HEADER, *ROWS], "old": [HEADER, ["9", "旧医院"]]}, hidden=["old"]),
    "html": f"<html><body><table>{tagged('tr', '<td>{}&nbsp;</td>', [HEADER, *ROWS])}</table>".encode(
        "gb18030"
    ),
    "spreadsheetml": '<?xml version="1.0"?><Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet">'
    f"<Worksheet><Table>{tagged('Row', '<Cell><Data>{}</Data></Cell>', [HEADER, *ROWS])}</Table></Worksheet>"
    "</Workbook>",
    "json": json.dumps(OBJECTS),
    "json lines": "\n".join(map(json.dumps, OBJECTS)),
    "wrapped json": json.dumps({"code": 0, "data": {"rows": OBJECTS}}).encode("utf-16"),
    "json rows": json.dumps([HEADER, *ROWS]),
    "zip": zipped(
        {"a/1.csv": text([HEADER, ROWS[0]]), "2.tsv": text([CHINESE, *ROWS[1:]], "\t"), "README": "hi"}
    ),
}


@pytest.mark.parametrize("twin", TWINS)
def test_same_records_whatever_the_name_says(read, twin):
    reading = read(TWINS[twin], "hospital", name="医院.xls", crs="cgcs2000")
    assert (reading.rows_in, reading.extra_columns) == (3, ())
    expected = pd.DataFrame(ROWS, columns=HEADER).replace("", None)
    expected = expected.astype({"lon": float, "lat": float, "beds": "Int64"})
    found = reading.records.sort_values("id", ignore_index=True)
    pd.testing.assert_frame_equal(found[HEADER], expected, check_exact=True)
    assert found["county_code"].tolist() == ["140106", "140106", "141182"]


def test_rows_are_numbered_as_a_person_sees_them(read):
    reading = read('名单\n\n名称,地址\n甲医院,"东街\n1号"\n\n,西街\n乙医院,\n')
    assert reading.records["source_row"].tolist() == [4, 7]
    assert reading.quarantine[["source_file", "source_row"]].values.tolist() == [["places.csv", 6]]


def test_a_row_with_only_a_name_is_a_record(read):
    assert read("名称,地址,电话\n吕梁学院东校区,,\n合计大厦,,\n").records["name"].tolist() == [
        "吕梁学院东校区",
        "合计大厦",
    ]


@pytest.mark.parametrize(
    "content", ["id,name,lon,lat\n", "[]", '{"type": "FeatureCollection", "features": []}']
)
def test_no_rows_is_an_empty_reading(read, content):
    reading = read(content, "hospital")
    assert (reading.rows_in, reading.records["beds"].dtype) == (0, "Int64")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (text(ROWS), "no column of names.*--column name="),
        ("学校名称,医院名称\n甲学校,乙医院\n", "could each be name"),
        ("name,name\n甲,乙\n", "could each be name"),
        ("name,lon,wei\n甲,112,37\n", "no column for lat"),
        ('name,address\n"甲医院,东街\n乙医院,西街\n', "row 2: a quotation mark"),
        ('name,address\n"甲医院,东街\n乙医院,"西街"\n', "row 2: a quotation mark"),
        (
            workbook({"医院": [HEADER, *ROWS], "学校": [["名称"], ["一中"]]}),
            "医院, 学校. Choose one with --sheet",
        ),
        (workbook({"a": [HEADER]})[:900], "damaged"),
        ("<html><body>请登录</body></html>", "no table in it"),
        ("<table><tr><td>name<tr><td>甲医", "ends in the middle"),
        ('[{"name": "甲"},\n{"name"', "line 2: the JSON is broken"),
        ("", "empty"),
        ("名称,地址\n一院,东街\n电话,名称\n120,二院\n", "row 3: a second table"),
        ("%PDF-1.7", "is a PDF"),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else None,
)
def test_an_ambiguous_or_broken_file_is_refused_by_name(read, content, message):
    with pytest.raises(InputError, match=f"places.csv.*{message}"):
        read(content)


def test_options_settle_what_is_ambiguous(read):
    book = workbook({"a": [HEADER, *ROWS], "b": [["甲", "乙", "id"], ["一中", "东街", "7"]]})
    reading = read(book, sheet="2", columns={"name": "甲", "address": "乙", "id": ""})
    assert reading.records[["name", "address", "file_id"]].values.tolist() == [["一中", "东街", "7"]]
    assert not reading.has_ids
    with pytest.raises(InputError, match="one of: a, b"):
        read(book, sheet="c")
    with pytest.raises(InputError, match="no column '丙' for name"):
        read(CLEAN, columns={"name": "丙"})
    with pytest.raises(InputError, match="field nmae"):
        read(CLEAN, columns={"nmae": "name"})


@pytest.mark.parametrize(
    ("last", "reason"),
    [
        ("04,东院,西院,迎泽区,112.5,37.8,\n", "7 cells under 6"),
        ("04,东院,迎泽区,112.5,37.", "ends in the middle"),
    ],
)
def test_shifted_and_cut_rows_are_quarantined(read, last, reason):
    reading = read(CLEAN + last, crs="gcj02")
    assert len(reading.records) == 3
    assert reason in reading.quarantine["reason"].item()


def test_tables_are_available_without_any_meaning(tmp_path):
    (tmp_path / "events.csv").write_text("地震目录\n时刻,震级,深度\n2024-01-02,05.0,\n", encoding="gb18030")
    (table,) = read_tables(tmp_path / "events.csv")
    assert table.cells.fillna("?").to_dict("index") == {
        3: {"时刻": "2024-01-02", "震级": "05.0", "深度": "?"}
    }


def test_rows_above_the_header_are_pointed_out(read):
    assert "row 1 lies above the header" in read(text([ROWS[0], HEADER, *ROWS[1:]]), crs="gcj02").notes[0]
