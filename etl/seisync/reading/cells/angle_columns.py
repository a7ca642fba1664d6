"""Degrees, minutes and seconds that stand in columns of their own, joined into one column for each axis."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from seisync.columns import is_like
from seisync.language import Message
from seisync.reading.cells.coordinates import parse_coordinate
from seisync.reading.cells.text import blank, narrow, without_placeholders
from seisync.reading.table import Table, listed, unique_headers

_DEGREES, _MINUTES, _SECONDS = range(3)
_PARTS = (
    "度数?|°|deg(?:rees?)?|dd?|du|o",
    "分数?|['′’]|min(?:utes?)?|mm?|fen|f",
    "秒数?|[\"”〃]|''|′′|sec(?:onds?)?|ss?|miao",
)
_AXES = {
    "lon": r"[经經]度?|东经|東經|lon(?:g|gitude)?|lng|jd|[el]",
    "lat": r"[纬緯]度?|北纬|北緯|lat(?:itude)?|wd|[nb]",
}
_USUAL = {"lon": "经度", "lat": "纬度"}
_STEM = re.compile(
    rf"(?!.*[经經][纬緯])(?:.*(?:[经經纬緯]度|lon|lng|lat|itude)|{'|'.join(_AXES.values())}|[xy](?:坐标)?)"
)
_PACKED = re.compile(r"(?i)(.+?)[\s_-]*(度分秒|度分|dms)")
_SAMPLE_ROWS = 1000
# About 100 m: a decimal column beside the parts is often rounded.
_SAME_DEG = 0.001


class _Heading(NamedTuple):
    stem: str | None
    """经度, of 经度(分) or of 分 under 经度."""
    part: int | None
    is_unnamed: bool


def join_angles(table: Table, chosen: Mapping[str, str]) -> Table:
    """The table with 112°32′56″ in one column where it had 112, 32 and 56 in three.

    `chosen` are the user's own columns, among which `lon=A+B+C` names such parts whatever their headers.
    """
    if table.cells.shape[1] < 2:
        return table
    for axis in _AXES:
        wanted = chosen.get(axis, "")
        parts = wanted.split("+")
        if wanted not in table.cells and len(set(parts)) in (2, 3) and set(parts) <= set(table.cells):
            table = _replace_parts(table, parts, wanted)
    groups = list(_groups(table))
    # Angles come in pairs. One alone is a whole-degree latitude with something else beside it.
    groups = groups if len(groups) > 1 else []
    bare = [parts for stem, parts in groups if stem is None]
    for stem, parts in groups:
        if stem is None and len(bare) != 2:
            continue
        # Two unlabelled angles come in either order, as X and Y do.
        stem = stem or "XY"[bare.index(parts)]
        own = next((header for header in chosen.values() if header == parts[0]), None)
        twin = None if own else _twin(table, stem, parts)
        table = _replace_parts(table, parts, own or _name(stem, "度分秒"[: len(parts)]), twin)
    return _with_known_headers(table, chosen)


def _plain(header: str) -> str:
    text = unicodedata.normalize("NFKC", header[:100]).casefold()
    return re.sub(r"#[0-9]+$|[\s()\[\]【】_/:.*-]", "", text)


def _axis(stem: str) -> str | None:
    return next((axis for axis, words in _AXES.items() if re.fullmatch(words, _plain(stem))), None)


def _name(stem: str, form: str) -> str:
    axis = _axis(stem)
    return f"{_USUAL[axis] if axis and len(stem) == 1 else stem}（{form}）"


def _heading(table: Table, column: str) -> _Heading:
    stem, part, unnamed = None, None, bool(re.fullmatch("column_[0-9]+|.*#[0-9]+", column))
    headers = (*table.header_cells.get(column, ()), column)
    for text in (_plain(piece) for header in headers for piece in re.split("[(（]", header[:100])):
        if _STEM.fullmatch(text):
            # The E of 经度(E) adds nothing.
            stem = stem if stem and len(text) == 1 else text
            continue
        for number, words in enumerate(_PARTS):
            found = re.fullmatch(f"(.*?)(?:{words})", text)
            if found and (not found[1] or _STEM.fullmatch(found[1])):
                stem, part = found[1] or stem, number
    stem = f"{stem}度" if stem and stem in "经經纬緯" else stem
    return _Heading(stem, part, unnamed and part is None)


def _groups(table: Table) -> Iterator[tuple[str | None, list[str]]]:
    """Each angle's stem and columns. The cells must agree: 分 is also a part of a time, and m a magnitude."""
    columns = list(table.cells)
    headings = {column: _heading(table, column) for column in columns}
    taken: set[str] = set()
    for at, (column, (stem, part, _)) in enumerate(headings.items()):
        if column in taken or not (part == _DEGREES or (stem and part is None)):
            continue
        parts = [column]
        for wanted in (_MINUTES, _SECONDS):
            named = [c for c in columns[at:] + columns[:at] if stem and headings[c][:2] == (stem, wanted)]
            beside = [
                c
                for c in columns[at + wanted : at + wanted + 1]
                if headings[c].stem in (None, stem)
                and (headings[c].part == wanted or headings[c].is_unnamed)
                and (headings[c].stem or _holds_sixtieths(table.cells[c]))
            ]
            found = [c for c in (*beside, *named) if c not in taken and c not in parts]
            if not found:
                break
            parts.append(found[0])
        if len(parts) > 1 and _begins_with_degrees(table, parts, is_labelled=part == _DEGREES):
            taken.update(parts)
            yield stem, parts


