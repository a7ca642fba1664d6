"""Takes out a shift common to two files, so that a wrong datum leaves the matches that expose it."""

import numpy as np

from seisync.geo.distance import Floats, offset_m
from seisync.matching.blocking import Ints, cartesian
from seisync.matching.entries import Entries
from seisync.matching.trees import search_tree

_LONGEST_SHIFT_M = 2500
_SHORTEST_SHIFT_M = 150
_AGREEMENT_M = 120
_FEWEST_ANCHORS = 3
# GCJ-02's shift drifts by hundreds of metres across a province, so each record asks its neighbours.
_NEIGHBOURS = 15


def without_common_offset(left: Entries, right: Entries, pairs: Ints, metres: Floats) -> Floats:
    """The distance of each pair, or its distance after the shift where that is less."""
    close = np.flatnonzero(metres <= _LONGEST_SHIFT_M)
    named = [
        left.rows[a].identity == right.rows[b].identity for a, b in zip(*pairs[close].T.tolist(), strict=True)
    ]
    same = close[np.array(named, dtype=bool)]
    same = same[np.argsort(metres[same], kind="stable")]
    anchors = same[np.unique(pairs[same, 0], return_index=True)[1]]
    if len(anchors) < _FEWEST_ANCHORS or np.median(metres[anchors]) < _SHORTEST_SHIFT_M:
        return metres
    offsets = np.full((len(pairs), 2), np.nan)
    a, b = pairs[close].T
    offsets[close] = np.column_stack(offset_m(left.lon[a], left.lat[a], right.lon[b], right.lat[b]))
    rows, anchored = np.unique(a), pairs[anchors, 0]
    tree = search_tree(cartesian(left.lon[anchored], left.lat[anchored]))
    _, nearest = tree.query(cartesian(left.lon[rows], left.lat[rows]), k=min(_NEIGHBOURS, len(anchors)))
    around = offsets[anchors][nearest]
    shifts = np.median(around, axis=1)
    agreeing = (np.linalg.norm(around - shifts[:, None], axis=2) <= _AGREEMENT_M).sum(axis=1)
    trusted = agreeing >= max(_FEWEST_ANCHORS, around.shape[1] / 2)
    by_row = np.full((len(left.rows), 2), np.nan)
    by_row[rows[trusted]] = shifts[trusted]
    remaining: Floats = np.linalg.norm(offsets - by_row[pairs[:, 0]], axis=1)
    return np.fmin(metres, remaining)
