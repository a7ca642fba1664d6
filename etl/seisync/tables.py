"""Write tables for spreadsheets: atomically, and so that users' text is never run as a formula."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seisync.columns import is_like, starts_like
from seisync.files import replacing
from seisync.xlsx import Sheet, write_workbook

_FORMULA_START = "[=+@＝＋－＠\t\r-]"
# An ISO 8601 date before Christ starts with a minus too.
_NEGATIVE_NUMBER = r"-[0-9]+(\.[0-9]+)?|-[0-9]{4}(-[0-9]{2}){1,2}(T[0-9:.]+Z)?"


def _escape(text: pd.Series) -> pd.Series:
    # Text that already looks escaped gets one more apostrophe, so that reading it back is exact.
    risky = starts_like(text, f"'*{_FORMULA_START}")
    if not risky.any():
        return text
    risky &= ~is_like(text, _NEGATIVE_NUMBER)
    return text.mask(risky, "'" + text)


def unescape(text: pd.Series) -> pd.Series:
    """The text that `write_csv` was given."""
    escaped = starts_like(text, f"'+{_FORMULA_START}")
    return text.mask(escaped, text.str.slice(1)) if escaped.any() else text


def write_csv(frame: pd.DataFrame, path: Path, *, bom: bool = False) -> None:
    """Write UTF-8 CSV. Chinese Excel needs `bom` to open it by a double click."""
    safe = frame.copy()
    for position, dtype in enumerate(frame.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            safe.isetitem(position, _escape(frame.iloc[:, position].astype("str")))
    safe.columns = _escape(pd.Series(frame.columns, dtype="str"))
    # With both characters in the line ending, a cell holding either one is quoted.
    style = {"index": False, "encoding": "utf-8-sig" if bom else "utf-8", "lineterminator": "\r\n"}
    if path.exists() and not path.is_file():
        safe.to_csv(path, **style)  # A pipe or a terminal cannot be replaced.
        return
    with replacing(path.resolve()) as draft:
        safe.to_csv(draft, compression=None, **style)


def write_xlsx(sheets: Mapping[str, pd.DataFrame], path: Path) -> None:
    """Write a workbook. Text goes into text cells, so codes keep their zeros and all their digits."""
    write_workbook({name: _as_sheet(frame) for name, frame in sheets.items()}, path)


def _as_sheet(frame: pd.DataFrame) -> Sheet:
    return Sheet([str(header) for header in frame.columns], [_cells(column) for _, column in frame.items()])


def _cells(column: pd.Series) -> list[Any]:
    values = column.to_numpy(dtype=object)
    cells: list[Any] = np.where(pd.isna(values), np.array(None), values).tolist()
    return [bool(it) if type(it) is np.bool_ else it for it in cells] if column.dtype == object else cells
