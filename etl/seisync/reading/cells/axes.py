"""Two columns of coordinates as numbers, with angles unpacked where a header or a caption says so."""

import re
import unicodedata
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Literal

import numpy as np
import pandas as pd

from seisync.columns import is_like
from seisync.errors import InputError
from seisync.geo.crs import find_system
from seisync.language import Message, template
from seisync.reading.cells.coordinates import is_bare_number, parse_coordinate
from seisync.reading.cells.text import without_placeholders
from seisync.reading.cells.values import complain
from seisync.reading.table import Table, shown

Packing = Literal["dms", "dm", "decimal"]

# The first that fits is taken.
_PACKINGS: dict[Packing, str] = {
    "decimal": r"十进制|小数|decimal(?!\s*min)|[不勿非][^,;。]{0,6}度分|[转换][^,;。]{0,4}[为成]度(?!\W?分)",
    "dms": r"度\W?分\W?秒|(?<![a-z])(dms|d+\W?m+\W?s+|deg\W?min\W?sec)(?![a-z])"
    r"|°\W?['′’]\W?(['′’]{2}|[\"”〃])",
    # Not the 度分 of 年度分县 or 烈度分布.
    "dm": r"(?<![年季月])度\W?分(\b|格式|形式|表示|制|填)"
    r"|(?<![a-z])(d?dm|d+\W?mm+|deg\W?min)(?![a-z])|°\W?['′’]",
}
_ABOUT_ANGLES = "经纬|经度|纬度|坐标|单位|格式|longitude|coordinates"
_IN_DEGREES = r"[(/](°|度|deg(rees?)?)\)?$|^(°|度)$"
# A decimal digit is under 6 three times in five, so 18 of them are by chance once in 10,000 tables.
_TELLING_DIGITS = 18
_SAMPLE_ROWS = 2000


@dataclass
class Axes:
    """Both numbers are NaN in a row that lacks either."""

    x: pd.Series
    y: pd.Series
    faults: list[pd.Series] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def read_axes(table: Table, first: pd.Series, second: pd.Series, *, crs: str | None) -> Axes:
    """The numbers in two columns of `table`, each named by its header.

    Where `crs` is a projected system, long numbers are metres and no packed angles.
    """
    texts = [without_placeholders(first), without_placeholders(second)]
    numbers = [parse_coordinate(text) for text in texts]
    advice = template("{header} is {value}, which is no coordinate. Write it as 112.5489 or 112°32′56″.")
    faults = [
        complain(text, text.notna() & number.isna(), advice)
        for text, number in zip(texts, numbers, strict=True)
    ]
    advice = template("{header} is {value}, but the other coordinate is missing. Give both or neither.")
    faults += [complain(one, one.notna() & other.isna(), advice) for one, other in (texts, texts[::-1])]
    axes = Axes(numbers[0], numbers[1], faults)
    if (axes.x.notna() & axes.y.notna()).any() and not _is_projected(crs):
        stated = [_stated_packing(table, str(text.name)) for text in texts]
        # People label the first of the two columns and let it stand for both.
        packings = [stated[0] or stated[1], stated[1] or stated[0]]
        if {"dms", "dm"} & set(packings):
            _unpack_both(table, texts, packings, axes)
        elif _packing_in(str(first.name)) is None:
            _doubt(table, texts, axes)
    whole = axes.x.notna() & axes.y.notna()
    axes.x, axes.y = axes.x.where(whole), axes.y.where(whole)
    return axes


def _is_projected(crs: str | None) -> bool:
    try:
        return crs is not None and find_system(crs).is_projected
    except InputError:
        return False


def _stated_packing(table: Table, header: str) -> Packing | None:
    """The nearest word counts: the column's own header, then those above it, then the captions."""
    headers = [header, *reversed(table.header_cells.get(header, ()))]
    if any(re.search(_IN_DEGREES, _plain(text)) for text in headers[:2]) and not _packing_in(header):
        return None
    # A caption's 保留两位小数 is of some other column.
    captions = [
        text.replace("位小数", "") for text in table.captions if re.search(_ABOUT_ANGLES, _plain(text))
    ]
    return next(filter(None, map(_packing_in, [*headers, *captions])), None)


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text[:300]).casefold()


def _packing_in(text: str) -> Packing | None:
    return next((packing for packing, words in _PACKINGS.items() if re.search(words, _plain(text))), None)


def _unpack(numbers: pd.Series, packing: Packing | None, *, is_first: bool) -> pd.Series:
    """Degrees from 112.3256 or 1123256, or NaN where the minutes or seconds pass 60."""
    if packing not in ("dms", "dm"):
        return numbers
    signed = numbers.to_numpy()
    size, scale = np.abs(signed), 10_000 if packing == "dms" else 100
    run_together = size > 360
    with np.errstate(all="ignore"):
        # Rounded, since 112.33 is stored as 112.3299…, which would be 32′99.9″.
        degrees, rest = np.divmod(np.where(run_together, size, size * scale).round(6), scale)
        sixtieths = rest // 100 * 60 + rest % 100 if packing == "dms" else rest * 60
        valid = (sixtieths <= 3600) & (degrees <= 360) & ((rest % 100 <= 60) | (packing == "dm"))
    # 11232 is 112°32′ with its seconds left out, far more likely than 1°12′32″.
    valid &= ~run_together | (degrees >= (10 if is_first else 1))
    return pd.Series(np.where(valid, np.sign(signed) * (degrees + sixtieths / 3600), np.nan), numbers.index)


