"""The ways data comes in, and the snapshots that they end in."""

from typing import TYPE_CHECKING

from seisync.lazy import exported_from

if TYPE_CHECKING:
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
else:
    __getattr__, __dir__ = exported_from(
        __name__,
        {
            "seisync.region.files": ["load_region"],
            "seisync.region.localising": ["localise"],
            ".crawl.estimate": ["Estimate", "estimate_calls"],
            ".inbox": ["stray_entries"],
            ".manifest": ["Snapshot", "describe"],
            ".pulled": ["Pulled"],
            ".pulling": ["pull"],
            ".settings": [
                "AmapSource",
                "CrawlSource",
                "Feed",
                "HttpSource",
                "InboxSource",
                "Source",
                "TiandituSource",
            ],
            ".snapshots": ["SnapshotStore"],
        },
    )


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
