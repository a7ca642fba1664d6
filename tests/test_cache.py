"""The cache may be full, damaged, deleted or read-only, and then costs only time."""

import os
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pyarrow as pa
import pytest

from seisync import cache as cache_module
from seisync.cache import Cache

TABLE = pa.table({"name": ["云岭中学", None], "beds": [1, 2]})


@pytest.fixture
def cache(tmp_path):
    return Cache(tmp_path / "cache", 100_000)


def noise(size):
    return pa.table({"noise": [os.urandom(size)]})


def held(cache):
    return sum(path.stat().st_size for path in cache.folder.iterdir())


def test_a_table_is_worked_out_once_for_its_kind_key_and_code(cache, monkeypatch):
    assert cache.table("rows", {"a": 1}, lambda: TABLE) == cache.table("rows", {"a": 1}, pytest.fail) == TABLE
    assert cache.read("rows", {"a": 2}) is None and cache.read("names", {"a": 1}) is None
    assert [path.suffix for path in cache.folder.iterdir()] == [".arrow"]
    monkeypatch.setattr(cache_module, "code_digest", lambda: "the next version")
    assert cache.read("rows", {"a": 1}) is None


def test_a_value_is_the_same_whether_it_was_kept_or_not(cache):
    assert cache.value("box", 1, lambda: (1.5, "云岭")) == cache.value("box", 1, pytest.fail) == [1.5, "云岭"]


def test_of_several_that_ask_at_once_one_works_it_out(cache):
    together, worked = threading.Barrier(4), []

    def ask(_):
        together.wait()
        return cache.table("rows", 1, lambda: worked.append(noise(5_000_000)) or TABLE)

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(ask, range(4))) == [TABLE] * 4
    assert len(worked) == 1


def test_those_used_longest_ago_make_room(cache):
    for number in range(30):
        cache.write("noise", number, noise(10_000))
        for path in cache.folder.iterdir():
            os.utime(path, (0, path.stat().st_mtime - 10))
        assert cache.read("noise", 0) is not None and held(cache) <= cache.limit_bytes
    assert cache.holds("noise", 29) and not cache.holds("noise", 1)
    cache.write("noise", "too large", noise(200_000))
    assert cache.holds("noise", 29) and not cache.holds("noise", "too large")


def test_a_limit_of_nothing_keeps_nothing_and_trimming_then_empties_the_folder(cache):
    cache.write("rows", 1, TABLE)
    off = Cache(cache.folder, 0)
    off.write("rows", 2, TABLE)
    assert off.read("rows", 1) is None and off.value("box", 1, lambda: 1) == 1
    assert len(list(cache.folder.iterdir())) == 1
    off.trim()
    assert not held(cache)


@pytest.mark.parametrize("spoil", [lambda it: b"", lambda it: it[:-9], lambda it: it[:-30] + b"!" + it[-29:]])
def test_a_damaged_file_is_worked_out_again(cache, spoil):
    cache.write("rows", 1, TABLE)
    (path,) = cache.folder.iterdir()
    path.write_bytes(spoil(path.read_bytes()))
    assert cache.read("rows", 1) is None and not cache.holds("rows", 1)
    assert cache.table("rows", 1, lambda: TABLE) == cache.read("rows", 1) == TABLE


def test_a_file_under_anothers_name_is_not_believed(cache):
    cache.write("a", 1, TABLE), cache.write("b", 1, noise(1))
    shutil.copyfile(*sorted(cache.folder.iterdir()))
    assert cache.read("b", 1) is None


def test_the_folder_may_be_deleted_while_a_table_is_worked_out(cache):
    assert cache.table("rows", 1, lambda: shutil.rmtree(cache.folder) or TABLE) == TABLE
    assert cache.read("rows", 1) == TABLE


def test_a_disk_that_cannot_be_written_to_is_still_read(cache, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError

    cache.write("rows", 1, TABLE)
    real_open = Path.open
    with monkeypatch.context() as patch:
        patch.setattr(
            Path,
            "open",
            lambda path, mode, **more: (refuse if "w" in mode else real_open)(path, mode, **more),
        )
        for name in ("open", "utime", "unlink", "mkdir"):
            patch.setattr(os, name, refuse)
        found = cache.table("rows", 1, pytest.fail), cache.table("rows", 2, lambda: TABLE)
    assert found == (TABLE, TABLE) and cache.read("rows", 2) is None


def test_a_dry_run_reads_the_real_cache_and_leaves_it_as_it_was(cache, tmp_path):
    cache.write("rows", 1, TABLE)
    before = {path: path.stat().st_mtime_ns for path in cache.folder.iterdir()}
    dry = Cache(tmp_path / "rehearsal" / "cache", 100_000, [cache.folder])
    assert dry.table("rows", 1, pytest.fail) == dry.table("rows", 2, lambda: TABLE) == TABLE
    assert {path: path.stat().st_mtime_ns for path in cache.folder.iterdir()} == before
    assert not (tmp_path / "rehearsal").exists()
