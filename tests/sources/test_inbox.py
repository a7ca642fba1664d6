import datetime as dt
import os
import shutil

import pytest

from seisync.sources import inbox as intake
from seisync.sources import manifest, stray_entries
from seisync.sources.deliveries import dates_in
from tests.reading.formats.packages import docx, table

AT_ONCE = {"settle_s": 0}


@pytest.fixture
def drop(tmp_path):
    def write(name, text="id,name\n1,a\n"):
        path = tmp_path / "inbox" / "poi" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        return path

    return write


def names(snapshot):
    return [file.name for file in snapshot.files]


@pytest.mark.parametrize(
    "name",
    [
        "2026-01-05",
        "poi_20260105.zip",
        "学校2026年1月5日.xlsx",
        "2026.1.5.csv",
        "140000_2026_01_05_v2.csv",
        "export20260105T0200.json",
        "20260105020000.json",
        "２０２６－０１－０５.xls",
    ],
)
def test_the_usual_spellings_of_a_date(name):
    assert dates_in(name) == {dt.date(2026, 1, 5)}


@pytest.mark.parametrize(
    "name", ["140000.csv", "N37E112.gpkg", "moe-2022.xls", "1202601050.csv", "05-01-2026"]
)
def test_other_digits_are_no_date(name):
    assert dates_in(name) == set()


def test_deliveries_are_taken_in_order_once_and_the_inbox_is_left_alone(night, drop, store, tmp_path):
    for name in (
        "2026-01-02/a.gpkg",
        "2026-01-02/b.gpkg",
        "poi_20260101.zip",
        "2026-01-09/a.gpkg",
        ".DS_Store",
    ):
        drop(name)
    before = {path: path.stat().st_mtime_ns for path in (tmp_path / "inbox").rglob("*")}
    pulled = night(3, AT_ONCE | {"coverage": [140105]})
    assert [(it.date.day, names(it)) for it in pulled.taken] == [
        (1, ["poi_20260101.zip"]),
        (2, ["a.gpkg", "b.gpkg"]),
    ]
    assert pulled.taken[0].coverage.divisions == ("140105",)
    assert pulled.warnings == ["inbox/poi/2026-01-09 waits until its date, 2026-01-09."]
    assert [it.date.day for it in night(9, AT_ONCE).taken] == [9]
    assert len(store.list("poi")) == 3
    assert before == {path: path.stat().st_mtime_ns for path in (tmp_path / "inbox").rglob("*")}


def test_a_quiet_night_hashes_nothing_and_does_not_wait(night, drop, monkeypatch):
    drop("2026-01-01/a.gpkg")
    night(1, AT_ONCE)
    monkeypatch.setattr(manifest, "sha256_of", pytest.fail)
    monkeypatch.setattr(intake.time, "sleep", pytest.fail)
    quiet = night(2, {"settle_s": 60})
    assert (quiet.taken, quiet.warnings) == ([], [])


def test_a_correction_is_noticed_with_the_same_size_and_time(night, drop, store):
    for text in ("A", "B", "A", "A"):
        os.utime(drop("2026-01-01/a.csv", text), (1e9, 1e9))
        night(2, AT_ONCE)
    assert [snapshot.serial for snapshot in store.list("poi")] == [1, 2, 3]


def test_losing_the_notes_or_changing_the_coverage_takes_nothing_twice(night, drop, store):
    drop("2026-01-01/a.csv")
    night(1, AT_ONCE)
    shutil.rmtree(store.root / "state")
    assert night(2, AT_ONCE | {"coverage": ["140105"]}).taken == []


@pytest.mark.parametrize(
    ("beside", "why"),
    [
        ("c.gpkg.part", "still being copied"),
        ("c.gpkg.crdownload", "still being copied"),
        (".c.gpkg.Xy12ab", "still being copied"),
        ("~$book.xlsx", "open in a spreadsheet"),
        (".~lock.book.xlsx#", "open in a spreadsheet"),
        ("a.gpkg-wal", "unsaved edits"),
        ("roads.shp", "lacks roads.dbf"),
    ],
)
def test_an_unfinished_file_holds_back_its_whole_delivery(night, drop, beside, why):
    for name in ("2026-01-01/a.csv", "2026-01-02/a.gpkg", "2026-01-02/book.xlsx"):
        drop(name)
    unfinished = drop(f"2026-01-02/{beside}")
    pulled = night(2, AT_ONCE)
    assert [snapshot.date.day for snapshot in pulled.taken] == [1]
    assert why in pulled.warnings[0]
    unfinished.unlink()
    assert names(night(2, AT_ONCE).taken[0]) == ["a.gpkg", "book.xlsx"]


def test_a_lone_unfinished_or_empty_file_is_not_taken(night, drop):
    drop("2026-01-01.zip.part")
    drop("2026-01-02.zip", "")
    pulled = night(2, AT_ONCE)
    assert pulled.taken == []
    assert ["being copied" in pulled.warnings[0], "it is empty" in pulled.warnings[1]] == [True, True]


def test_a_lock_file_without_its_workbook_is_left_out(night, drop):
    drop("2026-01-01/a.csv")
    drop("2026-01-01/~$gone.xlsx")
    pulled = night(1, AT_ONCE)
    assert names(pulled.taken[0]) == ["a.csv"]
    assert "without ~$gone.xlsx" in pulled.warnings[0]


