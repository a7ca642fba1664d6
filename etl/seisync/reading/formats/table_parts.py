"""Several tables on one sheet, one under another."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import pandas as pd

from seisync.columns import among, is_like
from seisync.errors import InputError
from seisync.language import Message
from seisync.reading.cells.captions import parse_header, parse_unit, units_in, years_in
from seisync.reading.formats.asides import REMARK, TOTAL, reads_as_section
from seisync.reading.formats.header_rows import (
    LABELLED,
    YEAR,
    Header,
    IsHeader,
    Span,
    as_rows,
    find_header,
    is_unit,
    known_as,
)

_MADE_BY_HAND_ROWS = 5_000
"""In a longer table, a second header is looked for only in rows that repeat a word of the first."""
_LEAD_ROWS = 6
_FIGURE = r"[-+]?[0-9][0-9.,]*"


@dataclass
class Part:
    """One of the tables that stand under each other."""

    header: Header
    first_row: int
    """Where its titles begin."""
    last_row: int
    repeats: list[int] = field(default_factory=list)
    """The rows in which its header is printed again, as on a new page."""


def stacked_parts(
    cells: pd.DataFrame, spans: Sequence[Span], header: Header, is_header: IsHeader, where: str
) -> list[Part]:
    """The first table, whose header is given, and each that begins under it."""
    parts = [Part(header, cells.index[0], cells.index[-1])]
    if not header.rows:
        return parts
    words = {parse_header(name).stem for name in header.names if known_as(name, is_header)}
    for row, texts in _wordy_rows(cells.loc[header.rows[-1] + 1 :], header):
        part, filled = parts[-1], [text for text in texts if text]
        if row <= max([*part.header.rows, *part.repeats[-1:]]):
            continue
        if any(map(parse_unit, filled)) and all(map(is_unit, filled)):
            raise _units_change(where, row)
        at = cells.index.get_loc(row)
        is_set_off = cells.index[at - 1] < row - 1 or cells.iloc[at - 1].count() == 1
        if not _is_header_row(filled, part.header, words, is_header, is_set_off=is_set_off):
            continue
        start = max(at - _LEAD_ROWS, cells.index.get_loc(max([*part.header.rows, *part.repeats[-1:]])) + 1)
        found = find_header(cells.iloc[start:], spans, is_header, row)
        first_row = _first_title(cells.iloc[start:].loc[: found.rows[0] - 1], found.rows[0])
        said = _statements(cells.loc[first_row : found.rows[0] - 1])
        is_same = found.stacks == part.header.stacks or (
            len(found.rows) == 1 and found.names == part.header.names
        )
        if is_same and said <= _statements(cells.loc[part.first_row : part.header.rows[0] - 1]):
            part.repeats += range(first_row if said else found.rows[0], found.rows[-1] + 1)
        elif found.rows[-1] < cells.index[-1]:
            part.last_row = first_row - 1
            parts.append(Part(found, first_row, cells.index[-1]))
    return parts


def _wordy_rows(body: pd.DataFrame, header: Header) -> Iterator[tuple[int, list[str]]]:
    if len(body) > _MADE_BY_HAND_ROWS:
        words = [name for name in header.names if name and not re.fullmatch(_FIGURE, name)]
        body = body[pd.DataFrame({at: among(cells, words) for at, cells in body.items()}).any(axis=1)]
        body = body.head(_MADE_BY_HAND_ROWS * 20)
    cells = body.to_numpy()
    flat = pd.Series(cells.ravel(), dtype="str")
    figures = (is_like(flat, _FIGURE) & ~is_like(flat, YEAR.pattern)).to_numpy().reshape(cells.shape)
    is_wordy = ~figures.any(axis=1) & (pd.notna(cells).sum(axis=1) > 1)
    return zip(body.index[is_wordy], as_rows(body[is_wordy]) if is_wordy.any() else (), strict=True)


def _is_header_row(
    filled: list[str], header: Header, words: set[str], is_header: IsHeader, *, is_set_off: bool
) -> bool:
    if any(LABELLED.match(text) for text in filled):
        return False
    if len(set(filled) & set(header.names)) >= max(2, sum(map(bool, header.names)) / 2):
        return True
    known = [name for text in set(filled) if (name := known_as(text, is_header))]
    is_familiar = any(parse_header(name).stem in words for name in known)
    years = sum(bool(YEAR.fullmatch(text)) for text in filled) if is_familiar else 0
    is_known = len(known) + years >= max(2, len(set(filled)) / 2)
    return is_known and (is_familiar or (is_set_off and len(words) > 1))


def _first_title(above: pd.DataFrame, header_row: int) -> int:
    """Where the titles over a later header begin. A lone name may be a record of the table before."""
    first = header_row
    for row, texts in reversed(list(zip(above.index, as_rows(above), strict=True))):
        filled = [text for text in texts if text]
        if (
            not filled
            or re.fullmatch(TOTAL, filled[0])
            or (re.match(REMARK, filled[0]) and "单位" not in filled[0][:4])
        ):
            break
        is_title = len(set(filled)) == 1 and (
            row - 1 not in above.index
            or re.search("表|名单|名录|情况", filled[0])
            or units_in(filled[0])
            or years_in(filled[0])
            or reads_as_section(pd.Series(filled[:1], dtype="str")).any()
        )
        if not is_title and not any(LABELLED.match(text) and units_in(text) for text in filled):
            break
        first = row
    return first


def _statements(titles: pd.DataFrame) -> set[str | int]:
    """The units and years that titles give."""
    texts = [text for text in titles.to_numpy().ravel() if isinstance(text, str)]
    return {unit for text in texts for unit in units_in(text)} | {
        year for text in texts for year in years_in(text)
    }


def _units_change(where: str, row: int) -> InputError:
    return InputError(
        Message(
            "{where}, row {row}: a row of units stands among the records. Repeat the whole header above "
            "it, or delete it.",
            where=where,
            row=row,
        )
    )
