"""Texts as characters and pairs of characters, each weighed by how rare it is in the files in hand."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seisync.geo.distance import Floats
from seisync.matching.coded import Coded, Ints
from seisync.matching.trees import load_scipy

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
        load_scipy("sparse")
        from scipy.sparse import csr_array

        rows, keys = _split(texts)
        columns, self._keys = pd.factorize(keys, sort=True)
        starts = np.append(0, np.bincount(rows, minlength=len(texts)).cumsum())
        cells = np.ones(len(rows), dtype=bool), columns.astype(np.int32), starts.astype(np.int32)
        self.present = csr_array(cells, (len(texts), max(len(self._keys), 1)))
        self.present.sum_duplicates()
        counts = np.bincount(self.present.indices, minlength=len(self._keys)).astype(float)
        counts += _IMAGINED_TYPED * np.isin(self._keys, _split(list(everyday))[1])
        self.rarity: Floats = 1 - np.log(counts) / np.log(len(texts) + _IMAGINED_TEXTS)
        # The keys are sorted, so the single characters come first.
        self._singles = int(np.searchsorted(self._keys, 1 << _CODE_BITS))
        squares = _filled(self.present, (self.rarity**2)[self.present.indices])
        self.lengths: Floats = np.maximum(np.sqrt(squares.sum(axis=1)), 1e-9)
        """Of each text's vector of rarities."""

    def unshared(self, ours: Ints, theirs: Ints, contexts: Iterable[Coded[str]]) -> Weights:
        """Pair by pair, the characters of our text that are neither in theirs nor in the `contexts`."""
        table = self._singly[ours] > self._singly[theirs]
        rows, characters = np.repeat(np.arange(len(ours)), np.diff(table.indptr)), self._keys[table.indices]
        for context in contexts:
            texts = context.take(rows).used()
            holders, held = _characters(texts.values.tolist())
            table.data &= ~pd.Index(texts.codes << _CODE_BITS | characters).isin(holders << _CODE_BITS | held)
        table.eliminate_zeros()
        table.data = self.rarity[table.indices]
        return Weights(np.asarray(table.sum(axis=1)), greatest_in(table))

    @cached_property
    def _singly(self) -> "csr_array":
        """Which single characters each text holds."""
        table = _filled(self.present, self.present.indices < self._singles).copy()
        table.eliminate_zeros()
        return table

    def shared(self, ours: Ints, theirs: Ints) -> Shared:
        table = self.present[ours].multiply(self.present[theirs])
        rarity, counts = self.rarity[table.indices], np.diff(table.indptr)
        a, b = (rarity / np.repeat(self.lengths[texts], counts) for texts in (ours, theirs))
        rarest = greatest_in(_filled(table, rarity * (table.indices >= self._singles)))
        return Shared(np.asarray(_filled(table, a * b).sum(axis=1)), rarest)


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
    # Each character, and after it the pair that it opens, unless it ends its text.
    grams, is_gram = codes.repeat(2), np.ones(2 * len(codes), dtype=bool)
    grams[1:-1:2] = codes[:-1] << _CODE_BITS | codes[1:]
    is_gram[1::2] = np.diff(rows, append=-1) == 0
    return rows.repeat(2)[is_gram], grams[is_gram]
