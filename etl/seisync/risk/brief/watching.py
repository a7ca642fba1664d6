"""Which of the earthquakes that feeds report are due a brief, or a new version of one."""

import datetime as dt
import logging
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import shapely

from seisync import clock
from seisync.errors import InputError
from seisync.geo.distance import distance_m
from seisync.language import Message
from seisync.pipeline.locks import taking_turns
from seisync.reading import read_records
from seisync.risk.brief.archive import Filed, filed_briefs
from seisync.risk.brief.filing import LOCK, file_brief, same_event
from seisync.risk.earthquake import LONGEST_PLACE, Earthquake
from seisync.sources.pulled import Secrets
from seisync.sources.settings import CencSource, FdsnSource
from seisync.store import Run
from seisync.update.events.origins import link_name, preferred, rank_of
from seisync.workspace import Workspace

LAYER = "earthquake"
# Feeds round differently from one answer to the next, which is no revision.
_MOVED_KM, _DEEPER_KM = 0.5, 1
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Report:
    """What one feed says of one earthquake."""

    feed: str
    feed_id: str | None
    earthquake: Earthquake
    as_of: dt.datetime | None
    """When it was asked for. None for an old report, which may start a brief but never revise one."""


def feeds_of(workspace: Workspace) -> dict[str, FdsnSource | CencSource]:
    sources = workspace.settings.sources.items()
    return {
        name: it for name, it in sources if isinstance(it, FdsnSource | CencSource) and LAYER in it.layers
    }


def ask_feed(workspace: Workspace, name: str, secret: Secrets | None = None) -> list[Report]:
    """The feed's recent events, with no snapshot and no run."""
    from seisync.sources.event_feeds import recent_events

    source, now, reports = feeds_of(workspace)[name], clock.now(), []
    # The next poll is minutes away, and the other feeds are waiting.
    brisk = source.model_copy(update={"retries": min(source.retries, 1)})
    for body in recent_events(name, brisk, _since(workspace), secret):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "events.json" if body.lstrip()[:1] in b"[{" else "events.txt")
            path.write_bytes(body)
            reading = read_records(path, workspace.layer(LAYER), source.read_options(LAYER))
        feed = link_name(name, getattr(reading, "publisher", None))
        for cause in reading.quarantine["reason"]:
            fault = Message("Source {source}: an event could not be read. {cause}", source=name, cause=cause)
            if reading.records.empty:
                raise InputError(fault)
            _log.warning(fault)
        events = reading.records.assign(event_id=reading.records["id"] if reading.has_ids else None)
        rows = events.astype(object).where(events.notna(), None).to_dict("records")
        reports += [it for row in rows if (it := _report(workspace, feed, row, now))]
    return reports


def reports_of_night(workspace: Workspace, run: Run) -> list[Report]:
    """The catalogue's recent events that a configured source gave. Only what `run` changed is news."""
    store, layer = workspace.store, workspace.layer(LAYER)
    steps = store.steps(layer=LAYER, run_id=run.id)
    changed = {change.record_id for step in steps for _, change in store.changes(step_id=step.id)}
    state, since = store.state(layer), f"{_since(workspace).astimezone(dt.UTC):%Y-%m-%d}"
    recent: dict[str, list[Any]] = {key: [] for key, row in state.active.items() if row["time"] >= since}
    for link in state.links.values():
        if link["record_id"] in recent and link.source.partition(":")[0] in workspace.settings.sources:
            recent[link["record_id"]].append(link)
    reports = (
        _report(workspace, best.source, state.active[key], run.started_at if key in changed else None)
        for key, links in recent.items()
        for best in preferred(links, layer)[:1]
    )
    return [report for report in reports if report]


def make_due_briefs(workspace: Workspace, reports: Iterable[Report]) -> Iterator[Filed]:
    """Each brief as soon as it is filed. One earthquake has one brief, however many feeds report it."""
    prefer = workspace.layer(LAYER).events.prefer
    listed: dict[tuple[str, str], Report] = {}
    for report in sorted(reports, key=lambda it: (rank_of(it.feed, prefer), -it.earthquake.magnitude)):
        with taking_turns(workspace, LOCK):
            events = filed_briefs(workspace.root)
            event = _event_of(workspace, report, events)
            if event and (twin := listed.get((report.feed, event))):
                # A feed lists an earthquake once, so this is another, unless it is the automatic origin.
                if _gap_s(twin, report) <= workspace.layer(LAYER).events.revision_s:
                    continue
                event = None
            earthquake = _revised(report, events[event], prefer) if event else _if_due(workspace, report)
            filed = earthquake and file_brief(
                workspace, earthquake, event, feed=report.feed, feed_id=report.feed_id
            )
        if event := filed.event if filed else event:
            listed[report.feed, event] = report
        if filed:
            yield filed


