"""Deliveries that say less than they seem to: an old file, and a stray row in another county."""

import datetime as dt

import pytest

from seisync import pipeline
from seisync.geo.coverage import Coverage
from seisync.pipeline import Request
from seisync.pipeline.queries.freshness import Freshness
from seisync.reading import ReadOptions
from tests.agency import write_rows
from tests.pipeline.editing.conftest import ROWS
from tests.simulation.desk import LAYER
from tests.wording import assert_chinese

OLD, NEW = dt.date(2015, 1, 1), dt.date(2026, 2, 1)
HERE, THERE = ROWS[0::2], ROWS[1::2]


def deliver(office, rows, request, **how):
    office.desk.today += dt.timedelta(days=1)
    path, options = write_rows(office.workspace.root / "given.csv", rows), ReadOptions(crs="cgcs2000")
    return pipeline.update_from_file(office.workspace, path, LAYER, request, options, **how).outcomes[0]


def cover(office, row):
    return Freshness(office.workspace).of(office.workspace.layer(LAYER))[row["district"]]


def test_an_older_register_overwrites_nothing_until_waived_and_then_shows_its_age(office):
    def register(rows, pupils, date, mode="change-detection", **more):
        listed = [{"name": row["name"], "district": row["district"], "pupils": pupils} for row in rows]
        request = Request(mode=mode, data_date=date, **more)
        outcome = deliver(office, listed, request, authority="register", source="edu")
        failed = [it.name for it in outcome.checks if it.result == "failed" and "data" in it.name]
        return outcome, (failed, office.state().active[rows[0]["id"]]["pupils"])

    assert register(HERE, 500, NEW)[1] == ([], 500)
    assert register(THERE, 300, OLD)[1] == ([], 300)
    outcome, result = register(HERE, 300, OLD)
    assert (outcome.step.status, result) == ("blocked", (["input.data_date"], 500))
    assert "The data is stated to be of 2015-01-01." in outcome.notes
    assert_chinese(next(it.observed for it in outcome.checks if it.blocks))

    outcome, result = register(HERE, 300, OLD, "gap-fill")
    assert (outcome.step.status, result) == ("unchanged", (["input.older_data"], 500))
    assert cover(office, HERE[0]).whole.data > NEW

    assert register(HERE, 300, OLD, waivers={"input.data_date": "新表有误"})[1][1] == 300
    assert (cover(office, HERE[0]).whole.data, cover(office, THERE[0]).whole.data > NEW) == (OLD, True)
    assert register(HERE, 310, later := dt.date(2016, 1, 1))[1] == ([], 310)
    assert cover(office, HERE[0]).whole.data == later


def shops(count):
    return [THERE[0] | {"id": f"N{n}", "name": f"老{'王李张刘陈杨赵黄'[n]}面馆"} for n in range(count)]


@pytest.mark.parametrize(
    ("others", "declared", "missing"),
    [(shops(1), False, 0), (shops(1), True, 6), (shops(8), False, 6), (THERE[:1], False, 5)],
)
def test_a_stray_row_does_not_cover_its_county(office, others, declared, missing):
    request = Request(
        mode="change-detection", waivers={"change.missing_share": "属实", "input.volume": "属实"}
    )
    coverage = Coverage(divisions=(HERE[0]["district"], THERE[0]["district"])) if declared else None
    outcome = deliver(office, [*HERE, *others], request, coverage=coverage)
    there, today = cover(office, THERE[0]), office.desk.today
    assert (len(office.asked()), there.whole.covered == today) == (missing, bool(missing))
    is_said = any("only in part" in note and "离石区" in note for note in outcome.notes)
    assert is_said == (there.in_part.covered == today) == (not missing)
