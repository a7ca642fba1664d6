"""A list of JSON objects as a frame of text cells."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from seisync.errors import InputError
from seisync.language import Message
from seisync.reading.cells.text import as_text, trim
from seisync.reading.formats.layout import check_size
from seisync.reading.table import shown, unique_headers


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


def as_objects(items: Any, file: str) -> list[dict[str, Any]]:
    """Raises InputError unless they are a list of objects."""
    if not isinstance(items, list):
        raise InputError(
            Message(
                "{file}: found {found} where a list of records belongs. Export it again.",
                file=file,
                found=shown(items),
            )
        )
    for row, item in enumerate(items, start=1):
        if not isinstance(item, dict):
            raise InputError(
                Message(
                    "{file}, row {row}: {item} is not a record. Remove it, or export again.",
                    file=file,
                    row=row,
                    item=shown(item),
                )
            )
    return items
