"""QuakeML: one row for each event, from its preferred origin and magnitude."""

import re
from collections import Counter
from typing import Any

from seisync.language import Message
from seisync.reading.formats.bulletins import EVENT_HEADERS, event_table, magnitude_header
from seisync.reading.formats.xml_files import parse_xml, root_name
from seisync.reading.table import Table, listed

_ANSS = "{http://anss.org/xmlns/catalog/0.1}"


def is_quakeml(text: str) -> bool:
    return (root_name(text) or "").casefold() == "quakeml"


def read_quakeml(text: str, file: str) -> Table:
    """Rows are numbered by event, since a service may write the whole answer on one line."""
    rows: dict[int, dict[str, str | None]] = {}
    faults: dict[int, str] = {}
    unchosen = []
    for number, event in enumerate(parse_xml(text, file).iterfind(".//{*}event"), start=1):
        origins = event.findall("{*}origin")
        origin = _preferred(event, "preferredOriginID", origins)
        if origin is None and origins:
            standing = [each for each in origins if not _is_rejected(each)] or origins
            origin = max(standing, key=lambda each: _text(each, "creationInfo/creationTime") or "")
            if len(standing) > 1:
                unchosen.append(number)
        rows[number] = _row(event, origin)
        if origin is None and rows[number]["status"] != "deleted":
            faults[number] = Message("The event has no origin. Fetch the catalogue again.")
    owners = Counter(short for short, _ in {(row["id"], row["public_id"]) for row in rows.values()})
    for row in rows.values():
        if owners[row["id"]] > 1:
            row["id"] = row["public_id"]
    note = Message(
        "{file}: event {events} has several origins and prefers none of them. The newest was read.",
        file=file,
        events=listed(unchosen),
    )
    return event_table(file, "quakeml", rows, faults, [note] if unchosen else [])


def _text(element: Any, path: str) -> str | None:
    found = None if element is None else element.findtext("{*}" + path.replace("/", "/{*}"))
    return (found or "").strip() or None


def _is_rejected(element: Any) -> bool:
    return _text(element, "evaluationStatus") == "rejected"


def _preferred(event: Any, pointer: str, candidates: list[Any]) -> Any:
    wanted = _text(event, pointer)
    return next((each for each in candidates if each.get("publicID", "").strip() == wanted), None)


def _short_id(event: Any) -> str | None:
    """The id as the same service's other formats give it, so that their events are known again."""
    if (source := event.get(f"{_ANSS}eventsource")) and (code := event.get(f"{_ANSS}eventid")):
        return f"{source}{code}".lower()
    whole: str = event.get("publicID", "").strip()
    found = re.search(r"(?i)ev(?:ent)?id=([^&]+)", whole) or re.search("([^/]*)$", whole)
    # A short number alone would be taken for a row number.
    is_telling = found and re.search("[0-9]", found[1]) and not re.fullmatch("[0-9]{1,7}", found[1])
    return found[1] if found and is_telling else whole or None


def _row(event: Any, origin: Any) -> dict[str, str | None]:
    kind = _text(event, "type")
    withdrawn = kind == "not existing" or _is_rejected(origin)
    if kind in ("not existing", "not reported"):
        kind = None
    elif kind and kind != "earthquake" and _text(event, "typeCertainty") == "suspected":
        kind = f"suspected {kind}"
    names = {_text(each, "type"): _text(each, "text") for each in event.iterfind("{*}description")}
    kinds_of_name = ("earthquake name", "region name", "Flinn-Engdahl region", "nearest cities", None)
    place = next(filter(None, map(names.get, kinds_of_name)), _text(origin, "region"))
    position = (_text(origin, f"{name}/value") for name in ("time", "longitude", "latitude"))
    row = dict(zip(EVENT_HEADERS, (_short_id(event), *position, place, kind), strict=True))
    magnitudes = event.findall("{*}magnitude")
    preferred = _preferred(event, "preferredMagnitudeID", magnitudes)
    standing = [each for each in magnitudes if not _is_rejected(each)]
    if preferred is None and len(standing) == 1:
        preferred = standing[0]
    row |= {
        "depth (m)": _text(origin, "depth/value"),
        "magnitude": _text(preferred, "mag/value"),
        "magnitude_type": _text(preferred, "type"),
        "status": "deleted" if withdrawn else _text(origin, "evaluationStatus"),
        "updated": _text(event, "creationInfo/modificationTime") or _text(event, "creationInfo/creationTime"),
        "public_id": event.get("publicID"),
    }
    own = None if origin is None else origin.get("publicID")
    for each in sorted(standing, key=lambda each: (each is not preferred, _text(each, "originID") != own)):
        if len(standing) > 1:
            row.setdefault(magnitude_header(_text(each, "type")), _text(each, "mag/value"))
    return row
