"""Sources through the command line, as an operator meets them."""

import datetime as dt

import pytest

from seisync import clock
from tests.sources.fake_servers import KEY, FakeAmap, scattered

BOX = [112.45, 37.65, 112.75, 37.95]


@pytest.fixture
def amap(tmp_path, monkeypatch):
    monkeypatch.setenv("AMAP_KEY", KEY)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with FakeAmap() as running:
        (tmp_path / "seisync.toml").write_text(
            f'format = 1\n[region]\ncode = "140100"\n[sources.amap]\nkind = "amap"\nurl = "{running.url}"\n'
            f"box = {BOX}\ncalls_per_second = 1000\n[sources.amap.layers.middle_school]\n"
        )
        yield running


def test_estimate_prints_the_calls_and_makes_none(cli, amap, tmp_path, monkeypatch):
    monkeypatch.delenv("AMAP_KEY")
    assert "16 cells of 0.1° over 太原市, at least 1 call" in cli("estimate", "amap", "-w", tmp_path).out
    assert cli("estimate", "amap", "--places", 100, "--json", "-w", tmp_path).json["likely_calls"] == 5
    wrong = cli("estimate", "other", "-w", tmp_path)
    assert (wrong.status, "Choose from amap" in wrong.err) == (2, True)
    assert amap.requests == []


def test_a_harvest_that_shrinks_without_an_error_is_blocked(cli, amap, tmp_path, monkeypatch):
    def run(day):
        monkeypatch.setattr(clock, "now", lambda: dt.datetime(2026, 1, day, 2, tzinfo=clock.SHANGHAI))
        finished = cli("run", "-w", tmp_path)
        assert KEY not in finished.out + finished.err
        cli("export", "--layer", "middle_school", "--out", tmp_path / f"{day}.csv", "-w", tmp_path)
        return finished.status, (tmp_path / f"{day}.csv").read_text("utf-8-sig").splitlines()

    amap.places = scattered(60, (112.55, 37.72, 112.64, 37.81))  # in the county that they claim
    status, rows = run(1)
    assert (status, len(rows)) == (0, 61)
    del amap.places[20:]
    assert run(2) == (3, rows)
    assert not [path for path in tmp_path.rglob("*") if path.is_file() and KEY.encode() in path.read_bytes()]
