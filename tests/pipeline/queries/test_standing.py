"""The report, the queue, `status`, `runs` and the index tell one story."""

import datetime as dt

import pytest

from seisync import pipeline
from seisync.orchestration import tasks
from tests.agency import TILE_SOURCE, schools, shifted
from tests.reports.synthetic import body, text
from tests.wording import assert_chinese

SCHOOLS = schools(30)


def standing(agency):
    (layer,) = [row for row in agency("status", "--json").json["layers"] if row["last_run"]]
    return layer


def night(agency, day, **more):
    return pipeline.run_night(agency.workspace, pipeline.Request(date=dt.date(2026, 3, day), **more))


@pytest.fixture
def loaded(agency):
    agency.configure(TILE_SOURCE)
    agency.deliver("2026-03-01", SCHOOLS)
    night(agency, 1)
    return agency


def test_backfilling_a_blocked_night_leaves_a_healthy_layer_healthy(loaded):
    loaded.deliver("2026-03-02", SCHOOLS[:6])
    assert night(loaded, 2).needs_alert
    assert standing(loaded)["last_status"] == "blocked"
    loaded.deliver("2026-03-03", schools(31))
    night(loaded, 3)

    again = night(loaded, 2)
    assert (again.status, again.exit_status, again.needs_alert) == ("blocked", 3, False)
    assert "That concerns 2026-03-02 only" in again.verdict
    assert_chinese(again.verdict)
    assert (standing(loaded)["last_run"], standing(loaded)["last_status"]) == ("20260303-01", "published")
    assert "Latest run 20260303-01 Published" in text(body(loaded.root / "reports/index.html"))


def test_backfilling_a_good_night_does_not_hide_that_a_layer_is_blocked(loaded):
    loaded.deliver("2026-03-02", SCHOOLS[:6])
    night(loaded, 2)
    night(loaded, 1)
    assert standing(loaded)["last_status"] == "blocked"


def test_catching_up_past_a_blocked_delivery_ends_healthy(loaded):
    loaded.deliver("2026-03-02", SCHOOLS[:6])
    loaded.deliver("2026-03-03", schools(31))
    assert night(loaded, 3).status == "blocked"
    assert standing(loaded)["last_status"] == "published"


def test_every_run_counts_the_reviews_that_the_queue_holds(loaded):
    def agree(report):
        layer = standing(loaded)
        (queue,) = report.queues
        assert (queue.pending, queue.waiting) == (layer["pending_reviews"], layer["waiting_reviews"])
        assert report.counts["review"] == len(loaded.reviews()) > 0

    loaded.configure(
        TILE_SOURCE.replace("tiles", "second") + "[layers.middle_school.approval]\nsample_minimum = 1"
    )
    moved = [shifted(SCHOOLS[0], 400), shifted(SCHOOLS[1], 0, 400), *SCHOOLS[2:]]
    for source in ("tiles", "second"):
        loaded.deliver("2026-03-02", moved, source)
    agree(asked := night(loaded, 2))
    assert "2 changes await review. To decide: 1. Following a sample: 1." in asked.verdict
    assert asked.counts["unchanged"] == 28
    loaded.deliver("2026-03-03", SCHOOLS[:6])
    agree(night(loaded, 3))
    agree(night(loaded, 3, dry_run=True))


def test_a_run_that_has_not_finished_is_not_unchanged(loaded):
    run = pipeline.begin_night(loaded.workspace, pipeline.Request(date=dt.date(2026, 3, 2))).run
    pipeline.refresh_layer(loaded.workspace, run, "middle_school")
    listed = loaded("runs", "--json").json["runs"][-1]
    assert (listed["status"], listed["unfinished"]) == (None, True)
    assert "unfinished" in loaded("runs").out
    assert standing(loaded)["last_run"] == "20260301-01"
    pipeline.finish_run(loaded.workspace, run)
    assert pipeline.run_summaries(loaded.workspace)[-1].status == "unchanged"


def test_a_run_whose_pull_was_killed_is_listed_as_failed(loaded):
    occasion = tasks.Occasion(loaded.root, dt.datetime(2026, 3, 2, tzinfo=dt.UTC), "operator", {})
    begun = tasks.begin(occasion, "update")
    tasks.refresh(occasion, begun, "middle_school")
    tasks.report(occasion, begun, [], ["middle_school"])
    last = pipeline.run_summaries(loaded.workspace)[-1]
    assert (last.run.kind, last.status) == ("update", "failed")


def test_a_run_that_left_out_a_refused_change_says_so_every_night(loaded):
    loaded.deliver("2026-03-02", schools(31))
    loaded("rollback", night(loaded, 2).run.id, "--reason", "no such school")
    for day in (3, 4):
        result = loaded.night(f"2026-03-0{day}")
        assert (result["status"], result["counts"]["refused"]) == ("unchanged", 1)
        assert "seisync review reopen" in result["verdict"]
