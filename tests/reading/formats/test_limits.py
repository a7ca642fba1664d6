import io
import stat
import tempfile
import zipfile

import openpyxl
import pytest

from seisync.errors import InputError
from seisync.reading.formats import limits
from tests.reading.formats.packages import zipped

CSV = "name,address\n一院,东街\n二院,西街\n"


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    folder = tmp_path / "deep" / "scratch"
    folder.mkdir(parents=True)
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


@pytest.mark.parametrize(
    "name", ["../../out.csv", "a/../../../out.csv", "..\\..\\out.csv", "C:out.csv", "{}/out.csv"]
)
def test_an_archive_cannot_write_outside_its_folder(read, tmp_path, scratch, name):
    with pytest.raises(InputError, match="points outside"):
        read(zipped(("good.csv", CSV), (name.format(tmp_path), CSV)), name="a.zip")
    assert not list(tmp_path.rglob("*.csv"))
    assert not list(scratch.iterdir())


def test_links_in_an_archive_are_refused(read):
    link = zipfile.ZipInfo("link.csv")
    link.external_attr = (stat.S_IFLNK | 0o777) << 16
    with pytest.raises(InputError, match="is a link"):
        read(zipped((link, "other.csv")))


def test_names_from_chinese_windows(read):
    content = zipped(("abcd.csv", CSV), ("__MACOSX/._x.csv", "\0")).replace(b"abcd", "名单".encode("gbk"))
    assert read(content, name="a.zip").records["source_file"][0] == "a.zip/名单.csv"


@pytest.mark.parametrize(
    ("limit", "content", "unit"),
    [
        ("TEXT_BYTES", CSV, "bytes"),
        ("ROWS", CSV, "rows"),
        ("COLUMNS", CSV, "columns"),
        ("CELLS", CSV, "cells"),
        ("UNPACKED_BYTES", zipped(("a.csv", CSV)), "unpacked bytes"),
        ("FILES", zipped(("a.csv", CSV), ("b.csv", CSV)), "files"),
        ("FOLDER_NESTING", zipped(("a/b.csv", CSV)), "nested folders"),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else None,
)
def test_each_limit_is_enforced(read, monkeypatch, limit, content, unit):
    assert len(read(content).records) == 2
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(InputError, match=f"{unit} is past the limit of 1"):
        read(content)


def test_small_files_that_would_take_all_memory(read):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["ZZ1000000"] = "name", "x"
    book.save(far := io.BytesIO())
    office = '<Workbook><Worksheet><Table><Row Index="900000000"><Cell><Data>x</Data></Cell></Row>'
    for content, unit in [
        (far.getvalue(), "cells in a sheet"),
        (office + "</Table></Worksheet></Workbook>", "rows"),
        ("[" * 100_000, "levels of nesting"),
        (zipped(("a.zip", zipped(("b.zip", zipped(("c.csv", CSV)))))), "nested archives"),
        (zipped(("a.csv", bytes(101 * 1024**2))), "times its packed size"),
    ]:
        with pytest.raises(InputError, match=f"{unit} is past the limit"):
            read(content)


def test_xml_entities_are_refused(read):
    with pytest.raises(InputError, match="entities"):
        read('<?xml version="1.0"?><!DOCTYPE a [<!ENTITY b "c">]><Workbook>&b;</Workbook>')
