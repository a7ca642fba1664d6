"""Answering "the same as that record", and correcting a name: what the following nights make of it."""

import datetime as dt
import itertools

import pandas as pd
import pytest

from seisync.errors import InputError
from seisync.geo.coverage import Coverage
from seisync.geo.divisions import builtin_divisions
from seisync.layers import find_layer
from seisync.pipeline.reviews.answers import _answers
from seisync.records.changes import OPEN, Change
from seisync.records.state import LayerState, frame_of
from seisync.update.acceptance import publish_accepted
from seisync.update.approval import route_plan
from seisync.update.decisions import Decision, record_decisions
from seisync.update.delivery import Delivery
from seisync.update.pairing.pairs import pair_records
from seisync.update.pairing.standing import with_standing_questions
from seisync.update.plan import make_plan
from seisync.update.publishing import apply_changes
from tests.agency import schools, shifted
from tests.wording import assert_chinese

LAYER, NOW = find_layer("middle_school"), dt.datetime(2026, 3, 2, tzinfo=dt.UTC)
OURS = [row | {"county_code": row["district"]} for row in schools(6)]
LISTED = [row | {"id": f"P{row['id']}"} for row in OURS]
STRANGER = shifted(OURS[0], 0, 600) | {"id": "P9", "name": "鹤汀学校", "role": "review"}


class Nights:
    """A layer in memory, under a map whose ids change with every delivery."""

    def __init__(self):
        values = [{key: row[key] for key in ("name", "county_code", "lon", "lat")} for row in OURS]
        given = {"kind": "import", "evidence": "", "source": "import", "authority": "baseline"}
        imported = [
            Change(record_id=row["id"], name=row["name"], new=new, **given)
            for row, new in zip(OURS, values, strict=True)
        ]
        self.state, _ = LayerState(LAYER).apply(imported)
        self._serial = itertools.count()

    def night(self, rows):
        """The kinds of change that were published unasked."""
        ids = [f"N{next(self._serial)}" for _ in rows]
        records = frame_of(rows, LAYER).assign(
            id=ids, site_id=ids, role=[row.get("role", "site") for row in rows], site_reason="listed"
        )
        blank = ("site_status", "county_doubt", "parent", "source_file", "source_row")
        delivery = Delivery("map", "poi", records.assign(**dict.fromkeys(blank)), Coverage())
        divisions = builtin_divisions()
        pairing = pair_records(self.state, delivery, divisions)
        self.plan = make_plan(self.state, delivery, pairing, "change-detection", divisions)
        routing = route_plan(self.plan, self.state, delivery, NOW.date())
        planned = self.state.with_links(self.plan.links).with_reviews(routing.reviews)
        self.state, changes = apply_changes(planned, routing.approved)
        return [change.kind for change in changes]

    @property
    def open(self):
        return {it.change.kind: it for it in self.state.reviews.values() if it.status in OPEN}

    def answer(self, kind, verdict="accept", **given):
        decision = Decision(review_id=self.open[kind].id, verdict=verdict, **given)
        self.state = publish_accepted(record_decisions(self.state, [decision], "王", NOW)).state
        return self.state.reviews[decision.review_id]

    def stay_quiet(self, rows):
        before = self.state.active
        assert [self.night(rows), self.night(rows), self.open] == [[], [], {}]
        assert self.state.active == before


@pytest.fixture
def nights():
    return Nights()


def test_a_site_that_is_a_missing_record_is_linked_and_settles_both_questions(nights):
    nights.night(rows := [STRANGER, *LISTED[1:]])
    assert set(nights.open) == {"add", "retire"}
    nights.answer("add", same_as="S1")
    assert (nights.open, nights.state.link("map", "S1")["name"]) == ({}, "鹤汀学校")
    nights.stay_quiet(rows)
    record = nights.state.active["S1"]
    assert (len(nights.state.active), record.name, record["lat"]) == (6, OURS[0]["name"], OURS[0]["lat"])
    assert {each.field for each in nights.plan.disagreements} == {"name", "position"}

    nights.night([shifted(STRANGER, 900), *LISTED[1:]])
    assert "move" in nights.open or "add" in nights.open


def test_a_second_listing_leaves_the_first_its_link_and_stands_in_for_it(nights):
    nights.night(rows := [STRANGER, *LISTED])
    nights.answer("add", same_as="S1")
    nights.stay_quiet(rows)
    assert nights.state.link("map", "S1")["name"] == OURS[0]["name"]
    assert list(nights.plan.listed_again.values()) == ["S1"]
    nights.stay_quiet([STRANGER | {"role": "site"}, *LISTED[1:]])
    assert nights.state.link("map", "S1")["name"] == "鹤汀学校"


