"""Units that stand in a column of their own, beside the numbers: 面积 2.5, 面积单位 公顷."""

import re

import pandas as pd

from seisync.columns import contains, is_like
from seisync.language import Message
from seisync.layers.units import holds_multiple, plain_spelling
from seisync.reading.cells.captions import names_column, own_unit, parse_header, parse_unit, with_unit
from seisync.reading.cells.text import without_placeholders
from seisync.reading.cells.units import PLAIN_COUNTS, named_unit, unapplied_units
from seisync.reading.table import Table, shown

_HEADER = re.compile(r"(.*?)[的_-]?(?:计量|度量|计数|数量)?(?:[单單]位|量纲|units?|uom)")
_SPEAKS_OF_A_UNIT = (
    r"(?i)[单單]位\s*[:：为是]|[以按].{1,12}(?:计|单位)|[为是(（](?:[万亿]|公顷|亩|公里|千米)"
    r"|^(?:[百千]?[万亿].{0,4}|公顷|亩|平方.{1,2}|立方米|公里|千?米|ha|[kh]?m[23²³]?)$"
)
_MOST_TEXTS = 200


def with_row_units(table: Table, cells: pd.Series, into: str) -> tuple[pd.Series, list[str]]:
    """The cells with the unit of each row written after its number, and notes."""
    header, wanted = str(cells.name), named_unit(into)
    column, is_its_own = _column_of_units(table, header)
    if column is None:
        return cells, []
    written = without_placeholders(table.cells[column]).reindex(cells.index)

    texts = {text: parse_unit(text) for text in written.dropna().unique()}
    fitting = [
        text
        for text, unit in texts.items()
        if unit and (unit.base == wanted.base or (is_its_own and (not unit.base or unit.counts(wanted.base))))
    ]
    # A bare 单位 of which nothing fits is another column's, and a count may be of anything.
    is_meant = is_its_own and bool(fitting or _subject(column) or not any(texts.values()))
    unusable = [
        text
        for text in texts.keys() - fitting
        if is_meant and (wanted.base not in PLAIN_COUNTS or holds_multiple(plain_spelling(text)))
    ]
    given = written.isin([*fitting, *unusable]) & cells.notna()
    if not given.any():
        return cells, []
    # With its unit in brackets, a cell is refused as no number.
    joined = cells.mask(given, cells[given].combine(written[given], with_unit))
    joined = joined.mask(written.isin(unusable), cells + "(" + written + ")").astype("str").rename(cells.name)
    notes: list[str] = [
        Message(
            "{where}: {header} was read in the unit that {column} gives for each row.",
            where=table.place,
            header=shown(header),
            column=shown(column),
        )
    ]
    notes += [
        Message(
            "{where}: {column} gives no unit for {header} in row {rows}. Fill it in.",
            where=file,
            column=shown(column),
            header=shown(header),
            rows=rows,
        )
        for file, rows in table.cite(~given & is_like(cells, "[0-9.,]+"))
    ]
    return joined, notes


def units_in_other_columns(table: Table, cells: pd.Series, into: str) -> list[str]:
    """For a column that has no unit: a note if a remark in the row of a bare number seems to give one."""
    bare = cells.index[is_like(cells, "[-+0-9.,]+")]
    texts: list[str] = []
    for header, column in table.cells.items() if len(bare) else ():
        if header != cells.name and not re.search("(?i)名|name|地址|address", header):
            beside = column.reindex(bare)
            if (speaks := contains(beside, _SPEAKS_OF_A_UNIT)).any():
                texts += list(beside[speaks].unique()[:_MOST_TEXTS])
    return unapplied_units(table, str(cells.name), into, texts)


def _subject(header: str) -> str | None:
    found = _HEADER.fullmatch(re.sub("#[0-9]+$", "", plain_spelling(header)))
    return found and found[1]


def _column_of_units(table: Table, header: str) -> tuple[str | None, bool]:
    """The column, and whether its name or its place says that it is this one's."""
    headers = list(table.cells)
    if header not in headers:
        return None, False
    # 单位 is also an office, and 管理单位 always.
    found = [other for other in headers if _subject(other) is not None and _holds_units(table.cells[other])]
    following = headers[headers.index(header) + 1 :][:1]
    stem = parse_header(header).stem
    named = [other for other in found if names_column(_subject(other) or "", header)]
    named.sort(key=lambda other: (_subject(other) != stem, other not in following))
    if named and (_subject(named[0]) == stem or named[0] in following):
        return named[0], True
    if own_unit([header, *table.header_cells.get(header, ())]):
        return None, False
    bare = [other for other in found if _subject(other) == ""]
    if beside := [other for other in bare if other in following]:
        return beside[0], True
    is_exact = any(_subject(other) == parse_header(each).stem for other in named for each in headers)
    shared = [] if is_exact else named or bare
    return (shared[0], False) if len(shared) == 1 else (None, False)


def _holds_units(cells: pd.Series) -> bool:
    texts = without_placeholders(cells).dropna().unique()[:_MOST_TEXTS]
    units = [text for text in texts if parse_unit(text) or re.fullmatch("[×x]?10.{1,6}|[万亿].", text)]
    return len(units) * 2 >= len(texts) > 0
