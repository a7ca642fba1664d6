"""Texts as characters and pairs of characters, each weighed by how rare it is in the files in hand."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seisync.geo.distance import Floats
from seisync.matching.coded import Ints

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_CODE_BITS = 21
# A small file shows little about what is rare, so it is read as if it stood among this many other names...
_IMAGINED_TEXTS = 100
# ...of which so many hold each everyday word.
_IMAGINED_TYPED = 50


class Weights(NamedTuple):
    """Of some grams of each text."""

    total: Floats
    greatest: Floats


class Shared(NamedTuple):
    """Of the grams that two texts have in common."""

    cosine: Floats
    """Of their TF-IDF vectors."""
    rarest_pair: Floats


class Grams:
    """A table of texts by grams. Rarity runs from 0, in every text, to 1, in one alone."""

    def __init__(self, texts: Sequence[str], everyday: Iterable[str] = ()) -> None:
        rows, keys = _split(texts)
        columns, self._keys = pd.factorize(keys, sort=True)
        self.present = self._table(rows, columns, len(texts))
        counts = np.bincount(self.present.indices, minlength=len(self._keys)).astype(float)
        counts += _IMAGINED_TYPED * np.isin(self._keys, _split(list(everyday))[1])
        self.rarity: Floats = 1 - np.log(counts) / np.log(len(texts) + _IMAGINED_TEXTS)
        # The keys are sorted, so the single characters come first.
        self._singles = int(np.searchsorted(self._keys, 1 << _CODE_BITS))
        squares = _filled(self.present, (self.rarity**2)[self.present.indices])
        self.lengths: Floats = np.maximum(np.sqrt(squares.sum(axis=1)), 1e-9)
        """Of each text's vector of rarities."""

    @cached_property
    def characters(self) -> "csr_array":
        """Which single characters each text holds."""
        table = _filled(self.present, self.present.indices < self._singles).copy()
        table.eliminate_zeros()
        return table

    def characters_of(self, texts: Sequence[str]) -> "csr_array":
        """Which of the known single characters other texts hold."""
        rows, codes = _characters(texts)
        columns = pd.Index(self._keys[: self._singles]).get_indexer(codes)
        return self._table(rows[columns >= 0], columns[columns >= 0], len(texts))

    def weights(self, table: "csr_array") -> Weights:
        """The rarity of the grams in each row."""
        weighted = _filled(table, self.rarity[table.indices])
        return Weights(np.asarray(weighted.sum(axis=1)), greatest_in(weighted))

    def shared(self, ours: Ints, theirs: Ints) -> Shared:
        table = self.present[ours].multiply(self.present[theirs])
        rarity, counts = self.rarity[table.indices], np.diff(table.indptr)
        a, b = (rarity / np.repeat(self.lengths[texts], counts) for texts in (ours, theirs))
        rarest = greatest_in(_filled(table, rarity * (table.indices >= self._singles)))
        return Shared(np.asarray(_filled(table, a * b).sum(axis=1)), rarest)

    def _table(self, rows: Ints, columns: Ints, count: int) -> "csr_array":
        # SciPy is slow to import, which a night with nothing to match is spared.
        from scipy.sparse import csr_array

        # Sorting the cells as single numbers is several times as quick as SciPy's sorting of each row.
        cells = np.sort(rows << 32 | columns)
        cells = cells[np.diff(cells, prepend=-1) > 0]
        starts = np.append(0, np.bincount(cells >> 32, minlength=count).cumsum())
        shape = (count, max(len(self._keys), 1))
        return csr_array(
            (np.ones(len(cells), dtype=bool), cells.astype(np.int32), starts.astype(np.int32)), shape
        )


def _filled(table: "csr_array", values: NDArray[Any]) -> "csr_array":
    """The same cells with other values."""
    return type(table)((values, table.indices, table.indptr), table.shape)


def greatest_in(table: "csr_array") -> Floats:
    """Each row's greatest value, or 0."""
    greatest = np.zeros(table.shape[0])
    filled = np.diff(table.indptr) > 0
    if filled.any():
        greatest[filled] = np.maximum.reduceat(table.data, table.indptr[:-1][filled])
    return greatest


def outer_pairs(texts: Sequence[str]) -> Ints:
    """For each text, its first two and its last two characters as numbers. 0 if it is shorter."""
    rows, codes = _characters(texts)
    lengths = np.bincount(rows, minlength=len(texts))
    long, found = lengths > 1, np.zeros((len(texts), 2), dtype=np.int64)
    starts = (lengths.cumsum()[:, None] - np.column_stack([lengths, np.full(len(texts), 2)]))[long]
    found[long] = codes[starts] << _CODE_BITS | codes[starts + 1]
    return found


def _characters(texts: Sequence[str]) -> tuple[Ints, Ints]:
    """The text that each character stands in, and the character as a number above 0."""
    codes = np.frombuffer("".join(texts).encode("utf-32-le", "surrogatepass"), np.uint32).astype(np.int64) + 1
    return np.repeat(np.arange(len(texts)), np.fromiter(map(len, texts), np.int64, len(texts))), codes


def _split(texts: Sequence[str]) -> tuple[Ints, Ints]:
    """The same for every gram."""
    rows, codes = _characters(texts)
    joined = rows[:-1] == rows[1:]
    pairs = (codes[:-1] << _CODE_BITS | codes[1:])[joined]
    return np.concatenate([rows, rows[:-1][joined]]), np.concatenate([codes, pairs])
