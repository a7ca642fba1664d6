"""The names of two files as plain text, to be searched and compared without any vocabulary."""

import re
from collections.abc import Mapping
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from rapidfuzz import process
from rapidfuzz.distance import Indel

from seisync.geo.distance import Floats
from seisync.matching.blocking import NO_PAIRS, Ints
from seisync.matching.comparison import is_bare, without_rank
from seisync.matching.entries import Context, Entries, Entry
from seisync.matching.grams import Grams, weights_of
from seisync.matching.names import Name
from seisync.matching.places import gazetteer
from seisync.matching.text import NUMERALS, number, with_counts_in_digits

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Texts = NDArray[np.object_]

_NUMBER = re.compile(f"第([{NUMERALS}]+)|([{NUMERALS}]+)(?=.{{2,4}}$)")
_LOOKALIKES = 8
# A name that shares less than this part of what the best one shares is not worth a place among them.
_FAIR_SHARE = 0.4
# A gram that more names than this share finds nothing in particular, unless within one county.
_CROWD = 150
_ROWS_AT_ONCE = 4096


class _Side(NamedTuple):
    """Every name of every entry: its own and those in its brackets, each also with its usual type word."""

    entries: Entries
    starts: Ints
    texts: Ints
    """Each name's row among the distinct texts."""
    owners: Ints
    """Each name's entry."""


class Wordings:
    """`own` holds each distinct name without its place, and `local` the same after its nearest place."""

    def __init__(self, left: Entries, right: Entries, context: Context) -> None:
        rows: dict[tuple[str, str], int] = {}
        self._left, self._right = (_side(it, rows, context.usual_words) for it in (left, right))
        self.own: Texts = np.array([own for _, own in rows], dtype=object)
        self.local: Texts = np.array([place + own for place, own in rows], dtype=object)
        self.grams = Grams(self.local.tolist(), context.everyday)

    def closest(self, pairs: Ints) -> tuple[Ints, Ints]:
        """For each pair, the texts of those two of its names that are most alike."""
        (a, b), left, right = pairs.T, self._left, self._right
        widths = np.diff(right.starts)[b]
        counts = np.diff(left.starts)[a] * widths
        pair = np.repeat(np.arange(len(pairs)), counts)
        starts = counts.cumsum() - counts
        i, j = np.divmod(np.arange(len(pair)) - starts[pair], widths[pair])
        ours, theirs = left.texts[left.starts[a][pair] + i], right.texts[right.starts[b][pair] + j]
        alike, several = np.zeros(len(pair)), counts[pair] > 1
        alike[several] = compare(self.local[ours[several]], self.local[theirs[several]])
        best = np.lexsort((-alike, pair))[starts]
        return ours[best], theirs[best]

    def lookalikes(self, asking: Ints) -> Ints:
        """For each of these left entries, the right entries whose names share most of its rare grams."""
        forms = np.flatnonzero(np.isin(self._left.owners, asking))
        if not len(forms) or not len(self._right.texts):
            return NO_PAIRS
        ours, theirs = self._search_tables(forms)
        owners, found = self._left.owners[forms], []
        for start in range(0, len(forms), _ROWS_AT_ONCE):
            shared = ours[start : start + _ROWS_AT_ONCE] @ theirs
            rows = np.repeat(np.arange(shared.shape[0]), np.diff(shared.indptr))
            # Rounded, so that the order of a sum never breaks a tie.
            scores, columns = shared.data.round(9), shared.indices
            fair = np.flatnonzero(scores >= _FAIR_SHARE * weights_of(shared).greatest[rows])
            order = fair[np.lexsort((columns[fair], -scores[fair], rows[fair]))]
            rows, columns = rows[order], columns[order]
            best = np.arange(len(rows)) - np.searchsorted(rows, rows) < _LOOKALIKES
            found.append(np.column_stack([owners[start + rows[best]], self._right.owners[columns[best]]]))
        return np.concatenate(found).astype(np.int64)

    def _search_tables(self, forms: Ints) -> tuple["csr_array", "csr_array"]:
        """Left names by keys, and keys by right names. A key is a gram, or a gram in one county."""
        from scipy.sparse import csr_array

        left, right = self._left, self._right
        counties, _ = pd.factorize(
            np.array([it.county or None for it in (*left.entries.rows, *right.entries.rows)], dtype=object)
        )
        their_counties = counties[len(left.entries.rows) :][right.owners]
        # Among an institution's many entries, its own comes before its gates and the shops named after it.
        standing = np.array([1 - 0.2 * _is_clutter(it) for it in right.entries.rows])[right.owners]
        sides = []
        for texts, county, weight in (
            (left.texts[forms], counties[left.owners[forms]], np.ones(len(forms))),
            (right.texts, their_counties, standing),
        ):
            table = self.grams.unit[texts].tocoo()
            near = county[table.row] >= 0
            local = (county[table.row[near]] + 1) * table.shape[1] + table.col[near]
            values = table.data * weight[table.row]
            sides.append(
                [np.r_[table.row, table.row[near]], np.r_[table.col, local], np.r_[values, values[near]]]
            )
        keys, distinct = pd.factorize(np.r_[sides[0][1], sides[1][1]])
        our_keys, their_keys = np.split(keys, [len(sides[0][1])])
        kept = np.bincount(their_keys, minlength=len(distinct))[their_keys] <= _CROWD
        ours = csr_array((sides[0][2], (sides[0][0], our_keys)), shape=(len(forms), len(distinct)))
        theirs = (sides[1][2][kept], (their_keys[kept], sides[1][0][kept]))
        return ours, csr_array(theirs, shape=(len(distinct), len(right.texts)))

    @cached_property
    def characters(self) -> "csr_array":
        """Each text's single characters, with their rarity."""
        return self.grams.weighted(self.grams.rarity * ~self.grams.is_pair)

    @cached_property
    def character_pairs(self) -> "csr_array":
        return self.grams.weighted(self.grams.rarity * self.grams.is_pair)