def _unpack_both(table: Table, texts: list[pd.Series], packings: list[Packing | None], axes: Axes) -> None:
    bare = [is_bare_number(text) & (n != 0) for text, n in zip(texts, (axes.x, axes.y), strict=True)]
    rows = bare[0] | bare[1]
    axes.notes += [
        Message(
            "{where}: {header} has a decimal number with a degree sign in row {rows}, which was read as "
            "decimal degrees.",
            where=file,
            header=texts[0].name,
            rows=numbers,
        )
        for file, numbers in table.cite(is_like(texts[0], r"\D*[0-9]+[.,][0-9]+\s*[°度]\D*"))
    ]
    if not rows.any():
        return
    x = axes.x.mask(bare[0], _unpack(axes.x, packings[0], is_first=True))
    y = axes.y.mask(bare[1], _unpack(axes.y, packings[1], is_first=False))
    wrong = [bare[0] & x.isna(), bare[1] & y.isna()]
    misfits = wrong[0] | wrong[1]
    # Forms keep their printed header whatever is typed under it. Seven in eight decimal positions misfit.
    has_marks = (axes.x.notna() & axes.y.notna() & ~rows).any()
    if (
        misfits.sum() > rows.sum() / 2
        and (axes.x[rows].abs() <= 360).all()
        and (misfits.sum() > 1 or not has_marks)
    ):
        text = texts[0] if wrong[0].any() else texts[1]
        row = (wrong[0] if wrong[0].any() else wrong[1]).idxmax()
        axes.notes.append(
            Message(
                "{where}: {header} is said to be in degrees and minutes, but most of its numbers cannot be, "
                "such as {value} in row {row}. They were read as decimal degrees.",
                where=table.place,
                header=text.name,
                value=shown(text[row]),
                row=row,
            )
        )
        return
    advice = template(
        "{header} is {value}, which is no angle in the form that the table states. Write it as 112°32′56″."
    )
    axes.faults += [complain(text, bad, advice) for text, bad in zip(texts, wrong, strict=True)]
    axes.x, axes.y = x, y
    for text, degrees, packed in zip(texts, (x, y), bare, strict=True):
        if (row := degrees[packed].first_valid_index()) is not None:
            axes.notes.append(
                Message(
                    "{where}: {header} was read as packed angles, so {value} is {angle}.",
                    where=table.place,
                    header=text.name,
                    value=shown(text[row]),
                    angle=_with_marks(degrees[row]),
                )
            )
            break


def _with_marks(degrees: float) -> str:
    minutes, seconds = divmod(round(abs(degrees) * 3600, 2), 60)
    return f"{'-' * int(degrees < 0)}{minutes // 60:.0f}°{minutes % 60:02.0f}′{seconds:02.4g}″"


def _doubt(table: Table, texts: list[pd.Series], axes: Axes) -> None:
    """Nothing says that the angles are packed, but their digits may."""
    rows = axes.x.index[axes.x.notna() & axes.y.notna() & (axes.x != 0)][:_SAMPLE_ROWS]
    rows = rows[is_bare_number(texts[0][rows]) & is_bare_number(texts[1][rows])]
    x, y = axes.x[rows], axes.y[rows]
    if rows.empty:
        return
    about = {"where": table.place, "first": texts[0].name, "second": texts[1].name}
    in_degrees = (x.abs() <= 360).all()
    if in_degrees and (x % 1 == 0).all() and (y % 1 == 0).all() and _has_numbers_beside(table, texts):
        axes.notes.append(
            Message(
                "{where}: {first} and {second} hold whole degrees, which can be 100 km out. If minutes and "
                "seconds stand in other columns, name all three, as in "
                "--column lon=A+B+C --column lat=D+E+F.",
                **about,
            )
        )
    east, north = _unpack(x, "dms", is_first=True), _unpack(y, "dms", is_first=False)
    fits = east.notna() & north.notna()
    is_packed = fits.all() and _telling_digits(x) + _telling_digits(y) >= _TELLING_DIGITS
    if in_degrees and is_packed:
        axes.notes.append(
            Message(
                "{where}: {first} and {second} were read as decimal degrees, but no value has minutes or "
                "seconds over 60, so {value} may mean {angle}. If so, add （度分秒） to both headers.",
                value=shown(texts[0][rows[0]]),
                angle=_with_marks(east[rows[0]]),
                **about,
            )
        )
    # No projection of China has both an easting and a northing of this size.
    elif (x.between(730_000, 1_360_000) & y.between(30_000, 540_000) & fits).mean() > 0.5:
        if not is_packed:
            row = fits.idxmax()
            raise InputError(
                Message(
                    "{where}, row {row}: {first} is {value}, which may mean {angle}. If so, add "
                    "（度分秒） to both headers. If it is in metres, give the projection's EPSG code as "
                    "--crs.",
                    where=table.place,
                    row=row,
                    first=texts[0].name,
                    value=shown(texts[0][row]),
                    angle=_with_marks(east[row]),
                )
            )
        _unpack_both(table, texts, ["dms", "dms"], axes)


def _telling_digits(numbers: pd.Series) -> int:
    """How many tens of minutes and of seconds could have passed 5. Neighbours that share one count once."""
    size = np.abs(numbers.to_numpy())
    digits = np.where(size > 360, size, size * 10_000).round(6)
    return len(set(digits[digits % 10_000 > 0] // 1000)) + len(set(digits[digits % 10 > 0] // 10))


def _has_numbers_beside(table: Table, texts: list[pd.Series]) -> bool:
    """Whether each of the two columns is followed by another that could hold its minutes."""
    names = [text.name for text in texts]
    beside = [after for name, after in pairwise(table.cells) if name in names and after not in names]
    numbers = [parse_coordinate(table.cells[name].head(_SAMPLE_ROWS).dropna()) for name in beside]
    return len(numbers) == 2 and all(each.between(0, 60).mean() > 0.9 for each in numbers)
