import csv

import openpyxl
import pandas as pd
import pytest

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