def compare(ours: Texts, theirs: Texts, scorer: Any = Indel.normalized_similarity) -> Floats:
    """One of RapidFuzz's scores, row by row."""
    if not len(ours):
        return np.zeros(0)
    return np.asarray(process.cpdist(ours, theirs, scorer=scorer, dtype=np.float64))


def _is_clutter(entry: Entry) -> bool:
    return bool(entry.name.part) or entry.membership.verdict == "out"


def _side(entries: Entries, rows: dict[tuple[str, str], int], usual_words: Mapping[str, str]) -> _Side:
    texts, starts = [], [0]
    for entry in entries.rows:
        for form in entry.forms:
            place, own = wording = _wording(form)
            texts.append(rows.setdefault(wording, len(rows)))
            usual = usual_words.get(form.kind, form.word)
            if usual != form.word and own.endswith(form.word) and not is_bare(form):
                texts.append(rows.setdefault((place, own.removesuffix(form.word) + usual), len(rows)))
        starts.append(len(texts))
    owners = np.repeat(np.arange(len(entries.rows)), np.diff(starts))
    return _Side(entries, np.array(starts, dtype=np.int64), np.array(texts, dtype=np.int64), owners)


def _wording(name: Name) -> tuple[str, str]:
    place = name.places[-1].short if name.places else ""
    own = with_counts_in_digits(_in_digits(name.own) if name.ordinal else name.own)
    if name.owner:
        # The place that opens an owner's name is part of it.
        own = without_rank(name.owner) + (place if place not in name.owner else "") + own
        place = name.owner[: len(place)] if name.owner.startswith(place) else ""
    return place, (own.removeprefix(place) if name.owner else own) + name.branch + name.unit


@lru_cache(maxsize=4096)
def _in_digits(text: str) -> str:
    return _NUMBER.sub(lambda it: number(it[1] or it[2]), text, count=1)


@lru_cache(maxsize=8192)
def places_around(code: str) -> str:
    """The short names of a division and of those that it lies in, run together."""
    return "".join(map(gazetteer().short_name, (code[:2] + "0000", code[:4] + "00", code)))
