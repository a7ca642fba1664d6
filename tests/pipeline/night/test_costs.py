"""A night costs what has changed: what is read once, and what a quiet night never loads."""

import datetime as dt
import json
import logging
import multiprocessing
import os
import shutil
import subprocess
import sys
import time
from collections import Counter

import geopandas as gpd
import pandas as pd
import pyogrio
import pytest
import shapely

from seisync import pipeline, workers
from seisync.cache import Cache, caching_in
from seisync.layers import find_layer
from seisync.pipeline.night.preparing import survey
from seisync.pipeline.queries.completeness import completeness, standings
from seisync.reading.options import ReadContext, ReadOptions
from seisync.reading.places.reader import read_places, survey_tiles
from seisync.sources import snapshots
from seisync.store import Step
from seisync.workers import CAN_FORK, each_in_a_process
from tests.agency import TILE_SOURCE, Agency, schools

HEAVY = {
    *("great_expectations", "numpy", "pandas", "pyarrow", "pyogrio", "pyproj", "rapidfuzz", "requests"),
    *("scipy", "shapely", "seisync.matching.names", "seisync.update"),
}
QUIET_NIGHT = """
import atexit, json, sys
from seisync.cli import main

opened = []
sys.addaudithook(lambda event, about: event == "open" and opened.append(str(about[0])))
atexit.register(lambda: print(json.dumps([list(sys.modules), opened])))
main(["-q", "run", "--date", "2026-03-02", "-w", sys.argv[1]])
"""
FIRST = dt.date(2026, 3, 1)


@pytest.fixture
def agency(cli, tmp_path):
    second = '[sources.tiles.layers.primary_school]\ntypes = ["2090102"]\nmode = "gap-fill"'
    agency = Agency(cli, tmp_path, TILE_SOURCE.replace("change-detection", "full-load") + second)
    agency.tiles(schools(8), agency.root / "inbox" / "tiles" / str(FIRST))
    return agency


def test_a_quiet_night_loads_no_heavy_library_and_opens_no_tile(agency):
    assert agency.night(str(FIRST))["status"] == "published"
    ended = subprocess.run([sys.executable, "-c", QUIET_NIGHT, agency.root], capture_output=True, text=True)
    assert ended.returncode == 0 and "Nothing new" in ended.stdout, ended.stderr
    modules, opened = json.loads(ended.stdout.splitlines()[-1])
    assert not HEAVY.intersection(modules)
    assert not [path for path in opened if "inbox/tiles" in path or "snapshots/objects" in path]


@pytest.mark.skipif(not CAN_FORK, reason="it forks")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_tasks_in_processes_of_their_own_survey_each_tile_once(agency, tmp_path, monkeypatch):
    def counted(name, real):
        def call(path, **more):
            with (tmp_path / "calls").open("a") as calls:
                print(name, path.name, more.get("columns"), file=calls)
            return real(path, **more)

        return call

    night = pipeline.begin_night(agency.workspace, pipeline.Request(date=FIRST))
    pipeline.pull_source(agency.workspace, night.run, "tiles")
    for name in ("list_layers", "read_info", "read_arrow"):
        monkeypatch.setattr(pyogrio, name, counted(name, getattr(pyogrio, name)))
    fork = multiprocessing.get_context("fork").Process
    tasks = [
        fork(target=pipeline.refresh_layer, args=(agency.workspace, night.run, it)) for it in night.layers
    ]
    for step in ("start", "join"):
        for task in tasks:
            getattr(task, step)()
    report = pipeline.finish_run(agency.workspace, night.run)
    assert [it.exit_status for it in report.outcomes] == [0, 0]
    calls = Counter((tmp_path / "calls").read_text().splitlines())
    assert list(calls.values()) == [1] * 8, calls


def test_after_the_survey_no_layer_opens_a_tile_or_hashes_one_again(agency, monkeypatch):
    # The tiles are the same bytes as those of a delivery that another process has already stored.
    workspace, later = agency.workspace, dt.date(2026, 3, 2)
    inbox = workspace.inbox / "tiles"
    agency.workspace.snapshots.add("earlier", FIRST, (inbox / str(FIRST)).rename(inbox / str(later)))
    night = pipeline.begin_night(workspace, pipeline.Request(date=later))
    pipeline.pull_source(workspace, night.run, "tiles")
    monkeypatch.setattr(snapshots, "sha256_of", None)
    monkeypatch.setattr(logging, "disable", lambda: None)
    survey(workspace, night.run, night.layers)
    for name in ("list_layers", "read_info", "read_arrow"):
        monkeypatch.setattr(pyogrio, name, None)
    outcomes = [it for layer in night.layers for it in pipeline.refresh_layer(workspace, night.run, layer)]
    assert [it.exit_status for it in outcomes] == [0, 0]


@pytest.mark.skipif(not CAN_FORK, reason="it forks")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_worker_goes_on_to_the_next_name_and_one_that_dies_is_replaced(tmp_path):
    def work(name):
        (tmp_path / name).write_text(str(os.getpid()))
        if name == "b":
            os._exit(1)

    assert list(each_in_a_process(work, "abcd", 1)) == ["b"]
    a, b, c, d = ((tmp_path / name).read_text() for name in "abcd")
    assert a == b != c == d


