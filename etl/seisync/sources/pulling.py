"""Pulling one source, of whatever kind, into snapshots."""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from seisync.language import Message, sentences
from seisync.layers import Layer
from seisync.sources.inbox import pull_inbox
from seisync.sources.pulled import Pulled, Secrets
from seisync.sources.settings import CencSource, FdsnSource, HttpSource, InboxSource, Source
from seisync.sources.snapshots import SnapshotStore

if TYPE_CHECKING:
    from seisync.geo.region import Region


def pull(
    name: str,
    source: Source,
    *,
    inbox: Path,
    snapshots: SnapshotStore,
    region: Region | Callable[[], Region],
    layers: Mapping[str, Layer],
    date: dt.date,
    today: dt.date,
    secret: Secrets | None = None,
) -> Pulled:
    """Take a snapshot of whatever is new as of `date`. `inbox` is the folder that holds one per source.

    A service can tell only how things stand now, so it is called only when `date` is `today`.
    An earthquake feed is the exception: it is asked for a past date's own events.
    Only a crawl needs the `region`, so that may be given as a function that loads it.
    Raises `TransientError` for a fault that may pass, and another `SeisyncError` for the rest.
    """
    # The services are imported only when used, since HTTP is slow to load.
    with snapshots.locked(name, "pull"):
        if isinstance(source, InboxSource):
            pulled = pull_inbox(name, source, inbox / name, snapshots, date, today)
        elif isinstance(source, FdsnSource | CencSource):
            from seisync.sources.event_feeds import pull_events

            pulled = pull_events(name, source, snapshots, date, today, secret)
        elif date != today:
            pulled = Pulled()
        elif isinstance(source, HttpSource):
            from seisync.sources.download import pull_download

            pulled = pull_download(name, source, snapshots, today, secret)
        else:
            from seisync.sources.crawl.night import pull_crawl

            region = region() if callable(region) else region
            pulled = pull_crawl(name, source, snapshots, region, layers, today, secret)

    newest = max((snapshot.date for snapshot in snapshots.list(name) if snapshot.date <= date), default=None)
    if newest is None:
        lack = Message("Source {source} has no snapshot as of {date}.", source=name, date=date)
        remedy = Message("Put a delivery in inbox/{source}/{date}/.", source=name, date=date)
        pulled.warnings.append(sentences(lack, remedy if isinstance(source, InboxSource) else None))
    elif (date - newest).days > source.days_until_stale:
        pulled.warnings.append(
            Message(
                "Source {name} is stale: its newest snapshot, of {newest}, is {days} days old "
                "(stale_after_days is {days_until_stale}).",
                name=name,
                newest=newest,
                days=(date - newest).days,
                days_until_stale=source.days_until_stale,
            )
        )
    return pulled
