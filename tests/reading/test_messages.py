"""What the reader says stays a message, and cites the delivery by its own name."""

from pathlib import Path

import pandas as pd
import pytest

from seisync.errors import InputError
from seisync.language import Message, show
from seisync.reading.formats.vector import gdal
from seisync.reading.table import listed
from seisync.tables import write_xlsx


@pytest.mark.parametrize(
    ("items", "english", "chinese"),
    [
        (["甲", 2], "甲, 2", "甲、2"),
        ([Message("duplicates"), "duplicates"], "duplicates, duplicates", "重复、duplicates"),
    ],
)
def test_a_list_translates_our_words_and_keeps_the_users(items, english, chinese):
    assert (listed(items), show(listed(items), "zh")) == (english, chinese)


def test_faults_of_several_sheets_stay_with_their_rows(read, tmp_path):
    sheets = {
        "甲": pd.DataFrame({"名称": ["一中", "二中"], "县代码": ["140105", "9"], "编号": ["4.1E+09", "2"]}),
        "乙": pd.DataFrame({"名称": ["三中", None], "县代码": ["140105", "140105"], "编号": ["3", "4"]}),
    }
    write_xlsx(sheets, tmp_path / "a.xlsx")
    reading = read(tmp_path / "a.xlsx", columns={"id": "编号", "county_code": "县代码"})
    first, second = reading.quarantine[["source_file", "source_row", "reason"]].to_numpy().tolist()
    assert first[:2] == ["a.xlsx, sheet 甲", 2] and "rounded" in first[2]
    assert second[:2] == ["a.xlsx, sheet 乙", 3] and "is empty" in second[2]
    assert any(show(note, "zh").startswith("a.xlsx 工作表 甲") for note in reading.notes)


def test_a_forbidden_file_is_named_from_the_delivery_down(read, tmp_path, monkeypatch):
    def refuse(path, *arguments):
        raise PermissionError(13, "Permission denied", str(path))

    (tmp_path / "delivery").mkdir()
    (tmp_path / "delivery" / "a.csv").write_bytes(b"name\n")
    with monkeypatch.context() as patch, pytest.raises(InputError, match=r"^delivery/a\.csv may not be read"):
        patch.setattr(Path, "open", refuse)
        read(tmp_path / "delivery")


def test_what_gdal_says_loses_the_folder(tmp_path):
    path = tmp_path / "a.gpkg"
    with pytest.raises(InputError, match=r"\(a\.gpkg\)"), gdal(path, "a.gpkg"):
        raise OSError(str(path))
