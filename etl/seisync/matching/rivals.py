"""How each pair stands among the other pairs of its two records, and what the files teach about words."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from rapidfuzz.distance import Postfix, Prefix

from seisync.geo.distance import Floats
from seisync.matching.blocking import Ints
from seisync.matching.pairs import Bools
from seisync.matching.wordings import Texts, compare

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
    order = np.lexsort((-fit, records))
    first = order[np.searchsorted(records[order], records)]
    is_rival = institutions != institutions[first]
    runner_up = np.zeros(records.max() + 1)
    np.maximum.at(runner_up, records[is_rival], fit[is_rival])
    return np.asarray(fit - np.where(is_rival, np.maximum(fit[first], 0), runner_up[records]))


def is_taken(sure: Bools, records: Ints, institutions: Ints) -> Bools:
    """Whether each pair's record is surely another institution's, and not surely this one's."""
    keys = records * (institutions.max(initial=0) + 1) + institutions
    return np.isin(records, records[sure]) & ~np.isin(keys, keys[sure])


class Difference(NamedTuple):
    """What is left of two names without their common opening and ending."""

    ours: str
    theirs: str


@dataclass(frozen=True)
class StandIns:
    """For each pair: the words that its names differ in, and how that difference fares in other pairs."""

    differences: list[Difference | None]
    supporting: Floats
    """Other records whose counterpart differs in just these words: 地段医院 for 社区卫生服务中心."""
    opposing: Floats
    """Other records for which just these words mark another institution: 中医, in a county's hospitals."""


def learn_stand_ins(
    ours: Texts, theirs: Texts, records: Ints, *, comparable: Bools, same: Bools, different: Bools
) -> StandIns:
    """Among the `comparable` pairs, count the `records` for which a difference is `same` or `different`."""
    opening, ending = (compare(ours, theirs, it.similarity).astype(int) for it in (Prefix, Postfix))
    sizes = [np.fromiter(map(len, it), np.int64, len(it)) for it in (ours, theirs)]
    opening = np.minimum(opening, np.minimum(*sizes) - ending)
    rest, longest = opening + ending, np.maximum(*sizes)
    rows = np.flatnonzero(comparable & (rest >= _SHORTEST_REST) & (rest < longest))
    rows = rows[(longest - rest)[rows] <= _LONGEST_WORD]
    found = [
        Difference(a[start : len(a) - end], b[start : len(b) - end])
        for a, b, start, end in zip(
            ours[rows], theirs[rows], opening[rows].tolist(), ending[rows].tolist(), strict=True
        )
    ]
    differences: list[Difference | None] = [None] * len(ours)
    for row, difference in zip(rows.tolist(), found, strict=True):
        differences[row] = difference
    kinds, distinct = pd.factorize(np.array(["\n".join(sorted(it)) for it in found], dtype=object))
    witnesses = records[rows] * max(len(distinct), 1) + kinds
    counts = np.zeros((2, len(ours)))
    for count, speaks in zip(counts, (same, different), strict=True):
        speaking = np.unique(witnesses[speaks[rows]])
        of_kind = np.bincount(speaking % max(len(distinct), 1), minlength=len(distinct))
        count[rows] = of_kind[kinds] - np.isin(witnesses, speaking)
    return StandIns(differences, *counts)
