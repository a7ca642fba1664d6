"""Finds the pairs worth comparing, and gathers all the evidence on them, in columns."""

from dataclasses import dataclass

import numpy as np

from seisync.matching.blocking import NO_PAIRS, Ints, candidates, distances, distinct, is_among
from seisync.matching.entries import Context, Entries
from seisync.matching.features import Features, measure
from seisync.matching.offset import find_common_offset
from seisync.matching.pairs import Bools, Pairs
from seisync.matching.rules import Rulings, apply_rules
from seisync.matching.whereabouts import Whereabouts, locate
from seisync.matching.wordings import Wordings

# Enough to show a common offset, the files' accuracy and their stand-ins, however large the layer is.
_WITNESSES = 2000
# With this share of the names found on their own sites, a name that is only alike is not sought far away.
_WELL_PLACED = 0.5


@dataclass(frozen=True)
class Evidence:
    pairs: Pairs
    where: Whereabouts
    rulings: Rulings
    features: Features
    settled: Bools
    """The pairs that were given. They are here as rivals and witnesses, and not to be judged."""


def gather_evidence(
    left: Entries, right: Entries, context: Context, settled: Ints = NO_PAIRS, barred: Ints = NO_PAIRS
) -> Evidence:
    """The evidence on the candidates of each left entry that is not among the `settled` pairs."""
    profile, count = context.profile, len(right.rows)
    wanted = np.ones(len(left.rows), dtype=bool)
    wanted[settled[:, 0]] = False
    witnesses = settled[:: len(settled) // _WITNESSES + 1]
    found = candidates(left, right, wanted, profile)
    keyed = Pairs(left, right, np.concatenate([found[~is_among(found, barred, count)], witnesses]))
    named = keyed["identity"].equal
    offset = find_common_offset(left, right, keyed.rows[named])

    # A record that has its own name on its own site needs no search among all the names.
    on_site = offset.taken_out(keyed.rows, distances(left, right, keyed.rows)) <= profile.site_radius_m
    anchored = np.unique(keyed.a[named & on_site])
    wanted[anchored] = False
    # Nor does it need its other candidates, except to teach which words divide institutions.
    spared = np.setdiff1d(anchored, anchored[:: len(anchored) // _WITNESSES + 1])
    needed = keyed.rows[named | on_site | ~np.isin(keyed.a, spared)]
    wordings = Wordings(left, right, context)
    found = wordings.lookalikes(np.flatnonzero(wanted))
    if len(anchored) >= max(_WITNESSES, _WELL_PLACED * len(np.unique(keyed.a[named]))):
        found = found[~(distances(left, right, found) > profile.reach_m)]
    rows = np.concatenate([needed, found[~is_among(found, barred, count)]])
    holders = settled[np.isin(settled[:, 1], rows[:, 1])]
    pairs = Pairs(left, right, distinct(np.concatenate([rows, holders]), count))

    known = is_among(pairs.rows, settled, count)
    where = locate(pairs, profile, offset)
    rulings = apply_rules(pairs, where, profile, context.comparer, known)
    return Evidence(pairs, where, rulings, measure(pairs, where, rulings, wordings, profile), known)
