"""Write tables for spreadsheets: atomically, and so that users' text is never run as a formula."""

import codecs
from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from seisync.columns import as_arrow, contains, is_like, starts_like
from seisync.files import replacing
from seisync.xlsx import Sheet, write_workbook

_FORMULA_START = "[=+@＝＋－＠\t\r-]"
# An ISO 8601 date before Christ starts with a minus too.
_NEGATIVE_NUMBER = r"-[0-9]+(\.[0-9]+)?|-[0-9]{4}(-[0-9]{2}){1,2}(T[0-9:.]+Z)?"
_ROWS_AT_ONCE = 50_000
_COMMA, _LINE_END, _NOTHING = pa.array([",", "\r\n", ""], pa.large_string())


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
    # A pipe or a terminal cannot be replaced.
    is_stream = path.exists() and not path.is_file()
    with nullcontext(path) if is_stream else replacing(path.resolve()) as target, target.open("wb") as file:
        file.write(codecs.BOM_UTF8 if bom else b"")
        file.writelines(_csv_parts(frame))


def _csv_parts(frame: pd.DataFrame) -> Iterator[bytes]:
    """What `to_csv` writes, in half its time. Arrow's own writer would quote every text."""
    headers = _quoted(_escape(pd.Series(frame.columns, dtype="str")))
    yield _lines([headers[at : at + 1] for at in range(len(headers))])
    for start in range(0, len(frame), _ROWS_AT_ONCE):
        yield _lines([_csv_cells(column) for _, column in frame.iloc[start : start + _ROWS_AT_ONCE].items()])


def _csv_cells(column: pd.Series) -> pa.Array:
    if column.dtype == np.float64:
        # Slow to spell, and rounded ones repeat. Compared by their bits, since 0.0 equals -0.0.
        codes, bits = pd.factorize(column.to_numpy().view(np.int64))
        return as_arrow(pd.Series(bits.view(np.float64))).fill_null("").take(codes)
    text = column.astype("str")
    return as_arrow(text).fill_null("") if pd.api.types.is_numeric_dtype(column) else _quoted(_escape(text))


def _quoted(text: pd.Series) -> pa.Array:
    if (needs_marks := contains(text, '[",\r\n]')).any():
        text = text.mask(needs_marks, '"' + text.str.replace('"', '""') + '"')
    return as_arrow(text).fill_null("")


def _lines(columns: Sequence[pa.Array]) -> bytes:
    if not columns:
        return b"\r\n"
    # An empty line would be skipped by whatever reads the file.
    lines = (
        pc.replace_substring_regex(columns[0], "^$", '""')
        if len(columns) == 1
        else pc.binary_join_element_wise(*columns, _COMMA)
    )
    return b"".join(
        pc.binary_join_element_wise(lines, _NOTHING, _LINE_END).cast(pa.large_binary()).to_pylist()
    )


def write_xlsx(sheets: Mapping[str, pd.DataFrame], path: Path) -> None:
    """Write a workbook. Text goes into text cells, so codes keep their zeros and all their digits."""
    write_workbook({name: _as_sheet(frame) for name, frame in sheets.items()}, path)


def _as_sheet(frame: pd.DataFrame) -> Sheet:
    return Sheet([str(header) for header in frame.columns], [_cells(column) for _, column in frame.items()])


def _cells(column: pd.Series) -> list[Any]:
    values = column.to_numpy(dtype=object)
    cells: list[Any] = np.where(pd.isna(values), np.array(None), values).tolist()
    return [bool(it) if type(it) is np.bool_ else it for it in cells] if column.dtype == object else cells
