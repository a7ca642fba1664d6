from typing import get_args

import pytest

from seisync.language import show
from seisync.layers import Mode
from seisync.records.changes import ChangeKind, ReviewStatus
from seisync.reports import tally, wording
from seisync.reports.outcome import COUNTED, COUNTED_AS, SourceOutcome, counts_in_words
from seisync.store.journal import RunKind, Status
from seisync.web import labels
from tests.reports.synthetic import change, outcome, report
from tests.wording import assert_chinese


@pytest.mark.parametrize(
    ("table", "values"),
    [
        (wording.STATUSES, get_args(Status)),
        (wording.REVIEW_STATUSES, get_args(ReviewStatus)),
        (wording.CHANGE_KINDS, get_args(ChangeKind)),
        (wording.STANDINGS, get_args(tally.Standing)),
        (wording.MODES, get_args(Mode)),
        (wording.RUN_KINDS, get_args(RunKind)),
        (labels.COUNTED, COUNTED),
        (labels.REVIEW_STATES, [*get_args(ReviewStatus), "saving", "unsaved", "publishing"]),
    ],
)
def test_every_stored_value_has_a_word_in_chinese(table, values):
    assert set(table) == set(values)
    assert [word for word in table.values() if show(word, "zh").isascii()] == []


def test_counts_in_words():
    counted = counts_in_words({"moved": 1200, "added": 3, "renamed": 0, "unchanged": 7})
    assert (counted, show(counted, "zh")) == ("3 added, 1,200 moved", "新增 3 条，位移 1,200 条")
    assert_chinese(counts_in_words(dict.fromkeys(COUNTED_AS.values(), 2)))
    assert counts_in_words({}) == ""


@pytest.mark.parametrize("kind", get_args(ChangeKind))
def test_a_change_in_words_is_a_message(kind):
    made = change(1, kind)
    made = made.model_copy(update={"new": made.new | {"merged_into": "MID-000002"}})
    assert_chinese(wording.change_in_words(made, labels={"name": "名称"}))


@pytest.mark.parametrize("waiting", [0, 1, 2])
@pytest.mark.parametrize("status", get_args(Status))
def test_a_verdict_is_a_message(status, waiting):
    found = report(outcome([change(1)], status=status, counts={"review": waiting}))
    assert_chinese(found.verdict)
    assert_chinese(found.model_copy(update={"sources": [SourceOutcome(source="A", error="?")]}).verdict)
