"""The unit of a column, wherever its table states it."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

from seisync.columns import contains
from seisync.errors import InputError
from seisync.language import Message
from seisync.layers.units import COUNTS, Unit, holds_multiple, plain_spelling
from seisync.reading.cells.captions import (
    parse_header,
    parse_unit,
    units_in,
    units_mentioned,
    without_clauses_on,
)
from seisync.reading.table import Table, listed, shown

_COUNTED = ("人", "户", "张", "元", "平方米")
"""What a bare 单位：万 over a whole table can be meant for."""
PLAIN_COUNTS = ("个", "张")
"""Things are counted under many words, so an unknown one beside their number is no cause for doubt."""


class ColumnUnit(NamedTuple):
    written: str | None = None
    """The unit as the table gives it, such as 万平方米. None if it gives none."""
    factor: float = 1
    """What turns the column's numbers into the unit that was asked for."""
    notes: tuple[str, ...] = ()
    """What looked like a unit and was not understood. The caller must pass these on."""


class Measured(NamedTuple):
    """A column of numbers in their field's unit."""

    values: pd.Series
    faults: pd.Series
    unit: str | None
    """The unit that the column was read in, where the table, the layer's headers or the user gave one."""
    notes: list[str]


class UnclearUnitError(InputError):
    """Several units fit the column, or its multiple is not understood."""


class ForeignUnitError(InputError):
    """The column is in a unit of another quantity, as 面积（万人） is."""

    written = ""


def named_unit(name: str) -> Unit:
    """A field's unit. One that seisync does not know stands for itself."""
    return parse_unit(name) or Unit(1, name)


def column_unit(table: Table, header: str, into: str, *, field: str = "") -> ColumnUnit:
    """The unit of the column `header`, and the factor that turns it into `into`, such as 千米 or 人.

    The column's own header and the rows under it come first, then the groups above it, then the sub-header
    over the rows, then the table's titles and footnotes.
    Use 个 as `into` for a plain count. A column that has the name of its
    `field`, such as area_m2, is in that field's unit unless a row of the header says otherwise.
    Raises UnclearUnitError or ForeignUnitError, both of which are InputErrors that name the remedy.

        depth_km = numbers * column_unit(table, "深度", "千米").factor
    """
    wanted = named_unit(into)
    notes: list[str] = []
    own, *groups = _levels(table, header)
    nearest, captions = (
        caption_units(table, header, [table.nearest_caption]),
        caption_units(table, header, table.captions),
    )
    if header == field:
        own = [text if text != field else "" for text in own]
        captions = [into] if re.search("_(yuan|k?m[23]?|mm|g|t)(_|$)", field) else captions
    for written in (_remarks(own, wanted), *(_remarks(group, wanted) for group in groups), nearest, captions):
        in_caption = written is captions or written is nearest
        units = {text: unit for text in written if (unit := parse_unit(text))}
        fitting = {
            # A bare 万 over a column that is kept in 万立方米 is that unit's own.
            text: (unit.scale / wanted.scale if unit.base or into.startswith("万") else unit.scale)
            for text, unit in units.items()
            if _fits(unit, wanted, in_caption=in_caption)
        }
        unknown = [text for text in written if text not in units and text != plain_spelling(into)]
        if (multiples := list(filter(holds_multiple, unknown))) and not (fitting and in_caption):
            raise _unknown_multiple(table, header, multiples[0], into)
        if fitting:
            return _the_only(table, header, fitting, notes)
        if units and written == _remarks(own, wanted):
            raise _foreign(table, header, next(iter(units)), into)
        if unknown and wanted.base not in PLAIN_COUNTS:
            notes.append(
                Message(
                    "{where}, column {header}: {words} is no known unit, and was not applied.",
                    where=table.place,
                    header=shown(header),
                    words=listed(unknown),
                )
            )
    if table.lacks_first_part and wanted.base not in PLAIN_COUNTS:
        notes.append(
            Message(
                "{where} continues a table that was not read, and gives no unit for {header}, which was read "
                "in {unit}. If the first part gives another unit, put it in the header.",
                where=table.place,
                header=shown(header),
                unit=into,
            )
        )
    texts = (*table.captions, *table.other_text, table.layer or "")
    return ColumnUnit(notes=(*dict.fromkeys(notes), *unapplied_units(table, header, into, texts)))


def caption_units(table: Table, header: str, captions: Iterable[str]) -> list[str]:
    """The units in the captions, but for those that they give to other columns by name."""
    own, others = [header, *table.header_cells.get(header, ())], list(table.cells)
    return [unit for text in captions for unit in units_in(without_clauses_on(text, others, own))]


def unapplied_units(table: Table, header: str, into: str, texts: Iterable[str]) -> list[str]:
    """For a column that has no unit: a note if one of the texts holds a unit that would change its values."""
    wanted = named_unit(into)
    for text in texts:
        for written in units_mentioned(text):
            unit = parse_unit(written)
            if unit and _fits(unit, wanted, in_caption=True) and not math.isclose(unit.scale, wanted.scale):
                return [
                    Message(
                        "{where}, column {header} has no unit and was read in {unit}, though the file "
                        "speaks of {written} in “{text}”. If that is its unit, put it in the header.",
                        where=table.place,
                        header=shown(header),
                        unit=into,
                        written=written,
                        text=shown(text),
                    )
                ]
    return []


