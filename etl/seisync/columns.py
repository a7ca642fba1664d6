"""Operations on columns of text that pandas does by way of Python objects, and Arrow does directly."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

Texts: TypeAlias = pd.Series | Collection[str | None]

# Up to this size, Python has tried every cell before pandas has parsed the pattern and Arrow compiled it.
_SHORT_BYTES = 4096
_SHORT_LIST = 1000
_STR = pd.api.types.pandas_dtype("str")


def as_arrow(texts: Texts) -> pa.Array:
    """The texts as Arrow strings, null where empty."""
    if not isinstance(texts, pd.Series):
        return pa.array(list(texts), pa.large_string())
    return pa.array(
        (texts if isinstance(texts.dtype, pd.StringDtype) else texts.astype("str")).array, pa.large_string()
    )


def from_arrow(texts: pa.Array, index: pd.Index) -> pd.Series:
    """Arrow strings as a column of dtype `str`."""
    return pd.Series(_STR.__from_arrow__(texts), index, copy=False)


def among(ids: pd.Series, others: Texts) -> pd.Series:
    """The same as `ids.isin(others)`."""
    wanted, listed = as_arrow(ids), as_arrow(others)
    if _are_few(wanted, listed):
        listed = listed.filter(pc.is_in(listed, wanted))
    return pd.Series(pc.is_in(wanted, listed).to_numpy(zero_copy_only=False), ids.index)


def _are_few(wanted: pa.Array, listed: pa.Array) -> bool:
    """Whether to strike out the unwanted first. A long list is sifted much sooner than it is hashed."""
    return len(listed) > max(4 * len(wanted), _SHORT_LIST)


def among_rows(frame: pd.DataFrame, others: pd.DataFrame) -> pd.Series:
    """Which rows are among `others`, in the columns that those have. The columns are ids, never empty."""
    names, listed = list(others.columns), set(map(tuple, others.to_numpy().tolist()))
    found = among(frame[names[0]], others[names[0]]).to_numpy(copy=True)
    if found.any():
        found[found] = [tuple(row) in listed for row in frame[names][found].to_numpy().tolist()]
    return pd.Series(found, frame.index)


def agree(one: pd.Series, other: pd.Series) -> pd.Series:
    """Where two columns are equal, or both empty."""
    return (one == other) | (one.isna() & other.isna())


def contains(texts: pd.Series, pattern: str) -> pd.Series:
    """The same as `texts.str.contains(pattern)`."""
    return _tried(texts, re.compile(pattern).search) if _is_short(texts) else texts.str.contains(pattern)


def starts_like(texts: pd.Series, pattern: str) -> pd.Series:
    """The same as `texts.str.match(pattern)`."""
    return _tried(texts, re.compile(pattern).match) if _is_short(texts) else texts.str.match(pattern)


def is_like(texts: pd.Series, pattern: str) -> pd.Series:
    """The same as `texts.str.fullmatch(pattern)`."""
    return _tried(texts, re.compile(pattern).fullmatch) if _is_short(texts) else texts.str.fullmatch(pattern)


def _is_short(texts: pd.Series) -> bool:
    return bool(texts.dtype == _STR and texts.nbytes <= _SHORT_BYTES)


def _tried(texts: pd.Series, test: Callable[[str], object]) -> pd.Series:
    found = [text is not None and bool(test(text)) for text in as_arrow(texts).to_pylist()]
    return pd.Series(np.array(found, dtype=bool), texts.index, name=texts.name, copy=False)


def emptied(cells: pd.Series, unwanted: pd.Series) -> pd.Series:
    """The same as `cells.mask(unwanted)`, which takes as long when there is nothing to empty."""
    return cells.mask(unwanted) if unwanted.to_numpy().any() else cells.copy(deep=False)


def places_in(ids: Texts, others: Texts) -> NDArray[np.intp]:
    """Where each of `ids` first stands in `others`, or -1."""
    wanted, listed = as_arrow(ids), as_arrow(others)
    if not _are_few(wanted, listed):
        return np.asarray(pc.index_in(wanted, listed).fill_null(-1), dtype=np.intp)
    is_wanted = pc.is_in(listed, wanted)
    places = np.append(np.flatnonzero(is_wanted.to_numpy(zero_copy_only=False)), -1)
    return places[np.asarray(pc.index_in(wanted, listed.filter(is_wanted)).fill_null(-1), dtype=np.intp)]


def rows_by_id(frame: pd.DataFrame, ids: pd.Series, columns: Sequence[str] | None = None) -> pd.DataFrame:
    """The rows with these values of `id`, indexed like `ids`. Each must be there."""
    places = places_in(ids, frame["id"])
    if (places < 0).any():
        raise KeyError(ids[places < 0].iloc[0])
    if columns is not None:
        frame = frame.take([frame.columns.get_loc(name) for name in columns], axis=1)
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
    return pd.Series(cells, index, dtype=object, copy=False)
