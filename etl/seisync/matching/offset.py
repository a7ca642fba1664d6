"""Takes out a shift common to two files, so that a wrong datum leaves the matches that expose it."""

from dataclasses import dataclass

import numpy as np

from seisync.geo.distance import Floats, offset_m
from seisync.matching.coded import Ints
from seisync.matching.entries import Entries
from seisync.matching.trees import search_tree

_LONGEST_SHIFT_M = 2500
_SHORTEST_SHIFT_M = 150
_AGREEMENT_M = 120
_FEWEST_ANCHORS = 3
# GCJ-02's shift drifts by hundreds of metres across a province, so each record asks its neighbours.
_NEIGHBOURS = 15


@dataclass(frozen=True)
class CommonOffset:
    left: Entries
    right: Entries
    shifts: Floats | None = None
    """Metres east and north for each left entry, NaN where its neighbours disagree. None if there is none."""

    def taken_out(self, pairs: Ints, metres: Floats) -> Floats:
        """The distance of each pair, or its distance after the shift where that is less."""
        if self.shifts is None:
            return metres
        offsets = _offsets(self.left, self.right, pairs)
        remaining: Floats = np.linalg.norm(offsets - self.shifts[pairs[:, 0]], axis=1)
        return np.where(metres <= _LONGEST_SHIFT_M, np.fmin(metres, remaining), metres)


def find_common_offset(left: Entries, right: Entries, namesakes: Ints, metres: Floats) -> CommonOffset:
    """From pairs that have one name, and their distances."""
    close = np.flatnonzero(metres <= _LONGEST_SHIFT_M)
    close = close[np.argsort(metres[close], kind="stable")]
    nearest = close[np.unique(namesakes[close, 0], return_index=True)[1]]
    if len(nearest) < _FEWEST_ANCHORS or np.median(metres[nearest]) < _SHORTEST_SHIFT_M:
        return CommonOffset(left, right)
    anchors, rows = namesakes[nearest], np.flatnonzero(~np.isnan(left.lon))
    tree = search_tree(left.points[anchors[:, 0]])
    _, neighbours = tree.query(left.points[rows], k=min(_NEIGHBOURS, len(anchors)))
    around = _offsets(left, right, anchors)[neighbours]
    shifts = np.median(around, axis=1)
    agreeing = (np.linalg.norm(around - shifts[:, None], axis=2) <= _AGREEMENT_M).sum(axis=1)
    trusted = agreeing >= max(_FEWEST_ANCHORS, around.shape[1] / 2)
    by_row = np.full((len(left), 2), np.nan)
    by_row[rows[trusted]] = shifts[trusted]
    return CommonOffset(left, right, by_row)


def _offsets(left: Entries, right: Entries, pairs: Ints) -> Floats:
    a, b = pairs.T
    return np.column_stack(offset_m(left.lon[a], left.lat[a], right.lon[b], right.lat[b]))
