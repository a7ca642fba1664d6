import pytest

from tests.agency import shifted
from tests.update.model import BAIYANG, QINGXI, after_night, baseline, delivered, planned
from tests.wording import assert_chinese

UNPLACED = {name: value for name, value in QINGXI.items() if name not in ("lon", "lat")}
TWIN = shifted(QINGXI, 20) | {"id": "T"}


@pytest.mark.parametrize(
    ("records", "rows", "change_detection", "gap_fill", "full_load"),
    [
        ([QINGXI], [QINGXI], [], [], []),
        ([QINGXI], [shifted(QINGXI, 20)], [], [], []),
        ([QINGXI], [shifted(QINGXI, 400)], [("move", "A")], [], []),
        ([QINGXI], [QINGXI, BAIYANG], [("add", None)], [("add", None)], [("add", None)]),
        ([QINGXI, BAIYANG], [QINGXI], [("retire", "B")], [], []),
        ([UNPLACED], [QINGXI], [("locate", "A")], [("locate", "A")], [("locate", "A")]),
        ([QINGXI], [QINGXI | {"address": "青溪路1号"}], [], [("fill", "A")], []),
        ([QINGXI | {"address": "青溪路1号"}], [QINGXI | {"address": "青溪路2号"}], [], [], []),
        (
            [QINGXI],
            [QINGXI | {"name": "鹤汀实验中学"}],
            [("rename", "A")],
            [("match", "A")],
            [("match", "A")],
        ),
        ([QINGXI, TWIN], [QINGXI], [("merge", "T")], [], []),
    ],
)
def test_what_each_mode_plans_for_a_map(records, rows, change_detection, gap_fill, full_load):
    by_mode = {"change-detection": change_detection, "gap-fill": gap_fill, "full-load": full_load}
    for mode, expected in by_mode.items():
        changes = planned(baseline(*records), delivered(*rows), mode).changes
        assert [(change.kind, change.record_id) for change in changes] == expected, mode
        for text in (text for change in changes for text in (change.evidence, change.doubt) if text):
            assert_chinese(text)


@pytest.mark.parametrize(
    ("row", "authority", "kind", "doubt"),
    [
        (shifted(QINGXI, 400), "poi", "move", None),
        (shifted(QINGXI, 1500), "poi", "move", "a long move, over 1000 m"),
        (BAIYANG, "poi", "retire", "absence from a map is not closure"),
        (BAIYANG, "register", "retire", None),
    ],
)
def test_doubts(row, authority, kind, doubt):
    changes = planned(baseline(QINGXI), delivered(row, authority=authority)).changes
    assert [change.doubt for change in changes if change.kind == kind] == [doubt]


@pytest.mark.parametrize(("covers", "missing"), [(("140121",), {"A"}), (("140122",), set())])
def test_absence_counts_only_inside_the_coverage(covers, missing):
    assert planned(baseline(QINGXI), delivered(BAIYANG, covers=covers)).missing_ids == missing


def test_a_map_cannot_retire_what_a_register_lists():
    state = after_night(baseline(QINGXI, BAIYANG), delivered(QINGXI, BAIYANG, authority="register"))
    assert planned(state, delivered(BAIYANG)).changes == []


def test_the_order_of_the_rows_changes_nothing():
    one, other = (planned(baseline(), delivered(*rows)) for rows in ([QINGXI, BAIYANG], [BAIYANG, QINGXI]))
    assert [change.new for change in one.changes] == [change.new for change in other.changes]
