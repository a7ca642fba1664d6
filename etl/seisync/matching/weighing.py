"""Turns the evidence on pairs into edges: a probability, whether the pair may match, and the reasons."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from seisync.language import Message, clauses, template
from seisync.layers.profile import MatchProfile
from seisync.matching.comparison import Tier
from seisync.matching.entries import CHAIN
from seisync.matching.evidence import Evidence
from seisync.matching.pairs import Bools
from seisync.matching.preference import preference_points
from seisync.matching.rivals import ATTESTED
from seisync.matching.rules import DOUBTS, Ruling
from seisync.matching.scoring import model_of, probabilities
from seisync.matching.verdicts import recurring

# The labelled pairs have no codes or telephones and few former names, so their worth is stated, not learned.
_IDENTIFIED = 0.999
# Something of another class is never added as a second record, so only a real chance is worth a question.
_OUTSIDER_FACTOR = 10
# With fewer clear pairs, the files show neither which words are rare nor who the rivals are.
_FEWEST_TEACHERS = 10
# Positions can be believed if this share of the pairs of equal names lie close together.
_ACCURATE = 0.75
# Two characters less rare than this, such as 中学, show nothing by standing in both names.
_TELLING = 0.4
_LEVELS = frozenset({"初级", "高级"})
_HELD_BACK = (
    Ruling.OTHER_CAMPUS,
    Ruling.PERHAPS_OTHER_CAMPUS,
    Ruling.ONLY_A_PART,
    Ruling.OTHER_CLASS,
    Ruling.COMMON_NAME,
)

_SAME_CODE = Message("same register code")
_NO_RIVAL = Message("no other record comes close on either side")
_NOT_SURE = Message("but that is too little to be sure")


@dataclass(slots=True)
class Edge:
    left: int
    right: int
    tier: Tier
    points: float
    """Ranks the records of one institution, and tells how close two rivals are."""
    sure: bool
    """Whether the pair may match. If not, it is only worth a review."""
    placed: bool
    """Whether position, address or telephone support it, besides the name."""
    metres: float
    facts: tuple[Message, ...]
    """What speaks for the pair and then against it. Most pairs are never shown, so these are joined late."""
    probability: float = 1.0
    pair: int | None = None
    """Its place in the evidence. A pair that was given has none."""

    @property
    def reason(self) -> Message:
        return _reason(*self.facts)


_reason = lru_cache(maxsize=4096)(clauses)


def weigh(evidence: Evidence, profile: MatchProfile) -> list[Edge]:
    """Every pair that is worth a match or a review."""
    pairs, where, rulings = evidence.pairs, evidence.where, evidence.rulings
    chances = probabilities(model_of(profile), evidence.features.columns)
    chances = np.where(rulings.identified, np.maximum(chances, _IDENTIFIED), chances)
    sure = (chances >= profile.match_cut) & (rulings.identified | ~_held_back(evidence, profile))
    asked = chances >= profile.review_cut * np.where(pairs.outsider, _OUTSIDER_FACTOR, 1)
    kept = np.flatnonzero(
        (sure | asked) & ~(rulings.vetoed | _are_strangers(evidence, profile) | evidence.settled)
    )
    points = preference_points(evidence, profile)
    placed = where.placed | rulings.registered
    columns = (pairs.a, pairs.b, rulings.tier, points, sure, placed, where.true_metres, chances)
    return [
        Edge(
            a, b, Tier(tier), worth, is_sure, is_placed, metres, _facts(evidence, pair, is_sure), chance, pair
        )
        for pair, a, b, tier, worth, is_sure, is_placed, metres, chance in zip(
            kept.tolist(), *(it[kept].tolist() for it in columns), strict=True
        )
    ]


def _are_strangers(evidence: Evidence, profile: MatchProfile) -> Bools:
    """Pairs whose names say little and whose places are not the same, such as two outlets of a chain."""
    rulings, where, column = evidence.rulings, evidence.where, evidence.features.columns
    common = (evidence.pairs.generic | (rulings.namesakes >= CHAIN)) & (rulings.tier >= Tier.SHORTENED)
    apart = np.where(where.unplaced, where.other_county, evidence.features.accuracy >= _ACCURATE)
    common |= where.other_county & (where.metres > profile.reach_m)
    only_alike = (rulings.tier <= Tier.WEAK) & where.other_county & ~(where.around | where.street)
    elsewhere = (only_alike | column["other_prefecture"]) & ~column["same_place_name"]
    unrelated = (rulings.tier == Tier.UNRELATED) & evidence.pairs["name.core"].both
    unrelated &= (column["rarest_shared"] < _TELLING) & ~(where.around | where.street)
    return np.asarray(((common & apart) | elsewhere | unrelated) & (rulings.ruling == Ruling.NONE))


def _held_back(evidence: Evidence, profile: MatchProfile) -> Bools:
    """The pairs that need a person however probable they are."""
    rulings, features = evidence.rulings, evidence.features
    column = features.columns
    # Every county has villages of the same names. Only bad geocoding explains such a pair away.
    remote = column["other_county"] | ((rulings.ruling == Ruling.TOO_FAR) & (features.accuracy >= _ACCURATE))
    remote |= column["only_a_part"] & ~(evidence.where.placed | evidence.where.around)
    doubted = np.isin(rulings.ruling, _HELD_BACK) | (remote & ~column["same_street"])
    doubted |= features.teachers < _FEWEST_TEACHERS
    return np.asarray(
        (doubted & ~rulings.sure) | column["false_friend"] | _are_contradicted(evidence, profile)
    )


def _are_contradicted(evidence: Evidence, profile: MatchProfile) -> Bools:
    """Names that differ a little, at places that differ too: a town's 中学 and its 初级中学."""
    pairs, where, features = evidence.pairs, evidence.where, evidence.features
    tier = evidence.rulings.tier
    other_level = ~pairs.coded(lambda it: it.name.descriptors & _LEVELS).equal
    differ = ((tier < Tier.SHORTENED) & (features.columns["well_attested"] < ATTESTED)) | other_level
    other_street = pairs["address.streets"].both & ~(where.metres <= 2 * profile.site_radius_m)
    far = (where.metres > profile.distance_scale_m) & (features.accuracy >= _ACCURATE)
    return np.asarray(differ & (tier < Tier.EQUAL) & (other_street | far) & ~(where.placed | where.street))


