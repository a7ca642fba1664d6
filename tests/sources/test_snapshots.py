import datetime as dt
import json
import os
import shutil
import stat
import subprocess
import sys

import pytest

from seisync.errors import ConflictError, InputError, SeisyncError
from seisync.geo.coverage import Coverage
from seisync.sources import describe
from seisync.sources.manifest import members_of

DAY = dt.date(2026, 1, 5)


@pytest.fixture
def put(tmp_path):
    def write(name, text="id,name\n1,甲\n"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


def objects(store):
    return sorted(store.root.glob("objects/*/*"))


def test_bytes_are_stored_once_read_only_and_apart_from_the_original(store, put):
    path = put("学校.csv", "first")
    first = store.add("poi", DAY, path)
    assert store.add("poi", DAY, path) == first
    later = store.add("poi", DAY + dt.timedelta(1), path)
    assert later.digest == first.digest == describe("poi", DAY, path).digest
    path.write_text("overwritten")
    (stored,) = objects(store)
    assert not stored.stat().st_mode & stat.S_IWUSR
    with store.open(first) as opened:
        assert (opened.name, opened.read_text()) == ("学校.csv", "first")
        assert opened.samefile(stored)
    assert not opened.exists()
    assert store.list("poi") == [first, later]


def test_a_correction_is_a_later_snapshot_even_when_it_goes_back(store, put):
    later = store.add("poi", DAY + dt.timedelta(1), put("a.csv", "next"))
    taken = [store.add("poi", DAY, put("a.csv", "AB"[at % 2])) for at in range(11)]
    assert store.list("poi") == [*taken, later]
    assert len({snapshot.id for snapshot in taken}) == 11
    assert len({snapshot.digest for snapshot in taken}) == 2


def test_wider_coverage_of_the_same_bytes_is_a_new_snapshot(store, put):
    for cells in (((1, 1),), ((1, 1), (1, 2))):
        store.add("poi", DAY, put("a.json"), coverage=Coverage(cells=cells))
    assert [len(snapshot.coverage.cells) for snapshot in store.list("poi")] == [1, 2]


def test_a_shapefile_brings_its_sidecars_and_a_geodatabase_stays_a_folder(store, put):
    for name in (
        "a.SHX",
        "a.dbf",
        "a.prj",
        "a.shp.xml",
        "a.csv",
        "ab.dbf",
        "b.gdb/a1.gdbtable",
        "b.gdb/x.sr.lock",
    ):
        put(name)
    shapefile = put("a.shp")
    with store.open(store.add("poi", DAY, shapefile)) as opened:
        assert opened.name == "a.shp"
        assert {p.name for p in opened.parent.iterdir()} == {"a.shp", "a.SHX", "a.dbf", "a.prj", "a.shp.xml"}
    with store.open(store.add("poi", DAY, shapefile.with_name("b.gdb"))) as opened:
        assert (opened.name, [p.name for p in opened.iterdir()]) == ("b.gdb", ["a1.gdbtable"])


def test_a_folder_keeps_its_layout_and_its_own_name_is_no_part_of_the_digest(store, put, tmp_path):
    for name in ("one/x/t.gpkg", "two/x/t.gpkg", "two/Thumbs.db", "three/x/u.gpkg"):
        put(name)
    one, two, three = (describe("poi", DAY, tmp_path / name).digest for name in ("one", "two", "three"))
    assert one == two != three
    assert not store.root.exists()
    with store.open(store.add("poi", DAY, tmp_path / "one")) as opened:
        assert (opened / "x" / "t.gpkg").is_file()


@pytest.mark.parametrize(
    ("damage", "fault"), [(lambda p: p.write_text("x"), "altered"), (os.remove, "missing")]
)
def test_damage_is_found_refused_and_mended_by_the_same_file(store, put, damage, fault):
    snapshot = store.add("poi", DAY, put("a.csv"))
    (stored,) = objects(store)
    stored.chmod(0o600)
    damage(stored)
    assert fault in store.check(snapshot)[0]
    with pytest.raises(SeisyncError, match=fault), store.open(snapshot):
        pass
    assert store.add("poi", DAY, put("a.csv")) == snapshot
    assert store.check(snapshot) == []


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "Upgrade seisync"),
        ({"entry": "../../a.csv"}, "Restore it"),
        ({"files": 1}, "Restore it"),
    ],
)
def test_a_manifest_that_is_newer_or_damaged_is_refused(store, put, change, message):
    store.add("poi", DAY, put("a.csv"))
    (manifest,) = store.root.glob("manifests/*/*")
    manifest.chmod(0o600)
    manifest.write_text(json.dumps(json.loads(manifest.read_bytes()) | change))
    with pytest.raises(SeisyncError, match=message):
        store.list("poi")


