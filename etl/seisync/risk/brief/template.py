"""The brief's Word template: the built-in one, and the agency's own."""

from functools import cache
from pathlib import Path

from seisync.errors import InputError
from seisync.files import replacing
from seisync.language import Language, Message, either
from seisync.risk.printing.outline import Column, Outline
from seisync.workspace import Workspace

OWN_TEMPLATE = Path("risk", "brief-template.docx")

_NAME: Column = "name", Message("Name"), 5
_COUNTY: Column = "county", Message("County"), 3
_LAYER: Column = "layer", Message("Layer"), 4
_INTENSITY: Column = "intensity", Message("Seismic intensity"), 3
_HIGHEST: Column = "intensity", Message("Highest intensity"), 3
_AREA: Column = "area", either("Area (km²)", "面积（km²）"), 3
_RESIDENTS: Column = "population", Message("Residents"), 3
_BANDS: Column = "bands", Message("By intensity"), 5
_DISTANCE: Column = "distance", either("Distance (km)", "震中距（km）"), 4
_DIRECTION: Column = "direction", Message("Bearing"), 2
_REMARK: Column = "remark", Message("Note"), 6


def copy_template(workspace: Workspace) -> Path:
    """Put the built-in template where the workspace's own is looked for, to be edited in Word.

    Raises InputError if one is there already.
    """
    path = workspace.root / OWN_TEMPLATE
    if path.exists():
        raise InputError(Message("{file} is there already. Edit it, or move it away first.", file=path))
    with replacing(path) as draft:
        draft.write_bytes(builtin_template("zh"))
    return path


@cache
def builtin_template(language: Language) -> bytes:
    page = Outline(language)
    page.text(Message("Rapid assessment of an earthquake"), "Title")
    page.text("{{ marks }}{{ title }}", "Caption")
    page.text("{{ issue }}", "Subtitle")
    page.values("warnings", "Notice")
    page.value("revision")
    page.heading(Message("1 The earthquake and the main findings"))
    page.value("event")
    page.values("summary")
    page.text(Message("These are first estimates from a model. Reports from the field come before them."))
    page.value("maps.intensity", "Picture")
    page.heading(Message("2 Suggested response"))
    page.value("response")
    _effects(page)
    _surroundings(page)
    page.heading(Message("9 The data and their age"))
    dates = [("date", Message("Date of the data"), 4), ("age", Message("Age (days)"), 3)]
    loaded = "loaded", Message("Last changed"), 3
    page.table("layers", Message("Layers around the epicentre"), [_LAYER, *dates, loaded, _REMARK])
    page.value("lacking_layers")
    page.heading(Message("10 Method and cautions"))
    page.values("method")
    page.values("notes")
    return page.template()


def _effects(page: Outline) -> None:
    page.heading(Message("3 Intensity"))
    page.value("extent")
    zones = [
        ("intensity", Message("Intensity zone"), 4),
        _AREA,
        ("range", Message("Range of the area (km²)"), 5),
        ("axes", Message("Long × short axis (km)"), 5),
        ("population", Message("Residents"), 8),
    ]
    page.table("zones", Message("Area and population of the zones"), zones)
    page.heading(Message("4 People affected"))
    page.value("population")
    figures = [_HIGHEST, _AREA, _RESIDENTS, _BANDS]
    page.table("counties", Message("The shaken part of each county"), [("name", *_COUNTY[1:]), *figures])
    town = "name", Message("Town or street"), 4
    page.table("towns", Message("The shaken part of each town"), [town, _COUNTY, *figures])
    page.value("maps.population", "Picture")
    page.heading(Message("5 Casualties and loss"))
    page.value("casualties")
    page.heading(Message("6 Facilities in the shaken area"))
    page.value("facilities")
    total = "total", Message("Total"), 2
    page.table("facility_counts", Message("Facilities by layer"), [_LAYER, total, _BANDS, _REMARK])
    nearest = [_LAYER, ("name", Message("Name"), 8), _COUNTY, _INTENSITY, _DIRECTION, _DISTANCE]
    page.table("facility_list", Message("The most shaken facilities"), nearest)
    page.value("maps.hazards", "Picture")
    page.value("maps.facilities", "Picture")


def _surroundings(page: Outline) -> None:
    page.heading(Message("7 The nearest towns and resources"))
    page.value("resources")
    kind = "kind", Message("Kind"), 4
    nearest = [kind, ("name", Message("Name"), 8), _COUNTY, _DIRECTION, _DISTANCE, _INTENSITY]
    page.table("nearest", Message("Nearest to the epicentre"), nearest)
    page.value("maps.resources", "Picture")
    page.heading(Message("8 Past earthquakes and active faults"))
    page.value("history")
    past = [("date", Message("Date"), 3), ("magnitude", Message("Size of the earthquake"), 2)]
    place = "place", Message("Where it struck"), 5
    page.table(
        "past_earthquakes", Message("The largest past earthquakes"), [*past, place, _DIRECTION, _DISTANCE]
    )
    page.value("tectonics")
    faults = [
        ("strike", Message("Strike of the fault"), 2),
        ("kind", Message("Kind of fault"), 3),
        ("age", Message("Last active"), 3),
    ]
    page.table("faults", Message("The nearest active faults"), [_NAME, _DISTANCE, *faults])
    page.value("maps.tectonics", "Picture")
