"""What the oracle remembers: who said what of each school, and what the operator has done."""

from collections import defaultdict
from dataclasses import dataclass

from tests.simulation.observers import ID_MAP, REGISTER
from tests.simulation.seen import View
from tests.simulation.world import metres

PERSON = "operator"


@dataclass(frozen=True)
class Statement:
    giver: str
    value: object
    turn: int


@dataclass(frozen=True)
class RefusedAddition:
    values: dict
    turn: int
    rolled_back: bool


@dataclass(frozen=True)
class Retirement:
    record_id: str
    values: dict
    source: str
    """Whose silence retired it. Empty if a person did so of his own accord."""


def identical(field, one, other):
    if field == "position" and one and other:
        return metres(one, other) < 1
    return one == other


class Memory:
    """Schools go by their numbers in the world, and records by their ids in the layer."""

    def __init__(self, world):
        self.world, self.view, self.turn = world, View(), 0
        self.deliveries, self.statements = [], defaultdict(list)
        self.school_of, self.run_that_added = {}, {}
        self.refused_values = defaultdict(list)
        """By record and field."""
        self.refused_additions, self.retirements = {}, {}
        """By school."""
        self.typed = {}
        """What a person entered in a GIS, by record and field."""
        self.excuses, self.mixed, self.paired = defaultdict(set), defaultdict(set), defaultdict(set)
        """By run: the schools that a person decided wrongly about, took for one, or paired rightly."""
        self.confusable = set()
        """Schools that a file gave no means to tell apart."""
        self.fills_only = False

    def records_of(self, number, view=None):
        return [key for key in (view or self.view).records if self.school_of.get(key) == number]

    def schools_in(self, review):
        offers = (review.offer, *review.candidates)
        traced = {self.world.trace(offer.row or offer.new) for offer in offers}
        return (traced | {self.school_of.get(review.record_id), self.school_of.get(review.merged_into)}) - {
            None
        }

    def is_asked_about(self, number, view):
        return any(review.is_open and number in self.schools_in(review) for review in view.reviews)

    def is_excused(self, number):
        return number in self.confusable or any(number in schools for schools in self.excuses.values())

    def is_part(self, values):
        """Whether these are the values of a gate or a canteen."""
        parts = (row for delivery in self.deliveries for row in delivery.rows if row.part)
        return any(row.values[name] == values.get(name) for row in parts for name in ("name", "tel"))

    def givers(self, number, field, value):
        """Who has stated this very value for the school, or for one that its record may draw on."""
        world = self.world
        kin = {other for other in world.schools if world.heir(other) == world.heir(number)}
        kin = kin.union(*(group for group in (*self.mixed.values(), self.confusable) if number in group))
        said = (statement for other in kin for statement in self.statements[other, field])
        return {statement.giver for statement in said if identical(field, statement.value, value)}

    def is_refused(self, record_id, field, value):
        return any(self.world.same(field, value, each) for each in self.refused_values[record_id, field])

    def hear(self, delivery):
        """Note a file that was handed in for good, not merely rehearsed."""
        for row in delivery.rows:
            # A gate or canteen may position its school, and says nothing else of it.
            stated = {"position": row.values["position"]} if row.part else row.values
            for field, value in stated.items():
                self.state(delivery.observer, row.school, field, value)
            if not row.part:
                # 甲中学(原乙中学) states the name 甲中学.
                self.state(delivery.observer, row.school, "name", row.values["name"].split("(原")[0])
                self._note_confusion(delivery, row)
        self.deliveries.append(delivery)

    def state(self, giver, number, field, value):
        self.statements[number, field].append(Statement(giver, value, self.turn))

    def _note_confusion(self, delivery, row):
        """Without an id that it has used before, a row with another school's name passes for that school."""
        own = (each for each in self.deliveries if each.source == delivery.source)
        is_known = any(each.observer == delivery.observer and each.row_of(row.school) for each in own)
        if delivery.observer in (REGISTER, ID_MAP) and is_known:
            return
        for key, record in self.view.records.items():
            other = self.school_of[key]
            if other != row.school and self.world.same("name", record["name"], row.values["name"]):
                self.confusable |= {other, row.school}

    def note_refusal(self, review):
        if review.is_addition and not review.is_pairing:
            values = review.offer.row | review.offer.new
            self.refused_additions[self.world.trace(values)] = RefusedAddition(values, self.turn, False)
        elif not review.is_pairing:
            record = self.view.records.get(review.record_id, {})
            for field, value in review.offer.new.items():
                if not identical(field, value, record.get(field)):
                    self.refused_values[review.record_id, field].append(value)

    def note_reopening(self, review):
        """He takes back refusals school by school, so none of that school's is held against seisync."""
        schools = self.schools_in(review)
        for key in [key for key in self.refused_values if self.school_of.get(key[0]) in schools]:
            del self.refused_values[key]
        for number in schools:
            self.refused_additions.pop(number, None)

    def note_edit(self, record_id, field, value):
        self.typed[record_id, field] = value
        self.state(PERSON, self.school_of[record_id], field, value)

    def identify(self, act, after):
        """A record is for good the school that it first described, or the one that absorbs that school."""
        world = self.world
        for key, record in after.records.items():
            if key not in self.school_of:
                self.school_of[key], self.run_that_added[key] = world.trace(record), act.run_id
            number = self.school_of[key]
            if number is not None and world.is_true(world.heir(number), "name", record["name"]):
                self.school_of[key] = world.heir(number)

    def learn(self, act, after):
        """Take in an act that has been judged."""
        for key, record in self.view.records.items():
            if key not in after.records:
                self._note_removal(act, key, record)
            elif act.kind == "rollback":
                for field, value in record.items():
                    if not identical(field, value, after.records[key].get(field)):
                        self.refused_values[key, field].append(value)
        for key, record in after.records.items():
            if key not in self.view.records:
                self.refused_additions.pop(self.school_of[key], None)
                self.retirements.pop(self.school_of[key], None)
            for field, value in record.items() if act.by_person else ():
                refused = self.refused_values[key, field]
                refused[:] = [each for each in refused if not self.world.same(field, each, value)]
        for run_id in act.reversed_runs:
            self.excuses.pop(run_id, None)
            self.mixed.pop(run_id, None)
            # Rolling back a right pairing says, wrongly, that the two are different.
            self.excuses[act.run_id] |= self.paired.pop(run_id, set())
        self.view, self.turn = after, self.turn + 1

    def _note_removal(self, act, key, record):
        number = self.school_of[key]
        if act.kind == "rollback":
            self.refused_additions[number] = RefusedAddition(record, self.turn, True)
        for change in act.published:
            if change.kind == "retire" and change.record_id == key:
                self.retirements[number] = Retirement(key, record, change.source)
