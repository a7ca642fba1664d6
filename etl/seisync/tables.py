"""Write tables for spreadsheets: atomically, and so that users' text is never run as a formula."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seisync.columns import is_like, starts_like
from seisync.errors import InputError
from seisync.files import replacing
from seisync.language import Message

_FORMULA_START = "[=+@＝＋－＠\t\r-]"
# An ISO 8601 date before Christ starts with a minus too.
_NEGATIVE_NUMBER = r"-[0-9]+(\.[0-9]+)?|-[0-9]{4}(-[0-9]{2}){1,2}(T[0-9:.]+Z)?"
_SHEET_ROWS, _CELL_CHARACTERS = 1_048_576, 32_767
_CELLS_IN_MEMORY = 1_000_000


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
    import xlsxwriter

    for name, frame in sheets.items():
        if len(frame) >= _SHEET_ROWS:
            raise InputError(
                Message(
                    "{file}: {sheet} has more rows than a sheet holds. Write CSV instead.",
                    file=path.name,
                    sheet=name,
                )
            )
    # Keeping the cells in memory is quicker, since a text that recurs is then encoded once.
    streamed = sum(frame.size for frame in sheets.values()) > _CELLS_IN_MEMORY
    settings = {"constant_memory": streamed, "nan_inf_to_errors": True}
    with replacing(path) as draft, draft.open("wb") as file, xlsxwriter.Workbook(file, settings) as book:
        heading = book.add_format({"bold": True})
        for name, frame in sheets.items():
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            cells = frame.to_numpy(dtype=object)
            for column, header in enumerate(frame.columns):
                sheet.set_column(column, column, _width(header, cells[:200, column]))
                sheet.write_string(0, column, str(header), heading)
            for row, values in enumerate(np.where(pd.isna(cells), np.array(None), cells), start=1):
                for column, value in enumerate(values):
                    if value is not None:
                        _write_cell(sheet, row, column, value, path)


def _width(header: object, sample: Iterable[object]) -> int:
    # GB18030 takes two bytes for just the characters that are two columns wide.
    widest = max(len(str(value).encode("gb18030", "replace")) for value in (header, *sample))
    return min(max(widest + 2, 8), 50)


def _write_cell(sheet: Any, row: int, column: int, value: Any, path: Path) -> None:
    if isinstance(value, str) and len(value) <= _CELL_CHARACTERS:
        sheet.write_string(row, column, value)
    elif pd.api.types.is_bool(value):
        sheet.write_boolean(row, column, bool(value))
    elif pd.api.types.is_float(value) or (pd.api.types.is_integer(value) and abs(value) < 10**15):
        sheet.write_number(row, column, value)
    elif len(text := str(value)) <= _CELL_CHARACTERS:
        sheet.write_string(row, column, text)
    else:
        raise InputError(
            Message(
                "{file}, row {row}: the text is too long for a cell. Write CSV instead.",
                file=path.name,
                row=row + 1,
            )
        )
