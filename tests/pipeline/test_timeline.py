import datetime as dt
from types import SimpleNamespace

import pytest

from seisync.pipeline.timeline import place_snapshot
from seisync.store import Step


def march(day):
    return dt.date(2026, 3, day)


def took(day, on=None, source="map", status="published", **more):
    """A step that met the source's snapshot of `day`, in the run of `on`."""
    return {
        "kind": "nightly",
        "status": status,
        "date": march(on or day),
        "newest_on": march(on or day),
        "source": source,
        "snapshot": {"id": f"{source}/{day}", "date": march(day).isoformat()},
        "checks": [{"name": "input.not_empty"}],
        "settings_hash": "same",
        "altered_state": status == "published",
    } | more


def decided(day):
    return {"kind": "decision", "status": "published", "date": march(day), "altered_state": True}


def placed(history, day, night, turn, run_day=None, settings="same", **options):
    steps = [Step(id=n, run_id="r", layer="hospital", **step) for n, step in enumerate(history, 1)]
    snapshot = SimpleNamespace(id=f"map/{day}", date=march(day))
    found = place_snapshot(
        snapshot, "map", steps, march(night), turn, march(run_day or night), settings, **options
    )
    return found.action, found.date.day


@pytest.mark.parametrize(
    ("history", "snapshot_day", "night", "turn", "run_day", "expected"),
    [
        pytest.param([], 1, 1, "newest", 1, ("apply", 1), id="a first night"),
        pytest.param([took(1)], 2, 2, "newest", 2, ("apply", 2), id="a new delivery"),
        pytest.param([took(1)], 1, 2, "newest", 2, ("reuse", 2), id="a quiet night"),
        pytest.param([took(1), decided(2)], 1, 3, "newest", 3, ("apply", 3), id="a decision since"),
        pytest.param([took(1)], 3, 3, "owed", 9, ("apply", 3), id="catching up holds from its own day"),
        pytest.param([took(1)], 1, 1, "owed", 9, ("skip", 1), id="another run was quicker"),
        pytest.param(
            [took(1), took(1, on=5, status="unchanged")], 3, 6, "newest", 6, ("apply", 6), id="late"
        ),
        pytest.param([took(5)], 3, 3, "newest", 3, ("replay", 3), id="older than the source's last"),
        pytest.param([took(5, source="edu")], 3, 3, "newest", 3, ("replay", 3), id="older than the layer"),
        pytest.param(
            [took(5, status="blocked")], 3, 3, "newest", 3, ("apply", 5), id="a blocked one is no data"
        ),
        pytest.param([took(1)], 1, 1, "follow-up", 1, ("skip", 1), id="nothing to follow up"),
        pytest.param([took(1), took(2, source="edu")], 1, 2, "follow-up", 2, ("apply", 2), id="a follow-up"),
    ],
)
def test_where_a_snapshot_is_placed(history, snapshot_day, night, turn, run_day, expected):
    assert placed(history, snapshot_day, night, turn, run_day) == expected


@pytest.mark.parametrize("settings", ["changed", None])
def test_nothing_is_reused_under_other_settings(settings):
    assert placed([took(1)], 1, 2, "newest", settings=settings) == ("apply", 2)


def test_an_old_catalogue_fills_its_gap_from_the_last_day_that_ran():
    assert placed([took(5)], 3, 3, "newest", fills_gaps=True) == ("apply", 5)
