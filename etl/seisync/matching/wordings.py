"""The names of two files as plain text, to be searched and compared without any vocabulary."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from rapidfuzz import process
from rapidfuzz.distance import Indel

from seisync.geo.distance import Floats
from seisync.matching.blocking import NO_PAIRS
from seisync.matching.coded import Bools, Coded, Ints, applied, chained, combined, first_rows, objects
from seisync.matching.comparison import without_rank
from seisync.matching.entries import Context, Entries
from seisync.matching.grams import Grams, greatest_in
from seisync.matching.places import gazetteer
from seisync.matching.sides import numbered
from seisync.matching.text import NUMERALS, may_hold_counts, number, with_counts_in_digits
from seisync.matching.threads import each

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

    @staticmethod
    def of(entries: Entries, texts: Ints, owners: Ints) -> "_Side":
        return _Side(
            entries, np.append(0, np.bincount(owners, minlength=len(entries)).cumsum()), texts, owners
        )


class Wordings:
    """`own` holds each distinct name without its place, and `local` the same after its nearest place."""

    def __init__(self, left: Entries, right: Entries, context: Context) -> None:
        (our_owners, *ours), (their_owners, *theirs) = (
            _wordings(it, context.usual_words) for it in (left, right)
        )
        place, own = (Coded.of(np.concatenate(it).tolist()) for it in zip(ours, theirs, strict=True))
        texts = combined(place, own)
        self._left = _Side.of(left, texts[: len(our_owners)], our_owners)
        self._right = _Side.of(right, texts[len(our_owners) :], their_owners)
        first = first_rows(texts)
        self.own = own.take(first)
        self.own_lengths = self.own.numbers(len)
        self.local: Texts = place.take(first).array() + self.own.array()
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
        order, several = np.arange(len(pair)), np.flatnonzero(counts[pair] > 1)
        alike = compare(self.local[ours[several]], self.local[theirs[several]])
        order[several] = several[np.lexsort((-alike, pair[several]))]
        return ours[order[starts]], theirs[order[starts]]

    def lookalikes(self, asking: Ints, threads: int = 1) -> Ints:
        """For each of these left entries, the right entries whose names share most of its rare grams."""
        forms = np.flatnonzero(np.isin(self._left.owners, asking))
        if not len(forms) or not len(self._right.texts):
            return NO_PAIRS
        ours, theirs = self._search_tables(forms)
        owners = self._left.owners[forms]

        def best_from(start: int) -> Ints:
            shared = ours[start : start + _ROWS_AT_ONCE] @ theirs
            least = _FAIR_SHARE * greatest_in(shared)
            # Rounded, so that the order of a sum never breaks a tie.
            scores = shared.data.round(9, out=shared.data)
            fair = np.flatnonzero(scores >= np.repeat(least, np.diff(shared.indptr)))
            rows = shared.indptr.searchsorted(fair, "right") - 1
            leading = _may_lead(rows, scores[fair])
            fair, rows, columns = fair[leading], rows[leading], shared.indices[fair[leading]]
            order = np.lexsort((columns, -scores[fair], rows))
            rows, columns = rows[order], columns[order]
            best = np.arange(len(rows)) - np.searchsorted(rows, rows) < _LOOKALIKES
            return np.column_stack([owners[start + rows[best]], self._right.owners[columns[best]]])

        return np.concatenate(each(best_from, range(0, len(forms), _ROWS_AT_ONCE), threads)).astype(np.int64)

    def _search_tables(self, forms: Ints) -> tuple["csr_array", "csr_array"]:
        """Left names by keys, and keys by right names. A key is a gram, or a gram in one county."""
        from scipy.sparse import csr_array

        left, right, grams = self._left, self._right, self.grams
        asking, width = left.owners[forms], grams.present.shape[1]
        counties = numbered(
            chained([left.entries.county.take(asking), right.entries.county.take(right.owners)])
        )
        our_counties, their_counties = np.split(counties, [len(forms)])
        rows, columns = grams.present[left.texts[forms]].nonzero()
        near = np.flatnonzero(our_counties[rows])
        keys, asked = pd.factorize(np.r_[columns, our_counties[rows[near]] * width + columns[near]])
        values = grams.rarity[columns] / grams.lengths[left.texts[forms]][rows]
        ours = csr_array(
            (np.r_[values, values[near]], (np.r_[rows, rows[near]], keys)), (len(forms), len(asked))
        )

        # Only the keys that are asked for are looked up, which on most nights are few.
        table = grams.present[right.texts]
        rows, columns = np.repeat(np.arange(len(right.texts)), np.diff(table.indptr)), table.indices
        key_of_gram = np.full(width, -1)
        key_of_gram[asked[asked < width]] = np.flatnonzero(asked < width)
        is_asked = key_of_gram >= 0
        anywhere = np.flatnonzero((is_asked & (np.bincount(columns, minlength=width) <= _CROWD))[columns])
        in_asking_county = (their_counties > 0) & np.isin(their_counties, our_counties)
        near = np.flatnonzero(is_asked[columns] & in_asking_county[rows])
        keys = pd.Index(asked).get_indexer(their_counties[rows[near]] * width + columns[near])
        kept = (keys >= 0) & (np.bincount(keys + 1) <= _CROWD)[keys + 1]
        cells, keys = np.r_[anywhere, near[kept]], np.r_[key_of_gram[columns[anywhere]], keys[kept]]
        rows, columns = rows[cells], columns[cells]
        # Among an institution's many entries, its own comes before its gates and the shops named after it.
        is_outside = right.entries.membership.test(lambda it: it.verdict == "out")
        standing = 1 - 0.2 * (right.entries.name.part.present | is_outside)[right.owners]
        values = grams.rarity[columns] / grams.lengths[right.texts][rows] * standing[rows]
        return ours, csr_array((values, (keys, rows)), (len(asked), len(right.texts)))


def _may_lead(rows: Ints, scores: Floats) -> Bools:
    """Each row's best `_LOOKALIKES` and their ties. One key sorts many times as fast as three."""
    keys, counts = rows * (scores.max(initial=0) + 1) - scores, np.bincount(rows)
    last = counts.cumsum() - np.maximum(counts - _LOOKALIKES, 0) - 1
    return np.asarray(keys <= np.sort(keys)[last[rows]])


