"""What a crawl will ask for: its type codes, and the squares that cover its area."""

import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass

import shapely

from seisync.errors import InputError
from seisync.geo.place_names import within
from seisync.geo.region import Region
from seisync.language import Message
from seisync.layers import Layer
from seisync.sources.amap.grid import (
    Cell,
    Square,
    cells_over,
    first_squares,
)
from seisync.sources.amap.journal import Journal
from seisync.sources.settings import AmapSource
from seisync.sources.snapshots import SnapshotStore

POIS_FILE = "pois.json"
# The built-in outlines lack reclaimed land and small islands, so the crawl reaches this far beyond them.
_COAST_DEG = 0.05
# Amap does not promise that a group's code brings all its members, so these are named one by one.
_LAST_MEMBER = {"060100": 2, "090100": 2, "090200": 11}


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
    area = shapely.Polygon()
    if (boundaries := region.boundaries) is not None:
        today = [heir for code in parts for heir in region.divisions.heirs(code)]
        shapes = [it for s, it in boundaries.shapes.items() if within([s], today) or within(today, [s])]
        if boundaries.is_builtin:
            shapes = shapely.buffer(shapely.simplify(shapes, _COAST_DEG / 10), _COAST_DEG, quad_segs=2)
        area = shapely.union_all(shapes)
    if boundaries is None or (boundaries.is_builtin and area.is_empty):
        boxes = [shapely.box(*Region(code, region.divisions).box) for code in parts]
        area = shapely.union_all(boxes).intersection(shapely.box(*region.box))
    return area.intersection(shapely.box(*source.box)) if source.box else area
