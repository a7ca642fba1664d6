"""The steps that a history is made of. The oracle judges each one as it is taken."""

import datetime as dt
import traceback

from seisync.errors import InputError
from tests.simulation import operator
from tests.simulation.desk import UNNAMED
from tests.simulation.memory import PERSON, Memory
from tests.simulation.observers import BASELINE, MAPS, REGISTER, observe
from tests.simulation.oracle import Violation, differences, judge
from tests.simulation.past import Past
from tests.simulation.world import World

INBOX, NAMED_FILE, FILE = "inbox", "update --source", "update"
"""The routes by which an observer's files reach seisync."""
_ROUNDS_TO_SETTLE = 4


class RuleBroken(Exception):
    """Ends a history, since what follows a breach would only repeat it."""

    def __init__(self, violations):
        super().__init__("\n".join(map(str, violations)))
        self.violations = violations


class History:
    def __init__(self, desk, dice, routes):
        self.desk, self.world, self.routes = desk, World(dice), dict(routes)
        self.memory, self.past, self.log = Memory(self.world), Past(), []
        self.first_schools = dict(self.world.schools)
        self.approval, self.mode = {}, "change-detection"
        self._waiting, self._blunders, self._undone = [], [], set()

    @property
    def dice(self):
        return self.world.dice

    @property
    def observers(self):
        return [name for name in (REGISTER, *MAPS) if name in self.routes]

    @property
    def maps(self):
        return [name for name in MAPS if name in self.routes]

    def note(self, line):
        self.log.append(f"{self.desk.today:%m-%d}  {line}")

    def next_day(self):
        self.past.close_day(self.desk.today, self.memory.view.records)
        self.desk.today += dt.timedelta(days=1)

    def configure(self, mode="change-detection", **approval):
        self.mode, self.approval, self.memory.fills_only = mode, approval, mode == "gap-fill"
        self.note(f"settings: {self.routes}, {mode}, approval {approval}")
        self.desk.configure([name for name in self.observers if self.routes[name] == INBOX], approval, mode)

    def observe(self, observer, *, lagging=False):
        return observe(self.world, observer, self.first_schools if lagging else None)

    def load_baseline(self, delivery):
        delivery.date, delivery.source = self.desk.today, BASELINE
        self.memory.hear(delivery)
        return self._take(f"import {delivery}", lambda: self.desk.import_(delivery))

    def deliver(self, *deliveries, waive=False):
        """Hand in files on a new day, each by its observer's route. Returns the last act."""
        self.next_day()
        for delivery in deliveries:
            if self.routes[delivery.observer] == INBOX:
                self.put_in_inbox(delivery)
        acts = [self.night(waive=waive)] if self._waiting else []
        acts += [self.update(each, waive=waive) for each in deliveries if self.routes[each.observer] != INBOX]
        return acts[-1]

    def put_in_inbox(self, delivery, date=None):
        delivery.date, delivery.source = date or self.desk.today, delivery.observer
        self.note(f"inbox, dated {delivery.date:%m-%d}: {delivery}")
        self.desk.put_in_inbox(delivery)
        self._waiting.append(delivery)

    def take_from_inbox(self, delivery):
        self.note(f"{delivery.observer}'s file is deleted from the inbox")
        self.desk.take_from_inbox(delivery)
        self._waiting.remove(delivery)

    def night(self, *, waive=False):
        due = self._fall_due(self.desk.today)
        act = self._take("night", self.desk.night, due)
        if waive and (waivers := _waivers(act)):
            act = self._take(f"night, waiving {list(waivers)}", lambda: self.desk.night(waivers=waivers), due)
        self.past.last_night = self.desk.today
        return act

    def backfill(self, first, last):
        due = self._fall_due(last)
        self._take(f"backfill {first:%m-%d} to {last:%m-%d}", lambda: self.desk.backfill(first, last), due)
        self.past.last_night = max(self.past.last_night, last)

    def update(self, delivery, *, waive=False):
        self._address(delivery)
        self.memory.hear(delivery)
        what = f"{self.routes[delivery.observer]}: {delivery}"
        act = self._take(what, lambda: self.desk.update(delivery, mode=self.mode), [delivery])
        if waive and (waivers := _waivers(act)):
            what = f"the same, waiving {list(waivers)}"
            act = self._take(what, lambda: self.desk.update(delivery, waivers=waivers), [delivery])
        return act

    def rehearse(self, delivery):
        if self.routes[delivery.observer] == INBOX:
            self.put_in_inbox(delivery)
            self._take("night --dry-run", lambda: self.desk.night(dry_run=True))
        else:
            self._address(delivery)
            self._take(f"update --dry-run: {delivery}", lambda: self.desk.update(delivery, dry_run=True))

    def answer(self, error_rate=0.0):
        """Go through the queue. Returns the last act, if there was anything to answer."""
        act = None
        # An answer may release a batch, or settle which of two reviews is the right one.
        for _ in range(3):
            answers = operator.right_answers(self.memory)
            if wrong := [each.opposite for each in answers if self.dice.random() < error_rate]:
                act, error_rate = self.decide(wrong[:1]), 0
            elif answers:
                act = self.decide(answers)
        return act

    def decide(self, answers):
        memory = self.memory

        def run():
            act = self.desk.decide([answer.decision for answer in answers])
            for answer in answers:
                self._remember(answer, act)
            return act

        for answer in answers:
            if answer.verdict == "reject":
                memory.note_refusal(answer.review)
            elif answer.verdict == "reopen":
                memory.note_reopening(answer.review)
        return self._take("decide" + "".join(f"\n{'':9}* {answer}" for answer in answers), run)

    def roll_back(self, act):
        """Does nothing if the act published nothing, or has been rolled back with another."""
        if act and act.published and act.run_id not in self._undone:
            self._roll_back(act.run_id)

    def edit(self, record_id, field=None, value=None):
        """Change a row in a GIS, or delete it if no field is named."""
        self.note(f"in a GIS, {record_id} " + (f"gets {field} {value}" if field else "is deleted"))
        self.desk.edit(record_id, field, value)
        self.memory.note_edit(record_id, field, value)
        # seisync holds back its own changes to the record until the edit is adopted.
        self.memory.excuses["unadopted"].add(self.memory.school_of[record_id])

    def correct(self, record_id, school, fields):
        """Type a school's true values into its record, or into a new one if none is named."""
        true = {field: getattr(school, field) for field in fields}
        for field, value in true.items():
            if record_id:
                self.memory.note_edit(record_id, field, value)
            else:
                self.memory.state(PERSON, school.number, field, value)
        position = true.pop("position", None)
        edit = {"action": "edit" if record_id else "add", "record_id": record_id}
        edit |= {"values": {field: str(value) for field, value in true.items()}}
        edit |= {"position": position and ",".join(map(str, position))}
        return self._take(f"by hand: {edit}", lambda: self.desk.edit_record(**edit))

    def remove(self, record_id, into=None):
        edit = {"action": "merge" if into else "retire", "record_id": record_id, "into": into}
        return self._take(f"by hand: {edit}", lambda: self.desk.edit_record(**edit))

    def adopt(self, *, is_blunder=False):
        def run():
            try:
                return self.desk.adopt()
            except InputError as refusal:
                # To refuse a retyped id is as good as to keep it.
                if not any(field == "id" for _, field in self.memory.typed):
                    raise
                self.note(f"refused, so he discards the edit: {refusal}")
                return self.desk.adopt(discard=True)

        edited = self.memory.excuses.pop("unadopted")
        act = self._take("adopt", run)
        if is_blunder:
            self.memory.excuses[act.run_id] |= edited
            self._blunders.append(act)

    def settle(self):
        """Slips stop, and the operator mends what he got wrong. The layer must then become the world."""
        self.note("from here on, every file and answer is right")
        if self.approval or self.mode != "change-detection":
            self.configure()
        for act in reversed(self._blunders):
            self.roll_back(act)
        self._remove_own_doubles()
        for _ in range(_ROUNDS_TO_SETTLE):
            if regrets := list(
                operator.regretted(self.memory, set(differences(self.memory, self.observers)))
            ):
                self.decide(regrets)
            self.deliver(*map(self.observe, self.observers), waive=True)
            self.answer()
            if not (left := differences(self.memory, self.observers)):
                return
        raise RuleBroken([Violation("unsettled", detail) for detail in left.values()])

    def _remove_own_doubles(self):
        """A school that he wrongly called different from its record has been added a second time."""
        memory = self.memory
        for number in self.world.schools:
            keys = [key for key in memory.school_of if key in memory.records_of(number)]
            added_by = [memory.run_that_added[key] for key in keys]
            if len(set(added_by)) > 1 and memory.is_excused(number) and added_by[-1] not in self._undone:
                self._roll_back(added_by[-1])

    def _roll_back(self, run_id):
        act = self._take(f"rollback {run_id}", lambda: self.desk.roll_back([run_id]))
        self._undone.update(act.reversed_runs)

    def _remember(self, answer, act):
        memory, review = self.memory, answer.review
        schools, is_accepted = memory.schools_in(review), answer.verdict == "accept"
        joins = review.is_pairing or review.kind == "merge"
        if answer.is_mistake and (joins or review.is_addition or review.kind == "retire"):
            memory.excuses[act.run_id] |= schools
        if answer.is_mistake and is_accepted and (joins or review.is_addition or len(schools) > 1):
            memory.mixed[act.run_id] |= schools
            self._blunders.append(act)
        elif is_accepted and joins:
            memory.paired[act.run_id] |= schools
        if answer.keep_name:
            declined = review.candidates[answer.candidate - 1].new["name"]
            memory.refused_values[review.record_id, "name"].append(declined)

    def _address(self, delivery):
        delivery.date = self.desk.today
        delivery.source = UNNAMED if self.routes[delivery.observer] == FILE else delivery.observer

    def _fall_due(self, date):
        due = [each for each in self._waiting if each.date <= date]
        self._waiting = [each for each in self._waiting if each.date > date]
        for delivery in due:
            self.memory.hear(delivery)
        return due

    def _take(self, what, run, deliveries=()):
        self.note(what)
        try:
            act = run()
            act.deliveries, after = list(deliveries), self.desk.view()
        except Exception as error:
            self.log.append(traceback.format_exc())
            raise RuleBroken([Violation("error", f"{type(error).__name__}: {error}")]) from error
        before = self.memory.view
        self.log += [f"{'':9}{line}" for line in _outcome(act, before, after)]
        violations = judge(self.memory, act, after)
        violations += self.past.judge(act, before.records, after.records, self.desk.export)
        if violations:
            raise RuleBroken(violations)
        self.memory.learn(act, after)
        return act


def _waivers(act):
    return {check: "The delivery is right" for checks in act.blocked.values() for check in checks}


def _outcome(act, before, after):
    shown = 6
    if act.reversed_runs:
        yield f"reversed {', '.join(act.reversed_runs)}"
    for source, checks in act.blocked.items():
        yield f"blocked: {source} by {', '.join(dict.fromkeys(checks))}"
    yield from (f"{act.run_id} published {change}" for change in act.published[:shown])
    if len(act.published) > shown:
        yield f"and {len(act.published) - shown} more"
    yield from (
        f"asks {review}" for review in after.reviews if review.is_open and review not in before.reviews
    )
