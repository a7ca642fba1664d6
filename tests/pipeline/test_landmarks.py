"""The date rules give the same answers from a layer's steps in brief as from all of them."""

import datetime as dt
import hashlib
from dataclasses import replace
from itertools import product
from random import Random
from types import SimpleNamespace

import pytest

from seisync.cache import Cache
from seisync.pipeline import landmarks, timeline
from seisync.pipeline.landmarks import steps_in_brief
from seisync.store import Step

LAYER, DAYS = "hospital", [dt.date(2026, 3, day) for day in range(1, 7)]
SNAPSHOTS = [SimpleNamespace(id=f"map/{day}", date=day) for day in DAYS[:4]]


class History(list):
    """Stands in for a store, and notes which steps were read."""

    def __init__(self):
        self.read = set()

    def add(self, **fields):
        seal = hashlib.sha256(repr((self and self[-1].hash, fields)).encode()).hexdigest()
        self.append(Step(id=len(self) + 1, hash=seal, layer=LAYER, **fields))

    def steps(self, layer=None, since=0, ids=None):
        found = [step for step in self if step.id >= since and (ids is None or step.id in ids)]
        self.read.update(step.id for step in found)
        return found


def add_any_step(history, random):
    def mostly(usual, *others):
        return random.choice(others) if random.random() < 0.15 else usual

    source, day = mostly("map", "edu"), random.choice(DAYS[:3])
    snapshot = {"id": f"{source}/{day}", "date": day.isoformat(), "source": mostly(source, f"file-{LAYER}")}
    history.add(
        run_id=random.choice("rrst"),
        kind=mostly("nightly", "update", "decision", "geocoding"),
        status=mostly("unchanged", "published", "blocked", "replayed"),
        date=random.choice(DAYS),
        newest_on=random.choice([None, *DAYS]),
        source=source,
        snapshot=mostly(snapshot, None),
        settings_hash=mostly("same", "other"),
        checks=mostly([{"name": "input.not_empty"}], []),
        reach=mostly(None, {}),
        retry=mostly(False, True),
        altered_state=mostly(False, True),
        reverses=mostly((), (), (), tuple(random.sample(range(1, len(history) + 2), len(history) // 2))),
    )


def answers(steps, snapshot):
    found = [timeline.due_snapshots(SNAPSHOTS, steps, DAYS[-1])]
    for night, turn, run_id in product(DAYS[::2], ("owed", "newest", "follow-up"), "rs"):
        placed = timeline.place_snapshot(snapshot, "map", steps, night, turn, night, "same", run_id=run_id)
        # Only a replay uses these, and it reads the whole history.
        found.append(replace(placed, overtaken_by=()))
    return found


@pytest.mark.parametrize("seed", range(30))
def test_the_rules_answer_alike_as_a_history_grows_and_is_restored(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(landmarks, "LEAST_NEWS", 0)
    random, history, cache = Random(seed), History(), Cache(tmp_path, 10**6)
    for _ in range(8):
        if random.random() < 0.2:
            del history[len(history) // 2 :]
        for _ in range(random.randrange(12)):
            add_any_step(history, random)
        for snapshot in SNAPSHOTS:
            brief = steps_in_brief(history, cache, LAYER, snapshot.id)
            assert answers(brief, snapshot) == answers(history, snapshot)


def test_as_many_steps_are_read_after_years_of_deliveries_and_decisions_as_after_weeks(tmp_path):
    history, cache, counts = History(), Cache(tmp_path, 10**6), []
    for number in range(700):
        day = DAYS[0] + dt.timedelta(number)
        delivered = day - dt.timedelta(number % 7)
        snapshot = {"id": f"map/{delivered}", "date": delivered.isoformat(), "source": "map"}
        night = {"run_id": f"{number}", "kind": "nightly", "date": day, "source": "map", "snapshot": snapshot}
        history.add(**night, status="published" if day == delivered else "unchanged")
        history.add(run_id=f"{number}b", kind="decision", status="published", date=day, altered_state=True)
        if number in (69, 699):
            steps_in_brief(history, cache, LAYER)
            history.read.clear()
            assert len(steps_in_brief(history, cache, LAYER, snapshot["id"]).processed) == number // 7 + 1
            counts.append(len(history.read))
    assert counts[0] == counts[1] <= 12
