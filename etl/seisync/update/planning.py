"""From a delivery to its plan, by whichever planner the layer's kind needs."""

from seisync.geo.divisions import Divisions
from seisync.layers import Mode
from seisync.matching import Vocabulary
from seisync.matching.entries import forget_records
from seisync.memory import make_room
from seisync.reading.result import CatalogueReading, Reading
from seisync.records.state import LayerState
from seisync.update.delivery import Delivery
from seisync.update.events.plan import plan_events
from seisync.update.pairing.pairs import pair_records
from seisync.update.plan import Plan, make_plan


def plan_delivery(
    state: LayerState,
    delivery: Delivery,
    reading: Reading,
    mode: Mode,
    divisions: Divisions,
    vocabulary: Vocabulary | None = None,
    *,
    late: bool = False,
) -> Plan:
    """Pair and plan. `late` says that the source's later snapshots are in the layer already."""
    if isinstance(reading, CatalogueReading):
        return plan_events(state, delivery, reading, mode, late=late)
    make_room(len(delivery.records))
    pairing = pair_records(state, delivery, divisions, vocabulary)
    forget_records()
    make_room(len(delivery.records))
    return make_plan(state, delivery, pairing, mode, divisions)
