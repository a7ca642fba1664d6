"""Earthquake feeds: an FDSN event service, and CENC's list. Both can be asked about a past day."""

import datetime as dt
import hashlib
import json
import logging
from contextlib import suppress
from pathlib import Path

from seisync import clock
from seisync.files import write_text
from seisync.language import Message
from seisync.sources import origins
from seisync.sources.download import pull_download
from seisync.sources.fdsn import UNREADABLE, fetch_pages, no_list_of_events, utc
from seisync.sources.manifest import describe_members, members_of
from seisync.sources.pulled import Pulled, Secrets, recall
from seisync.sources.settings import CencSource, FdsnSource
from seisync.sources.snapshots import SnapshotStore
from seisync.sources.web_client import WebClient, host_of, open_client

_FIRST_WINDOW = dt.timedelta(days=30)
_log = logging.getLogger(__name__)


def pull_events(
    name: str,
    source: FdsnSource | CencSource,
    snapshots: SnapshotStore,
    date: dt.date,
    today: dt.date,
    secret: Secrets | None,
) -> Pulled:
    """Today, whatever is new or revised. For a past date that has no snapshot, the events of that day."""
    if date > today or (date < today and any(taken.date == date for taken in snapshots.list(name))):
        return Pulled()
    if isinstance(source, CencSource) and date == today:
        return pull_download(name, source, snapshots, today, secret)
    host = host_of(source)
    _log.info(Message("Asking {host} for the earthquakes of {source}.", host=host, source=name))
    with snapshots.scratch() as folder, open_client(name, source, secret) as client:
        note = None
        if isinstance(source, CencSource):
            if warnings := _save_cenc_day(client, date, folder):
                return Pulled(warnings=warnings)
        else:
            window, note = (_day(date), None) if date < today else _news(name, source, snapshots, today)
            warnings = _save_pages(client, source, window, folder)
        members = members_of(folder)
        described = describe_members(
            name, date, members, coverage=None, origin=Message(origins.EVENTS, host=host)
        )
        snapshot, is_new = snapshots.keep(described, members)
    if note:
        write_text(snapshots.state_path(name, "events.json"), json.dumps(note))
    return Pulled([snapshot] if is_new else [], warnings)


def recent_events(
    name: str, source: FdsnSource | CencSource, since: dt.datetime, secret: Secrets | None
) -> list[bytes]:
    """The feed's answers for the events since a moment, and perhaps a few before. No snapshot is taken."""
    with open_client(name, source, secret) as client:
        if isinstance(source, FdsnSource):
            return [
                page.body for page in fetch_pages(client, source, {"starttime": utc(since)}) if page.count
            ]
        first = str(clock.business_date(since))
        entries = [entry for day, entry in _cenc_entries(client) if day >= first]
        return [json.dumps(entries).encode()] if entries else []


def _midnight(date: dt.date) -> dt.datetime:
    return dt.datetime.combine(date, dt.time(), clock.SHANGHAI)


def _day(date: dt.date) -> dict[str, str]:
    # Both bounds are inclusive.
    last = _midnight(date + dt.timedelta(days=1)) - dt.timedelta(milliseconds=1)
    return {"starttime": utc(_midnight(date)), "endtime": utc(last)}


def _news(
    name: str, source: FdsnSource, snapshots: SnapshotStore, today: dt.date
) -> tuple[dict[str, str], dict[str, object]]:
    """The query for all that changed since the last day's pull, and the note to keep once it is stored."""
    dates = [taken.date for taken in snapshots.list(name)]
    start = source.start or min([today, *dates]) - _FIRST_WINDOW
    asked = [source.url, source.start, source.box, source.min_magnitude, source.format]
    digest = hashlib.sha256(repr(asked).encode()).hexdigest()
    note = recall(snapshots.state_path(name, "events.json"))
    # A second snapshot of one date replaces the first, so it must reach as far back.
    pulled = [day for day in dates if day < today and note.get("of") == digest and str(day) in note["days"]]
    # Without starttime a service looks back only a month, even for revisions.
    window = {"starttime": utc(_midnight(start))}
    if pulled:
        window["updatedafter"] = utc(_midnight(pulled[-1] - dt.timedelta(days=source.overlap_days)))
    return window, {"of": digest, "days": [str(day) for day in (*pulled[-1:], today)]}


def _save_pages(client: WebClient, source: FdsnSource, window: dict[str, str], folder: Path) -> list[str]:
    """Gives a warning if the service had to be asked for another format than the source's."""
    formats = set()
    for number, page in enumerate(fetch_pages(client, source, window), start=1):
        suffix = "geojson" if page.format == "geojson" else "txt"
        (folder / f"events-{number:04d}.{suffix}").write_bytes(page.body)
        formats.add(page.format)
    if formats == {source.format}:
        return []
    return [
        Message(
            "{where}: the service refused GeoJSON, so its text was taken, which tells of no deletions. If it "
            'is not USGS\'s, set format = "text".',
            where=client.where,
        )
    ]


def _cenc_entries(client: WebClient) -> list[tuple[str, object]]:
    """Each entry of the list, after its day."""

    def fetch() -> list[tuple[str, object]]:
        with client.open(client.source.url) as response:
            body = client.read(response)
        with suppress(*UNREADABLE):
            return [(entry["time"][:10].replace("/", "-"), entry) for entry in json.loads(body) or []]
        raise no_list_of_events(client.where)

    return client.retrying(fetch)


def _save_cenc_day(client: WebClient, date: dt.date, folder: Path) -> list[str]:
    """CENC's list takes no query, so one day's entries are picked from it. Gives the reason if it cannot."""
    entries = _cenc_entries(client)
    if not any(day <= str(date) for day, _ in entries):
        return [
            Message(
                "{where}: its list no longer reaches back to {date}. Load that day from a file.",
                where=client.where,
                date=date,
            )
        ]
    own = [entry for day, entry in entries if day == str(date)]
    (folder / f"events-{date}.json").write_text(json.dumps(own), encoding="utf-8")
    return []
