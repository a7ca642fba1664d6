"""Each rule fires on a planted breach, and keeps quiet when a review, a block or a person accounts for it."""

import datetime as dt
import random
from dataclasses import replace

import pytest

from tests.simulation.memory import Memory
from tests.simulation.observers import ID_MAP, REGISTER, observe
from tests.simulation.oracle import differences, judge
from tests.simulation.past import Past
from tests.simulation.seen import Act, Offer, Proposal, View
from tests.simulation.world import World, displaced

DAY = [dt.date(2026, 3, 1) + dt.timedelta(days) for days in range(9)]


class Stage:
    """A layer that one map has loaded rightly. School 0 has the record R0, and so on."""

    def __init__(self):
        self.world = World(random.Random(0))
        self.memory, self.school = Memory(self.world), self.world.schools[0]
        delivery = self.file()
        self.first = delivery.rows[0].values
        assert self.show("night", {f"R{row.school}": row.values for row in delivery.rows}, delivery) == set()

    def file(self, observer=ID_MAP):
        return observe(self.world, observer)

    def show(self, kind, changes=None, delivery=None, reviews=(), **act):
        """The rules broken by an act that makes these changes to records. None removes a record."""
        memory, date = self.memory, DAY[self.memory.turn]
        if delivery:
            delivery.date, delivery.source = date, delivery.observer
            memory.hear(delivery)
        records = dict(memory.view.records)
        for key, values in (changes or {}).items():
            merged = {**records.pop(key, {}), **(values or {})}
            if values is not None:
                records[key] = {field: value for field, value in merged.items() if value is not None}
        act = Act(kind, date, f"run {memory.turn}", [delivery] if delivery else [], **act)
        after = View(records, tuple(reviews))
        broken = {violation.rule for violation in judge(memory, act, after)}
        memory.learn(act, after)
        return broken


def review(kind, record_id=None, **new):
    return Proposal(kind, record_id, ID_MAP, Offer(new, new), review_id="MID-R1", status="pending")


@pytest.fixture
def stage():
    return Stage()


def test_a_failed_step_is_a_breach(stage):
    assert stage.show("night", errors=["Unexpected KeyError"]) == {"error"}


def test_a_rehearsal_may_keep_no_snapshot(stage):
    act, view = Act("rehearsal", DAY[1]), stage.memory.view
    assert judge(stage.memory, act, view) == []
    assert [each.rule for each in judge(stage.memory, act, replace(view, snapshots=("kept",)))] == [
        "rehearsal"
    ]


def test_a_composed_name_or_a_neighbours_value_is_invented(stage):
    assert stage.show("night", {"R0": {"name": f"清徐县{stage.school.name}"}}) == {"invented"}
    assert stage.show("night", {"R0": {"tel": stage.world.schools[1].tel}}) == {"invented"}
    assert stage.show("night", {"R99": {"name": "无名中学"}}) == {"invented"}


@pytest.mark.parametrize(("field", "broken"), [("tel", {"invented"}), ("position", set())])
def test_a_canteen_gives_only_a_position(stage, field, broken):
    delivery = stage.file().with_part(stage.world, stage.school, "canteen")
    assert stage.show("night", {"R0": {field: delivery.rows[-1].values[field]}}, delivery) == broken


@pytest.mark.parametrize(("kind", "broken"), [("night", {"refused"}), ("decision", set())])
def test_only_a_person_lets_a_rolled_back_value_in(stage, kind, broken):
    wrong = stage.world.issue("tel", 0)
    assert (
        stage.show("night", {"R0": {"tel": wrong}}, stage.file().stating(stage.school, "tel", wrong)) == set()
    )
    assert stage.show("rollback", {"R0": {"tel": stage.school.tel}}) == set()
    assert stage.show(kind, {"R0": {"tel": wrong}}) == broken


def test_a_rejected_position_stays_out_though_it_jitters(stage):
    stage.memory.note_refusal(review("move", "R0", position=displaced(stage.school.position, 500)))
    nearly = displaced(stage.school.position, 520)
    delivery = stage.file().stating(stage.school, "position", nearly)
    assert stage.show("night", {"R0": {"position": nearly}}, delivery) == {"refused"}


