"""Tables as a statistics bureau prints them, rearranged so that each has one column for a figure."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import groupby

import pandas as pd

from seisync.errors import InputError
from seisync.language import Message
from seisync.layers import Layer
from seisync.reading.cells.captions import parse_header, parse_unit
from seisync.reading.formats.header_rows import TOTAL_WORDS, YEAR, chinese_half
from seisync.reading.formats.limits import ROWS
from seisync.reading.headers import MissingColumnError, normalise
from seisync.reading.statistics.figures import figure_names, figure_units
from seisync.reading.table import Table, listed

_SCOPE = "(?:表?[0-9]*|指标|.*(?:[省市县区旗州]|历年|年份|年[末底]?|[分各])(?<!市区))"
"""What may stand before a figure's name in a title. 人均 and 城镇 would make it another figure."""


def join_halves(tables: list[Table]) -> Iterator[Table]:
    """One table of the halves of a list, since a row's place may be told by the rows before it."""
    for _, run in groupby(tables, lambda t: (t.place, t.header_row, t.header_cells, set(t.captions))):
        first, *others = halves = list(run)
        if not others or not all(other.part for other in others):
            yield from halves
            continue
        rows = _chain([half.where(half.cells.index.union(half.totals.index)) for half in halves])
        sections = [half.sections for half in halves if half.sections is not None]
        yield replace(
            first,
            cells=_chain([half.cells for half in halves]),
            totals=_chain([half.totals for half in halves]),
            faults=_chain([half.faults for half in halves]),
            sections=_chain(sections) if len(sections) == len(halves) else None,
            merged={
                header: _chain(
                    [half.merged.get(header, pd.Series()) + at * ROWS for at, half in enumerate(halves)]
                )
                for header in {header for half in halves for header in half.merged}
            },
            origins=rows,
            notes=tuple(note for half in halves for note in half.notes),
        )


def _chain(parts: list[pd.DataFrame | pd.Series]) -> pd.DataFrame | pd.Series:
    return pd.concat([part.set_axis(part.index + at * ROWS) for at, part in enumerate(parts)])


def column_year(table: Table, header: str) -> int | None:
    years = (parse_header(text).year for text in (header, *reversed(table.header_cells.get(header, ()))))
    return next(filter(None, years), None)


def of_other_years(table: Table, years: Iterable[int] | Iterable[str], given: int) -> InputError:
    """The refusal of a table whose own years contradict `--year`."""
    return InputError(
        Message(
            "{where}: the table is of {years}, not {given}. Leave out the year option.",
            where=table.place,
            years=listed(sorted(map(str, years))),
            given=given,
        )
    )


def split_years(
    table: Table, layer: Layer, chosen: Mapping[str, str], given: int | None
) -> list[tuple[Table, dict[str, str]]]:
    """A table for each year that has columns of figures, each with the user's choice of columns for it."""
    years = {header: year for header in table.cells if (year := column_year(table, header))}
    bare = [header for header in years if YEAR.fullmatch(header) and _has_only_a_year(table, header)]
    names, figures = figure_names(layer), figure_units(layer)
    if bare and (indicators := _column_of_figures(table, names)):
        return [(_transposed(table, indicators, bare, given), dict(chosen))]
    # A column that is chosen for a figure stands for its like in every year.
    picked = {
        field: {
            years[other]: other
            for other in years
            if _without_year(table, other) == _without_year(table, header)
        }
        for field, header in chosen.items()
        if field in figures and header in years
    }
    dated = {years[h] for h in years if normalise(parse_header(h).stem) in names}
    dated |= {year for columns in picked.values() for year in columns}
    if bare and not picked and not dated:
        picked = {_titled_figure(table, layer, bare): {years[header]: header for header in bare}}
        dated = {years[header] for header in bare}
    if len(dated) < 2 and not picked:
        return [(table, dict(chosen))]
    if given is not None and given not in dated:
        raise of_other_years(table, dated, given)
    undated = [
        h
        for h in table.cells
        if h not in years
        and (normalise(parse_header(h).stem) in names or h in {chosen.get(f) for f in figures})
    ]
    if len(dated) > 1 and given is not None:
        table = table.noting(
            Message(
                "{where}: only the columns of {given} were read, as the year option asks, and not "
                "those of {years}.",
                where=table.place,
                given=given,
                years=listed(sorted(dated - {given})),
            )
        )
    elif len(dated) > 1 and undated:
        raise InputError(
            Message(
                "{where}: its columns are of {years}, but {columns} has no year. Put the year in "
                "that header.",
                where=table.place,
                years=listed(sorted(dated)),
                columns=listed(undated),
            )
        )
    found = []
    for year in sorted(dated) if given is None else [given]:
        others = [header for header in years if years[header] != year]
        own = replace(
            table,
            cells=table.cells.drop(columns=others),
            totals=table.totals.drop(columns=others, errors="ignore"),
        )
        found.append((own, {**chosen, **{field: columns.get(year, "") for field, columns in picked.items()}}))
    return found


