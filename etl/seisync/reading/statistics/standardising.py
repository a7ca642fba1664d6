"""A statistical table as published, rewritten with one row for each division and year."""

import re
from collections import Counter
from dataclasses import dataclass, replace

import pandas as pd

from seisync.columns import contains, starts_like
from seisync.errors import InputError
from seisync.geo.divisions import Divisions, builtin_divisions
from seisync.geo.levels import level_of
from seisync.language import Message
from seisync.layers import Layer
from seisync.reading.cells.captions import parse_header, parse_unit, years_in
from seisync.reading.cells.text import blank, narrow, tidy, without_placeholders
from seisync.reading.cells.values import uses_decimal_commas
from seisync.reading.formats.layout import ASIDES_LEFT_OUT
from seisync.reading.headers import Headers, MissingColumnError, normalise
from seisync.reading.options import ReadOptions
from seisync.reading.statistics.areas import find_areas
from seisync.reading.statistics.figures import aliases, convert, figure_units, find_figures
from seisync.reading.statistics.reshaping import column_year, of_other_years
from seisync.reading.table import Table, listed, messages_by_row

NO_FIGURES = Message("rows without figures")
_UNIT_COLUMNS = ("单位", "计量单位", "unit", "units")
_AREA_COLUMNS = ("province", "city", "district", "name")


@dataclass(frozen=True)
class Standardised:
    table: Table
    columns: dict[str, list[str]]
    headers: dict[str, str]
    """Field -> the header in the file, for the report."""
    left_out: Counter[str]
    units: dict[str, str]


class StatisticalHeaders(Headers):
    """Headers may carry a unit or a year, as in 2020年末常住人口/万人."""

    def is_header(self, text: str) -> bool:
        stem = parse_header(text).stem
        return super().is_header(text) or text in ("指标", "指标名称") or super().is_header(stem)


def standardise(
    table: Table,
    layer: Layer,
    headers: Headers,
    options: ReadOptions,
    region: str | None,
    divisions: Divisions | None,
) -> Standardised:
    """Raises MissingColumnError for a table that is not of this layer."""
    cells = pd.concat([table.cells, table.totals]).sort_index()
    table = _with_units_lifted(replace(table, cells=cells.apply(tidy).astype("str")))
    cells = table.cells
    columns = headers.assign(table.place, list(cells), lambda header: cells[header].dropna())
    figures = find_figures(table, layer, {name: columns.get(name, []) for name in headers.chosen})
    if not figures or not columns.keys() & {"division", "county_code", *_AREA_COLUMNS}:
        wanted = "division" if figures else next(iter(figure_units(layer)))
        if table.is_headless:
            advice = table.advice_without_header("name" if figures or not headers.chosen else wanted)
            raise MissingColumnError(Message("{where}: {advice}", where=table.place, advice=advice))
        raise MissingColumnError(
            Message(
                "{where}: none of {columns} is {field} ({label_zh}). Point to the column with --column "
                "{field}=HEADER.",
                where=table.place,
                columns=listed(cells.columns, 20),
                field=wanted,
                label_zh=layer.fields[wanted].label_zh,
            )
        )

    def text(name: str) -> pd.Series:
        return without_placeholders(cells[columns[name][0]]) if name in columns else blank(cells.index)

    places = [_bare(text(name)) for name in _AREA_COLUMNS]
    names = pd.concat(places, axis=1).ffill(axis=1).iloc[:, -1].astype("str")
    has_own_codes = "division" in columns
    # Beside a column of towns, the county's code says only where they lie.
    is_wider = has_own_codes or contains(names, "(?:镇|乡|街道|苏木)$").mean() > 0.5
    wider = [*([] if table.sections is None else [table.sections.reindex(cells.index)]), *places[:-1]]
    wider += [text("county_code")] if is_wider else []
    written = text("division") if is_wider else text("county_code")
    areas = find_areas(written, names, wider, divisions or builtin_divisions(), region)
    division = pd.Series(areas.divisions, dtype="str").reindex(cells.index)

    decimal_comma = uses_decimal_commas(cells[header] for header in figures.values())
    units: dict[str, str] = {}
    values, faults = {}, [table.faults, messages_by_row(areas.faults)]
    # That note is untrue of statistics, whose total rows are read.
    notes = [
        it for it in table.notes if not len(table.totals) or getattr(it, "template", None) != ASIDES_LEFT_OUT
    ]
    for name, header in figures.items():
        numbers, wrong, unit, remarks = convert(
            table, header, name, layer, options.units_for(name), decimal_comma
        )
        units |= {name: unit} if unit else {}
        notes += remarks
        values[name] = numbers.astype("str").str.removesuffix(".0")
        faults.append(wrong)
    empty = pd.DataFrame({h: without_placeholders(cells[h]) for h in figures.values()}).isna().all(axis=1)
    left_out: dict[int, str] = dict.fromkeys(
        cells.index[empty & ~cells.index.isin(table.faults.index)], NO_FIGURES
    )
    left_out |= areas.left_out

    standard = {
        "name": names,
        "division": division,
        "county_code": division.str.slice(0, 6),
        "level": division.map(level_of, na_action="ignore"),
        "year": _years(table, text("year") if "year" in columns else None, figures, options.year),
        **values,
    }
    used: dict[str, str] = {
        name: columns[name][0] for name in ("name", "division", "county_code", "year") if name in columns
    }
    # The narrowest column of areas gives the name, and the wider ones say where that lies.
    given = [name for name in _AREA_COLUMNS if name in columns]
    used |= {"name": columns[given[-1]][0]} if given else {}
    used |= {"county" if name == "district" else name: columns[name][0] for name in given[:-1]}
    used |= figures
    others = {
        name: found
        for name, found in columns.items()
        if (name == "id" or (name in layer.fields.keys() - figure_units(layer))) and name not in standard
    }
    spent = [
        *used.values(),
        *(header for name in (*_AREA_COLUMNS, "level") for header in columns.get(name, ())),
    ]
    rest = cells.drop(columns=spent).rename(columns=lambda h: f"file_{h}" if h in standard else h)
    faulty = pd.concat(faults).drop(list(left_out), errors="ignore")
    rows = table.where(cells.index)["row"]
    notes += [
        Message("{where}, row {row}: {note}", where=table.place, row=rows[row], note=note)
        for row, note in areas.notes.items()
    ]
    notes += _unread_notes(table, layer, figures, rest)
    table = replace(
        table,
        cells=pd.concat([pd.DataFrame(standard).astype("str"), rest], axis=1).drop(list(left_out)),
        faults=faulty[~faulty.index.duplicated()],
        sections=None,
        geometry=None,
        notes=tuple(notes),
    )
    return Standardised(
        table, {name: [name] for name in standard} | others, used, Counter(left_out.values()), units
    )


