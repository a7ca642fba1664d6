"""Asking an FDSN event service for every event of a window, with whichever optional parameters it has."""

import datetime as dt
import json
import logging
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import requests

from seisync import clock
from seisync.errors import SeisyncError
from seisync.language import Message
from seisync.sources.network import PassingFault
from seisync.sources.settings import FdsnSource, WebSource
from seisync.sources.web_client import WebClient

# Suppressed and not chained, since a parser's error holds the answer, which may quote the request.
UNREADABLE = (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError)
_EPOCH = dt.datetime(1970, 1, 1, tzinfo=dt.UTC)
_BOX = ("minlongitude", "minlatitude", "maxlongitude", "maxlatitude")
_EMPTY = {
    "geojson": b'{"type": "FeatureCollection", "features": []}',
    "text": b"#EventID|Time|Latitude|Longitude|Depth/km|ContributorID|Magnitude\n",
}
_SHORTEST_WINDOW = dt.timedelta(minutes=1)
_log = logging.getLogger(__name__)

Query = dict[str, str]


class _OverTheCapError(SeisyncError):
    """The service gives fewer events in one answer than were asked for."""


class _RefusedError(SeisyncError):
    """The service does not accept some parameter."""


@dataclass(frozen=True)
class Page:
    body: bytes
    format: str
    count: int
    end: str
    """The time of its newest event."""
    is_oldest_first: bool


def utc(moment: dt.datetime) -> str:
    return moment.astimezone(dt.UTC).replace(tzinfo=None).isoformat(timespec="milliseconds")


def no_list_of_events(where: str) -> PassingFault:
    return PassingFault(Message("{where}: the answer is cut short, or is no list of events.", where=where))


def fetch_pages(client: WebClient, source: FdsnSource, window: Query) -> Iterator[Page]:
    """Every event of the window, oldest first. Neighbouring pages share the events on their edge."""
    query = window | {"format": source.format, "orderby": "time-asc", "limit": str(source.max_events)}
    query |= dict(zip(_BOX, map(str, source.box or ()), strict=False))
    query |= {} if source.min_magnitude is None else {"minmagnitude": str(source.min_magnitude)}
    query |= {"includedeleted": "true"} if source.format == "geojson" else {}
    *richer, plainest = _plainer_queries(query)
    for each in richer:
        pages = _pages(client, each)
        try:
            first = next(pages)
        except _RefusedError:
            continue
        yield first
        yield from pages
        return
    yield from _pages(client, plainest)


def _plainer_queries(query: Query) -> list[Query]:
    """The query, then the same with ever fewer optional parameters. None of them asks for fewer events.

    A refusal quotes the whole request, so its words do not tell which parameter is meant. SeisComP has
    neither GeoJSON nor `updatedafter`; without that, revisions come by fetching every event again.
    """
    queries = [
        {name: value for name, value in query.items() if name not in (limit, deleted, updated)}
        | {"format": format}
        for limit in ("", "limit")
        for format, deleted in (
            (query["format"], ""),
            (query["format"], "includedeleted"),
            ("text", "includedeleted"),
        )
        for updated in ("", "updatedafter")
    ]
    return [each for at, each in enumerate(queries) if each not in queries[:at]]