def test_a_renamed_file_in_a_manifest_is_a_fault(store, put):
    snapshot = store.add("poi", DAY, put("a.csv"))
    renamed = snapshot.model_copy(update={"files": (snapshot.files[0].model_copy(update={"name": "b.csv"}),)})
    assert "list of files was altered" in store.check(renamed)[0]


def test_any_name_is_a_source_of_its_own(store, put):
    names = ["..", "POI", "file:hospital", "poi", "高德/山西"]
    for name in names:
        store.add(name, DAY, put("a.csv"))
    assert store.sources() == names
    assert all(len(store.list(name)) == 1 for name in names)


def test_a_file_that_changes_under_the_copy_leaves_nothing(store, put):
    described = describe("poi", DAY, put("a.csv"))
    with pytest.raises(ConflictError, match="changed while"):
        store.keep(described, members_of(put("a.csv", "longer now")))
    assert (store.list("poi"), objects(store)) == ([], [])


def test_what_is_no_delivery_is_refused(store, tmp_path):
    (tmp_path / "empty").mkdir()
    for name, message in (("absent", "no such file"), ("empty", "holds no files")):
        with pytest.raises(InputError, match=message):
            store.add("poi", DAY, tmp_path / name)


def test_a_disk_without_links_gets_copies(store, put, monkeypatch):
    def refuse(*_, **__):
        raise OSError("not supported")

    monkeypatch.setattr(os, "link", refuse)
    with store.open(store.add("poi", DAY, put("a.csv", "text"))) as opened:
        assert opened.read_text() == "text"


ADD = """
import datetime, os, pathlib, sys
from seisync.sources import SnapshotStore
root, path, crash = sys.argv[1:]
if crash == "yes":
    replace = pathlib.Path.replace
    pathlib.Path.replace = lambda a, b: os._exit(9) if b.suffix == ".json" else replace(a, b)
print(flush=True)
sys.stdin.read()
for day in range(1, 21):
    SnapshotStore(root).add("poi", datetime.date(2026, 1, day), path)
"""


def race(store, *arguments):
    started = [
        subprocess.Popen(
            [sys.executable, "-c", ADD, store.root, *it], stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        for it in arguments
    ]
    for process in started:
        process.stdout.readline()
        process.stdout.close()
    for process in started:
        process.stdin.close()
    return [process.wait(120) for process in started]


def test_two_processes_at_once_lose_no_snapshot(store, put):
    assert race(store, (put("a/t.csv", "A"), "no"), (put("b/t.csv", "B"), "no")) == [0, 0]
    assert len({(snapshot.date, snapshot.digest) for snapshot in store.list("poi")}) == 40
    assert not any(map(store.check, store.list("poi")))


def test_a_crash_leaves_no_snapshot_and_no_lock(store, put):
    assert race(store, (put("a.csv"), "yes")) == [9]
    assert store.list("poi") == []
    assert store.check(store.add("poi", DAY, put("a.csv"))) == []


def test_what_a_crash_left_open_is_cleared_after_days(store, put):
    with store.open(store.add("poi", DAY, put("a.csv"))) as opened:
        left = shutil.copytree(opened.parent, store.root / "tmp" / "left")
        os.utime(left, (0, 0))
        with store.scratch():
            assert (opened.exists(), left.exists()) == (True, False)
