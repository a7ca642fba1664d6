"""The upload page's labels, and messages reworded to name its controls in place of command-line flags."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from seisync.errors import InputError
from seisync.language import Language, Message, show
from seisync.layers import Layer
from seisync.web.comparison import field_label

KINDS = {
    "baseline": (
        Message("Our own existing table"),
        Message("Loaded as it is, with its ids and extra columns. For a layer's first data."),
    ),
    "register": (
        Message("An official list"),
        Message("A department's register, statistics or a catalogue. Its names and figures outrank a map's."),
    ),
    "poi": (
        Message("Points from a map"),
        Message("POIs from Amap, Baidu or the like. Gates, buildings and other classes are sorted out."),
    ),
}
DATUMS = {
    "gcj02": (Message("GCJ-02"), Message("Taken from Amap or Tencent Maps.")),
    "bd09": (Message("BD-09"), Message("Taken from Baidu Maps.")),
    "wgs84": (Message("WGS 84"), Message("Measured with GPS, or from OpenStreetMap.")),
    "cgcs2000": (Message("CGCS2000"), Message("From a surveying department or Tianditu.")),
    "declared": (
        Message("As the file states"),
        Message("A shapefile with its .prj, a GeoPackage, a catalogue."),
    ),
    "none": (Message("No coordinates"), Message("Only names, addresses or figures.")),
}
MODES = {
    "change-detection": Message("Change detection: find what is new, moved, renamed or missing"),
    "gap-fill": Message("Gap fill: add what is lacking, and overwrite nothing"),
    "full-load": Message("Full load: add a whole class that the database lacks"),
}
STANDING = {
    "unchanged": Message("Unchanged"),
    "missing": Message("Not in the file"),
    "review": Message("Open reviews afterwards"),
}
"""What a run counts besides its changes."""
CONTROLS = {
    "crs": Message("Datum"),
    "column": Message("Columns"),
    "unit": Message("Unit"),
    "sheet": Message("Sheet"),
    "encoding": Message("Encoding"),
    "year": Message("Year of the figures"),
    "timezone": Message("Time zone"),
    "types": Message("Types to keep"),
    "helmert": Message("Transformation parameters"),
    "new-ids": Message("Give new ids"),
}
"""By the command line's option that each stands for."""
_READERS_FIELDS = {
    "lon": Message("Longitude"),
    "lat": Message("Latitude"),
    "x": Message("Projected X"),
    "y": Message("Projected Y"),
    "address": Message("Address"),
    "category": Message("Category"),
    "register_id": Message("Registration code"),
    "district": Message("County name"),
    "city": Message("Prefecture name"),
    "province": Message("Province name"),
    "date": Message("Date"),
    "year": Message("Year"),
    "month": Message("Month"),
    "day": Message("Day"),
    "hour": Message("Hour"),
    "minute": Message("Minute"),
    "second": Message("Second"),
    "status": Message("Status"),
    "updated": Message("Time of revision"),
    "other_ids": Message("Other ids"),
}
_IN_A_SOURCE = re.compile(
    r" ?[(（][^()（）]*`(crs|units|types|timezone|helmert|year|sheet|encoding)`[^()（）]*[)）]"
)
_OPTION = re.compile(
    r" ?--column(?: (?P<field>\w+)=(?P<header>[^\s，。；、,;：:]*?)(?=[\s，。；、,;：:]|\.?$|\. ))? ?"
    rf"| ?--(?P<control>{'|'.join(CONTROLS)})(?![a-z-]) ?"
)
_PLACEHOLDERS = ("FIELD", "HEADER", "字段", "表头", "列名")
_AS_A_REGISTER = "`seisync update --authority register`"


def label_of(field: str, layer: Layer | None, language: Language) -> str:
    if field in _READERS_FIELDS and not (layer and field in layer.fields):
        return show(_READERS_FIELDS[field], language)
    return field_label(field, layer, language) if layer else field


def in_page_terms(message: str, language: Language, layer: Layer | None = None) -> str:
    """A message in `language`, naming the page's controls where it named options of the command line."""

    def control(found: re.Match[str]) -> str:
        words = show(CONTROLS[found["control"] or "column"], language)
        if found["field"] and found["field"] not in _PLACEHOLDERS:
            words += f" › {label_of(found['field'], layer, language)}"
            if found["header"] not in _PLACEHOLDERS:
                words += f" = {found['header'] or show(Message('Leave empty'), language)}"
        if language == "zh":
            return f"“{words}”"
        return " " * found[0].startswith(" ") + f"“{words}”" + " " * found[0].endswith(" ")

    text = _IN_A_SOURCE.sub("", show(message, language))
    as_register = Message("an upload as “{kind}”", kind=KINDS["register"][0])
    return _OPTION.sub(control, text.replace(_AS_A_REGISTER, show(as_register, language)))


def controls_in(message: str) -> set[str]:
    """The controls that would mend what a message complains of: `crs`, or `column:name`."""
    return {
        found["control"]
        or (f"column:{found['field']}" if found["field"] not in (None, "FIELD") else "column")
        for found in _OPTION.finditer(message)
    }


@contextmanager
def in_refusals(language: Language) -> Iterator[None]:
    """Put a refusal of the choices into the page's terms."""
    try:
        yield
    except InputError as error:
        raise InputError(in_page_terms(str(error), language)) from None
