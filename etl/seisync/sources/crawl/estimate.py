"""How many calls a crawl should take, found by rehearsing it without the service."""

import json
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from seisync.geo.distance import Floats
from seisync.geo.region import Region
from seisync.layers import Layer
from seisync.sources.crawl.grid import (
    CELL_DEG,
    Cell,
    Page,
    Search,
    Square,
)
from seisync.sources.crawl.plan import POIS_FILE, CrawlPlan, plan_crawl
from seisync.sources.settings import AmapSource, TiandituSource
from seisync.sources.snapshots import SnapshotStore


@dataclass(frozen=True)
class Estimate:
    cells: int
    least_calls: int
    """If no square holds a place."""
    likely_calls: int | None
    """None when nothing is known of how many places there are."""
    places: int | None
    calls_made: int
    """Pages that an unfinished crawl has already."""
    nights: int
    minutes: int


def estimate_calls(
    name: str,
    source: AmapSource | TiandituSource,
    *,
    snapshots: SnapshotStore,
    region: Region,
    layers: Mapping[str, Layer],
    places: int | None = None,
) -> Estimate:
    """Rehearse the crawl on `places` spread evenly, or else on the last snapshot. No call is made."""
    plan = plan_crawl(name, source, region, layers)
    positions = _last_positions(name, snapshots, plan) if places is None else _spread(places, plan.cells)
    likely = None if positions is None else _rehearse(plan, positions)
    made = len(plan.journal(name, snapshots).pages)
    least = len(plan.squares) * len(plan.queries)
    to_make = max((likely or least) - made, 1)
    return Estimate(
        cells=len(plan.cells),
        least_calls=least,
        likely_calls=likely,
        places=None if positions is None else len(positions),
        calls_made=made,
        nights=math.ceil(to_make / source.max_calls),
        minutes=math.ceil(to_make / source.calls_per_second / 60),
    )


def _last_positions(name: str, snapshots: SnapshotStore, plan: CrawlPlan) -> Floats | None:
    crawls = [snapshot for snapshot in snapshots.list(name) if snapshot.entry == POIS_FILE]
    if not crawls:
        return None
    with snapshots.open(crawls[-1]) as path:
        found = (
            re.fullmatch(r"(\d+\.?\d*)[, ](\d+\.?\d*)", str(poi.get(plan.provider.position_key)))
            for poi in json.loads(path.read_bytes())
        )
        return np.array([pair.groups() for pair in found if pair], dtype=float).reshape(-1, 2)


def _spread(places: int, cells: frozenset[Cell]) -> Floats:
    chance = np.random.default_rng(0)
    corners: Floats = chance.choice(np.array(sorted(cells), dtype=float), places)
    return (corners + chance.random((places, 2))) * CELL_DEG


def _rehearse(plan: CrawlPlan, positions: Floats) -> int:
    positions, calls = positions[positions[:, 0].argsort()], 0

    def fetch(lon: Floats, lat: Floats, square: Square, number: int, served: int) -> Page:
        nonlocal calls
        calls += 1
        west, south, east, north = square.bounds
        strip = lat[lon.searchsorted(west) : lon.searchsorted(east)]
        return plan.provider.likely_page(int(((strip >= south) & (strip <= north)).sum()), served)

    search = Search(plan.cells, plan.provider.paging())
    for part in range(len(plan.queries)):
        # The queries share the places evenly.
        search.run(plan.squares, partial(fetch, *positions[part :: len(plan.queries)].T.copy()))
    return calls