def _since(workspace: Workspace) -> dt.datetime:
    return clock.now() - dt.timedelta(hours=workspace.settings.brief.within_hours)


def _report(
    workspace: Workspace, feed: str, row: Mapping[Any, Any], as_of: dt.datetime | None
) -> Report | None:
    """None for an event that is old, abroad, tiny, or without a magnitude or a time of day."""
    try:
        earthquake = Earthquake(
            float(row["lon"]),
            float(row["lat"]),
            float(row["magnitude"]),
            depth_km=None if row.get("depth_km") is None else min(max(float(row["depth_km"]), 0), 700),
            time=dt.datetime.fromisoformat(row["time"]),
            place=_place(row.get("name") or ""),
            magnitude_type=row.get("magnitude_type") or "",
        )
    except (InputError, KeyError, TypeError, ValueError):
        return None
    is_recent = earthquake.time and earthquake.time >= _since(workspace)
    return Report(feed, row.get("event_id"), earthquake, as_of) if is_recent else None


def _place(name: str) -> str:
    """The brief is in Chinese, so a place name in another language is dropped for the county's."""
    is_chinese = any("\u4e00" <= letter <= "\u9fff" for letter in name)
    return "".join(filter(str.isprintable, name))[:LONGEST_PLACE] if is_chinese else ""


def _gap_s(one: Report, other: Report) -> float:
    assert one.earthquake.time and other.earthquake.time
    return abs((one.earthquake.time - other.earthquake.time).total_seconds())


def _event_of(workspace: Workspace, report: Report, events: Mapping[str, Sequence[Filed]]) -> str | None:
    for event, versions in events.items():
        if report.feed_id and any((it.feed, it.feed_id) == (report.feed, report.feed_id) for it in versions):
            return event
    return same_event(workspace, report.earthquake, events)


def _if_due(workspace: Workspace, report: Report) -> Earthquake | None:
    settings, region, earthquake = workspace.settings.brief, workspace.region, report.earthquake
    if settings.from_magnitude is None or earthquake.magnitude < settings.from_magnitude:
        return None
    lon, lat = [earthquake.lon], [earthquake.lat]
    if region.boundaries:
        is_near = region.boundaries.is_near(lon, lat, 1000 * settings.within_km)[0]
    else:
        is_near = shapely.intersects_xy(shapely.box(*region.box), lon, lat)[0]
    return earthquake if is_near else None


def _revised(report: Report, versions: Sequence[Filed], prefer: tuple[str, ...]) -> Earthquake | None:
    """The earthquake for a new version, if the report is news and from a feed as good as any so far."""
    fed = [it for it in versions if it.feed]
    last, latest, new = (fed or versions)[-1], versions[-1].origin, report.earthquake
    if report.as_of is None or (last.feed == report.feed and report.as_of < last.made_at):
        return None
    # Another feed must be a better one, or two would take turns. A person gives way only to the best.
    to_beat = rank_of(last.feed, prefer) if last.feed else 1
    if report.feed != last.feed and rank_of(report.feed, prefer) >= to_beat:
        return None
    old = last.origin
    if (
        abs(old.magnitude - new.magnitude) < 0.05
        and distance_m(old.lon, old.lat, new.lon, new.lat) < 1000 * _MOVED_KM
        and abs((old.depth_km or new.depth_km or 0) - (new.depth_km or old.depth_km or 0)) < _DEEPER_KM
    ):
        return None
    # A strike or a survey that a person has added still holds.
    kept = latest.earthquake()
    try:
        return replace(new, strike_deg=kept.strike_deg, attenuation=kept.attenuation, surveyed=kept.surveyed)
    except InputError:
        # The survey is the better evidence, and other earthquakes must still get their briefs.
        _log.warning(
            Message(
                "{feed} now puts the earthquake {event} far from its survey. Its brief was not changed.",
                feed=report.feed,
                event=versions[-1].event,
            )
        )
        return None
