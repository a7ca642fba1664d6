"""Seismological bulletins, which give each event several lines. ISF is read, and the others are named."""

import datetime as dt
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import pandas as pd

from seisync.errors import InputError
from seisync.language import Message, template
from seisync.reading.cells.text import trim
from seisync.reading.formats.layout import check_size
from seisync.reading.table import Table, listed, messages_by_row

EVENT_HEADERS = ("id", "time (UTC)", "lon", "lat", "place", "event_type")
"""The columns that every format of whole events gives."""

_SAMPLE_CHARACTERS = 1 << 14
_ORIGIN_HEADER = r" +Date +Time +Err +RMS +Latitude +Longitude"
_ORIGIN = re.compile(r"[0-9]{4}/[0-9]{2}/[0-9]{2} ")
_WHOLE_ORIGIN = re.compile(r".{35} [ 0-9.-]{7}[0-9 ] [ 0-9.-]{8}[0-9 ]([ f].{15}( .{5}.*)?|[ f].{0,15})?")
_MAGNITUDE = re.compile(r"(?P<scale>[A-Za-z0-9_() ]{5})(?P<value>[<> ][ 0-9-]{2}\.[0-9])(?: .*)?")
_SAME_EVENT = dt.timedelta(minutes=10)
# The first letter of ISF's code is k for known or s for suspected, and the second is the kind.
_EVENT_TYPES = {"r": "rock burst", "i": "induced"} | dict.fromkeys("mhxn", "blast")
_CONVERTIBLE = template(
    "{file} is {format}, which seisync cannot read. Convert it to QuakeML, as ObsPy's read_events and write "
    "do, or ask for the catalogue as CSV."
)
_OTHERS = {
    r"(?m)^CENTROID: +-?[0-9]": Message("a Global CMT catalogue in NDK format"),
    r"(?m)^ [0-9]{4} [ 01][0-9][ 0-3][0-9].[ 0-2][0-9][ 0-5][0-9] [ 0-9.]{4}.[LRD].{57}1\r?$"
    r"|^ STAT (SP IPHASW|COM NTLO)": Message("a SEISAN bulletin in Nordic format"),
    r"(?mi)^DATA_TYPE +(BULLETIN|EVENT|ORIGIN) +GSE2": Message("a GSE2 bulletin"),
    r"\A\s*(<\?xml[^>]*>)?\s*<seiscomp[\s>]": Message("SeisComP XML"),
}
_PHASE_REPORT = re.compile(
    r"(?m)^D[BE]O +\S+ +[0-9]{4}[-/][0-9]{2}"
    r"|^[A-Z]{2} +[0-9]{4}[-/][0-9]{2}[-/][0-9]{2} +[0-9:.]+ .*\s+^.* [BSEH][HL][ZNE] .*\b[PS][gn]?\b"
)


def refuse_other_bulletins(text: str, file: str) -> None:
    """Their lines of phases and tensors would otherwise be taken for rows of a table."""
    head = text[:_SAMPLE_CHARACTERS]
    for pattern, format in _OTHERS.items():
        if re.search(pattern, head):
            raise InputError(Message(_CONVERTIBLE, file=file, format=format))
    if _PHASE_REPORT.search(head):
        raise InputError(
            Message(
                "{file} is a phase report of China's seismic networks, which seisync cannot read. Export "
                "the catalogue of the same events, as a workbook, CSV or EQT.",
                file=file,
            )
        )


def magnitude_header(scale: str | None) -> str:
    """The column for the magnitudes of one scale."""
    return f"magnitude ({scale or 'M'})"


def event_table(
    file: str, format: str, rows: dict[int, dict[str, str | None]], faults: dict[int, str], notes: list[str]
) -> Table:
    """A table with one row for each event, numbered by the keys of `rows`."""
    headers = list(dict.fromkeys([*EVENT_HEADERS, *(header for row in rows.values() for header in row)]))
    check_size(file, len(rows), len(headers))
    index = pd.Index(list(rows), dtype="int64")
    cells = {
        name: trim(pd.Series([row.get(name) for row in rows.values()], index, "str")) for name in headers
    }
    return Table(file, format, pd.DataFrame(cells), faults=messages_by_row(faults), notes=tuple(notes))


