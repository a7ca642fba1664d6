"""Earthquake feeds: an FDSN event service, and CENC's list. Both can be asked about a past day."""

import datetime as dt
import hashlib
import json
import logging
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

import requests

from seisync import clock
from seisync.errors import InputError, SeisyncError
from seisync.files import write_text
from seisync.language import Message
from seisync.sources import origins
from seisync.sources.download import authentication, pull_download
from seisync.sources.manifest import describe_members, members_of
from seisync.sources.network import (
    PassingFault,
    check_status,
    downgrade_refusal,
    limited_body,
    new_session,
    with_retries,
)
from seisync.sources.pulled import Pulled, Secrets, recall
from seisync.sources.settings import CencSource, FdsnSource
from seisync.sources.snapshots import SnapshotStore

_FIRST_WINDOW = dt.timedelta(days=30)
_EPOCH = dt.datetime(1970, 1, 1, tzinfo=dt.UTC)
_BOX = ("minlongitude", "minlatitude", "maxlongitude", "maxlatitude")
_EMPTY = {
    "geojson": b'{"type": "FeatureCollection", "features": []}',
    "text": b"#EventID|Time|Latitude|Longitude|Depth/km|ContributorID|Magnitude\n",
}
# Suppressed and not chained, since a parser's error holds the answer, which may quote the request.
_UNREADABLE = (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError)
_log = logging.getLogger(__name__)


class _OverTheCapError(SeisyncError):
    """The service gives fewer events in one answer than were asked for."""


@dataclass(frozen=True)
class _Client:
    session: requests.Session
    source: FdsnSource | CencSource
    where: str

    def get(self, url: str, query: dict[str, str] | None = None) -> bytes:
        """The body; empty if there is no content."""
        with self.session.get(
            url,
            params=query,
            timeout=self.source.timeout_s,
            stream=True,
            hooks={"response": downgrade_refusal(self.where)},
        ) as response:
            status = response.status_code
            if query and status == 204:
                return b""
            if query and status in (400, 413):
                # The answer quotes the request, so it is searched and never shown.
                if status == 413 or re.search(
                    rb"(?i)search limit|0 <= limit", next(response.iter_content(4096), b"")
                ):
                    raise _OverTheCapError(
                        Message("{where}: the service refuses even a few events at a time.", where=self.where)
                    )
                raise SeisyncError(
                    Message(
                        "{where}: the service refused the query (HTTP 400). If it is not USGS's, set "
                        'format = "text"; otherwise check box, min_magnitude and max_events.',
                        where=self.where,
                    )
                )
            check_status(response, self.where)
            too_large = InputError(
                Message(
                    "{where}: the answer is over {max_mb:g} MB. Raise max_mb.",
                    where=self.where,
                    max_mb=self.source.max_mb,
                )
            )
            body = b"".join(limited_body(response, self.source.max_mb * 1e6, too_large))
        if not body:
            raise PassingFault(Message("{where}: the server sent an empty file.", where=self.where))
        return body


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
    host = urlsplit(source.url).netloc
    _log.info(Message("Asking {host} for the earthquakes of {source}.", host=host, source=name))
    with snapshots.scratch() as folder, new_session() as session:
        session.auth = authentication(name, source, secret)
        client = _Client(session, source, Message("Source {source} ({host})", source=name, host=host))
        warnings, note = [], None
        if isinstance(source, CencSource):
            warnings = _save_cenc_day(client, date, folder)
        else:
            window, note = (_day(date), None) if date < today else _news(name, source, snapshots, today)
            for number, page in enumerate(_pages(client, source, window), start=1):
                suffix = "geojson" if source.format == "geojson" else "txt"
                (folder / f"events-{number:04d}.{suffix}").write_bytes(page)
        if warnings:
            return Pulled(warnings=warnings)
        members = members_of(folder)
        described = describe_members(
            name, date, members, coverage=None, origin=Message(origins.EVENTS, host=host)
        )
        snapshot, is_new = snapshots.keep(described, members)
    if note:
        write_text(snapshots.state_path(name, "events.json"), json.dumps(note))
    return Pulled([snapshot] if is_new else [])