def _numbers(cells: pd.Series) -> pd.Series:
    """A part's text, without the mark that some type after it."""
    marks = r"\s*(?:[°度分秒º˚'′’\"″”〃]+)$"
    bare = without_placeholders(narrow(cells.str.replace(marks, "", regex=True)))
    return bare.str.replace(r"^'|[.,]0+$", "", regex=True)


def _holds_sixtieths(cells: pd.Series) -> bool:
    numbers = parse_coordinate(_numbers(cells.dropna().head(_SAMPLE_ROWS)).dropna())
    return numbers.empty or bool(numbers.between(0, 60).mean() >= 0.5)


def _begins_with_degrees(table: Table, parts: list[str], *, is_labelled: bool) -> bool:
    degrees, minutes = (_numbers(table.cells[column].head(_SAMPLE_ROWS)) for column in parts[:2])
    both = degrees.notna() & minutes.notna()
    if not both.any():
        return is_labelled
    if not (is_labelled or _holds_sixtieths(minutes)):
        return False
    return bool(is_like(degrees[both], r"\D{0,2}[0-9]{1,3}").mean() >= 0.5)


def _joined(table: Table, parts: Sequence[str]) -> tuple[pd.Series, pd.Series]:
    """The angles, and which of them lack their seconds. A ? for another part makes an angle unreadable."""
    degrees, minutes, *rest = (_numbers(table.cells[column]) for column in parts)
    seconds = rest[0] if rest else blank(degrees.index)
    angles = degrees.fillna("?") + "°" + minutes.fillna("?") + "′" + (seconds + "″").fillna("")
    # A row may give its whole angle in the first column, or nothing at all.
    alone = minutes.isna() & seconds.isna() & ~is_like(degrees, "-?[1-9][0-9]{0,2}")
    whole = table.cells[parts[0]].str.replace(r"^(-?[0-9]{1,3}[.,][0-9]+)$", r"\1°", regex=True)
    return angles.mask(alone, whole), minutes.notna() & seconds.isna() & bool(rest)


def _twin(table: Table, stem: str, parts: Sequence[str]) -> str | None:
    """Another column that gives the same axis whole, as a formula beside the parts does."""
    for column in table.cells.columns.drop(list(parts)):
        other = _plain(re.sub(r"[(（].*[)）]|十进制|小数", "", column[:100]))
        if (other == stem or (_axis(stem) and _axis(other) == _axis(stem) and len(other) > 1)) and (
            "度分" not in column
        ):
            return str(column)
    return None


def _replace_parts(table: Table, parts: Sequence[str], name: str, twin: str | None = None) -> Table:
    angles, short = _joined(table, parts)
    notes = [
        Message(
            "{where}: the columns {columns} were read as one angle, such as {example}.",
            where=table.place,
            columns=listed(parts),
            example=example,
        )
        for example in angles.dropna().head(1)
    ]
    notes += [
        Message(
            "{where}: {header} is empty in row {rows}, and was taken as 0 seconds.",
            where=file,
            header=parts[-1],
            rows=rows,
        )
        for file, rows in table.cite(short)
    ]
    cells = table.cells.drop(columns=list(parts[1:])).assign(**{parts[0]: angles})
    if twin:
        whole = without_placeholders(cells[twin])
        differ = (parse_coordinate(whole) - parse_coordinate(angles)).abs() > _SAME_DEG
        notes += [
            Message(
                "{where}: {header} and {other} differ in row {rows}.",
                where=file,
                header=name,
                other=twin,
                rows=rows,
            )
            for file, rows in table.cite(differ)
        ]
        if not differ.any():
            cells = cells.assign(**{parts[0]: whole.fillna(angles)}).drop(columns=twin)
            name = twin
    names = unique_headers(name if column == parts[0] else column for column in cells)
    headers = {column: above for column, above in table.header_cells.items() if column not in parts}
    return replace(
        table, cells=cells.set_axis(names, axis=1), header_cells=headers, notes=(*table.notes, *notes)
    )


def _with_known_headers(table: Table, chosen: Mapping[str, str]) -> Table:
    """经度度分秒 and lon_dms as 经度（度分秒） and lon（dms）, unless another column gives that axis."""
    names = {}
    for column in table.cells:
        found = _PACKED.fullmatch(column[:100])
        if found and _axis(found[1]) and column not in chosen.values():
            name = _name(found[1], found[2])
            if name not in table.cells and not _twin(table, _plain(found[1]), [column]):
                names[column] = name
    if not names:
        return table
    headers = {names.get(column, column): above for column, above in table.header_cells.items()}
    return replace(table, cells=table.cells.rename(columns=names), header_cells=headers)
