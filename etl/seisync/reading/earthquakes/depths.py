"""Focal depths in kilometres, from whichever unit the catalogue gives."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from seisync.errors import InputError
from seisync.language import Message, template
from seisync.layers import Field
from seisync.reading.cells.captions import parse_unit
from seisync.reading.cells.text import narrow
from seisync.reading.cells.unit_columns import units_in_other_columns, with_row_units
from seisync.reading.cells.units import ColumnUnit, column_unit
from seisync.reading.cells.values import complain, parse_number
from seisync.reading.headers import normalise
from seisync.reading.table import Table, shown

_UNIT = "(k?m|(?:kilo)?met(?:er|re)s|千?米|公里|公尺)$"
_NONE = (-9.9, -99, -99.9, -999, -9999)
_DEEPEST_KM = 800
_NINES = (999, 999.9, 9999)
# Outside a few subduction zones, most events of any catalogue are far shallower than this.
_UNUSUAL_MEDIAN_KM = 100


@dataclass(frozen=True)
class Depths:
    km: pd.Series
    faults: pd.Series
    unit: str | None
    """As the table or the user wrote it."""
    notes: list[str]


def read_depths(
    table: Table, cells: pd.Series, field: Field, given: Sequence[str], *, decimal_comma: bool, is_km: bool
) -> Depths:
    """A cell's own unit comes first, then the column's, then one of the user's `given` units.

    `is_km` says that the catalogue's publisher is known to give kilometres.
    """
    cells, by_row = with_row_units(table, cells, "千米")
    header, text = str(cells.name), narrow(cells)
    own = text.str.extract(f"[0-9]\\s*{_UNIT}", flags=re.IGNORECASE)[0]
    bare = text.mask(own.notna(), text.str.replace(f"(?i){_UNIT}", "", regex=True).str.strip())
    unbounded = field.model_copy(update={"minimum": None, "maximum": None})
    numbers, unreadable = parse_number(bare, unbounded, decimal_comma)
    numbers = numbers.mask(numbers.isin(_NONE))

    unit = _stated_unit(table, header, given) if cells.notna().any() else ColumnUnit()
    notes = [*by_row, *(unit.notes if (own.isna() & numbers.notna()).any() else ())]
    if unit.written is None and not is_km:
        notes += [] if by_row else units_in_other_columns(table, cells, "千米")
        notes += _check_kilometres(table, header, numbers[own.isna()])
    factors = own.map({each: _in_km(each) for each in own.dropna().unique()}).astype(float)
    km = (numbers * factors.fillna(unit.factor)).round(9)
    least = -np.inf if field.minimum is None else field.minimum
    most = np.inf if field.maximum is None else field.maximum
    advice = template("{header} is {value}, which is not between {least:g} and {most:g} km. Correct it.")
    faults = complain(cells, (km < least) | (km > most), advice, least=least, most=most)
    return Depths(km, pd.concat([unreadable, faults]), unit.written, notes)


def _in_km(written: str) -> float | None:
    unit = parse_unit(written)
    return unit.scale / 1000 if unit and unit.base == "米" else None


def _stated_unit(table: Table, header: str, given: Sequence[str]) -> ColumnUnit:
    # After the word for depth, even a bare m is a unit.
    joined = re.search(f"(?:深度?|dep(?:th)?|deep)(?:in)?{_UNIT}", normalise(header))
    if joined:
        return ColumnUnit(joined[1], _in_km(joined[1]) or 1)
    unit = column_unit(table, header, "千米") if header in table.cells else ColumnUnit()
    chosen = (ColumnUnit(written, factor) for written in given if (factor := _in_km(written)))
    return unit if unit.written else next(chosen, unit)


def _check_kilometres(table: Table, header: str, numbers: pd.Series) -> list[str]:
    depths = numbers[(numbers > 0) & ~numbers.isin(_NINES)]
    too_deep = depths > _DEEPEST_KM
    if too_deep.mean() >= 0.05 and depths.median() > _UNUSUAL_MEDIAN_KM:
        raise InputError(
            Message(
                "{where}, row {row}: {header} is {value:g}, deeper than any earthquake if it is in "
                "kilometres, and the file gives no unit. Give --unit m, or --unit km.",
                where=table.place,
                row=too_deep.idxmax(),
                header=shown(header),
                value=depths[too_deep].iloc[0],
            )
        )
    if not depths.median() > _UNUSUAL_MEDIAN_KM:
        return []
    return [
        Message(
            "{where}: {header} has no unit and was taken as kilometres, which makes most events unusually "
            "deep. If it is in metres, give --unit m.",
            where=table.place,
            header=shown(header),
        )
    ]
