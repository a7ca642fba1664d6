"""How many calls a crawl should take, found by rehearsing it without the service."""

import json
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from seisync.geo.distance import Floats
from seisync.geo.region import Region
from seisync.layers import Layer
from seisync.sources.amap.grid import (
    CELL_DEG,
    PAGE_ROWS,
    Cell,
    Page,
    Search,
    Square,
)
from seisync.sources.amap.plan import POIS_FILE, CrawlPlan, plan_crawl
from seisync.sources.settings import AmapSource
from seisync.sources.snapshots import SnapshotStore

_SERVED_AT_MOST = 200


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
    source: AmapSource,
    *,
    snapshots: SnapshotStore,
    region: Region,
    layers: Mapping[str, Layer],
    places: int | None = None,
) -> Estimate:
    """Rehearse the crawl on `places` spread evenly, or else on the last snapshot. No call is made."""
    plan = plan_crawl(name, source, region, layers)
    positions = _last_positions(name, snapshots) if places is None else _spread(places, plan.cells)
    likely = None if positions is None else _rehearse(plan, positions, counts=source.api == "v3")
    made = len(plan.journal(name, snapshots).pages)
    to_make = max((likely or len(plan.squares)) - made, 1)
    return Estimate(
        cells=len(plan.cells),
        least_calls=len(plan.squares),
        likely_calls=likely,
        places=None if positions is None else len(positions),
        calls_made=made,
        nights=math.ceil(to_make / source.max_calls),
        minutes=math.ceil(to_make / source.calls_per_second / 60),
    )


def _last_positions(name: str, snapshots: SnapshotStore) -> Floats | None:
    crawls = [snapshot for snapshot in snapshots.list(name) if snapshot.entry == POIS_FILE]
    if not crawls:
        return None
    with snapshots.open(crawls[-1]) as path:
        found = (
            re.fullmatch(r"(\d+\.?\d*),(\d+\.?\d*)", str(poi.get("location")))
            for poi in json.loads(path.read_bytes())
        )
        return np.array([pair.groups() for pair in found if pair], dtype=float).reshape(-1, 2)


def _spread(places: int, cells: frozenset[Cell]) -> Floats:
    chance = np.random.default_rng(0)
    corners: Floats = chance.choice(np.array(sorted(cells), dtype=float), places)
    return (corners + chance.random((places, 2))) * CELL_DEG


def _rehearse(plan: CrawlPlan, positions: Floats, *, counts: bool) -> int:
    lon, lat = positions[positions[:, 0].argsort()].T
    calls = 0

    def fetch(square: Square, number: int) -> Page:
        nonlocal calls
        calls += 1
        west, south, east, north = square.bounds
        strip = lat[lon.searchsorted(west) : lon.searchsorted(east)]
        matches = int(((strip >= south) & (strip <= north)).sum())
        rows = min(min(matches, _SERVED_AT_MOST) - (number - 1) * PAGE_ROWS, PAGE_ROWS)
        return Page([{}] * rows, matches if counts else None)

    Search(plan.cells, fetch).run(plan.squares)
    return calls
