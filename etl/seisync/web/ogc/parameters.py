"""Each query parameter, defined once: how the API definition states it, and how its text is read."""

import datetime as dt
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from fastapi import Request

from seisync.clock import date_from
from seisync.errors import InputError
from seisync.geo.exactness import COLUMN as EXACTNESS
from seisync.geo.exactness import Exactness
from seisync.geo.region_settings import Box
from seisync.language import Message, listing
from seisync.pipeline.queries.event_times import period_of
from seisync.pipeline.queries.pinned_layer import Cursor

DEFAULT_LIMIT, MAXIMUM_LIMIT = 1000, 10_000
Interval = tuple[np.datetime64 | None, np.datetime64 | None]
"""In UTC, with both ends included. None is an open end."""

_TEXT = {"type": "string"}
_DAY = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")


@dataclass(frozen=True)
class Parameter:
    about: Message
    """What it does and what it takes. A refusal repeats this."""
    schema: dict[str, Any]
    read: Callable[[str], Any] = str
    """Raises ValueError for text that cannot be used."""


def _whole_number(least: float = -math.inf) -> Callable[[str], int]:
    def read(text: str) -> int:
        if not re.fullmatch("-?[0-9]{1,18}", text) or int(text) < least:
            raise ValueError(text)
        return int(text)

    return read


def _box(text: str) -> Box:
    numbers = [float(part) for part in text.split(",")]
    # Records have no height, so a box's bottom and top select nothing.
    west, south, east, north = [*numbers[:2], *numbers[3:5]] if len(numbers) == 6 else numbers
    if not (abs(west) <= 180 and abs(east) <= 180 and -90 <= south <= north <= 90):
        raise ValueError(text)
    return west, south, east, north


def _instants(text: str) -> Interval:
    """The first and last instant that one end of `datetime` stands for."""
    if text in ("", ".."):
        return None, None
    if _DAY.fullmatch(text):
        return period_of(dt.date.fromisoformat(text).isoformat())
    # The + of a zone that was not quoted arrives as a space.
    moment = dt.datetime.fromisoformat(re.sub(r" (?=[0-9]{2}:[0-9]{2}$)", "+", text.upper()))
    if (offset := moment.utcoffset()) is None:
        raise ValueError(text)
    instant = np.datetime64(moment.replace(tzinfo=None), "ms") - np.timedelta64(offset, "ms")
    return instant, instant


def _interval(text: str) -> Interval:
    first, slash, last = text.partition("/")
    start, end = _instants(first)[0], _instants(last if slash else first)[1]
    if (start is None and end is None) or (start is not None and end is not None and start > end):
        raise ValueError(text)
    return start, end


def _county(text: str) -> str:
    if not re.fullmatch("[0-9]{6}", text):
        raise ValueError(text)
    return text


def _yes_or_no(text: str) -> bool:
    return bool(("false", "true").index(text.lower()))


def _one_of(about: Message, choices: Sequence[str]) -> Parameter:
    return Parameter(about, _TEXT | {"enum": list(choices)}, lambda text: choices[choices.index(text)])


_EQUALS = Message("Only the records that have exactly this value.")
_EXACTNESSES = [exactness.value for exactness in Exactness]
PARAMETERS = {
    "f": _one_of(Message("The format, json or geojson. Every answer is JSON."), ["json", "geojson"]),
    "as_of": Parameter(
        Message("The layers at the end of this day in China, written as 2026-03-01."),
        _TEXT | {"format": "date"},
        lambda text: date_from(text, "as_of"),
    ),
    "limit": Parameter(
        Message("The most entries on a page, from 1. More than {most:,} counts as that.", most=MAXIMUM_LIMIT),
        {"type": "integer", "minimum": 1, "maximum": MAXIMUM_LIMIT, "default": DEFAULT_LIMIT},
        _whole_number(1),
    ),
    "offset": Parameter(
        Message("How many entries to skip, from 0. Follow the `next` link instead of counting."),
        {"type": "integer", "minimum": 0, "default": 0},
        _whole_number(0),
    ),
    "pinned": Parameter(
        Message("Set by the `next` link, so that every page shows the same state of the layer."),
        _TEXT,
        Cursor.parse,
    ),
    "bbox": Parameter(
        Message(
            "West, south, east and north in degrees, as in 112.4,37.6,112.8,38. Records without a position "
            "match every box."
        ),
        {"type": "array", "minItems": 4, "maxItems": 6, "items": {"type": "number"}},
        _box,
    ),
    "datetime": Parameter(
        Message(
            "When an event happened: a day in UTC, a time with its zone, or an interval such as "
            "2026-03-01T00:00:00+08:00/.. with the earlier end first. Records without a time always match."
        ),
        _TEXT,
        _interval,
    ),
    "has_position": Parameter(
        Message("true for only the records with a position, false for only those without."),
        {"type": "boolean"},
        _yes_or_no,
    ),
    "county_code": Parameter(
        Message("A county's code of six digits. Its former codes match too."),
        _TEXT | {"pattern": "^[0-9]{6}$"},
        _county,
    ),
    "q": Parameter(Message("Words that must all be in a name, a former name, an id or the address."), _TEXT),
    "name": Parameter(_EQUALS, _TEXT),
    "kind": Parameter(_EQUALS, _TEXT),
    "confirmed_by": Parameter(_EQUALS, _TEXT),
    "year": Parameter(
        Message("The year of a figure or an event, as in 2020."), {"type": "integer"}, _whole_number()
    ),
    EXACTNESS: _one_of(
        Message("How exact the position is: {choices}.", choices=listing(_EXACTNESSES)), _EXACTNESSES
    ),
    "since": Parameter(
        Message("The `cursor` on the last page of the items, or of the previous changes."),
        _TEXT,
        Cursor.parse,
    ),
    "since_run": Parameter(
        Message("A run's id. Gives all that was published since that run began, its own changes included."),
        _TEXT,
    ),
}

EQUALITIES = ("name", "kind", "confirmed_by", "year", EXACTNESS)
"""Those that are named after a column, and select by its value."""
# GDAL adds the query of the address that it was given to every request, so all of them take `as_of`.
COMMON = ("f", "as_of")
_PAGING = ("limit", "offset", "pinned")
OF_ITEMS = (*COMMON, *_PAGING, "bbox", "datetime", "has_position", "county_code", "q", *EQUALITIES)
OF_CHANGES = ("f", *_PAGING, "since", "since_run")


def read_query(request: Request, accepted: Sequence[str] = COMMON) -> dict[str, Any]:
    """The values that were given, by name. Nothing is ignored: an unknown parameter is an `InputError`."""
    values: dict[str, Any] = {}
    for name, text in request.query_params.multi_items():
        if name not in accepted:
            raise InputError(
                Message(
                    "{name!r} is no parameter of this address. It takes: {accepted}.",
                    name=name,
                    accepted=listing(accepted),
                )
            )
        parameter = PARAMETERS[name]
        try:
            value = parameter.read(text)
        except ValueError:
            raise InputError(
                Message("{name}={text} cannot be used. {about}", name=name, text=text, about=parameter.about)
            ) from None
        if values.setdefault(name, value) != value:
            raise InputError(Message("{name} is given twice, with different values. Keep one.", name=name))
    return values
