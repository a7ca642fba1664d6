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
from seisync.hazard.intensity import ROMAN
from seisync.language import Message, listing, sentences
from seisync.layers.definition import EventRules
from seisync.pipeline.locks import taking_turns
from seisync.pipeline.runs import current_user
from seisync.risk.brief.archive import FOLDER, MANIFEST, Filed, Origin, filed_briefs, latest_of
from seisync.risk.brief.assessing import assess_earthquake, county_at
from seisync.risk.brief.result import Brief, Version
from seisync.risk.brief.wording import death_toll, outside
from seisync.risk.earthquake import BEIJING, Earthquake
from seisync.risk.versions import next_version
from seisync.workspace import Workspace

LOCK = "briefs"
# A typed time is often cut to the minute.
_TYPED_WITHIN_S = 60
# Without a time, only a near repetition of a recent brief is taken for its correction.
_UNTIMED_WITHIN = dt.timedelta(hours=6)
_UNTIMED_KM, _UNTIMED_MAGNITUDE = 30, 0.5
# Outside the region no county says how far a place name holds.
_NAME_HOLDS_KM = 10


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
        first, latest, since = versions[0].origin, versions[-1].origin, versions[0].made_at
        if (gap_s := _gap_if_alike(latest, earthquake, since, rules)) is None:
            continue
        # Each of a swarm is like the one before, so all but a plain repetition must be like the first too.
        is_repeated = latest.magnitude == earthquake.magnitude and gap_s < 1
        if is_repeated or _gap_if_alike(first, earthquake, since, rules) is not None:
            found.append((not (latest.time and earthquake.time), gap_s, _km(latest, earthquake), event))
    return min(found)[-1] if found else None


def _gap_if_alike(origin: Origin, new: Earthquake, since: dt.datetime, rules: EventRules) -> float | None:
    """The seconds between two reports that may be of one earthquake. `since` is its first brief."""
    km, step = _km(origin, new), round(abs(origin.magnitude - new.magnitude), 2)
    if origin.time and new.time:
        gap_s = abs((origin.time - new.time).total_seconds())
        is_typed = not (origin.time.second and new.time.second)
        is_close = gap_s < _TYPED_WITHIN_S if is_typed else gap_s <= rules.within_s
        is_same = is_close and km <= rules.within_km and step <= rules.within_magnitude
    else:
        gap_s = (since - (new.time or origin.time or since)).total_seconds()
        # An aftershock that came after the brief was made is not what it described.
        is_recent = 0 <= gap_s <= _UNTIMED_WITHIN.total_seconds() and (
            bool(new.time) or clock.now() - since <= _UNTIMED_WITHIN
        )
        is_same = is_recent and km <= _UNTIMED_KM and step <= _UNTIMED_MAGNITUDE
    return gap_s if is_same and origin.is_drill == new.is_drill else None


def _km(old: Origin, new: Origin | Earthquake) -> float:
    return float(distance_m(old.lon, old.lat, new.lon, new.lat)) / 1000


def _on_neighbours(workspace: Workspace, earthquake: Earthquake) -> list[Message]:
    """For a new event that may have been meant as a correction of a recent one."""
    return [
        Message("This is filed as a new earthquake. To correct {event}, give --event {event}.", event=event)
        for event, (*_, last) in filed_briefs(workspace.root).items()
        if last.origin.is_drill == earthquake.is_drill
        and clock.now() - last.made_at <= _UNTIMED_WITHIN
        and _km(last.origin, earthquake) <= workspace.layer("earthquake").events.within_km
    ][:1]


def without_stale_place(workspace: Workspace, old: Origin, new: Earthquake) -> Earthquake:
    """`new` without the place name that it kept from `old`, if the epicentre has left that county."""
    if not new.place or new.place != old.place:
        return new
    before, after = (county_at(workspace, it.lon, it.lat) for it in (old, new))
    has_left = before != after or (after is None and _km(old, new) > _NAME_HOLDS_KM)
    return replace(new, place="") if has_left else new


def file_brief(workspace: Workspace, earthquake: Earthquake, event: str | None, **about: Any) -> Filed:
    """Assess an earthquake and file the brief as the next version of `event`, or without one as a new event.

    The caller must hold `LOCK`. `about` gives further fields of `Filed`, such as `actor` and `feed`.
    """
    from seisync.risk.brief.files import write_brief

    previous = latest_of(workspace.root, event) if event else None
    if previous and previous.origin.is_drill != earthquake.is_drill:
        raise InputError(
            Message("{event} is no drill, so a drill cannot be a version of it.", event=event)
            if earthquake.is_drill
            else Message("{event} is a drill, and so is every version of it.", event=event)
        )
    is_typed = not about.get("feed")
    if previous and is_typed:
        earthquake = without_stale_place(workspace, previous.origin, earthquake)
    hints = _on_neighbours(workspace, earthquake) if is_typed and not previous else []
    brief = assess_earthquake(workspace, earthquake)
    event = event or _new_name(workspace.root, brief)
    with next_version(workspace.root / FOLDER / event) as (draft, folder):
        reason = _reason(previous.origin, Origin.of(earthquake)) if previous else ""
        brief = replace(brief, version=Version(event, int(folder.name), reason))
        files = [path.relative_to(draft).as_posix() for path in write_brief(brief, draft)]
        filed = _record(replace(brief, notes=(*hints, *brief.notes)), files, about)
        write_text(draft / MANIFEST, filed.model_dump_json(indent=1))
    return filed


def _new_name(root: Path, brief: Brief) -> str:
    time = (brief.earthquake.time or brief.made_at).astimezone(BEIJING)
    stem = f"{time:%Y%m%d-%H%M}" + ("-drill" if brief.earthquake.is_drill else "")
    names = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
    # A folder that a failed attempt left empty is free.
    return next(name for name in names if not any((root / FOLDER / name).glob("[0-9]*")))


def _reason(old: Origin, new: Origin) -> str:
    km, changes = _km(old, new), []
    if new.magnitude != old.magnitude:
        changes.append(
            Message(
                "The magnitude was corrected from {old:g} to {new:g}.", old=old.magnitude, new=new.magnitude
            )
        )
    if km:
        changes.append(Message("The epicentre moved by {km:.1f} km.", km=km))
        kept = {
            Message("the place name"): new.place and new.place == old.place,
            Message("the given strike"): new.strike_deg is not None and new.strike_deg == old.strike_deg,
            Message("the given attenuation relation"): new.attenuation and new.attenuation == old.attenuation,
            Message("the surveyed isoseismals"): new.surveyed and new.surveyed == old.surveyed,
        }
        if names := [name for name, is_kept in kept.items() if is_kept]:
            changes.append(Message("Kept from the version before: {kept}.", kept=listing(names)))
    if is_dropped := bool(old.place and not new.place):
        changes.append(Message("The place name {place} is no longer used.", place=old.place))
    if (new.time, new.depth_km) != (old.time, old.depth_km) or (new.place != old.place and not is_dropped):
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
        deaths_are_lower_bound=bool(brief.deaths and brief.deaths.is_lower_bound),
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
    if remark := outside(brief):
        lines.append(remark)
    if brief.outlines:
        lines.append(
            Message(
                "The highest intensity is put at {intensity}, and VI or above covers about {km2:,.0f} km².",
                intensity=ROMAN[max(brief.outlines)],
                km2=float(f"{brief.zones['area_km2'].iloc[0]:.2g}"),
            )
        )
        lines.append(death_toll(brief))
    return [*lines, brief.response.basis]
