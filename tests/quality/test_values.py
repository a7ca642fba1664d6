"""The change gate on names, values and reviews, given plans that are made by hand."""

import datetime as dt
import random

import pandas as pd
import pytest

from seisync.geo.region import Region
from seisync.layers import find_layer
from seisync.quality import Gates
from seisync.records.changes import Change, Review
from seisync.records.state import LayerState
from seisync.update.approval import Routing
from seisync.update.modes import MODES
from seisync.update.plan import Plan
from tests.agency import CORES
from tests.wording import assert_chinese

LAYER = find_layer("middle_school")
GATES = Gates(LAYER, Region("140000"))
DRAW = random.Random(1)
PUPILS = [DRAW.randrange(200, 3000) for _ in range(40)]
TEACHERS = [DRAW.randrange(20, 90) for _ in range(600)]
EVEN = list(range(500, 512))
TELS = [f"0351-57{number:05d}" for number in range(1, 41)]
NAMES = [f"{core}中学" for core in CORES[:40]]
ADDRESSES = [f"{core}路{number}号" for number, core in enumerate(CORES[:40], 1)]


def change(kind, number, new, **more):
    given = {"source": "edu", "authority": "register"} | more
    return Change(kind=kind, record_id=f"S{number}", name="青溪中学", new=new, evidence="", **given)


def review(number, proposal):
    return Review(id=f"R{number}", status="pending", change=proposal, raised_on=dt.date(2026, 3, 1))


def layer_of(field, values, **holder):
    rows = [
        change("add", at, {"name": "青溪中学", field: value}, **holder) for at, value in enumerate(values)
    ]
    return LayerState(LAYER).apply(rows)[0]


def failed(state, approved=(), queued=()):
    columns = ["lon", "lat", "lon_source", "lat_source", "distance_m", "source_moved_m"]
    positions = pd.DataFrame({"record_id": pd.Series(list(state.active), dtype="str")})
    positions = positions.assign(**dict.fromkeys(columns, float("nan")), independent=True)
    changes = [*approved, *(each.change for each in queued)]
    ids, none = frozenset(state.active), frozenset()
    plan = Plan(MODES["change-detection"], changes, [], positions, ids, none, none, has_positions=False)
    routing = Routing(list(approved), list(queued), [], [], [])
    checks = GATES.check_plan(plan, approved, state=state, routing=routing)
    for check in checks:
        for text in (check.observed, check.remedy):
            assert_chinese(text)
        assert bool(check.failing_rows) == (check.result == "failed")
    return {check.name.removeprefix("change.") for check in checks if check.result == "failed"}


def overwriting(field, values, **more):
    kind = "rename" if field == "name" else "update"
    return [change(kind, at, {field: value}, **more) for at, value in enumerate(values)]


def slipped(values):
    return [*values[1:], values[0]]


@pytest.mark.parametrize(
    ("field", "old", "new"),
    [
        ("pupils", PUPILS, [round(n * DRAW.uniform(0.85, 1.15)) for n in PUPILS]),
        ("pupils", EVEN, [n + 1 for n in EVEN]),
        ("pupils", EVEN, [n + 300 for n in EVEN]),
        ("pupils", [0] * 40, PUPILS),
        ("teachers", TEACHERS, [n + DRAW.randint(-4, 4) for n in TEACHERS]),
        ("teachers", [40] * 12, [41] * 12),
        ("tel", TELS, [f"（0351）{tel[5:]}" for tel in TELS]),
        ("tel", TELS, [tel[5:] for tel in TELS]),
        ("tel", TELS, [f"+86 {tel[1:]}" for tel in TELS]),
        ("tel", TELS, [f"1380000{n:04d}" for n in range(8)]),
        ("address", ADDRESSES, [f"山西省太原市清徐县{address}" for address in ADDRESSES]),
        ("category", ["初中", "高中"] * 20, ["初级中学", "高级中学"] * 20),
        ("county_code", ["140100"] * 12, ["140121"] * 12),
        ("name", NAMES, [name.replace("中学", "实验学校") for name in NAMES[:8]]),
    ],
)
def test_honest_news_and_reformatting_pass(field, old, new):
    assert failed(layer_of(field, old), overwriting(field, new)) == set()


