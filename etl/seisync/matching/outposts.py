"""Campuses that bear a record's name, while another candidate stands at the record's own street number.

青禾医院松柏院区 is 青禾医院, but the record of 青禾医院 means the premises at its address, even if a map now
lists those under another name.
"""

from collections import defaultdict

import numpy as np

from seisync.geo.distance import Floats
from seisync.layers.profile import MatchProfile
from seisync.matching.coded import Bools, Ints
from seisync.matching.comparison import Tier
from seisync.matching.pairs import Pairs
from seisync.matching.verdicts import FAINT
from seisync.matching.whereabouts import Whereabouts

# An outpost's score is at most this share of that of the candidate at the door.
_SHARE = 0.9


def find_outposts(pairs: Pairs, where: Whereabouts, tier: Ints, profile: MatchProfile) -> Bools:
    at_door = where.house & ~pairs.outsider & (tier > Tier.CONFLICT)
    found = pairs.label.only_theirs & (tier >= Tier.CLOSE) & np.isin(pairs.a, pairs.a[at_door])
    found &= ~(where.house | where.street | where.around)
    found &= ~pairs.holds(
        found, lambda address, campus: campus and campus in address, "address.text", "name.campus"
    )
    doors = defaultdict(list)
    for door in np.flatnonzero(at_door & np.isin(pairs.a, pairs.a[found])).tolist():
        doors[pairs.a.item(door)].append(door)
    labels, rows = pairs.label.theirs, pairs.b
    for pair in np.flatnonzero(found).tolist():
        # What stands at the door may be a building of this very campus.
        found[pair] = not any(
            labels[door] == labels[pair]
            or pairs.right.metres(rows[door], rows[pair]) <= profile.site_radius_m
            for door in doors[pairs.a.item(pair)]
        )
    return found


def below_the_door(chances: Floats, pairs: Pairs, outposts: Bools, at_door: Bools) -> Floats:
    """The probabilities, with no outpost's above that of a credible candidate at its record's door."""
    best = np.zeros(len(pairs.left))
    np.maximum.at(best, pairs.a[at_door], chances[at_door])
    rival = best[pairs.a]
    return np.where(outposts & (rival >= FAINT), np.minimum(chances, _SHARE * rival), chances)