@pytest.mark.parametrize("arriving", ["2026-01-01/a.csv", "2026-01-01/b.csv"])
def test_a_delivery_that_changes_while_watched_waits(night, drop, monkeypatch, arriving):
    drop("2026-01-01/a.csv")
    monkeypatch.setattr(intake.time, "sleep", lambda _: drop(arriving, "more"))
    pulled = night(1, {"settle_s": 60})
    assert pulled.taken == []
    assert "still being copied" in pulled.warnings[0]


def test_a_file_that_changes_while_hashed_waits(night, drop, monkeypatch, store):
    drop("2026-01-01/a.csv")
    monkeypatch.setattr(manifest, "sha256_of", lambda _: drop("2026-01-01/a.csv", "more") and "0" * 64)
    assert "changed while it was read" in night(1, AT_ONCE).warnings[0]
    assert store.list("poi") == []


@pytest.mark.parametrize("ahead_s", [0, 86_400])
def test_a_file_just_dropped_is_taken_after_one_short_wait(night, drop, monkeypatch, ahead_s):
    for path in (drop("2026-01-01.csv"), drop("2026-01-02.csv")):
        os.utime(path, (path.stat().st_mtime + ahead_s,) * 2)
    waits = []
    monkeypatch.setattr(intake.time, "sleep", waits.append)
    assert len(night(2, {"settle_s": 30}).taken) == 2
    assert len(waits) == 1
    assert 0 < waits[0] <= 30


def test_a_loose_shapefile_is_one_delivery(night, drop):
    for suffix in ("shp", "shx", "dbf"):
        drop(f"学校20260101.{suffix}")
    pulled = night(1, AT_ONCE)
    assert (pulled.taken[0].entry, len(pulled.taken[0].files), pulled.warnings) == ("学校20260101.shp", 3, [])


def test_files_of_one_date_are_one_delivery_with_a_warning(night, drop):
    drop("太原_20260101.csv")
    drop("大同_20260101.csv")
    pulled = night(1, AT_ONCE)
    assert [len(snapshot.files) for snapshot in pulled.taken] == [2]
    assert "taken together" in pulled.warnings[0]


def test_an_undated_file_counts_from_the_day_it_appears_or_changes(night, drop):
    drop("schools.csv", "A")
    backfill = night(1, AT_ONCE, today=3)
    assert backfill.taken == []
    assert "counts as today's" in backfill.warnings[0]
    assert [snapshot.date.day for snapshot in night(3, AT_ONCE).taken] == [3]
    drop("schools.csv", "A")
    assert night(4, AT_ONCE).taken == []
    drop("schools.csv", "B")
    assert [snapshot.date.day for snapshot in night(5, AT_ONCE).taken] == [5]


def test_a_word_table_is_a_delivery_unless_it_is_a_covering_letter(night, drop):
    listing = docx(table("名称,地址", "云岭中学,东街"))
    for name in ("2026-01-01.docx", "2026-01-02.docx", "通知2026-01-03.docx"):
        drop(name).write_bytes(listing)
    drop("2026-01-02.csv")
    pulled = night(3, AT_ONCE)
    assert [names(snapshot) for snapshot in pulled.taken] == [["2026-01-01.docx"], ["2026-01-02.csv"]]
    assert ["though it holds a table" in warning for warning in pulled.warnings] == [True, True]


def test_a_mif_waits_for_its_mid(night, drop):
    drop("2026-01-01.mif", "Version 300\nColumns 1\n  name Char(9)\nData\nnone\n")
    assert "lacks 2026-01-01.mid" in night(1, AT_ONCE).warnings[0]
    drop("2026-01-01.mid", '"a"\n')
    pulled = night(1, AT_ONCE)
    assert (names(pulled.taken[0]), pulled.warnings) == (["2026-01-01.mid", "2026-01-01.mif"], [])


def test_every_stray_entry_is_named(night, drop, tmp_path):
    strays = ["schools.csv", "2026-13-45.csv", "2026-01-01_2026-01-02.csv", "说明2026-01-01.docx", ".hidden"]
    for name in ("2026-01-01.csv", *strays):
        drop(name)
    (tmp_path / "inbox" / "poi" / "2026-01-02").mkdir()
    pulled = night(2, AT_ONCE)
    assert [names(snapshot) for snapshot in pulled.taken] == [["2026-01-01.csv"]]
    assert {warning.split()[0] for warning in pulled.warnings} == {
        f"inbox/poi/{n}" for n in [*strays, "2026-01-02"]
    }
    drop("../loose.csv")
    drop("../pio/2026-01-01.csv")
    assert [w.split()[0] for w in stray_entries(tmp_path / "inbox", ["poi"])] == [
        "inbox/loose.csv",
        "inbox/pio",
    ]


def test_a_broken_link_stops_only_its_own_delivery(night, drop):
    drop("2026-01-01/a.csv").with_name("b.csv").symlink_to("nowhere")
    drop("2026-01-02/a.csv")
    pulled = night(2, AT_ONCE)
    assert [snapshot.date.day for snapshot in pulled.taken] == [2]
    assert "links to nothing" in pulled.warnings[0]


def test_a_source_that_is_empty_or_stale_is_a_warning(night, drop):
    assert "no snapshot as of 2026-01-01" in night(1, AT_ONCE).warnings[0]
    drop("2026-01-01.csv")
    assert night(8, AT_ONCE | {"stale_after_days": 7}).warnings == []
    assert "8 days old" in night(9, AT_ONCE | {"stale_after_days": 7}).warnings[0]
    assert night(200, AT_ONCE | {"authority": "register"}).warnings == []