@pytest.mark.parametrize(
    ("field", "old", "new", "check"),
    [
        ("name", NAMES, [name.replace("中学", "实验学校") for name in NAMES], "renamed_share"),
        ("name", NAMES, slipped(NAMES[:5]), "mixed_up_share"),
        ("tel", TELS, [f"1380000{n:04d}" for n in range(20)], "overwritten_share"),
        ("tel", TELS, [tel[:4] for tel in TELS], "overwritten_share"),
        ("tel", TELS, TELS[1:7], "mixed_up_share"),
        ("tel", TELS, ["000"] * 5, "mixed_up_share"),
        ("address", ADDRESSES, slipped(ADDRESSES), "mixed_up_share"),
        ("address", ADDRESSES, ["清徐县"] * 8, "mixed_up_share"),
        ("county_code", ["140121"] * 12, ["140122"] * 12, "overwritten_share"),
        ("pupils", PUPILS, sorted(PUPILS), "mixed_up_share"),
        ("pupils", PUPILS, PUPILS[1:9], "mixed_up_share"),
        ("pupils", EVEN, slipped(EVEN), "mixed_up_share"),
        ("pupils", EVEN, [520] * 12, "mixed_up_share"),
        ("teachers", TEACHERS, TEACHERS[1:], "mixed_up_share"),
        ("teachers", [2, 3] * 6, [0] * 12, "mixed_up_share"),
        ("pupils", PUPILS, [n * 3 for n in PUPILS], "overwritten_share"),
        ("pupils", PUPILS, [n * 10 for n in PUPILS[:4]], "jumps"),
        ("pupils", PUPILS, [n // 10 for n in PUPILS[:4]], "jumps"),
        ("pupils", PUPILS, [0] * 4, "jumps"),
    ],
)
def test_a_damaged_column_fails(field, old, new, check):
    assert check in failed(layer_of(field, old), overwriting(field, new))


def test_a_few_jumps_only_warn():
    assert failed(layer_of("pupils", PUPILS), overwriting("pupils", [99999, 0, 3])) == {"single_jumps"}


def test_the_texts_of_a_very_small_layer_only_warn_unless_they_have_slipped():
    state = layer_of("tel", TELS[:6])
    assert failed(state, overwriting("tel", ["000"] * 6)) == {"replaced_share"}
    assert "mixed_up_share" in failed(state, overwriting("tel", slipped(TELS[:6])))


def test_a_register_may_correct_a_map_at_their_first_meeting_but_not_with_a_slipped_column():
    state = layer_of("tel", TELS, source="map", authority="poi")
    assert failed(state, overwriting("tel", [f"1380000{n:04d}" for n in range(40)])) == {"replaced_share"}
    assert "mixed_up_share" in failed(state, overwriting("tel", slipped(TELS)))


def test_proposed_renames_count_while_they_are_new_and_the_source_could_publish_them():
    def asked(**giver):
        renames = overwriting("name", slipped(NAMES), doubt="another record has this name", **giver)
        return [review(at, rename) for at, rename in enumerate(renames)]

    state = layer_of("name", NAMES)
    assert "renamed_share" in failed(state, queued=asked())
    assert failed(state.with_reviews(asked()), queued=asked()) == set()
    assert failed(state, queued=asked(source="map", authority="poi")) == set()


def test_only_new_doubts_make_a_flood():
    def additions(count, doubt):
        return [review(at, change("add", f"new{at}", {"name": "某中学"}, doubt=doubt)) for at in range(count)]

    state, flood = layer_of("name", NAMES), additions(900, "it may not be of this class")
    assert failed(state, queued=flood) == {"new_reviews"}
    assert failed(state.with_reviews(flood), queued=flood) == set()
    assert failed(LayerState(LAYER), queued=flood) == set()
    assert failed(state, queued=additions(900, None)) == set()
