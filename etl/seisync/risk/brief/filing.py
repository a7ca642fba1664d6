"""Makes a brief, and files it as the next version of its earthquake's."""

import datetime as dt
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from seisync import clock
from seisync.errors import InputError
from seisync.files import write_text
from seisync.geo.distance import distance_m
from seisync.language import Message, sentences
from seisync.pipeline.locks import taking_turns
from seisync.pipeline.runs import current_user
from seisync.risk.brief.archive import FOLDER, MANIFEST, Filed, Origin, filed_briefs, latest_of
from seisync.risk.brief.assessing import assess_earthquake
from seisync.risk.brief.result import Brief, Version
from seisync.risk.earthquake import BEIJING, Earthquake
from seisync.risk.scenario import ROMAN
from seisync.risk.versions import next_version
from seisync.workspace import Workspace

LOCK = "briefs"
# A typed time is often cut to the minute.
_TYPED_WITHIN_S = 60
# Without a time, only a near repetition of a recent brief is taken for its correction.
_UNTIMED_WITHIN = dt.timedelta(hours=6)
_UNTIMED_KM, _UNTIMED_MAGNITUDE = 30, 0.5


def make_brief(
    workspace: Workspace, earthquake: Earthquake, *, event: str | None = None, actor: str = ""
) -> Filed:
    """Assess an earthquake and write its files. Nothing is ever overwritten.

    It becomes a version of `event`, or else of the filed earthquake that it repeats, or else a new one.

        make_brief(workspace, Earthquake(113.8, 39.95, 6.1)).paths(workspace.root)
    """
    with taking_turns(workspace, LOCK):
        if event is None:
            event = same_event(workspace, earthquake, filed_briefs(workspace.root))
        return file_brief(workspace, earthquake, event, actor=actor or current_user())


def same_event(
    workspace: Workspace, earthquake: Earthquake, events: Mapping[str, Sequence[Filed]]
) -> str | None:
    """The filed earthquake that this is another report of. A drill is never a real one's."""
    rules, found = workspace.layer("earthquake").events, []
    for event, versions in events.items():
        origin, first = versions[-1].origin, versions[0].made_at
        km = float(distance_m(origin.lon, origin.lat, earthquake.lon, earthquake.lat)) / 1000
        step = round(abs(origin.magnitude - earthquake.magnitude), 2)
        if origin.time and earthquake.time:
            gap_s = abs((origin.time - earthquake.time).total_seconds())
            is_typed = not (origin.time.second and earthquake.time.second)
            is_same = gap_s <= (_TYPED_WITHIN_S if is_typed else rules.within_s) and km <= rules.within_km
        else:
            gap_s = (first - (earthquake.time or origin.time or first)).total_seconds()
            # An aftershock that came after the brief was made is not what it described.
            is_recent = 0 <= gap_s <= _UNTIMED_WITHIN.total_seconds() and (
                bool(earthquake.time) or clock.now() - first <= _UNTIMED_WITHIN
            )
            is_same = is_recent and km <= _UNTIMED_KM and step <= _UNTIMED_MAGNITUDE
        if is_same and origin.is_drill == earthquake.is_drill:
            found.append((not (origin.time and earthquake.time), gap_s, km, event))
    return min(found)[-1] if found else None


def file_brief(workspace: Workspace, earthquake: Earthquake, event: str | None, **about: Any) -> Filed:
    """For a caller that holds `LOCK`. No `event` starts a new one. `about` is for the record."""
    from seisync.risk.brief.files import write_brief

    previous = latest_of(workspace.root, event) if event else None
    if previous and previous.origin.is_drill != earthquake.is_drill:
        raise InputError(
            Message("{event} is no drill, so a drill cannot be a version of it.", event=event)
            if earthquake.is_drill
            else Message("{event} is a drill, and so is every version of it.", event=event)
        )
    brief = assess_earthquake(workspace, earthquake)
    event = event or _new_name(workspace.root, brief)
    with next_version(workspace.root / FOLDER / event) as (draft, folder):
        reason = _reason(previous.origin, Origin.of(earthquake)) if previous else ""
        brief = replace(brief, version=Version(event, int(folder.name), reason))
        files = [path.relative_to(draft).as_posix() for path in write_brief(brief, draft)]
        filed = _record(brief, files, about)
        write_text(draft / MANIFEST, filed.model_dump_json(indent=1))
    return filed


def _new_name(root: Path, brief: Brief) -> str:
    time = (brief.earthquake.time or brief.made_at).astimezone(BEIJING)
    stem = f"{time:%Y%m%d-%H%M}" + ("-drill" if brief.earthquake.is_drill else "")
    names = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
    # A folder that a failed attempt left empty is free.
    return next(name for name in names if not any((root / FOLDER / name).glob("[0-9]*")))


def _reason(old: Origin, new: Origin) -> str:
    km = float(distance_m(old.lon, old.lat, new.lon, new.lat)) / 1000
    changes = []
    if new.magnitude != old.magnitude:
        changes.append(
            Message(
                "The magnitude was corrected from {old:g} to {new:g}.", old=old.magnitude, new=new.magnitude
            )
        )
    if km:
        changes.append(Message("The epicentre moved by {km:.1f} km.", km=km))
    if (new.time, new.depth_km, new.place) != (old.time, old.depth_km, old.place):
        changes.append(Message("The time, depth or place name changed."))
    if (new.strike_deg, new.attenuation) != (old.strike_deg, old.attenuation):
        changes.append(Message("The strike or the attenuation relation changed."))
    if new.surveyed != old.surveyed:
        changes.append(
            Message("New surveyed isoseismals were used.")
            if new.surveyed
            else Message("The zones are modelled again, not surveyed.")
        )
    return sentences(*changes) or Message("The same earthquake was assessed again.")


def _record(brief: Brief, files: list[str], about: Mapping[str, Any]) -> Filed:
    zones = brief.zones.round({name: 3 if name.endswith("share") else 2 for name in brief.zones})
    used = brief.layers.dropna(subset="run_id")
    return Filed(
        event=brief.version.event,
        version=brief.version.number,
        reason=brief.version.reason,
        made_at=brief.made_at,
        origin=Origin.of(brief.earthquake),
        place=brief.place,
        method={name: value for name, value in asdict(brief.method).items() if name != "statements"},
        zones=zones.astype(object).where(zones.notna(), None).to_dict("records"),
        deaths=(brief.deaths.low, brief.deaths.high) if brief.deaths else None,
        response=brief.response.level,
        summary=_summary(brief),
        notes=[*brief.method.statements, *brief.notes],
        runs=dict(zip(used["layer"], used["run_id"], strict=True)),
        files=files,
        **about,
    )


def _summary(brief: Brief) -> list[str]:
    """Short enough for a telephone."""
    lines: list[str] = [
        Message(
            "Magnitude {magnitude:.1f}, {place}.", magnitude=brief.earthquake.magnitude, place=brief.place
        )
    ]
    if brief.outlines:
        lines.append(
            Message(
                "The highest intensity is put at {intensity}, and VI or above covers about {km2:,.0f} km².",
                intensity=ROMAN[max(brief.outlines)],
                km2=float(f"{brief.zones['area_km2'].iloc[0]:.2g}"),
            )
        )
    if brief.deaths:
        lines.append(
            Message(
                "Deaths in {region}, as an order of magnitude: {deaths}.",
                region=brief.workspace.region.name,
                deaths=brief.deaths.words,
            )
        )
    return [*lines, brief.response.basis]
