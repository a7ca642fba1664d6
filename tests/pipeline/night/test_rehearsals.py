"""A dry run shows what the real run would do, and leaves nothing behind but its report."""

import datetime as dt
import os
import time

import pytest

from seisync import clock, pipeline
from seisync.reports.as_json import read_json
from seisync.sources import SnapshotStore
from seisync.sources.overlay import Overlay
from tests.agency import TILE_SOURCE, schools, shifted
from tests.pipeline.night.test_dates import DATES, REGISTER, deliver
from tests.sources.fake_servers import FileServer
from tests.wording import assert_chinese

DAY = dt.date(2026, 3, 2)


def kept(agency):
    root = agency.root / "snapshots"
    return {path: path.read_bytes() for path in root.rglob("*") if path.is_file()}


@pytest.fixture
def delivered(agency):
    agency.configure(TILE_SOURCE)
    agency.deliver("2026-03-01", schools(10))
    agency.night("2026-03-01")
    agency.deliver("2026-03-02", schools(12))
    return agency


def test_a_delivery_that_was_only_rehearsed_and_then_removed_is_never_published(delivered):
    before = kept(delivered)
    assert delivered.night("2026-03-02", "--dry-run")["counts"]["added"] == 2
    assert kept(delivered) == before
    (delivered.root / "inbox/tiles/2026-03-02").rename(delivered.folder / "withdrawn")
    assert (delivered.night("2026-03-03")["status"], len(delivered.records())) == ("unchanged", 10)


def test_a_rehearsed_download_leaves_no_etag(agency):
    with FileServer() as server:
        server.body = agency.file(schools(10)).read_bytes()
        agency.configure(
            f'[sources.feed]\nkind = "http"\nurl = "{server.url}/schools.csv"\ncrs = "cgcs2000"\n'
            'layers.middle_school.mode = "full-load"'
        )
        assert agency.night(clock.business_date(), "--dry-run")["counts"]["added"] == 10
        assert kept(agency) == {}
        assert agency.night(clock.business_date())["counts"]["added"] == 10


def test_the_tasks_of_a_dry_run_share_its_snapshots_until_it_ends(delivered):
    before = kept(delivered)
    run = pipeline.begin_night(delivered.workspace, pipeline.Request(date=DAY, dry_run=True)).run
    assert pipeline.pull_source(delivered.workspace, run, "tiles").taken == 1
    assert len(delivered.workspace.snapshots.list("tiles")) == 1
    pipeline.refresh_layer(delivered.workspace, run, "middle_school")
    assert pipeline.finish_run(delivered.workspace, run).counts["added"] == 2
    assert kept(delivered) == before

    (cleared,) = pipeline.refresh_layer(delivered.workspace, run, "middle_school")
    assert "This dry run has ended" in cleared.step.message
    assert_chinese(cleared.step.message)


def test_what_a_dead_dry_run_left_is_unseen_and_then_cleared_away(delivered):
    run = pipeline.begin_night(delivered.workspace, pipeline.Request(date=DAY, dry_run=True)).run
    pipeline.pull_source(delivered.workspace, run, "tiles")
    (left,) = delivered.root.glob("snapshots/rehearsals/*")
    assert delivered("verify", "--json").json["checked"]["snapshots"] == 1
    backup = pipeline.run_housekeeping(delivered.workspace).backup
    assert (left.exists(), list(backup.path.rglob("2026-03-02*"))) == (True, [])
    os.utime(left, (time.time() - 90_000,) * 2)
    pipeline.run_housekeeping(delivered.workspace)
    assert not left.exists()


def test_an_overlay_neither_revives_nor_mends_the_real_snapshots(tmp_path):
    real, file = SnapshotStore(tmp_path / "snapshots"), tmp_path / "a.csv"
    file.write_text("id\n1\n")
    snapshot = real.add("tiles", DAY, file)
    real.drop([snapshot], "tester")
    overlay = Overlay(real, "dry")
    with overlay.open(overlay.add("tiles", DAY, file)) as path:
        assert path.read_text() == "id\n1\n"
    assert (real.is_dropped(snapshot), list(real.root.glob("objects/*/*"))) == (True, [])


def test_a_dry_backfill_shows_each_night_as_the_real_one_does(agency):
    def nights(dry_run):
        dates = (dt.date.fromisoformat(date) for date in (DATES[0], "2026-03-07"))
        return [
            (report.exit_status, report.counts, report.queues, [o.records_after for o in report.outcomes])
            for report in pipeline.backfill(agency.workspace, *dates, pipeline.Request(dry_run=dry_run))
        ]

    agency.configure(TILE_SOURCE + REGISTER)
    for day in range(1, 7):
        deliver(agency, day)
    rehearsed = nights(dry_run=True)
    assert (kept(agency), agency.workspace.store.runs()) == ({}, [])
    assert rehearsed == nights(dry_run=False)


def test_a_rehearsed_file_is_numbered_as_the_real_one_will_be(agency):
    def snapshot(*more):
        run = agency.update([shifted(schools(1)[0], 400), *schools(10, 1)], "--date", DAY, *more)["run"]
        return read_json(agency.workspace.reports / run).outcomes[0].step.snapshot_id

    agency.update(schools(10), "--date", DAY, mode="full-load")
    assert snapshot("--dry-run") == snapshot()
