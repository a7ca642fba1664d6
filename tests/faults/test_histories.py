"""Seeded random sequences of what an operator can do, with the store's promises checked throughout."""

import datetime as dt
import os
import random
from collections import Counter
from itertools import pairwise

import pytest

from seisync import clock
from seisync.errors import InputError
from seisync.pipeline import (
    Decision,
    Request,
    backfill,
    decide,
    import_file,
    layer_records,
    roll_back,
    run_night,
    update_from_file,
)
from seisync.reading import ReadOptions
from tests.agency import TILE_SOURCE, schools, shifted
from tests.faults.night import faults_of

pytestmark = [pytest.mark.both_stores, pytest.mark.slow]
LAYER, OPTIONS = "middle_school", ReadOptions(crs="cgcs2000")
ACTIONS = [
    "import",
    "full-load",
    "change-detection",
    "gap-fill",
    "night",
    "missed night",
    "backfill",
    "decide",
    "rollback",
]


class History:
    def __init__(self, agency, dice):
        self.agency, self.workspace, self.dice = agency, agency.workspace, dice
        self.today = dt.date(2026, 3, 1)
        # Each school keeps its telephone through every change, which tells the test who it really is.
        everyone = [row | {"tel": f"0351-70000{n:02}"} for n, row in enumerate(schools(60))]
        self.open, self.unbuilt, self.closed, self.unlisted = (
            everyone[:20],
            everyone[20:40],
            [],
            everyone[40:],
        )
        self.live_on, self.school_of, self.ran = {}, {}, Counter()

    def the_world_changes(self):
        index = self.dice.randrange(len(self.open))
        self.open[index] = shifted(self.open[index], self.dice.choice([-300, 300]))
        self.open[index - 1] = self.open[index - 1] | {"address": f"新街{self.dice.randrange(99)}号"}
        self.open.append((self.closed if self.closed and self.dice.random() < 0.5 else self.unbuilt).pop())
        self.closed.append(self.open.pop(self.dice.randrange(len(self.open))))
        return [
            row | {"id": str(number)}
            for number, row in enumerate(self.dice.sample(self.open, len(self.open)))
        ]

    def act(self, action):
        workspace, store = self.workspace, self.workspace.store
        if action == "import":
            rows = [self.unlisted.pop()] if self.ran else self.open[:15]
            self.open += rows if self.ran else []
            return import_file(workspace, self.agency.file(rows), LAYER, OPTIONS, date=self.today)
        if action in ("night", "missed night"):
            self.agency.deliver(self.today.isoformat(), self.the_world_changes())
            return run_night(workspace) if action == "night" else None
        if action == "backfill":
            return list(backfill(workspace, self.today - dt.timedelta(days=2), self.today))
        if action == "decide":
            questions = store.reviews(LAYER, ["pending"])
            chosen = self.dice.sample(questions, min(3, len(questions)))
            verdicts = [
                Decision(review_id=r.id, verdict=self.dice.choice(["accept", "accept", "reject"]))
                for r in chosen
            ]
            return decide(workspace, verdicts)
        if action == "rollback":
            undone = {step_id for step in store.steps() for step_id in step.reverses}
            runs = [
                s.run_id
                for s in store.steps()[1:]
                if s.status == "published" and not s.reverses and s.id not in undone
            ]
            return self.roll_back([self.dice.choice(runs[-3:])]) if runs else None
        return update_from_file(
            workspace, self.agency.file(self.the_world_changes()), LAYER, Request(mode=action), OPTIONS
        )

    def roll_back(self, runs):
        try:
            return roll_back(self.workspace, runs)
        except InputError as refusal:
            return roll_back(self.workspace, str(refusal).split("seisync rollback ")[1].split())

    def check(self, steps_before):
        records = layer_records(self.workspace, LAYER)
        assert records["id"].is_unique
        for record_id, school in zip(records["id"], records["tel"], strict=True):
            assert self.school_of.setdefault(record_id, school) == school
        assert records["tel"].is_unique
        steps = self.workspace.store.steps()[steps_before:]
        assert [step.message for step in steps if step.status == "failed"] == []
        # Catching up gives the missed nights the state that they would have had.
        caught_up_from = min((step.date for step in steps if step.altered_state), default=self.today)
        self.live_on = {date: export for date, export in self.live_on.items() if date < caught_up_from}
        self.live_on[self.today] = records.to_csv()


@pytest.mark.parametrize("seed", range(int(os.environ.get("SEISYNC_HISTORIES", "1"))))
def test_any_history_keeps_the_stores_promises(agency, monkeypatch, seed, store_kind):
    agency.configure(TILE_SOURCE)
    history = History(agency, random.Random(f"{store_kind} {seed}"))
    monkeypatch.setattr(clock, "now", lambda: dt.datetime.combine(history.today, dt.time(9), clock.SHANGHAI))
    for action in ["import", *history.dice.sample(ACTIONS * 2, 2 * len(ACTIONS))]:
        steps_before = len(history.workspace.store.steps())
        history.act(action)
        history.ran[action] += 1
        history.check(steps_before)
        history.today += dt.timedelta(days=history.dice.random() < 0.7)

    workspace = history.workspace
    assert len(set(history.live_on.values())) > 3
    assert {
        date: layer_records(workspace, LAYER, date).to_csv() for date in history.live_on
    } == history.live_on
    for record_id in history.school_of:
        versions = workspace.store.record_versions(record_id)
        assert all(one["closed_step"] == following["opened_step"] for one, following in pairwise(versions))
        assert versions[-1]["closed_step"] is None
    assert faults_of(workspace) == []
