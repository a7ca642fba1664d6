"""Texts as characters and pairs of characters, each weighed by how rare it is in the files in hand."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from seisync.geo.distance import Floats
from seisync.matching.blocking import Ints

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


class Grams:
    """A table of texts by grams. Rarity runs from 0, in every text, to 1, in one alone."""

    def __init__(self, texts: Sequence[str], everyday: Iterable[str] = ()) -> None:
        rows, keys = _split(texts)
        columns, self._keys = pd.factorize(keys, sort=True)
        self.present = self._table(rows, columns, len(texts))
        counts = np.bincount(self.present.indices, minlength=len(self._keys)).astype(float)
        counts += _IMAGINED_TYPED * np.isin(self._keys, _split(list(everyday))[1])
        self.rarity: Floats = 1 - np.log(counts) / np.log(len(texts) + _IMAGINED_TEXTS)
        self.is_pair = self._keys >> _CODE_BITS > 0

    def characters_of(self, texts: Sequence[str]) -> "csr_array":
        """Which of the known single characters other texts hold."""
        rows, codes = _characters(texts)
        columns = pd.Index(self._keys).get_indexer(codes)
        return self._table(rows[columns >= 0], columns[columns >= 0], len(texts))

    @cached_property
    def unit(self) -> "csr_array":
        """TF-IDF rows of length 1."""
        table = self.weighted(self.rarity)
        lengths = np.sqrt(table.multiply(table).sum(axis=1))
        table.data /= np.repeat(np.maximum(lengths, 1e-9), np.diff(table.indptr))
        return table

    def weighted(self, weights: Floats) -> "csr_array":
        table = self.present.astype(np.float64)
        table.data = weights[table.indices]
        table.eliminate_zeros()
        return table

    def cosine(self, ours: Ints, theirs: Ints) -> Floats:
        return np.asarray(self.unit[ours].multiply(self.unit[theirs]).sum(axis=1))

    def _table(self, rows: Ints, columns: Ints, count: int) -> "csr_array":
        # SciPy is slow to import, which a night with nothing to match is spared.
        from scipy.sparse import csr_array

        shape = (count, max(len(self._keys), 1))
        return csr_array((np.ones(len(rows), dtype=bool), (rows, columns)), shape=shape)


def weights_of(table: "csr_array") -> Weights:
    greatest = np.zeros(table.shape[0])
    filled = np.diff(table.indptr) > 0
    if filled.any():
        greatest[filled] = np.maximum.reduceat(table.data, table.indptr[:-1][filled])
    return Weights(np.asarray(table.sum(axis=1)), greatest)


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