def _bare(names: pd.Series) -> pd.Series:
    """Yearbooks space Chinese names out, add them in English, and mark the parts of a total."""
    names = names.str.replace("([\u3400-\u9fff])[ 　]*[A-Z][a-z][A-Za-z' ]*$", r"\1", regex=True)
    names = names.str.replace("^(#|其中[:：]) *", "", regex=True)
    return names.mask(contains(names, "[\u3400-\u9fff]"), names.str.replace(r"[\s　]+", "", regex=True))


def _with_units_lifted(table: Table) -> Table:
    """Units may stand in a column of their own, or in the first row of a format that has no header rows."""
    cells, captions, stacks = table.cells, table.captions, dict(table.header_cells)
    if len(cells):
        first = cells.iloc[0].dropna()
        units = first[[parse_unit(cell) is not None for cell in first]]
        if len(units) and not starts_like(first.drop(units.index), "[-0-9]").any():
            stacks |= {header: (*stacks.get(header, ()), unit) for header, unit in units.items()}
            cells = cells.iloc[1:]
    for header in cells.columns[cells.columns.map(normalise).isin(_UNIT_COLUMNS)]:
        written = cells[header].dropna().unique()
        if any(map(parse_unit, written)):
            if len(written) > 1:
                raise InputError(
                    Message(
                        "{where}: the column {header} gives the units {units}. Use one unit for each "
                        "figure, and put it in that figure's header.",
                        where=table.place,
                        header=header,
                        units=listed(written),
                    )
                )
            cells, captions = cells.drop(columns=header), (*captions, f"单位:{written[0]}")
    return replace(table, cells=cells, captions=captions, header_cells=stacks)


def _years(table: Table, column: pd.Series | None, figures: dict[str, str], given: int | None) -> pd.Series:
    if column is not None and (column.empty or column.notna().any()):
        years = narrow(column).str.replace(r"\.00?$|\s*年[度末底]?$", "", regex=True)
        years = years.str.replace(r"^([12])[,. ']([0-9]{3})$", r"\1\2", regex=True)
        if given is not None and (others := set(years.dropna()) - {str(given)}):
            raise of_other_years(table, others, given)
        return years if given is None else years.fillna(str(given))
    stated = {year for header in figures.values() if (year := column_year(table, header))}
    if len(stated) > 1:
        raise InputError(
            Message(
                "{where}: its columns are of {years}. Give each year its own rows.",
                where=table.place,
                years=listed(sorted(stated)),
            )
        )
    titles = [
        text for text in (*table.captions, table.sheet or "") if not re.match("注|说明|.{0,2}来源", text)
    ]
    stated = stated or {year for text in titles for year in years_in(text)}
    if given is not None and stated and given not in stated:
        raise InputError(
            Message(
                "{where}: the table says that it is of {years}, not {given}. Correct the year option, "
                "or the table's heading.",
                where=table.place,
                years=listed(sorted(stated)),
                given=given,
            )
        )
    if given is None and len(stated) != 1:
        raise InputError(
            Message(
                "{where} does not say which year its figures are of. Add a column 年份, or give --year "
                "(`year` in a source).",
                where=table.place,
            )
        )
    return pd.Series(str(given or stated.pop()), table.cells.index, "str")


def _unread_notes(table: Table, layer: Layer, figures: dict[str, str], rest: pd.DataFrame) -> list[str]:
    """A column that looks like a figure, but whose bracket is not understood, must not vanish unremarked."""
    wanted = {
        normalise(alias): name
        for name in figure_units(layer)
        if name not in figures
        for alias in aliases(layer, name)
    }
    return [
        Message(
            "{where}: {header} was not read as {field}, since its bracket holds no known unit.",
            where=table.place,
            header=header,
            field=name,
        )
        for header in rest
        if (name := wanted.get(normalise(header))) and parse_header(header).qualified
    ]
