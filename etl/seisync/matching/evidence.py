"""Finds the pairs worth comparing, and gathers all the evidence on them, in columns."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from seisync.matching.blocking import NO_PAIRS, distances, is_among, not_beyond
from seisync.matching.candidates import candidates
from seisync.matching.coded import Bools, Ints
from seisync.matching.entries import Context, Entries
from seisync.matching.features import Features, compare_texts, measure
from seisync.matching.holding_back import are_false_friends
from seisync.matching.offset import find_common_offset
from seisync.matching.pairs import Pairs
from seisync.matching.rules import Rulings, apply_rules
from seisync.matching.threads import both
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
    profile, threads = context.profile, context.threads
    pairs, where, wordings = _worth_comparing(left, right, context, settled, barred)
    known = is_among(pairs.rows, settled, len(right))
    rulings, texts = both(
        partial(apply_rules, pairs, where, profile, context.comparer, known),
        partial(compare_texts, pairs, wordings),
        threads,
    )
    del wordings  # It is large, and memory is scarcest from here on.
    features = measure(pairs, where, rulings, texts, profile)
    features.columns["false_friend"] = are_false_friends(pairs, rulings, features)
    return Evidence(pairs, where, rulings, features, known)


def _worth_comparing(
    left: Entries, right: Entries, context: Context, settled: Ints, barred: Ints
) -> tuple[Pairs, Whereabouts, Wordings]:
    profile, count, threads = context.profile, len(right), context.threads
    wanted = np.ones(len(left), dtype=bool)
    wanted[settled[:, 0]] = False
    witnesses = settled[:: len(settled) // _WITNESSES + 1]
    found, wordings = both(
        partial(candidates, left, right, np.flatnonzero(wanted), profile, threads),
        partial(Wordings, left, right, context),
        threads,
    )
    keyed = Pairs(left, right, np.concatenate([found[~is_among(found, barred, count)], witnesses]))
    named, metres = keyed.spread(keyed.sides.identity).equal, distances(left, right, keyed.rows, threads)
    offset = find_common_offset(left, right, keyed.rows[named], metres[named])

    # A record that has its own name on its own site needs no search among all the names.
    on_site = offset.taken_out(keyed.rows, metres) <= profile.site_radius_m
    anchored = np.flatnonzero(np.bincount(keyed.a[named & on_site]))
    wanted[anchored] = False
    # Nor does it need its other candidates, except to teach which words divide institutions.
    spared = np.delete(anchored, slice(None, None, len(anchored) // _WITNESSES + 1))
    needed = named | on_site | ~np.isin(keyed.a, spared)
    found = wordings.lookalikes(np.flatnonzero(wanted), threads)
    if len(anchored) >= max(_WITNESSES, _WELL_PLACED * np.count_nonzero(np.bincount(keyed.a[named]))):
        found = not_beyond(left, right, found, profile.reach_m)
    found = found[~is_among(found, barred, count)]
    holders = settled[np.isin(settled[:, 1], np.concatenate([keyed.b[needed], found[:, 1]]))]
    found = np.concatenate([found, holders])

    rows = np.concatenate([keyed.rows[needed], found])
    metres = np.concatenate([metres[needed], distances(left, right, found, threads)])
    first = np.unique(rows[:, 0] * count + rows[:, 1], return_index=True)[1]
    pairs = Pairs(left, right, rows[first])
    return pairs, locate(pairs, metres[first], profile, offset), wordings
