import csv
import datetime as dt

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

from seisync.errors import InputError
from seisync.reading import ReadOptions, read_records
from seisync.tables import write_csv, write_xlsx

RISKY = ["=1+1", "+86 351", "-楼", "@SUM(A1)", "'=quoted", '="0901"', "＝A1", "'plain", "-5"]
FRAME = pd.DataFrame(
    {
        "id": [f"0{number}" for number in range(len(RISKY))],
        "name": RISKY,
        "lon": 112.5,
        "lat": -37.25,
        "=beds": pd.array([None, *range(len(RISKY) - 1)], "Int64"),
    }
)


def test_csv_holds_no_formula(tmp_path):
    write_csv(FRAME, tmp_path / "out.csv")
    header, *rows = csv.reader((tmp_path / "out.csv").read_text(encoding="utf-8").splitlines())
    assert header == ["id", "name", "lon", "lat", "'=beds"]
    assert rows[0] == ["00", "'=1+1", "112.5", "-37.25", ""]
    assert [row[1] for row in rows if row[1][0] in "=+-@＝"] == ["-5"]


CELLS = {
    "str": st.none() | st.text('a甲," \r\n', max_size=3).filter(lambda it: not it.startswith("\r")),
    "float64": st.floats(),
    "float32": st.floats(width=32),
    "Float64": st.none() | st.floats(allow_nan=False),
    "Int64": st.none() | st.integers(-(2**63), 2**63 - 1),
    "boolean": st.none() | st.booleans(),
}


@given(st.data(), st.lists(st.sampled_from(list(CELLS)), min_size=1, max_size=3), st.integers(0, 4))
def test_csv_is_what_pandas_would_write(tmp_path_factory, data, dtypes, rows):
    columns = [pd.Series([data.draw(CELLS[it]) for _ in range(rows)], dtype=it) for it in dtypes]
    frame = pd.concat(columns, axis=1).set_axis(['a,"b"', "甲", "甲"][: len(columns)], axis=1)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("seisync.tables._ROWS_AT_ONCE", 3)
        write_csv(frame, path := tmp_path_factory.getbasetemp() / "like-pandas.csv")
    assert path.read_bytes().decode() == frame.to_csv(index=False, lineterminator="\r\n")


def test_workbook_holds_text_as_text(tmp_path):
    write_xlsx({"医院": FRAME}, tmp_path / "out.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "out.xlsx")["医院"]
    assert [(cell.value, cell.data_type) for cell in sheet["B"][1:]] == [(text, "s") for text in RISKY]
    assert [cell.value for cell in sheet[3]] == ["01", "+86 351", 112.5, -37.25, 0]


@pytest.mark.parametrize("name", ["plain.csv", "bom.csv", "book.xlsx"])
def test_what_is_written_reads_back_the_same(tmp_path, name):
    if name.endswith("xlsx"):
        write_xlsx({"sheet": FRAME}, tmp_path / name)
    else:
        write_csv(FRAME, tmp_path / name, bom=name == "bom.csv")
    reading = read_records(tmp_path / name, None, ReadOptions(crs="cgcs2000"))
    assert reading.records[["id", "name", "lon", "lat"]].equals(FRAME[["id", "name", "lon", "lat"]])
    assert reading.extra_columns == ("=beds",)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "out.xlsx"
    path.write_bytes(b"old")
    with pytest.raises(InputError, match="row 2: the text is too long"):
        write_xlsx({"sheet": pd.DataFrame({"name": ["长" * 40_000]})}, path)
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"old"]


AWKWARD = [" a ", "a\nb\tc", "<r>&amp;</r>", "_x0041_", "a_b", "\x1b[0m", "a\r\nb", "𠮷", "1", "TRUE"]
AWKWARD += ["_x0041\x01", "_x0041_x0042_", "\0", "=1+1"]


def cells_by_calamine(path, sheet):
    return CalamineWorkbook.from_path(path).get_sheet_by_name(sheet).to_python()


def test_any_text_and_any_sheet_name_read_back_as_written(tmp_path):
    write_xlsx({'甲 & "乙"': pd.DataFrame({"<name>": AWKWARD})}, tmp_path / "out.xlsx")
    assert cells_by_calamine(tmp_path / "out.xlsx", '甲 & "乙"') == [[text] for text in ("<name>", *AWKWARD)]


def test_each_cell_of_a_mixed_column_keeps_its_own_type(tmp_path):
    given = [1, True, 1.5, "1", np.bool_(False), np.int64(7), 10**15, dt.date(2026, 3, 1), pd.NA, -np.inf]
    write_xlsx({"a": pd.DataFrame({"value": given}, dtype=object)}, tmp_path / "out.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "out.xlsx", data_only=True)["a"]
    header, *cells = sheet["A"]
    assert [cell.value for cell in cells] == [
        *(1, True, 1.5, "1", False, 7, "1000000000000000", "2026-03-01", None, "#DIV/0!")
    ]
    assert "".join(cell.data_type for cell in cells) == "nbnsbnssne"
    assert (header.font.b, cells[0].font.b, sheet.freeze_panes) == (True, False, "A2")


def test_a_cell_is_measured_as_excel_measures_it(tmp_path):
    write_xlsx({"a": pd.DataFrame({"name": ["长" * 32_767, "𠮷" * 16_383]})}, tmp_path / "out.xlsx")
    with pytest.raises(InputError, match="row 3: the text is too long"):
        write_xlsx({"a": pd.DataFrame({"name": ["长", "𠮷" * 16_384]})}, tmp_path / "out.xlsx")


def test_a_sheet_takes_as_many_rows_as_it_holds_and_no_more(tmp_path, monkeypatch):
    monkeypatch.setattr("seisync.xlsx._SHEET_ROWS", 4)
    write_xlsx({"a": FRAME[:3]}, tmp_path / "out.xlsx")
    with pytest.raises(InputError, match="more rows than a sheet holds"):
        write_xlsx({"a": FRAME[:4]}, tmp_path / "out.xlsx")


def test_a_long_and_wide_table_keeps_every_cell_in_its_place(tmp_path, monkeypatch):
    monkeypatch.setattr("seisync.xlsx._ROWS_AT_ONCE", 3)
    rows = [[f"{row}-{column}" if (row + column) % 5 else "" for column in range(705)] for row in range(8)]
    frame = pd.DataFrame(rows).replace("", None)
    write_xlsx({"first": FRAME, "wide": frame}, tmp_path / "out.xlsx")
    assert cells_by_calamine(tmp_path / "out.xlsx", "wide")[1:] == rows


@pytest.mark.parametrize("name", ["", "a/b", "长" * 32, "'a", "TAKEN", "History", "_x0041_"])
def test_a_name_that_excel_would_refuse_is_an_error(tmp_path, name):
    with pytest.raises(InputError, match="a sheet cannot be named"):
        write_xlsx({"taken": FRAME, name: FRAME}, tmp_path / "out.xlsx")


def test_a_table_wider_than_a_sheet_is_an_error(tmp_path, monkeypatch):
    monkeypatch.setattr("seisync.xlsx._SHEET_COLUMNS", 2)
    with pytest.raises(InputError, match="wide has more columns than a sheet holds"):
        write_xlsx({"wide": pd.DataFrame([[1, 2, 3]])}, tmp_path / "out.xlsx")