def _pages(client: WebClient, query: Query) -> Iterator[Page]:
    """Each page starts at the last one's final event. Offsets would skip one whenever another was deleted."""
    asked = query.get("limit")
    while True:
        limit = int(query.get("limit", 0))
        try:
            page = client.retrying(partial(_page, client, query))
        except _OverTheCapError:
            if limit >= 4:
                query = query | {"limit": str(limit // 2)}
                continue
            # Some services count the events before they apply the limit.
            if not (halves := _halves(query | ({"limit": asked} if asked else {}))):
                raise
            for half in halves:
                yield from _pages(client, half)
            return
        yield page
        is_full = 0 < limit <= page.count
        # A round count may be a cap that the service applies without a word.
        if not (is_full or (page.count and page.count % 100 == 0)):
            return
        if is_full and not page.is_oldest_first:
            raise SeisyncError(
                Message(
                    "{where}: the service ignores orderby, so its pages cannot be followed.",
                    where=client.where,
                )
            )
        if page.end <= query["starttime"]:
            raise SeisyncError(
                Message(
                    "{where}: {count:,} events do not get past {starttime}. Raise max_events, or check "
                    "that the service honours starttime and orderby.",
                    where=client.where,
                    count=page.count,
                    starttime=query["starttime"],
                )
            )
        _log.info(Message("{where}: fetched the events up to {time}.", where=client.where, time=page.end))
        query = query | {"starttime": page.end}


def _halves(query: Query) -> list[Query]:
    start, end = _moment(query["starttime"]), _moment(query.get("endtime") or utc(clock.now()))
    if end - start < _SHORTEST_WINDOW:
        return []
    middle = utc(start + (end - start) / 2)
    return [query | {"endtime": middle}, query | {"starttime": middle}]


def _page(client: WebClient, query: Query) -> Page:
    format = query["format"]
    body = _answer(client, query) or _EMPTY[format]
    times = None
    with suppress(*UNREADABLE):
        count, times = _geojson_times(body) if format == "geojson" else _text_times(body)
    # A last line without its end may have lost a digit, but a line seldom breaks twice at the same byte.
    if times is None or (format == "text" and not body.endswith(b"\n") and _answer(client, query) != body):
        raise no_list_of_events(client.where)
    return Page(body, format, count, utc(max(times)) if times else "", times[:1] <= times[-1:])


def _answer(client: WebClient, query: Query) -> bytes:
    """The body; empty if no event fits."""
    with client.open(method_url(client.source, "query"), query) as response:
        status = response.status_code
        if status == 204 or (status == 404 and _is_service(client)):
            return b""
        body = next(response.iter_content(4096), b"") if status in (400, 413, 422) else client.read(response)
    # ISC sends its refusals with HTTP 200.
    if status == 200 and (refusal := re.match(rb"\s*Error (400|413)\b", body)):
        status = int(refusal[1])
    if status == 200:
        return body
    # The answer quotes the request, so it is searched and never shown.
    if status == 413 or re.search(rb"(?i)search limit|0 <= limit", body):
        raise _OverTheCapError(
            Message("{where}: the service refuses even a few events at a time.", where=client.where)
        )
    raise _RefusedError(
        Message(
            "{where}: the service refused the query (HTTP {status}). Check url, start, box and "
            "min_magnitude.",
            where=client.where,
            status=status,
        )
    )


def method_url(source: WebSource, method: str) -> str:
    """The address of the service's `query` or `version`. The source's own may end in /query or not."""
    return source.url.rstrip("/").removesuffix("/query") + f"/{method}"


def tells_a_version(response: requests.Response) -> bool:
    return bool(re.match(rb"\s*[0-9]+\.[0-9]+", next(response.iter_content(64), b"")))


def _is_service(client: WebClient) -> bool:
    """HTTP 404 may mean no events or a wrong address. Only a true service tells its version."""
    with client.open(method_url(client.source, "version")) as response:
        return response.status_code == 200 and tells_a_version(response)


def _moment(text: str) -> dt.datetime:
    time = dt.datetime.fromisoformat(text.strip().replace("/", "-"))
    return time.replace(tzinfo=time.tzinfo or dt.UTC)


def _geojson_times(body: bytes) -> tuple[int, list[dt.datetime]]:
    events = json.loads(body)["features"]
    stamps = (event["properties"].get("time") for event in events)
    return len(events), [_EPOCH + dt.timedelta(milliseconds=ms) for ms in stamps if ms is not None]


def _text_times(body: bytes) -> tuple[int, list[dt.datetime]]:
    """Comments may stand before and after the table: ISC ends with a list of its agencies."""
    lines = [line.strip() for line in body.decode("utf-8-sig", errors="replace").split("\n")]
    header, *rest = [line for line in lines if line and ("|" in line or not line.startswith("#"))]
    columns = [name.strip("# ").lower() for name in header.split("|")]
    events = [line.split("|") for line in rest if not line.startswith("#")]
    # Some services head a column that they never fill, so a whole row is as wide as the one before it.
    widths = [len(columns), *map(len, events)][-2:]
    is_narrow = any(last < min(before, len(columns)) for before, last in pairwise(widths))
    if is_narrow and (len(events) > 1 or not body.endswith(b"\n")):
        raise ValueError("the last row is cut")
    at = next((at for at, name in enumerate(columns) if "time" in name), None)
    if at is None or len(columns) < 5:
        raise ValueError("no header")
    return len(events), [_moment(event[at]) for event in events]