@pytest.mark.skipif(not CAN_FORK, reason="it forks")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_worker_that_has_grown_large_makes_way_for_a_new_one(tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "_MOST_GROWTH_KB", 40_000)

    def work(name):
        (tmp_path / name).write_text(str(os.getpid()))
        return name.encode() * (80_000_000 if name == "b" else 1)

    assert list(each_in_a_process(work, "abcd", 1)) == []
    a, b, c, d = ((tmp_path / name).read_text() for name in "abcd")
    assert a == b != c == d


def test_a_quiet_night_parses_no_earlier_step_twice(agency, monkeypatch):
    for day in (1, 2, 3):
        agency.night(f"2026-03-0{day}")
    parsed, parse = Counter(), Step.model_validate
    monkeypatch.setattr(Step, "model_validate", lambda row: parsed.update([row["id"]]) or parse(row))
    assert agency.night("2026-03-04")["status"] == "unchanged"
    assert len(parsed) >= 6 and set(parsed.values()) == {1}


def test_cached_standings_follow_the_day_the_history_and_the_settings(agency):
    def compared(day):
        workspace = agency.workspace
        found = standings(workspace, day=day)
        assert found == completeness(workspace, as_of=day).standings
        return found[0]

    before = compared(FIRST)
    agency.night(str(FIRST))
    covered = compared(FIRST)
    assert covered.fresh > before.fresh and compared(dt.date(2036, 1, 1)).stale == covered.fresh
    path = agency.root / "seisync.toml"
    path.write_text(
        path.read_text("utf-8").replace("settle_s = 0", "settle_s = 0\nstale_after_days = 1"), "utf-8"
    )
    assert [compared(FIRST + dt.timedelta(days)).fresh for days in (1, 2)] == [covered.fresh, 0]


def test_cached_marks_follow_a_file_of_boundaries(cli, tmp_path):
    agency, marks = Agency(cli, tmp_path, region="140105"), []
    path = agency.root / "seisync.toml"
    named = '[region]\nboundaries = "county.geojson"\nboundaries_crs = "cgcs2000"\n'
    path.write_text(path.read_text("utf-8").replace("\n[region]\n", f"\n{named}"), "utf-8")
    for east in (112.8, 112.9):
        shape = shapely.geometry.mapping(shapely.box(112.4, 37.6, east, 37.9))
        feature = {"type": "Feature", "properties": {"adcode": "140105", "name": "小店区"}, "geometry": shape}
        (agency.root / "county.geojson").write_text(
            json.dumps({"type": "FeatureCollection", "features": [feature]})
        )
        marks += agency.workspace.boundary_marks
    assert ["112.9" in mark for mark in marks] == [False, True]


@pytest.mark.parametrize(("settings", "days"), [("", 60), ("[housekeeping]\nkeep_days = 5", 5)])
def test_housekeeping_drops_what_has_long_been_unused_or_outlives_retention(cli, tmp_path, settings, days):
    workspace = Agency(cli, tmp_path, settings).workspace
    shutil.rmtree(workspace.cache.folder, ignore_errors=True)
    for kind, age in (("recent", days - 1), ("old", days + 1)):
        workspace.cache.write_value(kind, 0, age)
        os.utime(next(workspace.cache.folder.glob(f"{kind}-*")), (0, time.time() - age * 86_400))
    pipeline.run_housekeeping(workspace)
    assert [workspace.cache.read_value(kind, 0) for kind in ("recent", "old")] == [days - 1, None]


def test_the_survey_reads_a_tile_once_for_all_layers_and_gives_each_its_own_rows(tmp_path, monkeypatch):
    types = {"middle_school": "2090102", "primary_school": "2090103", "hospital": "2070101"}
    rows = pd.DataFrame({"POIID": range(12), "Type": [*types.values(), "2010101"] * 3})
    points = gpd.points_from_xy(112.5 + rows.index / 100, [37.5] * 12, crs="EPSG:4326")
    tile = tmp_path / "N37E112.gpkg"
    gpd.GeoDataFrame(rows.assign(Name_CHN="云岭"), geometry=points).to_file(tile)
    readers = [
        (
            find_layer(name),
            ReadOptions(crs="cgcs2000", types=(code,)),
            ReadContext(None, None, {}, False, str),
        )
        for name, code in types.items()
    ]
    plain = [read_places(tile, *reader) for reader in readers]
    asked, read_arrow = [], pyogrio.read_arrow
    monkeypatch.setattr(pyogrio, "read_arrow", lambda *it, **more: asked.append(1) or read_arrow(*it, **more))
    with caching_in(Cache(tmp_path / "cache", 10**6)):
        survey_tiles({tile.name: tile}, readers)
        surveyed = [read_places(tile, *reader) for reader in readers]
    assert len(asked) == 1
    assert [it.records["id"].tolist() for it in surveyed] == [
        ["0", "4", "8"],
        ["1", "5", "9"],
        ["2", "6", "10"],
    ]
    for one, other in zip(plain, surveyed, strict=True):
        pd.testing.assert_frame_equal(one.records, other.records)
        assert one.filtered == other.filtered