def test_a_rolled_back_addition_stays_out_until_it_is_corrected(stage):
    stage.show("rollback", {"R0": None})
    assert stage.show("night", delivery=stage.file()) == set()
    stage.world.revise(stage.school, "tel")
    assert stage.show("night", delivery=stage.file()) == {"lost"}
    assert stage.show("night", {"R0": stage.first}) == {"refused"}


@pytest.mark.parametrize(("source", "broken"), [(ID_MAP, {"restored"}), (REGISTER, set())])
def test_only_the_source_that_dropped_a_record_restores_it(stage, source, broken):
    stage.show("decision", {"R0": None}, published=[Proposal("retire", "R0", REGISTER)])
    assert stage.show("night", {"R0": stage.first}, published=[Proposal("restore", "R0", source)]) == broken


@pytest.mark.parametrize(("key", "broken"), [("third", {"identity"}), ("typed", set())])
def test_a_retyped_id_is_not_swapped_for_a_third(stage, key, broken):
    stage.memory.note_edit("R0", "id", "typed")
    assert stage.show("adoption", {"R0": None, key: stage.first}) == broken


def test_a_value_may_not_be_erased_overruled_or_merged_away(stage):
    assert stage.show("night", {"R1": {"tel": None}}) == {"dropped"}
    merger = Proposal("merge", "R2", merged_into="R1")
    assert stage.show("decision", {"R2": None}, published=[merger]) == {"dropped"}
    stage.memory.note_edit("R0", "tel", "0351-1234567")
    assert stage.show("adoption", {"R0": {"tel": "0351-1234567"}}) == set()
    assert stage.show("night", {"R0": {"tel": stage.school.tel}}) == {"dropped"}


@pytest.mark.parametrize(("slip", "broken"), [("with_bad_cell", {"absence"}), ("without", set())])
def test_a_row_with_a_bad_cell_is_not_missing(stage, slip, broken):
    delivery = getattr(stage.file(), slip)(stage.school)
    assert stage.show("night", delivery=delivery, reviews=[review("retire", "R0")]) == broken


@pytest.mark.parametrize(("reviews", "broken"), [([], {"doubled"}), ([review("merge", "R0")], set())])
def test_a_second_record_needs_a_review(stage, reviews, broken):
    assert stage.show("night", {"again": stage.first}, reviews=reviews) == broken


def test_a_new_school_is_added_asked_about_or_blocked(stage):
    stage.world.found()
    assert stage.show("night", delivery=stage.file()) == {"lost"}
    assert stage.show("night", delivery=stage.file(), blocked={ID_MAP: ["input.volume"]}) == set()
    assert (
        stage.show("night", delivery=stage.file(), reviews=[review("add", tel=stage.world.newest.tel)])
        == set()
    )


def test_a_correction_gets_in_or_is_asked_about(stage):
    stage.world.move(stage.school)
    assert stage.show("night", delivery=stage.file()) == {"ignored"}
    assert stage.show("night", delivery=stage.file(), reviews=[review("move", "R0")]) == set()


@pytest.mark.parametrize(
    "event", ["found", "close", "move", "rename", "merge", "swap_names", "swap_premises"]
)
def test_the_layer_differs_from_a_world_that_has_moved_on(stage, event):
    assert differences(stage.memory, [ID_MAP]) == {}
    getattr(stage.world, event)()
    assert differences(stage.memory, [ID_MAP])


@pytest.mark.parametrize(
    ("last_night", "was_decided", "breaches"), [(DAY[2], False, 1), (DAY[1], False, 0), (DAY[1], True, 1)]
)
def test_catching_up_fills_only_missed_days_and_with_no_later_decision(
    stage, last_night, was_decided, breaches
):
    past, records, missed = Past(), stage.memory.view.records, replace(stage.file(), date=DAY[2])
    fewer = {key: record for key, record in records.items() if key != "R0"}
    past.close_day(DAY[2], records)
    past.last_night = last_night
    if was_decided:
        assert past.judge(Act("decision", DAY[4]), records, fewer, lambda _: records) == []
    assert (
        len(past.judge(Act("night", DAY[4], deliveries=[missed]), fewer, fewer, lambda _: fewer)) == breaches
    )
