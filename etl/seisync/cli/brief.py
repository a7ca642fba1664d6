"""`seisync brief`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from seisync.cli.app import (
    CrsOption,
    JsonOption,
    WorkspaceOption,
    app,
    as_note,
    print_json,
    print_table,
    say,
    workspace_folder,
)
from seisync.cli.options import open_workspace
from seisync.errors import InputError
from seisync.language import Message

if TYPE_CHECKING:
    from seisync.risk.brief.archive import Filed


@app.command()
def brief(
    lon: Annotated[
        float | None, typer.Option("--lon", help="The epicentre's longitude, in CGCS2000.")
    ] = None,
    lat: Annotated[float | None, typer.Option("--lat", help="Its latitude.")] = None,
    magnitude: Annotated[float | None, typer.Option("--magnitude", help="Ms, from 3 to 9.")] = None,
    strike: Annotated[
        float | None,
        typer.Option("--strike", help="Degrees clockwise from north (default: the nearest active fault's)."),
    ] = None,
    attenuation: Annotated[
        str | None,
        typer.Option(
            "--attenuation", help="东部, 中强, 新疆 or 青藏 (default: as set, or else by the place)."
        ),
    ] = None,
    depth: Annotated[float | None, typer.Option("--depth", help="The focal depth in km.")] = None,
    time: Annotated[
        str | None, typer.Option("--time", help="The origin time, as in '2026-03-01 14:28', in Beijing time.")
    ] = None,
    place: Annotated[
        str | None, typer.Option("--place", help="What to call the place (default: its county).")
    ] = None,
    drill: Annotated[bool, typer.Option("--drill", help="Mark every file as a drill.")] = False,
    event: Annotated[
        str | None,
        typer.Option("--event", help="Make a new version of this event's brief. What is not given stays."),
    ] = None,
    isoseismals: Annotated[
        Path | None,
        typer.Option("--isoseismals", metavar="FILE", help="Surveyed polygons, with a column of intensity."),
    ] = None,
    crs: CrsOption = None,
    listing: Annotated[
        bool, typer.Option("--list", help="Only list the briefs that have been made.")
    ] = False,
    watch: Annotated[
        bool, typer.Option("--watch", help="Ask the earthquake feeds once, and make the briefs that are due.")
    ] = False,
    template: Annotated[
        bool,
        typer.Option("--template", help="Only put a copy of the Word template in the workspace, to edit."),
    ] = False,
    as_json: JsonOption = False,
    folder: WorkspaceOption = None,
) -> None:
    """Make the first assessment of an earthquake. It needs only the epicentre and the magnitude."""
    given = [
        lon,
        lat,
        magnitude,
        strike,
        attenuation,
        depth,
        time,
        place,
        drill or None,
        event,
        isoseismals,
        crs,
    ]
    is_described = any(value is not None for value in given)
    if listing + watch + is_described > 1:
        raise InputError(Message("--list and --watch go with no earthquake, and not with each other."))
    if template and (listing or watch or is_described):
        raise InputError(Message("--template only copies the template. Give it alone."))
    if template:
        return _copy_template(folder, as_json)
    if listing:
        return _list(open_workspace(folder).root, as_json)
    if watch:
        return _watch(folder, as_json)
    if not event and (lon is None or lat is None or magnitude is None):
        raise InputError(Message("Give --lon, --lat and --magnitude, or name an earlier brief with --event."))
    if crs and not isoseismals:
        raise InputError(Message("--crs is for the file of --isoseismals. Give the epicentre in CGCS2000."))
    from seisync.risk.brief.archive import latest_of
    from seisync.risk.brief.filing import make_brief
    from seisync.risk.brief.surveyed import read_isoseismals
    from seisync.risk.earthquake import Earthquake, origin_time

    stated: dict[str, Any] = {
        "lon": lon,
        "lat": lat,
        "magnitude": magnitude,
        "strike_deg": strike,
        "attenuation": attenuation,
        "depth_km": depth,
        "time": None if time is None else origin_time(time),
        "place": place,
        "is_drill": drill or None,
        "surveyed": read_isoseismals(isoseismals, crs) if isoseismals else None,
    }
    if event:
        earthquake = latest_of(workspace_folder(folder).resolve(), event).origin.earthquake(**stated)
    else:
        earthquake = Earthquake(**{name: value for name, value in stated.items() if value is not None})
    workspace = open_workspace(folder)
    filed = make_brief(workspace, earthquake, event=event)
    return print_json(as_dict(filed, workspace.root)) if as_json else print_brief(filed, workspace.root)


def as_dict(filed: "Filed", root: Path) -> dict[str, Any]:
    found = filed.model_dump(mode="json", exclude={"origin": {"surveyed"}})
    return found | {"folder": filed.folder(root), "files": filed.paths(root)}


def print_brief(filed: "Filed", root: Path) -> None:
    if filed.origin.is_drill:
        say(Message("This is a drill."))
    for line in filed.summary:
        say(line)
    if filed.zones:
        headers = [
            Message("intensity and above"),
            Message("area (km²)"),
            Message("range (km²)"),
            Message("residents"),
        ]
        print_table(headers, [_zone_row(zone) for zone in filed.zones])
    for note in filed.notes:
        say(as_note(note))
    say(
        Message(
            "Version {version} of the event {event}. {reason}",
            version=filed.version,
            event=filed.event,
            reason=filed.reason,
        )
    )
    for path in filed.paths(root):
        say(str(path), indent=2)


def _zone_row(zone: dict[str, Any]) -> list[str]:
    from seisync.risk.brief.wording import WHOLE
    from seisync.risk.scenario import ROMAN

    people = Message("no data") if zone["population"] is None else f"{zone['population']:,}"
    if zone["population"] is not None and zone["covered_share"] < WHOLE:
        people = Message(
            "{people} (in {percent:.0f}% of the area)", people=people, percent=100 * zone["covered_share"]
        )
    ends = f"{zone['area_low_km2']:,.0f}–{zone['area_high_km2']:,.0f}"
    return [ROMAN[zone["intensity"]], f"{zone['area_km2']:,.0f}", ends, people if zone["area_km2"] else ""]


def _list(root: Path, as_json: bool) -> None:
    from seisync.risk.brief.archive import filed_briefs

    versions = [filed for own in filed_briefs(root).values() for filed in reversed(own)]
    if as_json:
        return print_json({"briefs": [as_dict(filed, root) for filed in versions]})
    if not versions:
        return say(Message("No brief has been made yet."))
    return print_table(
        [Message("event"), Message("version"), Message("made at"), Message("earthquake")],
        [[it.event, it.version, f"{it.made_at:%Y-%m-%d %H:%M}", it.summary[0]] for it in versions],
    )


def _copy_template(folder: Path | None, as_json: bool) -> None:
    from seisync.risk.brief.template import copy_template

    path = copy_template(open_workspace(folder))
    if as_json:
        return print_json({"files": [path]})
    return say(Message("Edit {file} in Word. Briefs use it from now on.", file=path))


def _watch(folder: Path | None, as_json: bool) -> None:
    from seisync.orchestration.briefing import watch_feeds

    workspace = open_workspace(folder)
    made = watch_feeds(workspace)
    if as_json:
        return print_json({"briefs": [as_dict(filed, workspace.root) for filed in made]})
    for filed in made:
        print_brief(filed, workspace.root)
    return None if made else say(Message("No earthquake is due a brief."))
