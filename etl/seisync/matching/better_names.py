"""Where a map lists one premises twice, lets the entry whose name says more stand for it."""

import math
import re
from collections import defaultdict

import numpy as np
from rapidfuzz.distance import LCSseq

from seisync.layers.profile import MatchProfile
from seisync.matching.coded import Bools, Ints
from seisync.matching.entries import Entries, Entry
from seisync.matching.premises import Premises
from seisync.matching.wordings import compare

_CAMPUS = re.compile("[院校]区")
# 西区 may be a hospital's second site, but 初中部 and 二期 are corners of any.
_SIDE = re.compile("[东西南北新老]+")


class BetterNames:
    def __init__(self, entries: Entries, premises: Premises, profile: MatchProfile) -> None:
        self._entries, self._premises, self._profile = entries, premises, profile

    def first(self, ranked: Ints, pairs: Ints, is_in: Bools) -> Ints:
        """`ranked`, with each better-named twin moved just before the entry that it improves on.

        `pairs` are the neighbours among them, and `is_in` tells the entries that are surely of the class.
        """
        turn = np.zeros(len(self._entries))
        turn[ranked] = np.arange(len(ranked))
        pairs = pairs[turn[pairs[:, 0]] < turn[pairs[:, 1]]]
        twins: dict[int, list[int]] = defaultdict(list)
        names, moved, corners = self._entries.name, turn.copy(), set()
        for row, twin in pairs[self._may_improve(pairs, is_in)].tolist():
            if not self._premises.is_repeated(row, twin):
                continue
            if self._improves(row, twin):
                twins[row].append(twin)
            elif names.zone[twin] and not (names.campus[twin] or names.zone[row]):
                # The bare name reaches beyond this 北区, which is therefore only a corner of the premises.
                corners.add(twin)
        for row, offered in twins.items():
            if not (found := [it for it in offered if it not in corners]):
                continue
            # Beside two campuses, there is no telling which of them a bare name stands for.
            labelled = [it for it in found if names.campus[it] or names.zone[it]]
            if len({(names.campus[it], names.zone[it]) for it in labelled}) < 2:
                best = min(labelled or found, key=turn.item)
                moved[best] = min(moved[best], turn[row] - 0.5)
        return ranked[np.argsort(moved[ranked], kind="stable")]

    def _may_improve(self, pairs: Ints, is_in: Bools) -> Bools:
        """The pairs whose second entry is as sound as the first, and adds a label or spells the name out."""
        rows, twins = pairs.T
        entries = self._entries
        ours, theirs = entries.name.take(rows), entries.name.take(twins)
        is_bare, twin_is_bare = (~(it.campus.present | it.zone.present) for it in (ours, theirs))
        says_more = is_bare & ~twin_is_bare
        # A park's longer name is that of a corner of it.
        if not self._profile.name_endings:
            longer = theirs.whole.numbers(len) > (lengths := ours.whole.numbers(len))
            # 附中 and 附属中学 give one `whole`.
            longer |= (ours.text.codes == theirs.text.codes) & (
                theirs.written.numbers(len) > ours.written.numbers(len)
            )
            longer &= (ours.campus.codes == theirs.campus.codes) & (ours.zone.codes == theirs.zone.codes)
            longer &= ~(theirs.note.present | theirs.locator.present)
            texts = ours.whole.take(longer).array(), theirs.whole.take(longer).array()
            says_more[longer] = compare(*texts, LCSseq.similarity) == lengths[longer]
        is_placed, has_code = ~np.isnan(entries.lon), entries.register_id.present
        for merit in (is_in, is_placed, has_code):
            says_more &= merit[twins] >= merit[rows]
        return np.asarray(says_more & ~theirs.status.present & (ours.kind.codes == theirs.kind.codes))

    def _improves(self, row: int, twin: int) -> bool:
        a, b = self._entries.rows[row], self._entries.rows[twin]
        if (a.name.campus, a.name.zone) == (b.name.campus, b.name.zone):
            # A fuller name is not worth the street number.
            return bool(b.address.houses or not a.address.houses)
        return self._names_the_premises(a, b, self._entries.metres(row, twin))

    def _names_the_premises(self, bare: Entry, labelled: Entry, metres: float) -> bool:
        """Whether a label is that of the whole premises, and not of a corner of them."""
        # With no position, the two repeat each other only at one street number.
        on_the_spot = math.isnan(metres) or metres <= self._profile.yard_m
        is_ambiguous, name = bare.namesakes_anywhere > 1, labelled.name
        if not name.campus:
            return on_the_spot and is_ambiguous and bool(_SIDE.fullmatch(name.zone))
        if _CAMPUS.search(name.text) and not name.note:
            return on_the_spot or (is_ambiguous and metres <= self._profile.site_radius_m / 2)
        return on_the_spot and is_ambiguous and not name.text.endswith("部")
