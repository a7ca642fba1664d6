"""Chooses among all the weighed pairs at once, strongest first, and leaves close rivals to a person."""

import math
from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

import numpy as np

from seisync.language import Message
from seisync.matching.coded import Bools, Coded, Ints
from seisync.matching.comparison import Tier
from seisync.matching.entries import Context, Entries, Entry
from seisync.matching.verdicts import FAINT
from seisync.matching.weighing import Edge, Weighed

_MAX_REVIEWS = 5
# A faint candidate is left out if another of its record's is this many times as probable...
_OUTWEIGHED = 20
# ...or if another record, whose review then holds it, is this many times as probably that candidate.
_OUTCLAIMED = 2
# How many points a pair must lead by: over another institution, and over another address of its own.
_MARGIN = 1.0
_CAMPUS_MARGIN = 0.25
# Duplicates agree with one another, so the first few holders of a record speak for the rest.
_HOLDERS_ASKED = 5

_RIVAL_CANDIDATE = Message("another candidate fits about as well")
_RIVAL_RECORD = Message("another record fits this candidate about as well")


class Shown(NamedTuple):
    """The pairs that are matches or reviews. A record's reviews come best first."""

    pairs: Ints
    """Places in the evidence."""
    is_match: Bools
    remarks: Coded[Message | None]


def assign(left: Entries, right: Entries, context: Context, weighed: Weighed, given: Ints) -> Shown:
    """The `given` pairs hold their right records, and are not among those that come back."""
    a, b, sure = weighed.left, weighed.right, weighed.sure
    # Most pairs are the only sure one of their right record and plainly the best of their left one.
    claims = np.bincount(np.concatenate([b[sure], given[:, 1]]), minlength=len(right))
    clear = _unrivalled(weighed, right) & (claims[b] == 1)
    is_open = weighed.kept & ~np.isin(a, a[clear])
    holders = weighed.edges(clear & np.isin(b, b[is_open]))
    holders += [
        Edge(ours, theirs, Tier.EQUAL, math.inf, sure=True, placed=True)
        for ours, theirs in given[np.isin(given[:, 1], b[is_open])].tolist()
    ]
    assignment = _Assignment(left, right, context, holders)
    matches, reviews = assignment.decide(weighed.edges(is_open))
    chosen = np.array([edge.pair for edge in (*matches, *reviews)], dtype=np.int64)
    pairs = np.concatenate([np.flatnonzero(clear), chosen])
    matched = len(pairs) - len(reviews)
    remarks = Coded.of([None, *(edge.remark for edge in reviews)])
    places = np.maximum(np.arange(len(pairs)) - matched + 1, 0)
    return Shown(pairs, places == 0, remarks.take(places))


def _unrivalled(weighed: Weighed, right: Entries) -> Bools:
    """The sure pairs that are their left record's only one, or lead the rest by the whole `_MARGIN`."""
    pairs = np.flatnonzero(weighed.sure)
    records, points = weighed.left[pairs], weighed.points[pairs]
    best = np.full(records.max(initial=0) + 1, -np.inf)
    np.maximum.at(best, records, points)
    is_close = ~(best[records] - points >= _MARGIN)
    # A gate or a closed site may yet have to yield to a pair with fewer points.
    names = right.name.take(weighed.right[pairs])
    may_yield = (names.part.present | names.status.present) & (np.bincount(records)[records] > 1)
    found = np.zeros(len(weighed.sure), dtype=bool)
    found[pairs] = is_close & (np.bincount(records, is_close)[records] == 1) & ~may_yield
    return found


