"""Finds where some words may stand in a whole column of texts, without visiting the texts one by one.

Most of a name is words of its own, which no rule knows. A rule therefore only has to see the few names that
hold one of its words, or the stretch of a name that they cover, and such stretches repeat.

A scan may mark too much, but never too little. It saves work, and decides nothing.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from seisync.matching.coded import Bools, Coded, Ints

END = "\n"
"""Follows each text, so a word that ends with it is found only at the end."""
WORTH_SCANNING = 600
"""With fewer characters than this, all are marked."""

_MULTIPLIER = 0x9E3779B1
_SLOTS_FOR_EACH_WORD = 256
_OPENING, _WORD = 1, 2


class Joined:
    """Texts laid end to end. Marks have one value for each of the `points`."""

    def __init__(self, texts: Sequence[str]) -> None:
        self._texts = texts
        self.points = np.frombuffer((END.join(texts) + END).encode("utf-32-le", "surrogatepass"), "<u4")
        self._ends = np.flatnonzero(self.points == ord(END))
        if len(self._ends) != len(texts):
            # Some text holds a line break of its own.
            self._ends = (np.fromiter(map(len, texts), np.int64, len(texts)) + 1).cumsum() - 1
        self.starts = np.concatenate([[0], self._ends + 1])[:-1]
        self.lengths = self._ends - self.starts

    def before_first(self, marks: Bools) -> Ints:
        """How many characters of each text come before its first mark: all, if it has none."""
        stops = self._stops(marks)
        return np.asarray(stops[stops.searchsorted(self.starts)] - self.starts)

    def up_to_last(self, marks: Bools) -> Ints:
        """How many characters of each text it takes to include its last mark."""
        stops = np.concatenate([[-1], self._stops(marks)])
        return np.asarray(stops[stops.searchsorted(self._ends) - 1] + 1 - self.starts)

    def rests(self, skipped: Ints) -> Coded[str]:
        """Each text after so many characters. Mostly that leaves nothing."""
        rows = np.flatnonzero(skipped < self.lengths)
        texts = list(map(self._texts.__getitem__, rows.tolist()))
        return Coded.filled("", len(skipped)).with_cells(rows, rests_of(texts, skipped[rows]))

    def rows_with(self, marks: Bools) -> list[int]:
        marked = np.zeros(len(self.lengths) + 1, dtype=bool)
        marked[self._ends.searchsorted(np.flatnonzero(marks))] = True
        return np.flatnonzero(marked[:-1]).tolist()

    def _stops(self, marks: Bools) -> Ints:
        marks = marks.copy()
        marks[self._ends] = True
        return np.flatnonzero(marks)


class Scanner:
    """Marks the characters of `words`. It follows them through a table of hashes, a character at a time."""

    def __init__(self, words: Iterable[str]) -> None:
        self._words = set(words)

    def marks(self, texts: Joined) -> Bools:
        points = texts.points
        if len(points) < WORTH_SCANNING:
            return np.ones(len(points), dtype=bool)
        table, shift, longest = self._table
        marks = np.zeros(len(points) + longest, dtype=bool)
        starts = np.flatnonzero(self._openers.take(points, mode="clip"))
        hashes = points.take(starts) * np.uint32(_MULTIPLIER)
        for length in range(1, longest + 1):
            found = table.take(hashes >> shift)
            going = np.flatnonzero(found != 0)
            if not len(going):
                break
            starts = starts.take(going)
            marks[starts[found.take(going) >= _WORD] + np.arange(length)[:, None]] = True
            hashes = (hashes.take(going) + points.take(starts + length, mode="clip")) * np.uint32(_MULTIPLIER)
        return marks[: len(points)]

    def rows(self, texts: Sequence[str] | Joined) -> list[int]:
        """Those of the texts that may hold one of the words."""
        joined = texts if isinstance(texts, Joined) else Joined(texts)
        return joined.rows_with(self.marks(joined))

    @cached_property
    def _openers(self) -> Bools:
        """Whether each code point opens a word. The last stands for all that are higher."""
        points = [ord(word[0]) for word in self._words if word]
        openers = np.zeros(max(points, default=0) + 2, dtype=bool)
        openers[points] = True
        return openers

    @cached_property
    def _table(self) -> tuple[NDArray[np.uint8], int, int]:
        """What has each hash, how many bits of a hash it ignores, and the length of the longest word."""
        bits = max(12, (_SLOTS_FOR_EACH_WORD * len(self._words)).bit_length() - 1)
        table, shift = np.zeros(2**bits, dtype=np.uint8), 32 - bits
        words = Joined(list(self._words))
        hashes, longest = np.zeros(len(self._words), dtype=np.uint32), int(words.lengths.max(initial=0))
        for at in range(longest):
            going = np.flatnonzero(words.lengths > at)
            hashes[going] = (hashes[going] + words.points[words.starts[going] + at]) * np.uint32(_MULTIPLIER)
            table[hashes[going] >> shift] = _OPENING
        table[hashes >> shift] = _WORD
        return table, shift, longest


def heads_of(texts: Sequence[str], lengths: Ints) -> list[str]:
    return [text[:length] for text, length in zip(texts, lengths.tolist(), strict=True)]


def rests_of(texts: Sequence[str], lengths: Ints) -> list[str]:
    return [text[length:] for text, length in zip(texts, lengths.tolist(), strict=True)]


def rewrite(texts: list[str], rows: Iterable[int], function: Callable[[str], str]) -> None:
    for row in rows:
        texts[row] = function(texts[row])
