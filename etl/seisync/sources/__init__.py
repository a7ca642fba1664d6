"""The ways data comes in, the snapshots they end in, and the region that it is fitted to."""

from seisync.region.files import load_region
from seisync.region.localising import localise
from seisync.sources.crawl.estimate import Estimate, estimate_calls
from seisync.sources.inbox import stray_entries
from seisync.sources.manifest import Snapshot, describe
from seisync.sources.pulled import Pulled
from seisync.sources.pulling import pull
from seisync.sources.settings import (
    AmapSource,
    CrawlSource,
    Feed,
    HttpSource,
    InboxSource,
    Source,
    TiandituSource,
)
from seisync.sources.snapshots import SnapshotStore

__all__ = [
    "AmapSource",
    "CrawlSource",
    "Estimate",
    "Feed",
    "HttpSource",
    "InboxSource",
    "Pulled",
    "Snapshot",
    "SnapshotStore",
    "Source",
    "TiandituSource",
    "describe",
    "estimate_calls",
    "load_region",
    "localise",
    "pull",
    "stray_entries",
]
