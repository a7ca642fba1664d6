"""What engineers write in a number's place: 6½, Ms6.4, >50 blows, 未见, a period of PGA.

The field takes the number, if there is one. Where that does not say all, the cell as it was written is kept
in a column beside it, which is stored and exported with the table.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from seisync.evaluation.dictionary import FieldSpec
from seisync.reading.cells.text import narrow
from seisync.reading.earthquakes.values import parse_magnitude

_SUFFIX = "_text"
_NUMBER = r"([0-9]+(?:\.[0-9]+)?)"
_MORE = "(?:>=?|≥|≧|大于|超过)"
_WATER = ("WaterDepth", "InitialWaterLevelDepth", "SteadyWaterLevelDepth")
_NO_WATER = (
    r"(?i)(?:未见|未揭露|未遇|未测到|未见到|无)(?:地下)?水位?|未见|未揭露|未遇|干孔?|dry|not encountered"
)
_DRY_REMARK = r"(?i)(?:未见|未揭露|未遇|未测到|未见到|无)(?:地下|稳定|初见)?水|水位?未见|干孔|\bdry\b"
_NOT_FOUND = "未见|未揭露|未揭穿|未钻穿|未发现"
_BOUNDED = ("SPTHitNum", "CoverLayerThickness", *_WATER)
_MAY_BE_UNSEEN = ("CoverLayerThickness", "TopFaultPointDepth", "FaultPointDepth")


class Notation(NamedTuple):
    """Of the cells that were understood."""

    numbers: pd.Series
    """NaN where there is rightly no number, as for the water level of a dry borehole."""
    written: pd.Series
    """The cells that say more than their numbers."""


def written_column(name: str) -> str:
    return name + _SUFFIX


def is_pga(cells: pd.Series) -> pd.Series:
    """Where a period is given as the peak ground acceleration, which is period 0."""
    pattern = r"(?i)(?:0(?:\.0+)? ?\()?(?:pga|amax|峰值加速度|加速度峰值|峰值)\)?"
    return narrow(cells).str.strip().str.fullmatch(pattern, na=False)


def read_notation(cells: pd.Series, field: FieldSpec) -> Notation:
    """Those of `cells`, which are no plain numbers, that mean something in this field."""
    text = narrow(cells).str.strip()
    numbers, known = pd.Series(np.nan, cells.index), pd.Series(False, cells.index)
    says_more = ~known
    if field.name.endswith("Magnitude") or field.name in ("Mu", "Mo"):
        read, _ = parse_magnitude(cells)
        numbers, known = read["magnitude"], read["magnitude"].notna()
    elif field.name == "Period":
        known = is_pga(cells)
        numbers, says_more = numbers.mask(known, 0), ~known
    if field.name in _BOUNDED:
        unit = "(?:m|米)?" if field.unit else "(?:击|blows)?"
        bound = text.str.extract(rf"^(?:{_MORE} ?{_NUMBER} ?{unit}|{_NUMBER} ?{unit}(?:\+|以上))$")
        numbers = bound[0].fillna(bound[1]).astype(float)
        known = numbers.notna()
        if field.unit:
            # A depth that was not reached is no measurement, and would be taken for one.
            numbers[:] = np.nan
        else:
            # 50/12cm is a test that was stopped at 50 blows, short of the full 30 cm.
            numbers = numbers.fillna(text.str.extract(r"^([0-9]+) ?(?:击|/ ?[0-9.]+ ?cm)$")[0].astype(float))
            known = numbers.notna()
    if field.name in _WATER:
        known |= text.str.fullmatch(f"{_NO_WATER}|无", na=False)
    if field.name in _MAY_BE_UNSEEN:
        known |= text.str.fullmatch(_NOT_FOUND, na=False)
    return Notation(numbers[known], cells[known & says_more])


def agreeing(written: pd.Series, values: pd.Series, field: FieldSpec) -> pd.Series:
    """Those cells of a written column that are notation for the field's present values."""
    read = read_notation(written.dropna().astype("str"), field)
    now = values.astype(float).reindex(read.numbers.index)
    return written[now.index[(now == read.numbers) | (now.isna() & read.numbers.isna())]]


def explained_rows(frame: pd.DataFrame, field: FieldSpec) -> pd.Index:
    """The rows whose field is rightly empty, as its written column or a remark such as 干孔 says."""
    rows = frame.index[:0]
    if field.name in _WATER:
        # A database's number field cannot hold the words.
        rows = frame.index[frame["Remarks"].str.contains(_DRY_REMARK, na=False)]
    if (column := written_column(field.name)) in frame:
        rows = rows.union(agreeing(frame[column][frame[field.name].isna()], frame[field.name], field).index)
    return rows
