"""Operations on columns of text that pandas does by way of Python objects, and Arrow does directly."""

from collections.abc import Collection, Iterable
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

Texts: TypeAlias = pd.Series | Collection[str | None]


def _arrow(texts: Texts) -> pa.Array:
    if not isinstance(texts, pd.Series):
        return pa.array(list(texts), pa.large_string())
    return pa.array(
        (texts if isinstance(texts.dtype, pd.StringDtype) else texts.astype("str")).array, pa.large_string()
    )


def among(ids: pd.Series, others: Texts) -> pd.Series:
    """The same as `ids.isin(others)`."""
    return pd.Series(pc.is_in(_arrow(ids), _arrow(others)).to_numpy(zero_copy_only=False), ids.index)


def holding(texts: pd.Series, pattern: str) -> NDArray[np.bool_]:
    """Which texts hold a match of an RE2 pattern. pandas would parse the pattern anew for each call."""
    found = pc.match_substring_regex(_arrow(texts), pattern).fill_null(False)
    return np.asarray(found.to_numpy(zero_copy_only=False), dtype=bool)


def places_in(ids: Texts, others: Texts) -> NDArray[np.intp]:
    """Where each of `ids` first stands in `others`, or -1."""
    return np.asarray(pc.index_in(_arrow(ids), _arrow(others)).fill_null(-1), dtype=np.intp)


def rows_by_id(frame: pd.DataFrame, ids: pd.Series) -> pd.DataFrame:
    """The rows with these values of `id`, indexed like `ids`. Each must be there."""
    places = places_in(ids, frame["id"])
    if (places < 0).any():
        raise KeyError(ids[places < 0].iloc[0])
    return frame.take(places).set_axis(ids.index)


def look_up(ids: pd.Series, frame: pd.DataFrame, column: str) -> pd.Series:
    """A column's value in the row with each `id`, indexed like `ids`. Empty where there is no such row."""
    values = frame[column].array.take(places_in(ids, frame["id"]), allow_fill=True)
    return pd.Series(values, ids.index, object if frame[column].dtype == object else None)


def message_column(messages: Iterable[str | None] | str | None, index: pd.Index) -> pd.Series:
    """One message for every row, or one for each, kept as objects.

    A column of dtype `str`, which pandas makes of any text unless told otherwise, keeps only the English.
    """
    cells = np.empty(len(index), dtype=object)
    if messages is None or isinstance(messages, str):
        cells.fill(messages)
    else:
        cells[:] = list(messages)
    return pd.Series(cells, index, dtype=object)
