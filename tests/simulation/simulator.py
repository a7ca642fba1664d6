"""Plays the history of a seed: a shared beginning, an episode, and days on which all goes right.

A history has to cost only a few seconds, and one snapshot into one layer costs about 0.3 s. So:

- it has few steps, which its episode aims at one combination;
- it branches from a copy of a beginning that is played once in each process;
- the pages and workbooks of reports are not rendered;
- its workspace is in memory, if the folder given is on a tmpfs.
"""

import copy
import datetime as dt
import random
import shutil
from dataclasses import dataclass

from tests.simulation.beginnings import BEGINNINGS
from tests.simulation.desk import Desk
from tests.simulation.episodes import EPISODES, aftermath
from tests.simulation.history import History, RuleBroken

_FIRST_DAY = dt.date(2026, 3, 1)
_SEEDS_TO_A_WORLD = 250


@dataclass(frozen=True)
class Result:
    seed: int
    title: str
    log: list[str]
    violations: list

    @property
    def story(self):
        breaches = [f"BROKEN {violation}" for violation in self.violations]
        return "\n".join([f"Seed {self.seed}: {self.title}", *self.log, *breaches])


class Simulator:
    def __init__(self, folder):
        self.folder, self._begun = folder, {}

    def play(self, seed, database_url=None):
        dice = random.Random(seed)
        episode, needs = EPISODES[seed % len(EPISODES)]
        beginning = dice.choice([each for each in BEGINNINGS if needs <= each.traits])
        history, violations = self._begin(beginning, seed // _SEEDS_TO_A_WORLD)
        if not violations:
            root = self.folder / f"seed-{seed}"
            history = copy.deepcopy(history, {id(history.desk): history.desk.copy(root, database_url)})
            history.world.dice = dice
            violations = _play(history, episode, aftermath, History.settle)
            shutil.rmtree(root)
        return Result(seed, f"{episode.__name__}, after {beginning.name}", history.log, violations)

    def _begin(self, beginning, world):
        key = f"{beginning.name} {world}"
        if key not in self._begun:
            history = History(
                Desk.create(self.folder / key, _FIRST_DAY), random.Random(key), beginning.routes
            )
            self._begun[key] = history, _play(history, beginning.play)
        return self._begun[key]


def _play(history, *parts):
    try:
        with history.desk.in_use():
            for part in parts:
                part(history)
    except RuleBroken as broken:
        return broken.violations
    return []