def _facts(evidence: Evidence, pair: int, sure: bool) -> tuple[Message, ...]:
    rulings = evidence.rulings
    ruling, likeness = rulings.ruling.item(pair), rulings.likenesses[pair]
    place = evidence.where.facts(pair)
    if ruling == Ruling.MATCH:
        code = (_SAME_CODE,) if rulings.registered[pair] else ()
        return (*code, likeness.words, *place, *(() if sure else (_NOT_SURE,)))
    is_learned = likeness.tier == Tier.CLOSE and evidence.features.columns["stand_in"][pair] >= ATTESTED
    names = _wording_facts(evidence, pair) if likeness.tier <= Tier.WEAK or is_learned else []
    if sure:
        last = [_NO_RIVAL] if evidence.features.columns["leads"][pair] == 1 else []
    else:
        elsewhere = ruling == Ruling.NONE and evidence.features.columns["other_county"][pair]
        last = [DOUBTS.get(Ruling.OTHER_COUNTY if elsewhere else ruling, _NOT_SURE)]
    return (*(names or [likeness.words]), *place, *last)


def _wording_facts(evidence: Evidence, pair: int) -> list[Message]:
    """What the plain texts show, where the parser finds little in common."""
    features = evidence.features
    difference = features.stand_ins.differences[pair]
    if difference is None or features.columns["cosine"][pair] < 0.3:
        return []
    if all(difference):
        facts = [Message("one name has {ours} where the other has {theirs}", **difference._asdict())]
    else:
        facts = [recurring(template("same name but for {words}"), words="".join(difference))]
    if features.columns["stand_in"][pair] >= ATTESTED:
        count = int(features.stand_ins.supporting[pair])
        facts.append(
            recurring(template("other pairs in these files differ in the same way ({count:,})"), count=count)
        )
    return facts
