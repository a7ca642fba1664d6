"""What is made today gets its Chinese from the catalogue, and none from the patterns for old history."""

import re
from types import SimpleNamespace

import pytest
from lxml import html

from seisync.language import catalogue, earlier, messages, showing
from seisync.pipeline import Decision, decide, roll_back
from seisync.reports import RunReport, write_report
from tests.review_desk import LAYER
from tests.wording import english_in

_CHINESE = re.compile("[一-鿿]")


@pytest.fixture
def lookups(desk, monkeypatch):
    """The templates that were `found` and `missing` in the catalogue, and the texts `matched` by pattern."""
    seen = SimpleNamespace(found=set(), missing=set(), matched=set())

    class Watched(dict):
        def get(self, key, default=None):
            # The macros of parts.html look up again what their callers have translated.
            if key and not _CHINESE.search(key):
                (seen.found if key in self else seen.missing).add(key)
            return super().get(key, default)

    def match_chinese(text):
        seen.matched.add(text)
        return text

    watched = Watched(catalogue())
    for module in (messages, showing):
        monkeypatch.setattr(module, "catalogue", lambda: watched)
    monkeypatch.setattr(earlier, "match_chinese", match_chinese)
    return seen


@pytest.fixture
def busy_desk(desk):
    """With a rejection, a sample that its batch followed, and a rollback in its history."""
    sample = [review for review in desk.with_status("pending") if review.sampled]
    decide(desk.workspace, [Decision(review_id=review.id, verdict="accept") for review in sample])
    decide(desk.workspace, [Decision(review_id=desk.review("S9").id, verdict="reject", reason="位置有误")])
    renamed = decide(desk.workspace, [Decision(review_id=desk.review("S10").id, verdict="accept")])
    roll_back(desk.workspace, [renamed.run.id], reason="名称有误")
    return desk


def assert_all_from_the_catalogue(lookups):
    assert len(lookups.found) > 80
    assert lookups.missing == set()
    assert [text for text in lookups.matched if english_in(text)] == []


def test_the_pages(busy_desk, visit, lookups):
    client, reviews = visit("operator", "zh"), busy_desk.workspace.store.reviews(LAYER)
    paths = ["/", "/review?status=", "/history", "/history?q=S1", "/report", "/report?run=0", "/nowhere"]
    paths += [
        "/review?order=none",
        "/review/item",
        "/review/item?id=R0",
        f"/review/map?id={reviews[0].id}&x=2",
    ]
    # The desk plants its one question with candidates, and the evidence of that is plain text.
    paths += [f"/review/item?id={review.id}" for review in reviews if not review.change.candidates]
    paths += [f"/record?layer={LAYER}&id=S{number}" for number in range(1, 12)]
    for path in paths:
        page = html.fromstring(client.get(path, headers={"Accept": "text/html"}).text)
        assert [text for text in page.itertext() if english_in(text) and "alert(1)" not in text] == [], path
    assert_all_from_the_catalogue(lookups)


def test_the_reports_when_made_again_from_their_json(busy_desk, lookups, tmp_path):
    workspace = busy_desk.workspace
    for path in workspace.reports.glob("*/report.json"):
        report = RunReport.model_validate_json(path.read_bytes())
        write_report(report, tmp_path / report.run.id, workspace.region, workspace.layers)
    assert_all_from_the_catalogue(lookups)
