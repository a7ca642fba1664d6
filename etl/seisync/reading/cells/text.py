"""Cells as text: from the values that libraries give, and without differences that nobody means."""

import datetime
import json
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from seisync.columns import among, contains, emptied, from_arrow

PROVINCE_CODE = "(?:1[1-5]|2[1-3]|3[1-7]|4[1-6]|5[0-4]|6[1-5]|71|8[12])"
"""A pattern for the first two digits of a division's code, after GB/T 2260."""
_PADDING = " \t\r\n\v\f\x00\x1a\xa0\u2002\u2003\u2009\u202f\u3000\u200b\u200e\u200f\u202a\u202c\u202d\ufeff"
_NOTHING = ["", "[]", "NULL", "null", "<Null>", "<空>", "NaN", "nan", "None", "N/A", "#N/A", "\\N"]
_PLACEHOLDERS = ["-", "--", "—", "——", "–", "/", "\\", "?", "无", "暂无", "不详", "未知", "空", "NA", "n/a"]
_WIDE_DIGITS = str.maketrans("０１２３４５６７８９", "0123456789")
_BREAK = r"[ \t]*[\r\n\v\f]+[ \t]*"
# A spreadsheet keeps 15 significant digits.
_EXACT_BELOW = 1e15


def as_text(value: Any) -> str | None:
    """One value as a person would type it: 510104.0 is 510104."""
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float):
        if not math.isfinite(value):
            return None
        if abs(value) >= _EXACT_BELOW:
            # Written out in full, a rounded code would pass for a real one.
            return f"{value:.14E}"
        return str(int(value)) if value.is_integer() else np.format_float_positional(value)
    if isinstance(value, datetime.datetime):
        return value.isoformat(sep=" ").removesuffix(" 00:00:00")
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False) if value else None
    return value.hex() if isinstance(value, bytes) else str(value)


def trim(cells: pd.Series) -> pd.Series:
    """Strip padding, and turn the ways that programs write "nothing" into NaN."""
    cells = cells.astype("str").str.strip(_PADDING)
    return emptied(cells, among(cells, _NOTHING))


def without_placeholders(cells: pd.Series) -> pd.Series:
    """Also drop the ways that people write "nothing", in a column of numbers or codes."""
    return emptied(cells, among(cells, _PLACEHOLDERS))


def rewrite(cells: pd.Series, pattern: str, change: Callable[[pd.Series], pd.Series]) -> pd.Series:
    """Apply a costly change only to the few cells that need it."""
    found = contains(cells, pattern)
    return cells.mask(found, change(cells[found])).astype("str") if found.any() else cells


def _join_lines(cells: pd.Series) -> pd.Series:
    # Chinese has no spaces between words, so a line break there stands for nothing.
    spaced = cells.str.replace(rf"([!-~]){_BREAK}([!-~])", r"\1 \2", regex=True)
    return spaced.str.replace(_BREAK, "", regex=True)


def tidy(cells: pd.Series) -> pd.Series:
    """Text on one line, with plain digits and spaces and no invisible characters."""
    invisible = "[\x00-\x08\x0e-\x1f\x7f\u200b\ufeff]|_x000D_"
    if not contains(cells, f"{invisible}|[\r\n\v\f\xa0\u202f\u0300-\u036f\uf900-\ufaff０-９]").any():
        return cells
    cells = rewrite(cells, invisible, lambda some: trim(some.str.replace(invisible, "", regex=True)))
    cells = rewrite(cells, "[\r\n\v\f]", _join_lines)
    cells = rewrite(cells, "[\xa0\u202f]", lambda some: some.str.replace("[\xa0\u202f]", " ", regex=True))
    cells = rewrite(cells, "[\u0300-\u036f\uf900-\ufaff]", lambda some: some.str.normalize("NFC"))
    return rewrite(cells, "[０-９]", lambda some: some.str.translate(_WIDE_DIGITS))


def narrow(cells: pd.Series) -> pd.Series:
    """Full-width letters and punctuation as ASCII, for codes and numbers."""
    return rewrite(cells, "[^ -~]", lambda some: some.str.normalize("NFKC"))


def blank(index: pd.Index) -> pd.Series:
    return from_arrow(pa.nulls(len(index), pa.large_string()), index)
