"""What a crawl will ask for, and how many calls that should take."""

import hashlib
import json
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import shapely

from seisync.errors import InputError
from seisync.geo.distance import Floats
from seisync.geo.place_names import within
from seisync.geo.region import Region
from seisync.language import Message
from seisync.layers import Layer
from seisync.sources.amap.grid import (
    CELL_DEG,
    PAGE_ROWS,
    Cell,
    Page,
    Search,
    Square,
    cells_over,
    first_squares,
)
from seisync.sources.amap.journal import Journal
from seisync.sources.settings import AmapSource
from seisync.sources.snapshots import SnapshotStore

POIS_FILE = "pois.json"
# Amap does not promise that a group's code brings all its members, so these are named one by one.
_LAST_MEMBER = {"060100": 2, "090100": 2, "090200": 11}
_SERVED_AT_MOST = 200


@dataclass(frozen=True)
class CrawlPlan:
    types: str
    cells: frozenset[Cell]
    squares: list[Square]
    query: str
    """Stands for all that decides a page's rows. Pages of another query cannot be reused."""

    def journal(self, name: str, snapshots: SnapshotStore) -> Journal:
        return Journal(snapshots.state_path(name, "crawl.jsonl"), self.query)


def plan_crawl(name: str, source: AmapSource, region: Region, layers: Mapping[str, Layer]) -> CrawlPlan:
    types = "|".join(
        sorted({code for layer in source.layers for code in _types(name, source, layer, layers)})
    )
    cells = cells_over(_area(source, region))
    if not cells:
        raise InputError(
            Message(
                "Source {name}: its box or coverage lies outside {region}. Correct or remove it.",
                name=name,
                region=region.name,
            )
        )
    query = hashlib.sha256(json.dumps([source.url, source.api, types]).encode()).hexdigest()
    return CrawlPlan(types, cells, first_squares(cells, source.start_deg), query)


def _types(name: str, source: AmapSource, layer: str, layers: Mapping[str, Layer]) -> list[str]:
    given = source.read_options(layer).types
    if given is None and layer in layers:
        given = layers[layer].types.get("amap")
    # Asked for no type, Amap silently searches for others.
    if not given or not all(re.fullmatch(r"(?:[0-9]{2}){1,3}", code) for code in given):
        raise InputError(
            Message(
                "Source {name}: the layer {layer} needs Amap type codes of two, four or six digits. Set "
                'them in [sources.{name}.layers.{layer}], as in types = ["141202"].',
                name=name,
                layer=layer,
            )
        )
    groups = [code.ljust(6, "0") for code in given]
    return [f"{int(code) + member:06d}" for code in groups for member in range(_LAST_MEMBER.get(code, 0) + 1)]


def _area(source: AmapSource, region: Region) -> shapely.Geometry:
    parts = [code for code in source.coverage or [region.code] if region.admits(code)]
    if region.boundaries is None:
        boxes = [shapely.box(*Region(code, region.divisions).box) for code in parts]
        area = shapely.union_all(boxes).intersection(shapely.box(*region.box))
    else:
        shapes = region.boundaries.shapes
        today = [heir for code in parts for heir in region.divisions.heirs(code)]
        area = shapely.union_all([shapes[s] for s in shapes if within([s], today) or within(today, [s])])
    return area.intersection(shapely.box(*source.box)) if source.box else area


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
