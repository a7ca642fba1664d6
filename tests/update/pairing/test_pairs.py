import pytest

from seisync.records.changes import Change
from tests.agency import shifted
from tests.update.model import BAIYANG, QINGXI, after_night, baseline, delivered, paired
from tests.wording import assert_chinese

CODED = QINGXI | {"register_id": "3114000010"}


def summary(pairing):
    found = {
        name: sorted(zip(frame["record_id"], frame["site_id"], frame["decision"], strict=True))
        for name, frame in vars(pairing).items()
        if name != "new_site_ids" and len(frame)
    }
    return found | ({"new": sorted(pairing.new_site_ids)} if len(pairing.new_site_ids) else {})


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([QINGXI], {"matched": [("A", "a", "match")]}),
        ([QINGXI | {"name": "青溪中学"}], {"matched": [("A", "a", "match")]}),
        ([shifted(QINGXI, 300)], {"matched": [("A", "a", "match")]}),
        (
            [QINGXI, shifted(QINGXI, 60) | {"id": "G", "name": "清徐县青溪中学(东门)"}],
            {"matched": [("A", "a", "match")]},
        ),
        ([QINGXI, BAIYANG], {"matched": [("A", "a", "match")], "new": ["b"]}),
        ([BAIYANG], {"new": ["b"]}),
        ([QINGXI | {"name": "鹤汀实验中学"}], {"doubtful": [("A", "a", "premises")]}),
        ([QINGXI | {"name": "鹤汀幼儿园"}], {}),
    ],
)
def test_one_school_against_a_map(rows, expected):
    pairing = paired(baseline(QINGXI), delivered(*rows))
    assert summary(pairing) == expected
    for evidence in (*pairing.matched["evidence"], *pairing.doubtful["evidence"]):
        assert_chinese(evidence)


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        (CODED | {"name": "鹤汀实验中学"}, {"matched": [("A", "a", "match")]}),
        (CODED | {"register_id": "3114000099"}, {"new": ["a"]}),
    ],
)
def test_a_statutory_code_outweighs_the_name(row, expected):
    assert summary(paired(baseline(CODED), delivered(row, authority="register"))) == expected


def test_a_link_holds_when_the_source_renumbers_its_rows():
    state = after_night(baseline(QINGXI, BAIYANG), delivered(QINGXI, BAIYANG))
    pairing = paired(state, delivered(QINGXI | {"id": "B"}, BAIYANG | {"id": "A"}))
    assert summary(pairing) == {"matched": [("A", "b", "match"), ("B", "a", "match")]}
    assert all(evidence.startswith("paired before") for evidence in pairing.matched["evidence"])


def test_a_retired_record_that_is_listed_is_returning_and_not_new():
    state, _ = baseline(QINGXI).apply([Change(kind="retire", record_id="A", name="", evidence="")])
    assert summary(paired(state, delivered(QINGXI))) == {"returning": [("A", "a", "match")]}