def compare(ours: Texts, theirs: Texts, scorer: Any = Indel.normalized_similarity) -> Floats:
    """One of RapidFuzz's scores, row by row."""
    if not len(ours):
        return np.zeros(0)
    return np.asarray(process.cpdist(ours, theirs, scorer=scorer, dtype=np.float64))


def _wordings(entries: Entries, usual_words: Mapping[str, str]) -> tuple[Ints, Texts, Texts]:
    """Entry by entry, for each wording of each name: its entry, its place and its own words."""
    names = entries.forms.fresh()
    place, own = names.scope.map(lambda it: it.short if it else "").array(), names.own.array()
    # Each step concerns few of the names.
    rows = names.ordinal.present
    own[rows] = names.own.take(rows).map(_in_digits).array()
    rows = may_hold_counts(names.own) | rows
    own[rows] = objects(list(map(with_counts_in_digits, own[rows])))
    owned = names.owner.present
    owners = names.owner.take(owned).array()
    own[owned] = objects(list(map(_after_owner, owners, place[owned], own[owned])))
    place[owned] = objects(list(map(_opening_place, owners, place[owned])))
    rows = names.branch.present | names.unit.present
    own[rows] += names.branch.take(rows).array() + names.unit.take(rows).array()

    usual = applied(usual_words.get, names.kind, names.word)
    is_named = names.core.present | owned | names.ordinal.present | names.essentials.present
    rows = applied(str.__ne__, usual, names.word).present & is_named
    retyped = objects(list(map(_retyped, own[rows], names.word.take(rows).array(), usual.take(rows).array())))
    changed = retyped.astype(bool)
    forms = np.concatenate([np.arange(len(names)), np.flatnonzero(rows)[changed]])
    order = np.lexsort((forms, entries.form_rows[forms]))
    return (
        entries.form_rows[forms[order]],
        place[forms[order]],
        np.concatenate([own, retyped[changed]])[order],
    )


def _opening_place(owner: str, place: str) -> str:
    """The place that opens an owner's name is part of it."""
    return place if owner.startswith(place) else ""


def _after_owner(owner: str, place: str, own: str) -> str:
    whole = without_rank(owner) + (place if place not in owner else "") + own
    return whole.removeprefix(_opening_place(owner, place))


def _retyped(own: str, word: str, usual: str) -> str:
    return own.removesuffix(word) + usual if own.endswith(word) else ""


@lru_cache(maxsize=4096)
def _in_digits(text: str) -> str:
    return _NUMBER.sub(lambda it: number(it[1] or it[2]), text, count=1)


@lru_cache(maxsize=8192)
def places_around(code: str) -> str:
    """The short names of a division and of those that it lies in, run together."""
    return "".join(map(gazetteer().short_name, (code[:2] + "0000", code[:4] + "00", code)))
