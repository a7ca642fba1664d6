"""A list of JSON objects as a frame of text cells."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from seisync.errors import InputError
from seisync.language import Message
from seisync.reading.cells.text import as_text, trim
from seisync.reading.formats.layout import check_size
from seisync.reading.table import unique_headers


def flatten(item: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """{"location": {"lng": 1}} becomes {"location.lng": 1}."""
    flat: dict[str, Any] = {}
    for key, value in item.items():
        if isinstance(value, dict):
            flat |= flatten(value, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def as_cells(items: Sequence[dict[str, Any]], file: str, always: Sequence[str] = ()) -> pd.DataFrame:
    """One row for each object, numbered from 1, with the columns in `always` even if no object has them."""
    keys = list(dict.fromkeys([*always, *(key for item in items for key in item)]))
    check_size(file, len(items), len(keys))
    index = pd.RangeIndex(1, len(items) + 1)
    try:
        columns = [trim(pd.Series([as_text(item.get(key)) for item in items], index, "str")) for key in keys]
        headers = unique_headers(key.strip() for key in keys)
        return pd.DataFrame(dict(zip(headers, columns, strict=True)), index=index)
    except UnicodeError:
        raise InputError(
            Message("{file} holds half of a \\u character pair. Export it again as UTF-8.", file=file)
        ) from None
