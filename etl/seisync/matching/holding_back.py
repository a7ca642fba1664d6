"""What keeps a pair from being a match, or even a question, however probable the model finds it.

The labelled pairs have too few of these kinds to learn from.
"""

import numpy as np

from seisync.layers.profile import MatchProfile
from seisync.matching.coded import Bools
from seisync.matching.comparison import Tier
from seisync.matching.entries import CHAIN, Entry
from seisync.matching.features import Features
from seisync.matching.pairs import Pairs
from seisync.matching.rivals import ATTESTED
from seisync.matching.rules import Ruling, Rulings
from seisync.matching.whereabouts import Whereabouts

# With fewer clear pairs, the files show neither which words are rare nor who the rivals are.
_FEWEST_TEACHERS = 10
# Positions can be believed if this share of the pairs of equal names lie close together.
_ACCURATE = 0.75
# Two characters less rare than this, such as 中学, show nothing by standing in both names.
_TELLING = 0.4
# A character this rare is no filler. Between names that the parser finds unrelated, half as rare will do.
_RARE = 0.5
_NEAR = 0.3
# 东槐树湾 and 上槐树湾 are the villages next to 槐树湾.
_SIDES = frozenset("东西南北上下前后左右里外大小新老")
_LEVELS = frozenset({"初级", "高级"})
_FOR_A_PERSON = (
    Ruling.OTHER_CAMPUS,
    Ruling.PERHAPS_OTHER_CAMPUS,
    Ruling.ONLY_A_PART,
    Ruling.OTHER_CLASS,
    Ruling.COMMON_NAME,
)


def are_held_back(
    pairs: Pairs, where: Whereabouts, rulings: Rulings, features: Features, profile: MatchProfile
) -> Bools:
    """The pairs that need a person."""
    column = features.columns
    # Every county has villages of the same names. Only bad geocoding explains such a pair away.
    too_far = (rulings.ruling == Ruling.TOO_FAR) | (where.metres > profile.reach_m)
    remote = column["other_county"] | (too_far & (features.accuracy >= _ACCURATE))
    remote |= column["only_a_part"] & ~(where.placed | where.around)
    doubted = np.isin(rulings.ruling, _FOR_A_PERSON) | (remote & ~column["same_street"])
    doubted |= rulings.outpost | (features.teachers < _FEWEST_TEACHERS)

    # Names that differ a little, at places that differ too: a town's 中学 and its 初级中学.
    other_level = ~pairs.spread(pairs.sides["name.descriptors"].map(_LEVELS.intersection)).equal
    differ = ((rulings.tier < Tier.SHORTENED) & (column["well_attested"] < ATTESTED)) | other_level
    other_street = pairs["address.streets"].both & ~(where.metres <= 2 * profile.site_radius_m)
    far = (where.metres > profile.distance_scale_m) & (features.accuracy >= _ACCURATE)
    contradicted = (
        differ & (rulings.tier < Tier.EQUAL) & (other_street | far) & ~(where.placed | where.street)
    )
    return np.asarray(
        ((doubted & ~rulings.sure) | column["false_friend"] | contradicted) & ~rulings.identified
    )


def are_strangers(
    pairs: Pairs, where: Whereabouts, rulings: Rulings, features: Features, profile: MatchProfile
) -> Bools:
    """Pairs whose names say little and whose places are not the same, such as two outlets of a chain."""
    column = features.columns
    common = (pairs.generic | (rulings.namesakes >= CHAIN)) & (rulings.tier >= Tier.SHORTENED)
    apart = np.where(where.unplaced, where.other_county, features.accuracy >= _ACCURATE)
    common |= where.other_county & (where.metres > profile.reach_m)
    only_alike = (rulings.tier <= Tier.WEAK) & where.other_county & ~(where.around | where.street)
    elsewhere = (only_alike | column["other_prefecture"]) & ~column["same_place_name"]
    unrelated = (rulings.tier == Tier.UNRELATED) & pairs["name.core"].both
    unrelated &= (column["rarest_shared"] < _TELLING) & ~(where.around | where.street)
    return np.asarray(((common & apart) | elsewhere | unrelated) & (rulings.ruling == Ruling.NONE))


def are_false_friends(pairs: Pairs, rulings: Rulings, measured: Features) -> Bools:
    """Names that look alike in the very ways in which different institutions' names do.

    They differ in one character, a rare word, a speciality, a number or the place that they name. The model
    reads this as a feature too.
    """
    features, ours, theirs = measured.columns, measured.stand_ins.ours, measured.stand_ins.theirs
    our_size, their_size = ours.numbers(len), theirs.numbers(len)
    swapped = (our_size == 1) & (their_size == 1)
    sided = our_size + their_size == 1
    sided[sided] = ours.take(sided).among(*_SIDES) | theirs.take(sided).among(*_SIDES)
    house, one_speciality = features["same_house"], ~pairs["name.essentials"].equal
    only_the_place = pairs["name.own"].equal & pairs["name.scope"].differ
    other_words = (
        swapped
        | (features["rarest_replaced"] > np.where(rulings.tier == Tier.WEAK, _RARE, _RARE / 2))
        | features["other_descriptors"]
        | (one_speciality & ~house)
        | (pairs["name.kind"].differ & (one_speciality | (rulings.tier < Tier.WEAK)))
        | ((features["subsequence"] < 1) & ~house & (features["near"] < _NEAR))
    )
    other_name = (other_words & (features["stand_in"] < ATTESTED)) | (
        (features["one_number"] | features["other_place_name"] | only_the_place) & ~house
    )
    owned = pairs.rows_hold(pairs["name.owner"].either & ~rulings.sure, _owns)
    # A village has its 青禾小学 and its 青禾华侨小学, which only their places tell apart.
    longer = (rulings.tier == Tier.CLOSE) & pairs["name.core"].differ & pairs["name.kind"].agree
    longer &= ~features["same_street"] & (features["near"] == 0) & (features["stand_in"] < ATTESTED)
    unproven = (
        ((rulings.tier <= Tier.WEAK) & other_name) | (sided & ~house) | owned | longer
    ) & ~rulings.sure
    # 某镇人大 has the yard and the town's name of 某镇人民政府.
    of_the_class = pairs.spread(pairs.sides["membership.verdict"].among("in"))
    other_body = (
        (of_the_class.ours > of_the_class.theirs)
        & (rulings.tier < Tier.SHORTENED)
        & (features["subsequence"] < 1)
    )
    return np.asarray(unproven | (other_body & (features["stand_in"] < ATTESTED)))


def _owns(ours: Entry, theirs: Entry) -> bool:
    """Whether one is named as belonging to the other: 青禾小学, 青禾小学上寨教学点."""
    a, b = ours.name, theirs.name
    return any(len(one.own) > 3 and other.owner.endswith(one.own) for one, other in ((a, b), (b, a)))
