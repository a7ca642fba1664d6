"""Turns the evidence on pairs into edges: a probability, and whether the pair may match."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from seisync.geo.distance import Floats
from seisync.language import Message
from seisync.layers.profile import MatchProfile
from seisync.matching.coded import Bools, Ints
from seisync.matching.evidence import Evidence
from seisync.matching.holding_back import are_held_back, are_strangers
from seisync.matching.outposts import below_the_door
from seisync.matching.preference import preference_points
from seisync.matching.scoring import model_of, probabilities

# The labelled pairs have no codes or telephones and few former names, so their worth is stated, not learned.
_IDENTIFIED = 0.999
# Something of another class is never added as a second record, so only a real chance is worth a question.
_OUTSIDER_FACTOR = 10


@dataclass(slots=True)
class Edge:
    left: int
    right: int
    tier: int
    """The value of a `Tier`."""
    points: float
    """Ranks the records of one institution, and tells how close two rivals are."""
    sure: bool
    """Whether the pair may match. If not, it is only worth a review."""
    placed: bool
    """Whether position, address or telephone support it, besides the name."""
    probability: float = 1.0
    pair: int = -1
    """Its place in the evidence. A pair that was given has none."""
    remark: Message | None = None
    """Why a pair that may match is left to a person after all."""


class Weighed(NamedTuple):
    """The fields of `Edge`, for every pair of the evidence."""

    left: Ints
    right: Ints
    tier: Ints
    points: Floats
    sure: Bools
    placed: Bools
    probability: Floats
    kept: Bools
    """Whether the pair is worth a match or a review."""

    def edges(self, wanted: Bools) -> list[Edge]:
        pairs = np.flatnonzero(wanted)
        return list(map(Edge, *(column[pairs].tolist() for column in self[:-1]), pairs.tolist()))


def weigh(evidence: Evidence, profile: MatchProfile) -> Weighed:
    pairs, where, rulings, features = evidence.pairs, evidence.where, evidence.rulings, evidence.features
    chances = probabilities(model_of(profile), features.columns)
    chances = np.where(rulings.identified, np.maximum(chances, _IDENTIFIED), chances)
    sure = (chances >= profile.match_cut) & ~are_held_back(pairs, where, rulings, features, profile)
    asked = chances >= profile.review_cut * np.where(pairs.outsider, _OUTSIDER_FACTOR, 1)
    out = rulings.vetoed | are_strangers(pairs, where, rulings, features, profile) | evidence.settled
    kept = (sure | asked) & ~out
    chances = below_the_door(chances, pairs, rulings.outpost & ~rulings.sure, where.house & kept)
    points, placed = preference_points(evidence, profile, kept), where.placed | rulings.registered
    return Weighed(pairs.a, pairs.b, rulings.tier, points, sure & kept, placed, chances, kept)
