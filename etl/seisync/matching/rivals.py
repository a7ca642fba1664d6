"""How each pair stands among the other pairs of its two records, and what the files teach about words."""

from dataclasses import dataclass

import numpy as np
from rapidfuzz.distance import Postfix, Prefix

from seisync.geo.distance import Floats
from seisync.matching.blocking import is_among
from seisync.matching.coded import Bools, Coded, Ints, combined, first_rows
from seisync.matching.wordings import compare

ATTESTED = 0.5
"""A word stands for another once the pairs that show it outnumber those that speak against it."""
_LONGEST_WORD = 10
_SHORTEST_REST = 2


def lead(fit: Floats, records: Ints, institutions: Ints) -> Floats:
    """How far each pair's fit exceeds that of its record's best pair with another institution.

    A record's pairs with one institution, such as its campuses and gates, are no rivals to each other.
    """
    if not len(fit):
        return fit
    best, first = np.full(records.max() + 1, -np.inf), np.full(records.max() + 1, len(fit))
    np.maximum.at(best, records, fit)
    leading = np.flatnonzero(fit == best[records])
    np.minimum.at(first, records[leading], leading)
    first = first[records]
    is_rival = institutions != institutions[first]
    runner_up = np.zeros(records.max() + 1)
    np.maximum.at(runner_up, records[is_rival], fit[is_rival])
    return np.asarray(fit - np.where(is_rival, np.maximum(fit[first], 0), runner_up[records]))


def is_taken(sure: Bools, records: Ints, institutions: Ints) -> Bools:
    """Whether each pair's record is surely another institution's, and not surely this one's."""
    taken = np.isin(records, records[sure]) & ~sure
    pairs = np.column_stack([records, institutions])
    taken[taken] = ~is_among(pairs[taken], pairs[sure], institutions.max(initial=0) + 1)
    return taken


@dataclass(frozen=True)
class StandIns:
    """For each pair: the words that its names differ in, and how that difference fares in other pairs."""

    ours: Coded[str]
    theirs: Coded[str]
    """What is left of each name without the common opening and ending. Both empty if that is no one word."""
    supporting: Floats
    """Other records whose counterpart differs in just these words: 地段医院 for 社区卫生服务中心."""
    opposing: Floats
    """Other records for which just these words mark another institution: 中医, in a county's hospitals."""


def learn_stand_ins(
    ours: Coded[str], theirs: Coded[str], records: Ints, *, comparable: Bools, same: Bools, different: Bools
) -> StandIns:
    """Among the `comparable` pairs, count the `records` for which a difference is `same` or `different`.

    The two columns of names have common codes.
    """
    rows = np.flatnonzero(comparable & (ours.codes != theirs.codes))
    texts = ours.take(rows).array(), theirs.take(rows).array()
    sizes = [it.take(rows).numbers(len) for it in (ours, theirs)]
    opening, ending = (compare(*texts, it.similarity).astype(int) for it in (Prefix, Postfix))
    opening = np.minimum(opening, np.minimum(*sizes) - ending)
    rest = opening + ending
    is_word = (rest >= _SHORTEST_REST) & (np.maximum(*sizes) - rest <= _LONGEST_WORD)
    rows, starts, words = rows[is_word], opening[is_word].tolist(), [""]
    for side, size in zip(texts, sizes, strict=True):
        ends = (size - ending)[is_word].tolist()
        words += [text[start:end] for text, start, end in zip(side[is_word], starts, ends, strict=True)]
    coded, codes = Coded.of(words), np.zeros((2, len(ours)), dtype=np.int64)
    codes[:, rows] = a, b = coded.codes[1:].reshape(2, -1)
    kinds = combined(np.minimum(a, b), np.maximum(a, b))
    witnesses = combined(records[rows], kinds)
    counts = np.zeros((2, len(ours)))
    for count, speaks in zip(counts, (same, different), strict=True):
        speaking = np.bincount(witnesses[speaks[rows]], minlength=len(rows)) > 0
        first = first_rows(witnesses)
        of_kind = np.bincount(kinds[first[speaking[: len(first)]]], minlength=len(rows))
        count[rows] = of_kind[kinds] - speaking[witnesses]
    return StandIns(Coded(codes[0], coded.values), Coded(codes[1], coded.values), *counts)