def _utc(moment: dt.datetime) -> str:
    return moment.astimezone(dt.UTC).replace(tzinfo=None).isoformat(timespec="milliseconds")


def _midnight(date: dt.date) -> dt.datetime:
    return dt.datetime.combine(date, dt.time(), clock.SHANGHAI)


def _day(date: dt.date) -> dict[str, str]:
    # Both bounds are inclusive.
    last = _midnight(date + dt.timedelta(days=1)) - dt.timedelta(milliseconds=1)
    return {"starttime": _utc(_midnight(date)), "endtime": _utc(last)}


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
    window = {"starttime": _utc(_midnight(start))}
    if pulled:
        window["updatedafter"] = _utc(_midnight(pulled[-1] - dt.timedelta(days=source.overlap_days)))
    return window, {"of": digest, "days": [str(day) for day in (*pulled[-1:], today)]}


def _pages(client: _Client, source: FdsnSource, window: dict[str, str]) -> Iterator[bytes]:
    """Oldest first, each page starting at the last one's final event.

    Offsets would skip an event whenever another was deleted between two pages.
    """
    query = window | {"format": source.format, "orderby": "time-asc"}
    query |= dict(zip(_BOX, map(str, source.box or ()), strict=False))
    query |= {} if source.min_magnitude is None else {"minmagnitude": str(source.min_magnitude)}
    query |= {"includedeleted": "true"} if source.format == "geojson" else {}
    url, limit = source.url.rstrip("/").removesuffix("/query") + "/query", source.max_events

    def fetch() -> tuple[bytes, int, str]:
        body = client.get(url, query | {"limit": str(limit)}) or _EMPTY[source.format]
        return body, *_count_and_end(body, source.format, client.where)

    while True:
        try:
            body, count, end = with_retries(
                fetch, place=client.where, retries=source.retries, backoff_s=source.backoff_s
            )
        except _OverTheCapError:
            if limit < 4:
                raise
            limit //= 2
            continue
        yield body
        if count < limit:
            return
        if end <= query["starttime"]:
            raise SeisyncError(
                Message(
                    "{where}: {count:,} events do not get past {starttime}. Raise max_events, or check "
                    "that the service honours starttime and orderby.",
                    where=client.where,
                    count=count,
                    starttime=query["starttime"],
                )
            )
        _log.info(Message("{where}: fetched the events up to {time}.", where=client.where, time=end))
        query["starttime"] = end


def _count_and_end(body: bytes, format: str, where: str) -> tuple[int, str]:
    """How many events a page holds, and the time of its last."""
    with suppress(*_UNREADABLE):
        if format == "geojson":
            events = json.loads(body)["features"]
            stamps = (event["properties"].get("time") for event in events)
            times = [_EPOCH + dt.timedelta(milliseconds=ms) for ms in stamps if ms is not None]
        else:
            header, *events = [line for line in body.decode(errors="replace").splitlines() if line.strip()]
            if not header.startswith("#"):
                raise ValueError(header)
            times = [dt.datetime.fromisoformat(line.split("|")[1].strip()) for line in events]
            times = [time.replace(tzinfo=time.tzinfo or dt.UTC) for time in times]
        if len(times) > 1 and times[0] > times[-1]:
            raise SeisyncError(
                Message("{where}: the service ignores orderby, so its pages cannot be followed.", where=where)
            )
        return len(events), _utc(max(times)) if times else ""
    raise PassingFault(Message("{where}: the answer is cut short, or is no list of events.", where=where))


def _save_cenc_day(client: _Client, date: dt.date, folder: Path) -> list[str]:
    """CENC's list takes no query, so one day's entries are picked from it. Gives the reason if it cannot."""

    def fetch() -> list[tuple[str, object]]:
        body = client.get(url)
        with suppress(*_UNREADABLE):
            return [(entry["time"][:10].replace("/", "-"), entry) for entry in json.loads(body) or []]
        raise PassingFault(
            Message("{where}: the answer is cut short, or is no list of events.", where=client.where)
        )

    source, url = client.source, client.source.url
    entries = with_retries(fetch, place=client.where, retries=source.retries, backoff_s=source.backoff_s)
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
