"""Finds the POIs of one file that could share their premises."""

import numpy as np

from seisync.matching.blocking import Keyed, distinct, pairs_by_key
from seisync.matching.coded import Ints, combined, exploded
from seisync.matching.entries import Entries


class Neighbours:
    def __init__(self, entries: Entries, labels: Ints, radius_m: float) -> None:
        """`labels` is equal for the entries that name one campus or zone of one institution."""
        self._entries, names, every = entries, entries.name, np.arange(len(entries))
        with_stems, stems = names.stems
        numbered = combined(stems, names.ordinal.take(with_stems), names.branch.take(with_stems))
        with_houses, houses = exploded(entries.address, lambda it: sorted(it.houses))
        # The keys, how many that share one are wanted, how far off, and whether rows with no position count.
        self._searches = (
            (Keyed(entries, with_stems, numbered), 6, 3 * radius_m, True),
            (Keyed(entries, every, labels), 2, 3 * radius_m, True),
            (Keyed(entries, with_houses, houses.codes), 4, 2 * radius_m, True),
            (Keyed(entries, every, np.zeros_like(every)), 6, radius_m, False),
        )

    def pairs(self, rows: Ints, wholes: Ints) -> Ints:
        """Each of `rows` with those of `wholes` that could share its premises. Earlier ones win ties."""
        found = [np.zeros((0, 2), dtype=np.int64)]
        for keyed, limit, within_m, unplaced in self._searches:
            if len(rows) and len(wholes) and len(keyed.rows):
                ours = theirs = _only(keyed, wholes)
                if rows is wholes:
                    # Most names have one bearer, which would find only itself.
                    is_shared = np.bincount(ours.keys)[ours.keys] > 1
                    ours = Keyed(ours.entries, ours.rows[is_shared], ours.keys[is_shared])
                else:
                    ours = _only(keyed, rows)
                found.append(pairs_by_key(ours, theirs, limit, within_m, unplaced=unplaced))
        pairs = distinct(np.concatenate(found), len(self._entries))
        return np.asarray(pairs[pairs[:, 0] != pairs[:, 1]])


def by_row(pairs: Ints) -> dict[int, list[int]]:
    found: dict[int, list[int]] = {}
    for row, other in zip(*pairs.T.tolist(), strict=True):
        found.setdefault(row, []).append(other)
    return found


def _only(keyed: Keyed, rows: Ints) -> Keyed:
    """The keys of some rows, in the order of those."""
    sizes = np.bincount(keyed.rows, minlength=len(keyed.entries))
    counts = sizes[rows]
    places = np.arange(counts.sum()) + np.repeat(sizes.cumsum()[rows] - counts.cumsum(), counts)
    return Keyed(keyed.entries, keyed.rows[places], keyed.keys[places])