def cell_units(cells: pd.Series, into: str) -> tuple[pd.Series, pd.Series]:
    """The cells without a unit of their own (3亩, 1.2万人), and what turns each of those into `into`."""
    wanted = named_unit(into)
    parts, units = _numbers_and_units(cells)
    factors = {
        text: unit.scale / wanted.scale
        for text, unit in units.items()
        if unit and (unit.base == wanted.base or unit.counts(wanted.base))
    }
    scale = parts[1].map(factors).astype(float).reindex(cells.index)
    return cells.mask(scale.notna(), parts[0].reindex(cells.index)).astype("str"), scale


def in_foreign_units(cells: pd.Series, into: str) -> pd.Series:
    """Which cells end in a unit of another quantity than `into`, as 5000平方米 does among people."""
    wanted = named_unit(into)
    parts, units = _numbers_and_units(cells)
    # Beds and people are counted in each other's words.
    foreign = [
        text
        for text, unit in units.items()
        if unit and not unit.measures(wanted.base) and not {unit.base, wanted.base} <= set(COUNTS)
    ]
    return parts[1].isin(foreign).reindex(cells.index, fill_value=False)


def _numbers_and_units(cells: pd.Series) -> tuple[pd.DataFrame, dict[str, Unit | None]]:
    """The number and the words of each cell that has both, and what those words mean."""
    worded = cells[contains(cells, "[^-+0-9.,]")]
    parts = worded.str.extract(r"^(.*?[0-9０-９])\s*([×*]\s*10.*|[^-+0-9０-９\s.,'eE．，].*)$")
    return parts, {text: parse_unit(text) for text in parts[1].dropna().unique()}


def _levels(table: Table, header: str) -> list[list[str]]:
    """What heads the column: all from its own name down, and then each group, from the nearest up."""
    stack, stem = table.header_cells.get(header, ()), parse_header(header).stem
    at = next((at for at, text in enumerate(stack) if parse_header(text).stem == stem), 0)
    has_row_of_units = any(
        len(other) == len(stack) > at + 1 and parse_unit(other[-1]) for other in table.header_cells.values()
    )
    if has_row_of_units and not re.search("[(（]|^[-—/]+$", stack[-1]) and not parse_header(stack[-1]).year:
        # Whatever stands in that row is meant as a unit, known or not.
        stack = (*stack[:-1], f"({stack[-1]})")
    return [[header, *stack[at:]], *([text] for text in reversed(stack[:at]))]


def _remarks(texts: list[str], wanted: Unit) -> list[str]:
    found: list[str] = []
    for position, text in enumerate(texts):
        plain, remarks = plain_spelling(text), parse_header(text).remarks
        suffix = re.search("[/_]([a-z]{1,2})$|/(.*[0-9万亿].*)$", plain)
        if (position or len(texts) == 1) and parse_unit(text):
            found.append(plain.strip("()[]/").rpartition(":")[2])
        elif remarks:
            found += remarks
        elif suffix and (suffix[2] or ((unit := parse_unit(suffix[1])) and unit.base == wanted.base)):
            found.append(suffix[1] or suffix[2])
        elif (
            position and plain != plain_spelling(texts[0]) and re.match("[×x*]?10[2-9]|[百千]?[万亿]", plain)
        ):
            found.append(plain)
    return found


def _fits(unit: Unit, wanted: Unit, *, in_caption: bool) -> bool:
    if in_caption:
        return unit.base == wanted.base != "个" or (not unit.base and wanted.base in _COUNTED)
    return unit.measures(wanted.base) or unit.counts(wanted.base)


def _the_only(table: Table, header: str, factors: dict[str, float], notes: list[str]) -> ColumnUnit:
    written, factor = next(iter(factors.items()))
    if all(math.isclose(factor, other) for other in factors.values()):
        return ColumnUnit(written, factor, tuple(notes))
    raise UnclearUnitError(
        Message(
            "{where}, column {header}: several units are given for it: {units}. Put the right one in its "
            "header, and no other.",
            where=table.place,
            header=shown(header),
            units=listed(factors),
        )
    )


def _unknown_multiple(table: Table, header: str, written: str, into: str) -> UnclearUnitError:
    return UnclearUnitError(
        Message(
            "{where}, column {header}: {written} seems to hold a multiple, but is no known unit. Write the "
            "unit in the header in words, as in （万{unit}）.",
            where=table.place,
            header=shown(header),
            written=shown(written),
            unit=named_unit(into).base,
        )
    )


def _foreign(table: Table, header: str, written: str, into: str) -> ForeignUnitError:
    error = ForeignUnitError(
        Message(
            "{where}, column {header} is in {stated}, which cannot be turned into {unit}. Correct the "
            "header.",
            where=table.place,
            header=shown(header),
            stated=written,
            unit=into,
        )
    )
    error.written = written
    return error


def other_unit_than_given(table: Table, header: str) -> InputError:
    """The refusal of a column whose own unit contradicts `--unit`."""
    return InputError(
        Message(
            "{where}, column {header}: the file gives another unit than --unit does. Leave out "
            "the option, or correct the file.",
            where=table.place,
            header=shown(header),
        )
    )