def test_the_record_may_take_the_sites_position_and_a_name(nights):
    nights.night(rows := [STRANGER, *LISTED[1:]])
    nights.answer("add", same_as="S1", take_position=True, name="鹤汀初级中学")
    nights.stay_quiet(rows)
    record = nights.state.active["S1"]
    assert (record.name, record["lat"], record.exactness) == ("鹤汀初级中学", STRANGER["lat"], "poi")


def test_a_candidate_may_be_another_record_than_the_one_asked_about(nights):
    successor = LISTED[0] | {"name": "鹤汀学校"}
    nights.night(rows := [successor, *LISTED[1:]])
    review = nights.answer("rename", same_as="S3")
    assert _answers(review, None) == [False]
    assert nights.night(rows) == []
    assert {kind: it.change.record_id for kind, it in nights.open.items()} == {"retire": "S1"}


def test_a_missing_record_that_is_another_is_merged_into_it(nights):
    nights.night(LISTED[1:])
    nights.answer("retire", same_as="S3")
    assert nights.state.retired["S1"].merged_into == "S3"
    nights.stay_quiet(LISTED[1:])


@pytest.mark.parametrize(
    ("rows", "kind"),
    [([STRANGER, *LISTED], "add"), ([LISTED[0] | {"name": "鹤汀学校"}, *LISTED[1:]], "rename")],
)
def test_a_corrected_name_is_neither_overwritten_nor_asked_about(nights, rows, kind):
    nights.night(rows)
    record_id = nights.answer(kind, name=" 云岭县  松柏中学 ").answer.record_id
    nights.stay_quiet([row | {"role": "site"} for row in rows])
    record = nights.state.active[record_id]
    assert (record.name, record.holder_of("name").authority) == ("云岭县 松柏中学", "operator")


def test_accepting_a_pair_brings_no_question_about_the_name_that_was_in_view(nights):
    rows = [LISTED[0] | {"name": "鹤汀学校"}, *LISTED[1:]]
    nights.night(rows)
    asked = nights.open["rename"]
    pair = asked.change.model_copy(update={"kind": "match", "old": {}, "new": {}})
    nights.state = nights.state.with_reviews([asked.model_copy(update={"change": pair})])
    nights.answer("match")
    nights.stay_quiet(rows)
    nights.night([LISTED[0] | {"name": "雁浦学校"}, *LISTED[1:]])
    assert [it.change.source_record["name"] for it in nights.open.values()] == ["雁浦学校"]


def test_answers_that_do_not_suit_are_refused(nights):
    nights.night([STRANGER, *LISTED[1:]])
    for kind, given, cause in [
        ("add", {"same_as": "S99"}, "no active record S99"),
        ("retire", {"same_as": "S1"}, "S1 itself"),
        ("retire", {"same_as": "S2", "name": "云岭中学"}, "takes no name"),
        ("retire", {"same_as": "S2", "take_position": True}, "can be taken only"),
        ("add", {"take_position": True}, "can be taken only"),
        ("add", {"name": " "}, "1 to 200 characters"),
        ("add", {"name": "云岭\x00中学"}, "no control characters"),
        ("add", {"verdict": "reject", "same_as": "S2"}, "only with accepting"),
    ]:
        with pytest.raises(InputError, match=cause) as refused:
            nights.answer(kind, **given)
        assert_chinese(str(refused.value))


@pytest.mark.both_stores
def test_the_answer_is_a_run_whose_rollback_asks_again(agency):
    agency.configure('[layers.middle_school.approval]\nadd = "review"')
    agency.load(rows := schools(20))
    agency.update([shifted(rows[0], 0, 600) | {"name": "鹤汀中学"}, *rows[1:]])
    before, [asked] = agency.export(), agency.reviews("add")
    assert "has been paired with it" in agency("review", "show", agency.reviews("retire")[0]["id"]).out
    run = agency.accept(asked["id"], "--same-as", "S1", "--name", "云岭中学")["run"]
    assert (agency.records()["S1"]["name"], agency.reviews()) == ("云岭中学", [])
    agency("rollback", run)
    assert (agency.export(), [it["id"] for it in agency.reviews("add")]) == (before, [asked["id"]])
    assert agency.workspace.store.state(LAYER).link("file-middle_school", "S1") is None
    agency("verify")


def test_a_missing_record_gets_no_candidate_among_the_rows_that_it_was_weighed_against():
    nights = Nights()
    nights.night(LISTED[1:])
    rows = frame_of(LISTED[1:3], LAYER).assign(site_id=lambda it: it["id"], role="site")
    pairs = pd.DataFrame(
        [("S2", "PS2", "match"), ("S1", "PS2", "review"), ("S1", "PS3", "review")],
        columns=["record_id", "site_id", "decision"],
    )
    delivery = Delivery("map", "poi", rows, Coverage())
    kept = with_standing_questions(pairs, pd.Series(["S2"]), nights.state, delivery, None)
    assert kept[["record_id", "site_id"]].to_numpy().tolist() == [["S2", "PS2"], ["S1", "PS3"]]
