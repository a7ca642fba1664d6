"""Each event's magnitude and scale, from one column or from a column for each scale."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from seisync.columns import contains
from seisync.language import Message
from seisync.reading.cells.text import blank, tidy, without_placeholders
from seisync.reading.earthquakes.headers import scale_of
from seisync.reading.earthquakes.values import parse_magnitude
from seisync.reading.headers import normalise
from seisync.reading.table import Table, listed

_NONE = (-9, -9.9, -9.99, -99, -99.9, -99.99, -999, -9999, 99, 99.9, 999)
# Only local and duration magnitudes are measured on events small enough to be negative.
_SMALL_SCALES = ("ml", "md", "mc")
_LOOKS_LIKE_ONE = re.compile("震级|规模|级别|mag|^m[a-z0-9]{0,2}$")


@dataclass(frozen=True)
class Magnitudes:
    values: pd.DataFrame
    """`magnitude`, `magnitude_type` and `magnitude_text`."""
    faults: pd.Series
    notes: list[str]


def read_magnitudes(
    table: Table, columns: Mapping[str, str], scales: Mapping[str, str], *, zero_is_none: bool
) -> Magnitudes:
    """The magnitude's own column comes first, then `scales` (header -> scale) in their order.

    Where an event has several magnitudes, `magnitude_text` lists them all.
    """
    index, header = table.cells.index, columns.get("magnitude")

    def text(header: str | None) -> pd.Series:
        return tidy(table.cells[header]).rename(header) if header else blank(index)

    has_own = header is not None and header not in scales
    values, faults = parse_magnitude(text(header if has_own else None))
    values = values.mask(values["magnitude"].isin([*_NONE, 0] if zero_is_none else _NONE), axis=0)
    stated = without_placeholders(text(columns.get("magnitude_type")))
    values["magnitude_type"] = stated.fillna(values["magnitude_type"]).astype("str")
    if has_own and (named := scale_of(str(header))):
        values["magnitude_type"] = values["magnitude_type"].fillna(named)

    notes: list[str] = []
    wrongs, every, is_listed = [], blank(index), pd.Series(False, index)
    for column, scale in scales.items():
        read, wrong = parse_magnitude(text(column))
        is_alone = len(scales) == 1 and not has_own
        number = read["magnitude"].mask(_is_none(read["magnitude"], scale, is_alone and not zero_is_none))
        kind = read["magnitude_type"].fillna(scale)
        read = read.assign(magnitude=number, magnitude_type=stated.fillna(kind) if is_alone else kind)
        untyped = values["magnitude_type"].isna() & (values["magnitude"] == number)
        values["magnitude_type"] = values["magnitude_type"].mask(untyped, kind)
        is_open = values["magnitude"].isna() | ((values["magnitude"] == 0) & stated.isna())
        # A column of types beside the scales says which of them counts.
        values = values.mask(number.notna() & (is_open | ((stated == scale) & (not has_own))), read, axis=0)
        entry = (kind + " " + read["magnitude_text"].fillna(number.astype("str"))).where(number.notna())
        every = (every + "; " + entry).fillna(every).fillna(entry)
        is_listed |= values["magnitude"] == number
        wrongs.append(wrong)
    if wrongs:
        wrong = pd.concat(wrongs)
        has_another = wrong.index.isin(index[values["magnitude"].notna()])
        faults = pd.concat([faults, wrong[~has_another]])
        if has_another.any():
            notes.append(
                Message(
                    "{where}: in row {rows}, one of several magnitudes is unreadable and was passed over.",
                    where=table.place,
                    rows=listed(sorted(set(wrong.index[has_another]))),
                )
            )
    if scales:
        kind = (values["magnitude_type"] + " ").fillna("")
        own = kind + values["magnitude_text"].fillna(values["magnitude"].astype("str"))
        every = every.mask(~is_listed, own + "; " + every)
        values["magnitude_text"] = values["magnitude_text"].mask(contains(every, ";"), every)
    values["magnitude_type"] = values["magnitude_type"].where(values["magnitude"].notna())
    if len(scales) > 1 and not has_own:
        notes.append(
            Message(
                "{where}: each event's magnitude is the first that it has of {scales}, and magnitude_text "
                "lists them all. To take one column only, give --column magnitude=HEADER.",
                where=table.place,
                scales=listed(dict.fromkeys(scales.values())),
            )
        )
    return Magnitudes(values.astype({"magnitude_type": "str", "magnitude_text": "str"}), faults, notes)


def _is_none(number: pd.Series, scale: str, zero_counts: bool) -> pd.Series:
    """Catalogues with a column for each scale fill the empty cells with 0, -1 or nines."""
    if zero_counts:
        return number.isin(_NONE)
    is_small = scale.casefold().startswith(_SMALL_SCALES)
    return number.isin([*_NONE, 0, 9.9, 9.99]) | ((number < 0) & (not is_small))


def lack_of_magnitudes(table: Table, columns: Mapping[str, str]) -> Message:
    """The note for a catalogue in which no magnitude column was found."""
    free = [header for header in table.cells if header not in columns.values()]
    likely = [header for header in free if _LOOKS_LIKE_ONE.search(normalise(header))]
    return Message(
        "{where}: no column for the magnitude was found, so no event has one. If there is one, give "
        "--column magnitude={header}.",
        where=table.place,
        header=likely[0] if likely else "HEADER",
    )
