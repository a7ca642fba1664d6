"""A column of text as the values of a field. Nothing is rounded, converted or guessed."""

import re
import unicodedata

import numpy as np
import pandas as pd
import pyarrow as pa

from seisync.columns import contains, is_like
from seisync.evaluation.dictionary import FieldSpec
from seisync.evaluation.intake.naming import bracketed
from seisync.layers.units import spellings_of
from seisync.reading.cells.coordinates import parse_coordinate
from seisync.reading.cells.event_times import parse_written
from seisync.reading.cells.text import narrow, trim, without_placeholders
from seisync.reading.cells.time_zones import BEIJING_MIN
from seisync.reading.cells.values import ANY_NUMBER, parse_date, parse_number

NUMBERS = ("Double", "Integer", "Long")
_LARGEST = {"Integer": 2**31, "Long": 2**53}
_ISO_SECONDS = r"[0-9]{4}-[0-9]{2}-[0-9]{2}([T ][0-9]{2}:[0-9]{2}:[0-9]{2}(\.[0-9]{1,3}0*)?)?"
_COMMON_UNITS = ("km", "m", "cm", "mm", "km2", "m2", "ha", "mu", "cm/s2", "m/s2", "g")
_UNITS = {unit: spellings_of(unit) for unit in _COMMON_UNITS} | {
    "degree": ["°", "度"],
    "m/s": ["米/秒"],
    "km/s": [],
    "s": ["秒"],
    "ms": ["毫秒"],
    "h": ["小时"],
    "min": ["分钟"],
    "kPa": [],
    "MPa": [],
    "g/cm3": ["t/m3"],
    "kg/m3": [],
    "kN/m3": [],
    "aBP": [],
    "ka": ["kaBP"],
    "%": [],
}
_UNIT_SPELT = {spelling.casefold(): unit for unit, others in _UNITS.items() for spelling in (unit, *others)}


def foreign_unit(header: str, field: FieldSpec) -> str | None:
    """The unit that a header names, if it is not the field's."""
    if not field.unit:
        return None
    named = (_UNIT_SPELT.get(unicodedata.normalize("NFKC", text).casefold()) for text in bracketed(header))
    return next((unit for unit in named if unit and unit != field.unit), None)


def parse_values(cells: pd.Series, field: FieldSpec, decimal_comma: bool) -> tuple[pd.Series, pd.Index]:
    """The values, and the rows that hold something that is no value of the field's type."""
    if field.type == "String":
        if field.allowed:  # Ⅶ for VII is the same value in another keyboard's spelling.
            plain = narrow(cells).str.strip()
            cells = plain.where(plain.isin(field.allowed), cells)
        return cells, cells.index[:0]
    if field.type not in NUMBERS:
        filled = _filled(cells)
        values = _times(filled) if field.type == "DateTime" else _dates(filled)
        return values.reindex(cells.index).astype("str"), values.index[values.isna()]
    try:
        numbers = pa.array(cells).cast(pa.float64()).to_numpy(zero_copy_only=False)
        given = cells.notna().to_numpy()
    except pa.ArrowInvalid:
        filled = _filled(cells)
        numbers = _numbers(filled, field, decimal_comma).reindex(cells.index).to_numpy()
        given = cells.index.isin(filled.index)
    sound = np.isfinite(numbers)
    if field.type in _LARGEST:
        sound &= (numbers == np.floor(numbers)) & (np.abs(numbers) < _LARGEST[field.type])
    return pd.Series(np.where(sound, numbers, np.nan), cells.index, field.dtype), cells.index[given & ~sound]


def in_another_zone(cells: pd.Series) -> pd.Index:
    """The rows whose times name a zone other than Beijing's. The standard's fields hold none."""
    zoned = cells[contains(cells, r"(?i):.*(?:z|utc|gmt|[-+][0-9:]+)\s*$")]
    offset_min = parse_written(zoned).offset_min if len(zoned) else pd.Series(dtype=float)
    return offset_min.index[offset_min.notna() & (offset_min != BEIJING_MIN)]


def _filled(cells: pd.Series) -> pd.Series:
    return without_placeholders(narrow(trim(cells))).dropna() if len(cells) else cells


def _numbers(text: pd.Series, field: FieldSpec, decimal_comma: bool) -> pd.Series:
    if field.unit:
        own = "|".join(map(re.escape, (field.unit, *_UNITS.get(field.unit, ()))))
        text = text.str.replace(rf"(?i)([0-9])\s*(?:{own})$", r"\1", regex=True)
    # The shared parser forgives a trailing unit, but 500 m is not 500 in a field of kilometres.
    numbers, _ = parse_number(text.where(contains(text, "[0-9]$")), ANY_NUMBER, decimal_comma)
    if field.unit == "degree":
        numbers = numbers.fillna(parse_coordinate(text[contains(text, "[°度]|[NE]$")]))
    return numbers


def _dates(text: pd.Series) -> pd.Series:
    if is_like(text, _ISO_SECONDS).all():
        return _iso(text).str.slice(0, 10)
    return parse_date(text)[0]


def _times(text: pd.Series) -> pd.Series:
    if is_like(text, _ISO_SECONDS).all():
        return _iso(text)
    parts = parse_written(text).parts
    days = pd.to_datetime(parts[["year", "month", "day"]].dropna(), errors="coerce")
    seconds = parts[["hour", "minute", "second"]].fillna(0) @ [3600, 60, 1]
    return _written((days + pd.to_timedelta((seconds * 1000).round(), unit="ms")).reindex(text.index))


def _iso(text: pd.Series) -> pd.Series:
    return _written(pd.to_datetime(text, format="ISO8601", errors="coerce"))


def _written(moments: pd.Series) -> pd.Series:
    """A database cannot tell midnight from a bare date, so both are written as the date."""
    text = moments.dt.strftime("%Y-%m-%dT%H:%M:%S.%f").astype("str")
    return text.str.replace(r"\.?0*$", "", regex=True).str.removesuffix("T00:00:00")
