"""Cells that do not cost a row: an estimate gives its figure, and an unreadable optional one is emptied."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import pandas as pd

from seisync.language import Message, template
from seisync.layers import Layer
from seisync.reading.cells.estimates import as_figures
from seisync.reading.cells.values import complain
from seisync.reading.table import Table, shown
from seisync.reading.unread_cells import list_cells, no_cells


def is_optional(name: str, layer: Layer) -> bool:
    """Whether a row is of use without this field. A row of statistics is there for its figures."""
    units = [unit for unit, about in layer.fields.items() if about.measures == name]
    needed = any(layer.fields[each].required or each in layer.key for each in (name, *units))
    return not needed and not layer.kind.has_totals


def with_estimates_read(
    table: Table, columns: Mapping[str, list[str]], layer: Layer | None
) -> tuple[Table, dict[str, pd.Series]]:
    """The table with 约7600人 as 7600人 in its columns of numbers, and each field's estimates as written."""
    if layer is None or layer.kind.has_totals:
        return table, {}
    figures, estimates = {}, {}
    for name, about in layer.fields.items():
        if name not in columns or about.type not in ("integer", "real") or name in layer.key:
            continue
        written = table.cells[header := columns[name][0]]
        figures[header], estimated = as_figures(written)
        estimates[name] = written.where(estimated)
    return replace(table, cells=table.cells.assign(**figures)), estimates


def estimate_notes(
    table: Table, estimates: Mapping[str, pd.Series], values: Mapping[str, pd.Series]
) -> list[str]:
    """A note for each column with estimates that gave a value."""
    notes: list[str] = []
    for name, written in estimates.items():
        used = written.notna() & values[name].notna().reindex(written.index, fill_value=False)
        notes += [
            Message(
                "{where}: {header} is approximate in row {rows}. The figure that it names was used, such as "
                "{figure} for {value}.",
                where=file,
                header=written.name,
                rows=rows,
                figure=shown(table.cells[written.name][used].iloc[0]),
                value=shown(written[used].iloc[0]),
            )
            for file, rows in table.cite(used)
        ]
    return notes


def empty_unread_cells(
    table: Table,
    layer: Layer | None,
    values: dict[str, pd.Series],
    unread: Mapping[str, pd.Series],
    text: Callable[[str], pd.Series],
) -> pd.DataFrame:
    """Empty in `values` each cell that has a reason in `unread`, and list them."""
    reasons = {name: wrong for name, wrong in unread.items() if len(wrong)}
    for name, about in layer.fields.items() if layer else ():
        # A new unit beside the stored number would change what that number says.
        if about.measures in reasons:
            orphaned = values[name].notna() & values[name].index.isin(reasons[about.measures].index)
            advice = template("{header} is {value}, the unit of a number that could not be read.")
            reasons[name] = pd.concat([unread.get(name), complain(text(name), orphaned, advice)])
    lists = []
    for name, wrong in reasons.items():
        values[name] = values[name].mask(values[name].index.isin(wrong.index))
        lists.append(list_cells(table, name, text(name), wrong, values["name"]))
    return pd.concat(lists, ignore_index=True) if lists else no_cells()
