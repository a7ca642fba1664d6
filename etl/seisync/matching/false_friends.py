"""Names that look alike in the very ways in which different institutions' names do."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisync.matching.comparison import Tier
from seisync.matching.entries import Entry
from seisync.matching.pairs import Bools, Pairs
from seisync.matching.rivals import ATTESTED, Difference
from seisync.matching.rules import Rulings

# 东槐树湾 and 上槐树湾 are the villages next to 槐树湾.
_SIDES = frozenset("东西南北上下前后左右里外大小新老")
# A character this rare is no filler. Between names that the parser finds unrelated, half as rare will do.
_RARE = 0.5
_NEAR = 0.3


def find_false_friends(
    pairs: Pairs,
    features: Mapping[str, NDArray[Any]],
    differences: Sequence[Difference | None],
    rulings: Rulings,
) -> Bools:
    """Which pairs differ in one character, a rare word, a speciality, a number or the place they name."""
    swapped = np.array([it is not None and len(it.ours) == len(it.theirs) == 1 for it in differences], bool)
    sided = np.array([it is not None and it.ours + it.theirs in _SIDES for it in differences], bool)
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
    owned = pairs.holds(pairs["name.owner"].either & ~rulings.sure, _owns)
    # A village has its 青禾小学 and its 青禾华侨小学, which only their places tell apart.
    longer = (rulings.tier == Tier.CLOSE) & pairs["name.core"].differ & pairs["name.kind"].agree
    longer &= ~features["same_street"] & (features["near"] == 0) & (features["stand_in"] < ATTESTED)
    unproven = (
        ((rulings.tier <= Tier.WEAK) & other_name) | (sided & ~house) | owned | longer
    ) & ~rulings.sure
    # 某镇人大 has the yard and the town's name of 某镇人民政府.
    of_the_class = pairs.coded(lambda it: it.membership.verdict == "in")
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