class _Assignment:
    def __init__(self, left: Entries, right: Entries, context: Context, holders: list[Edge]) -> None:
        self._left, self._right = left, right
        self._comparer = context.comparer
        self._radius_m = context.profile.site_radius_m
        self._matches: dict[int, Edge] = {}
        self._holders: dict[int, list[Edge]] = defaultdict(list)
        for edge in sorted(holders, key=_rank):
            self._holders[edge.right].append(edge)
        self._of_left: dict[int, list[Edge]] = defaultdict(list)
        self._of_right: dict[int, list[Edge]] = defaultdict(list)
        self._undecided: dict[int, Message] = {}
        self._contested: set[int] = set()

    def decide(self, edges: list[Edge]) -> tuple[list[Edge], list[Edge]]:
        """The matches, and the reviews of the records that have none."""
        for edge in edges:
            self._of_left[edge.left].append(edge)
        for choices in self._of_left.values():
            if len(choices) > 1:
                if len(matching := [edge for edge in choices if edge.sure]) > 1:
                    self._prefer_the_institution(matching)
                choices.sort(key=_rank)
        sure = sorted((edge for edge in edges if edge.sure), key=_rank)
        for edge in sure:
            self._of_right[edge.right].append(edge)
        for edge in sure:
            if self._is_open(edge.left) and self._is_free(edge):
                self._take(edge)
        reviews = [
            edge for left in self._of_left if left not in self._matches for edge in self._reviews(left)
        ]
        return list(self._matches.values()), reviews

    def _reviews(self, left: int) -> list[Edge]:
        """What to show a person for a record that has no match, best first."""
        shown = []
        for edge in self._of_left[left]:
            if not self._is_free(edge):
                holder = self._holders[edge.right][0]
                if not self._may_be_one(edge, holder):
                    continue
                edge.remark = Message("{name} fits it better", name=self._left.written[holder.left])
            elif edge.sure and left in self._undecided:
                edge.remark = self._undecided[left]
            shown.append(edge)
        return self._worth_showing(sorted(shown, key=lambda edge: -edge.probability))

    @cached_property
    def _best_claims(self) -> dict[int, float]:
        """For each right record, the greatest probability that a record with no match gives it."""
        best: dict[int, float] = defaultdict(float)
        for left in self._of_left.keys() - self._matches.keys():
            for edge in self._of_left[left]:
                best[edge.right] = max(best[edge.right], edge.probability)
        return best

    def _worth_showing(self, edges: list[Edge]) -> list[Edge]:
        """One entry for each premises, and a place for every institution before any has a second."""
        firsts: list[Edge] = []
        others: list[Edge] = []
        identity = self._right.identity
        for edge in edges:
            best = max(edges[0].probability / _OUTWEIGHED, self._best_claims[edge.right] / _OUTCLAIMED)
            if edge.probability < min(best, FAINT):
                continue
            fellows = [it for it in (*firsts, *others) if identity[it.right] == identity[edge.right]]
            if not (self._right.name.part[edge.right] and any(self._adjoin(edge, it) for it in fellows)):
                (others if fellows else firsts).append(edge)
        return sorted([*firsts, *others][:_MAX_REVIEWS], key=lambda edge: -edge.probability)

    def _adjoin(self, one: Edge, other: Edge) -> bool:
        return self._right.metres(one.right, other.right) <= self._radius_m

    def _prefer_the_institution(self, choices: list[Edge]) -> None:
        """A gate yields to the record of its premises, and a closed site to the one in use."""
        ours, theirs = self._left.name, self._right.name
        for edge in choices:
            part = theirs.part[edge.right] and not ours.part[edge.left]
            closed = theirs.status[edge.right] == "closed" != ours.status[edge.left]
            if not (part or closed):
                continue
            for other in choices:
                if theirs.part[other.right] or theirs.status[other.right] or other.tier < edge.tier:
                    continue
                if closed or not self._right.metres(edge.right, other.right) > 2 * self._radius_m:
                    best, edge.points = (
                        max(other.points, edge.points),
                        min(other.points, edge.points - _MARGIN),
                    )
                    other.points = best

    def _is_open(self, left: int) -> bool:
        return left not in self._matches and left not in self._undecided

    def _is_free(self, edge: Edge) -> bool:
        holders = self._holders.get(edge.right)
        return not holders or all(self._may_share(edge, it) for it in holders[:_HOLDERS_ASKED])

    def _take(self, edge: Edge) -> None:
        if self._has_rival(edge):
            self._undecided[edge.left] = _RIVAL_CANDIDATE
        elif edge.right in self._contested or (
            not self._holders.get(edge.right) and self._is_contested(edge)
        ):
            self._contested.add(edge.right)
            self._undecided[edge.left] = _RIVAL_RECORD
        else:
            self._matches[edge.left] = edge
            self._holders[edge.right].append(edge)

    def _has_rival(self, edge: Edge) -> bool:
        for other in self._of_left[edge.left]:
            lead = edge.points - other.points
            if other is edge or not other.sure or not 0 <= lead < _MARGIN or not self._is_free(other):
                continue
            chosen, rival = self._right.rows[edge.right], self._right.rows[other.right]
            metres = self._right.metres(edge.right, other.right)
            if self._comparer.best(chosen.forms, rival.forms).tier < Tier.CLOSE:
                if min(edge.tier, other.tier) < Tier.EQUAL:
                    return True
                continue
            twins = math.isnan(metres) and _is_listed_twice(chosen, rival)
            if lead < _CAMPUS_MARGIN and not (metres <= self._radius_m or twins):
                # Its address may point to one campus and its position to another. It is then either.
                return not (edge.placed and other.placed)
        return False

    def _is_contested(self, edge: Edge) -> bool:
        for other in self._of_right[edge.right]:
            if edge.points - other.points >= _CAMPUS_MARGIN:
                break
            if other is not edge and self._is_open(other.left) and not self._may_share(other, edge):
                elsewhere = (it for it in self._of_left[other.left] if it is not other and it.sure)
                if not any(it.points >= other.points and self._is_free(it) for it in elsewhere):
                    return True
        return False

    def _may_share(self, edge: Edge, holder: Edge) -> bool:
        """Whether two left records are both the one institution, on the one site."""
        if edge.left == holder.left:
            return True
        a, b = self._left.rows[edge.left], self._left.rows[holder.left]
        if a.register_id != b.register_id and a.register_id and b.register_id:
            return False
        tier = self._comparer.best(a.forms, b.forms).tier
        # Two names are one site if the right record carries both: 甲中学(原乙中学).
        both_named = len(self._right.rows[edge.right].forms) > 1 and min(edge.tier, holder.tier) == Tier.EQUAL
        if tier < Tier.SHORTENED and not both_named:
            return False
        metres = self._left.metres(edge.left, holder.left)
        if edge.placed or metres <= self._radius_m or (both_named and tier < Tier.SHORTENED):
            return True
        if tier < Tier.EQUAL:
            return False
        if _campus(a) != _campus(b):
            # A row with no position stands for the whole institution, and can move none of its campuses.
            return math.isnan(self._right.lon.item(edge.right)) and not any(
                _campus(self._right.rows[edge.right])
            )
        if a.address.shares_house(b.address):
            return True
        return math.isnan(metres) and not (a.address.houses and b.address.houses)

    def _may_be_one(self, edge: Edge, holder: Edge) -> bool:
        if edge.tier >= Tier.SHORTENED:
            return edge.sure or edge.placed
        rows = self._left.rows
        return (
            edge.sure
            and self._comparer.best(rows[edge.left].forms, rows[holder.left].forms).tier > Tier.CONFLICT
        )


def _is_listed_twice(a: Entry, b: Entry) -> bool:
    """Whether two rows of one name are one site, with no position to go by. Either will then do."""
    if a.address == b.address:
        return True
    if a.generic or _campus(a) != _campus(b) or (a.county and b.county and a.county != b.county):
        return False
    # Two villages of one county may have one name, but the county has only one 第一中学.
    return not (a.name.core and b.name.core and a.address.text and b.address.text)


def _campus(entry: Entry) -> tuple[str, str]:
    return entry.name.campus, entry.name.zone


def _rank(edge: Edge) -> tuple[float, int, int]:
    return -edge.points, edge.left, edge.right
