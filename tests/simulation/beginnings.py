"""The first days of a workspace, which many histories share."""

from dataclasses import dataclass

from tests.simulation.history import FILE, INBOX, NAMED_FILE
from tests.simulation.observers import BASELINE, ID_MAP, MAPS, REGISTER, ROW_MAP


@dataclass(frozen=True)
class Beginning:
    name: str
    routes: dict[str, str]
    has_baseline: bool = False
    is_loaded: bool = True
    """Whether every observer has delivered once."""

    @property
    def traits(self):
        """What an episode may ask for."""
        maps, routes = self.routes.keys() & MAPS, set(self.routes.values())
        found = {
            "loaded": self.is_loaded,
            "empty": not self.is_loaded,
            "baseline": self.has_baseline,
            "register": REGISTER in self.routes,
            "map": maps,
            "two maps": len(maps) == 2,
            "inbox": routes == {INBOX},
            "unnamed files": FILE in routes,
        }
        return {trait for trait, holds in found.items() if holds}

    def play(self, history):
        history.configure()
        if self.has_baseline:
            history.load_baseline(history.observe(BASELINE))
        if self.is_loaded:
            deliveries = [history.observe(observer) for observer in history.observers]
            for delivery in deliveries:
                for part in ("gate", "canteen") if delivery.observer in MAPS else ():
                    delivery.with_part(history.world, history.dice.choice(history.world.open_schools), part)
            history.deliver(*deliveries)
            history.answer()


BEGINNINGS = [
    Beginning("one map", {ID_MAP: INBOX}),
    Beginning("two maps", {ID_MAP: INBOX, ROW_MAP: INBOX}),
    Beginning("register and map", {REGISTER: INBOX, ID_MAP: INBOX}),
    Beginning("baseline and map", {ROW_MAP: INBOX}, has_baseline=True),
    Beginning("baseline and named files", {REGISTER: NAMED_FILE, ID_MAP: NAMED_FILE}, has_baseline=True),
    Beginning("all three", {REGISTER: INBOX, ID_MAP: NAMED_FILE, ROW_MAP: NAMED_FILE}),
    Beginning("register as a file", {REGISTER: FILE}),
    Beginning("register and map as files", {REGISTER: FILE, ROW_MAP: FILE}),
    Beginning("nothing yet, with a map", {ID_MAP: NAMED_FILE}, is_loaded=False),
    Beginning("nothing yet, with register and map", {REGISTER: INBOX, ROW_MAP: INBOX}, is_loaded=False),
]
