import datetime as dt

import pytest

from seisync.update.decisions import Decision, record_decisions
from tests.agency import shifted
from tests.update.model import BAIYANG, QINGXI, after_night, baseline, delivered, routed

NOON = dt.datetime(2026, 3, 1, 12, tzinfo=dt.UTC)
MOVED = shifted(QINGXI, 400)
UNPLACED = {name: value for name, value in QINGXI.items() if name not in ("lon", "lat")}


def summary(routing):
    found = {
        "approved": [change.kind for change in routing.approved],
        "held": [change.kind for change in routing.held],
        "queued": [(review.id, review.change.kind, review.sampled) for review in routing.queued],
        "refused": [review.id for review in routing.refused],
        "withdrawn": sorted({review.id for review in routing.reviews if review.status == "withdrawn"}),
    }
    return {name: items for name, items in found.items() if items}


@pytest.mark.parametrize(
    ("records", "rows", "edited_ids", "expected"),
    [
        ([], [QINGXI], (), {"approved": ["add"]}),
        ([UNPLACED], [QINGXI], (), {"approved": ["locate"]}),
        ([UNPLACED], [QINGXI], ("A",), {"held": ["locate"]}),
        ([QINGXI], [MOVED], (), {"queued": [("MID-R1", "move", True)]}),
        ([QINGXI], [shifted(QINGXI, 1500)], (), {"queued": [("MID-R1", "move", False)]}),
        ([QINGXI, BAIYANG], [QINGXI], (), {"queued": [("MID-R1", "retire", False)]}),
    ],
)
def test_a_first_night(records, rows, edited_ids, expected):
    assert summary(routed(baseline(*records), delivered(*rows), edited_ids=edited_ids)) == expected


@pytest.mark.parametrize(
    ("verdict", "next_row", "expected"),
    [
        (None, MOVED, {"queued": [("MID-R1", "move", True)]}),
        (None, shifted(MOVED, 10), {"queued": [("MID-R1", "move", True)]}),
        (None, QINGXI, {"withdrawn": ["MID-R1"]}),
        (None, shifted(QINGXI, -400), {"queued": [("MID-R2", "move", True)], "withdrawn": ["MID-R1"]}),
        ("reject", MOVED, {"refused": ["MID-R1"]}),
        ("reject", shifted(MOVED, 10), {"refused": ["MID-R1"]}),
        ("reject", shifted(QINGXI, -400), {"queued": [("MID-R2", "move", True)]}),
    ],
)
def test_the_night_after_a_question(verdict, next_row, expected):
    state = after_night(baseline(QINGXI), delivered(MOVED))
    if verdict:
        state = record_decisions(state, [Decision(review_id="MID-R1", verdict=verdict)], "li", NOON)
    assert summary(routed(state, delivered(next_row))) == expected