def _column_of_figures(table: Table, names: Mapping[str, str]) -> str | None:
    """The column that names a figure in each row, if the table is laid out so."""
    for header in table.cells.columns[:3]:
        stems = {normalise(parse_header(text).stem) for text in table.cells[header].dropna().head(200)}
        if stems & names.keys() - set(TOTAL_WORDS) - {"total"}:
            return str(header)
    return None


def _transposed(table: Table, indicators: str, years: list[str], given: int | None) -> Table:
    """One division's figures as the national bureau gives them: a row for each, a column for a year."""
    divisions = [found[1] for text in table.captions if (found := re.fullmatch(r"地区[:：]\s*(\S+)", text))]
    rows = table.cells.dropna(subset=[indicators])
    if len(divisions) != 1 or rows[indicators].duplicated().any():
        raise InputError(
            Message(
                "{where}: its figures are in rows, under {header}. Give each a column of its own, or, if all "
                "are of one division, name it above the table, as in 地区：太原市.",
                where=table.place,
                header=indicators,
            )
        )
    headers = rows[indicators]
    for unit in rows.columns.intersection(["单位", "计量单位"]):
        headers = (headers + "（" + rows[unit] + "）").fillna(headers)
    years = [year for year in years if column_year(table, year) == given] or years
    cells = rows[years].T.set_axis(headers.tolist(), axis=1).astype("str")
    cells = cells.assign(地区=divisions[0], 年份=pd.Series(years, years, "str")).reset_index(drop=True)
    origins = table.where(pd.Index([table.header_row] * len(cells))).reset_index(drop=True)
    return Table(
        table.file,
        table.format,
        cells,
        table.sheet,
        origins=origins,
        notes=table.notes,
        captions=table.captions,
    )


def _without_year(table: Table, header: str) -> list[str]:
    stack = table.header_cells.get(header) or (header,)
    return [re.sub("(19|20)[0-9]{2}年?", "", text) for text in stack]


def _has_only_a_year(table: Table, header: str) -> bool:
    return all(not text or parse_unit(text) for text in _without_year(table, header))


def _titled_figure(table: Table, layer: Layer, columns: list[str]) -> str:
    """The figure that the title names, where the columns have only years."""
    names = figure_names(layer)
    titles = [
        normalise(parse_header(chinese_half(text)).stem) for text in (*table.captions, table.layer or "")
    ]
    found = set()
    for title in titles:
        title = re.sub("(情况|统计)?表?[0-9年]*$", "", title)
        name = max((name for name in names if title.endswith(name)), key=len, default="")
        found |= {names[name]} if name and re.fullmatch(_SCOPE, title.removesuffix(name)) else set()
    if len(found) == 1:
        return found.pop()
    raise MissingColumnError(
        Message(
            "{where} has a column for each year, but no title says of which figure. Name it, as in --column "
            "{field}={header}, and every year is read.",
            where=table.place,
            field=next(iter(figure_units(layer))),
            header=columns[0],
        )
    )
