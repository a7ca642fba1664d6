"""What a crawl will ask for: its queries, and the squares that cover its area."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import shapely

from seisync.errors import InputError
from seisync.geo.place_names import within
from seisync.geo.region import Region
from seisync.language import Message
from seisync.layers import Layer
from seisync.sources.crawl.grid import (
    Cell,
    Square,
    cells_over,
    first_squares,
)
from seisync.sources.crawl.journal import Journal
from seisync.sources.crawl.provider import Provider
from seisync.sources.settings import AmapSource, CrawlSource, TiandituSource
from seisync.sources.snapshots import SnapshotStore

POIS_FILE = "pois.json"
# The built-in outlines lack reclaimed land and small islands, so the crawl reaches this far beyond them.
_COAST_DEG = 0.05


@dataclass(frozen=True)
class CrawlPlan:
    provider: Provider[Any]
    queries: list[str]
    """Each is searched over all the squares."""
    cells: frozenset[Cell]
    squares: list[Square]
    fingerprint: str
    """Stands for all that decides a page's rows. Pages of another cannot be reused."""

    def journal(self, name: str, snapshots: SnapshotStore) -> Journal:
        return Journal(snapshots.state_path(name, "crawl.jsonl"), self.fingerprint)


def provider_of(name: str, source: AmapSource | TiandituSource) -> Provider[Any]:
    # Imported only when used, since HTTP is slow to load.
    from seisync.sources.crawl.amap import Amap
    from seisync.sources.crawl.tianditu import Tianditu

    return Amap(name, source) if isinstance(source, AmapSource) else Tianditu(name, source)


def plan_crawl(
    name: str, source: AmapSource | TiandituSource, region: Region, layers: Mapping[str, Layer]
) -> CrawlPlan:
    """Raises `InputError` if the source's settings give nothing to ask for. No call is made."""
    if not source.layers:
        raise InputError(
            Message(
                "Source {name}: a crawl needs a layer to search for. Add [sources.{name}.layers.LAYER].",
                name=name,
            )
        )
    provider = provider_of(name, source)
    queries = provider.queries(layers)
    cells = cells_over(_area(source, region))
    if not cells:
        raise InputError(
            Message(
                "Source {name}: its box or coverage lies outside {region}. Correct or remove it.",
                name=name,
                region=region.name,
            )
        )
    fingerprint = hashlib.sha256(json.dumps([source.url, provider.api, *queries]).encode()).hexdigest()
    return CrawlPlan(provider, queries, cells, first_squares(cells, source.start_deg), fingerprint)


def _area(source: CrawlSource, region: Region) -> shapely.Geometry:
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