@dataclass
class _Origin:
    number: int
    line: str
    is_prime: bool = False

    @property
    def id(self) -> str:
        return "".join(self.line[118:].split()[1:2])

    def is_near(self, other: "_Origin") -> bool:
        try:
            own, others = (
                dt.datetime.fromisoformat(each.line[:16].replace("/", "-")) for each in (self, other)
            )
        except ValueError:
            return False
        return abs(own - others) <= _SAME_EVENT


@dataclass
class _Event:
    number: int
    id: str | None = None
    region: str | None = None
    origins: list[_Origin] = field(default_factory=list)
    magnitudes: list[re.Match[str]] = field(default_factory=list)


def is_isf(text: str) -> bool:
    start = r"(?i:DATA_TYPE +(BULLETIN|EVENT) +(IMS[12]|ISF))|E(vent|VENT) +\S.*\s*\n" + _ORIGIN_HEADER
    return bool(re.search(f"(?m)^(?:{start})", text[:_SAMPLE_CHARACTERS]))


def _events(text: str) -> Iterator[_Event]:
    event, block = _Event(0), None
    for number, line in enumerate(re.split(r"\r*\n|\r", text), start=1):
        line = re.sub("<[/A-Za-z][^>]*>", "", line).rstrip()  # ISC serves its bulletin inside a web page.
        if title := re.match(r"(?i)Event +(\S*[0-9]\S*) *(.*)", line):
            yield event
            event, block = _Event(number, title[1], title[2]), None
        elif re.match(_ORIGIN_HEADER, line):
            block = "origins"
        elif re.match("Magnitude +Err", line):
            block = "magnitudes"
        elif re.match("Sta +Dist|Year +Volume|Effects |STOP$", line):
            block = None
        elif line.strip().upper().startswith("(#PRIME") and event.origins:
            event.origins[-1].is_prime = True
        elif block == "origins" and line[:1].isdigit():
            event.origins.append(_Origin(number, line))
        elif block == "magnitudes" and (magnitude := _MAGNITUDE.fullmatch(line)):
            event.magnitudes.append(magnitude)
    yield event


def _row(event: _Event, origin: _Origin, others: list[_Origin]) -> dict[str, str | None]:
    line = origin.line
    code = re.search(r"\b([ks])([rimhxn])\b|\bls\b", line[108:118])
    kind = code and (_EVENT_TYPES[code[2]] if code[2] else "landslide")
    values = (event.id, line[:22], line[45:54], line[36:44], event.region, kind)
    row = dict(zip(EVENT_HEADERS, values, strict=True))
    if code and code[1] == "s" and kind == "blast":
        row["event_type"] = "suspected blast"
    row |= {"depth (km)": line[71:76], "author": "".join(line[118:].split()[:1])}
    foreign = {other.id for other in others}
    # Of several agencies' magnitudes on one scale, that of this origin is kept.
    for magnitude in sorted(event.magnitudes, key=lambda found: found[0].split()[-1] != origin.id):
        if magnitude[0].split()[-1] not in foreign:
            row.setdefault(magnitude_header(magnitude["scale"].strip()), magnitude["value"].replace(" ", ""))
    return row


def read_isf(text: str, file: str) -> Table:
    """Each event at its prime origin: the one marked #PRIME, or else the last."""
    rows: dict[int, dict[str, str | None]] = {}
    faults: dict[int, str] = {}
    apart = []
    shifted = Message("The line does not keep to the columns of ISF. Fetch the bulletin again.")
    for event in _events(text):
        if event.id and not event.origins:
            rows[event.number] = {"id": event.id, "place": event.region}
            faults[event.number] = Message("The event has no origin. Fetch the catalogue again.")
        kept: list[_Origin] = []
        for origin in sorted(event.origins, key=lambda each: (each.is_prime, each.number), reverse=True):
            if not kept or not (kept[0].is_prime or any(map(origin.is_near, kept))):
                kept.append(origin)
        for origin in kept:
            rows[origin.number] = _row(event, origin, [other for other in kept if other is not origin])
            if origin is not kept[0]:
                rows[origin.number]["id"] = None
                apart.append(origin.number)
            if not (_ORIGIN.match(origin.line) and _WHOLE_ORIGIN.fullmatch(origin.line)):
                faults[origin.number] = shifted
    note = Message(
        "{file}: the origin in row {rows} is over ten minutes from the others under its heading, and was "
        "read as an event of its own.",
        file=file,
        rows=listed(sorted(apart)),
    )
    return event_table(file, "isf", dict(sorted(rows.items())), faults, [note] if apart else [])
