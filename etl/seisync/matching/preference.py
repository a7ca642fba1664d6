"""Points that choose among the records of one institution: its campuses, gates, old sites and duplicates.

The model says that each of them is the institution. It does not say which one a record should be tied to.
"""

import numpy as np

from seisync.geo.distance import Floats
from seisync.layers.profile import MatchProfile
from seisync.matching.coded import Bools
from seisync.matching.comparison import Tier
from seisync.matching.evidence import Evidence
from seisync.matching.pairs import Pairs
from seisync.matching.rules import Rulings
from seisync.matching.whereabouts import Whereabouts

# By `Tier`, from a conflict to equal names.
_NAME_POINTS = np.array([-4.0, -4.0, -3.0, -0.5, 1.5, 3.0])
_HOUSE_POINTS = 2.5
_NEARNESS_POINTS = 3.5


def preference_points(evidence: Evidence, profile: MatchProfile, wanted: Bools) -> Floats:
    """A position counts for as much as the files' positions have shown themselves to be worth.

    Only the points of the `wanted` pairs are complete.
    """
    pairs, where, rulings = evidence.pairs, evidence.where, evidence.rulings
    accuracy, cosine = evidence.features.accuracy, evidence.features.columns["cosine"]
    points = (
        _NAME_POINTS[rulings.tier] + (rulings.tier < Tier.EQUAL) * (cosine - 1) + 12.0 * rulings.registered
    )
    points += 1.5 * pairs.holds(where.true_metres == 0, str.__eq__, "written")
    return np.asarray(
        points + _place_points(where, profile, accuracy) + _detail_points(pairs, rulings, wanted)
    )


def _place_points(where: Whereabouts, profile: MatchProfile, accuracy: float) -> Floats:
    points = _HOUSE_POINTS * where.house + 0.7 * (where.street & ~where.house) + 2.0 * where.telephone
    points += 0.5 * where.same_county - 1.0 * (where.other_county & ~where.on_site)
    scaled = where.metres / profile.distance_scale_m
    nearness = 1.0 * where.on_site + _NEARNESS_POINTS / (1 + 2 * scaled) - 0.2 * np.log1p(scaled)
    return np.asarray(points + accuracy * np.nan_to_num(nearness))


def _detail_points(pairs: Pairs, rulings: Rulings, wanted: Bools) -> Floats:
    """Prefer the institution itself, in use, on the campus that the left record names."""
    points = 0.3 * pairs["name.text"].equal + 0.02 * pairs["address.text"].equal
    label, note = pairs.label, pairs["name.note"]
    campus_in_address = pairs.holds(
        wanted & label.only_theirs,
        lambda address, campus: campus and campus in address,
        "address.text",
        "name.campus",
    )
    points += np.select(
        [label.agree, rulings.other_campus, label.both, campus_in_address, label.only_theirs, label.either],
        [4.0, -2.5, 0.5, 1.0, -0.6, -0.3],
    )
    note_in_address = pairs.holds(
        wanted & (note.theirs > 0), lambda streets, note: note[:2] in streets, "address.streets", "name.note"
    )
    points += np.select([note.agree, note_in_address, note.theirs > 0], [1.0, 0.5, -0.3])
    points -= 1.5 * ~pairs["name.part"].equal + 0.5 * ~pairs["name.status"].equal
    return np.asarray(points - 1.0 * pairs.outsider)
