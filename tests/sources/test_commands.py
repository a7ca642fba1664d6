"""Sources through the command line, as an operator meets them."""

import datetime as dt

import pandas as pd
import pytest

from seisync import clock
from seisync.geo.datum import cgcs2000_to_gcj02
from tests.sources import fake_tianditu
from tests.sources.fake_servers import KEY, FakeAmap, place, scattered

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
        finished = run_on(day, cli, tmp_path, monkeypatch)
        assert KEY not in finished.out + finished.err
        cli("export", "--layer", "middle_school", "--out", tmp_path / f"{day}.csv", "-w", tmp_path)
        return finished.status, (tmp_path / f"{day}.csv").read_text("utf-8-sig").splitlines()

    amap.places = scattered(60, (112.55, 37.72, 112.64, 37.81))  # in the county that they claim
    status, rows = run(1)
    assert (status, len(rows)) == (0, 61)
    del amap.places[20:]
    assert run(2) == (3, rows)
    assert not [path for path in tmp_path.rglob("*") if path.is_file() and KEY.encode() in path.read_bytes()]


@pytest.fixture
def tianditu(monkeypatch):
    """Serves 60 schools. `table` is its source in seisync.toml."""
    monkeypatch.setenv("TIANDITU_KEY", KEY)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with fake_tianditu.FakeTianditu() as running:
        running.places = fake_tianditu.scattered(60, (112.55, 37.72, 112.64, 37.81))
        running.table = (
            f'[sources.tianditu]\nkind = "tianditu"\nurl = "{running.url}"\nbox = {BOX}\n'
            'calls_per_second = 1000\n[sources.tianditu.layers.middle_school]\ntypes = ["中学"]\n'
        )
        yield running


def run_on(day, cli, folder, monkeypatch, *options):
    monkeypatch.setattr(clock, "now", lambda: dt.datetime(2026, 1, day, 2, tzinfo=clock.SHANGHAI))
    return cli("run", "-w", folder, *options)


def report_of(day, folder):
    return "".join(path.read_text("utf-8") for path in folder.glob(f"reports/202601{day:02d}-*/report.json"))


def test_a_night_of_tianditu_publishes_and_new_ids_change_nothing(cli, tianditu, tmp_path, monkeypatch):
    (tmp_path / "seisync.toml").write_text(
        f'format = 1\n[region]\ncode = "140100"\n{tianditu.table}', "utf-8"
    )
    assert cli("estimate", "tianditu", "--json", "-w", tmp_path).json["least_calls"] == 1
    rehearsed = run_on(1, cli, tmp_path, monkeypatch, "--dry-run")
    assert "spends no quota" in rehearsed.out + rehearsed.err
    assert tianditu.requests == []

    statuses = [run_on(day, cli, tmp_path, monkeypatch, "--json").json["status"] for day in (1, 2)]
    assert statuses == ["published", "unchanged"]
    cli("export", "--layer", "middle_school", "--out", tmp_path / "out.csv", "-w", tmp_path)
    published = pd.read_csv(tmp_path / "out.csv")
    assert {(it.name, f"{it.lon:.6f},{it.lat:.6f}") for it in published.itertuples()} == {
        (it["name"], it["lonlat"]) for it in tianditu.places
    }
    assert len(published) == 60


@pytest.mark.parametrize(("shifts", "status"), [(1, 0), (2, 3)], ids=["sound", "shifted twice"])
def test_tianditu_checks_the_datum_of_another_source(
    cli, amap, tianditu, tmp_path, monkeypatch, shifts, status
):
    for number, poi in enumerate(tianditu.places):
        lon, lat = map(float, poi["lonlat"].split(","))
        for _ in range(shifts):
            lon, lat = (degrees.item() for degrees in cgcs2000_to_gcj02(lon, lat))
        amap.places.append(place(number, lon, lat))
    assert run_on(1, cli, tmp_path, monkeypatch).status == 0
    assert "datum unverified" in report_of(1, tmp_path)

    with (tmp_path / "seisync.toml").open("a", encoding="utf-8") as settings:
        settings.write(tianditu.table)
    assert run_on(2, cli, tmp_path, monkeypatch).status == status
    said = "wrong datum: the median offset of" if status else "the median offset of 60 matched pairs is 0 m"
    assert said in report_of(2, tmp_path)
