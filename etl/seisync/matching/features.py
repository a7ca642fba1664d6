"""The numbers that the model reads for each pair. None depends on a particular name or place."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from rapidfuzz.distance import LCSseq, Postfix

from seisync.geo.distance import Floats
from seisync.layers.profile import MatchProfile
from seisync.matching.coded import Bools, Coded, Ints, combined
from seisync.matching.comparison import Tier
from seisync.matching.pairs import Pairs
from seisync.matching.rivals import StandIns, is_taken, lead, learn_stand_ins
from seisync.matching.rules import Ruling, Rulings
from seisync.matching.whereabouts import Whereabouts
from seisync.matching.wordings import Wordings, compare, places_around

Columns = dict[str, NDArray[Any]]

SIGNS = {
    # What the parser and the rules say.
    "rules_match": +1,
    "rules_doubt": +1,
    "names_close": +1,
    "names_equal": +1,
    "same_number": +1,
    "one_number": -1,
    "other_descriptors": -1,
    "other_type": -1,
    "other_class": -1,
    "only_a_part": -1,
    "other_campus": -1,
    "common_name": -1,
    "namesakes": -1,
    # The names as plain text. "Replaced" is the lesser of what each name has and the other lacks.
    "cosine": +1,
    "subsequence": +1,
    "same_ending": +1,
    "rarest_shared": +1,
    "unshared": -1,
    "rarest_unshared": -1,
    "replaced": -1,
    "rarest_replaced": -1,
    "unique_name": +1,
    "false_friend": -1,
    # The places.
    "same_house": +1,
    "same_street": +1,
    "address_likeness": +1,
    "other_house": -1,
    "same_county": +1,
    "other_county": -1,
    "other_prefecture": -1,
    "same_place_name": +1,
    "other_place_name": -1,
    "near": +1,
    "far": -1,
    # The rivals on either side, and what the other pairs show about the words that differ.
    "left_taken": -1,
    "right_taken": -1,
    "lead_left": +1,
    "lead_right": +1,
    "leads": +1,
    "leads_by_name": +1,
    "stand_in": +1,
    "well_attested": +1,
    "explained": +1,
    "contrast": -1,
}
"""Each feature, and whether it may only speak for a pair (+1) or only against it (-1)."""

# Until the files show otherwise, their positions are taken to be as good as so many close pairs.
_IMAGINED_PAIRS = 5
# Beyond this value of `far`, fewer than 3% of the files' pairs of equal names lie so far apart.
_ELSEWHERE = 0.75
# Comparing two texts takes some hundred bytes for a while.
_PAIRS_AT_ONCE = 50_000
_UNPROVEN = (Ruling.PLACE_UNPROVEN, Ruling.HAS_NAMESAKES)


@dataclass(frozen=True)
class Features:
    columns: Columns
    """One for each of `SIGNS`, mostly from 0 to 1."""
    stand_ins: StandIns
    accuracy: float
    """The share of pairs of equal names that lie within the layer's `distance_scale_m`."""
    teachers: int
    """How many left records have a clear counterpart: all that the files have to teach with."""

    def of(self, pair: int) -> dict[str, float]:
        """One pair's features, without those that are 0."""
        values = ((name, round(float(self.columns[name][pair]), 3)) for name in SIGNS)
        return {name: value for name, value in values if value}


class PlainTexts(NamedTuple):
    """For each pair: the own words of those two of its names that are most alike, and their features."""

    ours: Coded[str]
    theirs: Coded[str]
    columns: Columns


def compare_texts(pairs: Pairs, wordings: Wordings) -> PlainTexts:
    ours, theirs = wordings.closest(pairs.rows)
    # A word is not unshared if the other record has it elsewhere: in a bracket, or as its county.
    contexts = pairs.sides["name.text"], pairs.sides["code"].map(places_around)
    batches = []
    for start in range(0, max(len(pairs), 1), _PAIRS_AT_ONCE):
        some = slice(start, start + _PAIRS_AT_ONCE)
        around = ([it.take(at[some]) for it in contexts] for at in (pairs.our_places, pairs.their_places))
        batches.append(_of_texts(wordings, ours[some], theirs[some], *around))
    columns = {name: np.concatenate([it.pop(name) for it in batches]) for name in list(batches[0])}
    return PlainTexts(wordings.own.take(ours), wordings.own.take(theirs), columns)


def measure(
    pairs: Pairs, where: Whereabouts, rulings: Rulings, texts: PlainTexts, profile: MatchProfile
) -> Features:
    """All but `false_friend`, which is judged by these."""
    sides, columns = pairs.sides, _by_rules(pairs, where, rulings) | texts.columns
    columns |= _of_addresses(pairs, where) | _of_areas(pairs, where)
    alone = (
        pairs.spread((sides.array("namesakes_anywhere") == 1) & ~sides.has("name.part")).both & ~pairs.generic
    )
    unique = alone & (rulings.tier == Tier.EQUAL) & ~pairs.outsider
    anchors_m = _anchors_m(pairs, where, unique | (rulings.sure & (rulings.tier == Tier.EQUAL)))
    around = np.searchsorted(anchors_m, profile.distance_scale_m, side="right")
    accuracy = float((around + _IMAGINED_PAIRS) / (len(anchors_m) + _IMAGINED_PAIRS))
    columns |= _of_positions(where, profile, anchors_m, accuracy)

    elsewhere = columns["other_county"] | (columns["far"] > _ELSEWHERE)
    unproven = (rulings.tier >= Tier.SHORTENED) & np.isin(rulings.ruling, _UNPROVEN)
    firm = rulings.sure | (unproven & ~elsewhere & ~pairs.outsider)
    apart = elsewhere | columns["other_place_name"]
    institution = combined(sides.identity, sides["county"], sides.codes("name.scope") * ~sides.has("county"))
    one, other = institution[pairs.our_places], institution[pairs.their_places]
    columns["left_taken"], columns["right_taken"] = (
        is_taken(firm, pairs.a, other),
        is_taken(firm, pairs.b, one),
    )
    taken = columns["left_taken"] | columns["right_taken"]
    columns["unique_name"] = (unique & ~taken) * columns["rarest_shared"]

    # Only an order among rivals, rough because the model that could refine it needs this first.
    fit = columns["cosine"] + 0.3 * (columns["same_house"] + columns["near"]) + 0.2 * firm
    fit = np.where(rulings.vetoed, 0, fit - 0.3 * apart - 0.15 * pairs.outsider - 0.4 * taken)
    columns["lead_left"], columns["lead_right"] = lead(fit, pairs.a, other), lead(fit, other, one)
    margin = np.minimum(columns["lead_left"], columns["lead_right"])
    columns["leads"] = np.clip(5 * margin + 0.25, 0, 1) * ~taken
    columns["leads_by_name"] = columns["leads"] * columns["cosine"] * (where.unplaced & ~elsewhere)

    clear = firm | ((margin > 0) & ~taken & ~apart & ~rulings.vetoed)
    stand_ins = learn_stand_ins(
        texts.ours,
        texts.theirs,
        one,
        comparable=~apart & ~rulings.vetoed,
        same=clear,
        different=taken & ~firm,
    )
    witnesses = stand_ins.supporting + stand_ins.opposing + 1
    columns["stand_in"], columns["contrast"] = (
        stand_ins.supporting / witnesses,
        stand_ins.opposing / witnesses,
    )
    columns["well_attested"] = np.tanh(stand_ins.supporting / 4) * columns["stand_in"]
    columns["explained"] = columns["well_attested"] * columns["leads"] * columns["unshared"]
    return Features(columns, stand_ins, accuracy, int(np.count_nonzero(np.bincount(pairs.a[clear]))))


def _by_rules(pairs: Pairs, where: Whereabouts, rulings: Rulings) -> Columns:
    ordinal = pairs["name.ordinal"]
    singled_out = where.placed | pairs.same_outlet
    return {
        "rules_match": rulings.sure,
        "rules_doubt": rulings.ruling != Ruling.NONE,
        "names_close": rulings.tier >= Tier.CLOSE,
        "names_equal": rulings.tier >= Tier.SHORTENED,
        "same_number": ordinal.agree,
        "one_number": ~ordinal.equal,
        "other_descriptors": pairs["name.essentials"].differ,
        "other_type": ~pairs["name.kind"].equal,
        "other_class": pairs.outsider,
        "only_a_part": pairs["name.part"].only_theirs,
        "other_campus": rulings.other_campus,
        "common_name": pairs.generic,
        "namesakes": np.minimum(np.log2(rulings.namesakes), 3) / 3 * ~singled_out,
    }


def _of_texts(
    wordings: Wordings,
    ours: Ints,
    theirs: Ints,
    our_contexts: list[Coded[str]],
    their_contexts: list[Coded[str]],
) -> Columns:
    grams, a, b = wordings.grams, wordings.own.take(ours), wordings.own.take(theirs)
    # Names that are written alike are most of the pairs, and need no comparing.
    differ, shorter = a.codes != b.codes, np.minimum(wordings.own_lengths[ours], wordings.own_lengths[theirs])
    subsequence, ending = shorter.astype(float), shorter.astype(float)
    texts = a.take(differ).array(), b.take(differ).array()
    subsequence[differ], ending[differ] = (
        compare(*texts, LCSseq.similarity),
        compare(*texts, Postfix.similarity),
    )
    shared = grams.shared(ours, theirs)
    unshared = [grams.unshared(ours, theirs, their_contexts), grams.unshared(theirs, ours, our_contexts)]
    totals, greatest = [it.total for it in unshared], [it.greatest for it in unshared]
    return {
        "cosine": shared.cosine,
        "subsequence": subsequence / np.maximum(shorter, 1),
        "same_ending": np.minimum(ending, 2) / 2,
        "rarest_shared": shared.rarest_pair,
        "unshared": np.tanh(np.maximum(*totals) / 2),
        "rarest_unshared": np.maximum(*greatest),
        "replaced": np.tanh(np.minimum(*totals)),
        "rarest_replaced": np.minimum(*greatest),
    }


def _of_addresses(pairs: Pairs, where: Whereabouts) -> Columns:
    known = pairs.spread(pairs.sides["address.text"].numbers(len) > 3).both & (
        where.around | ~where.other_county
    )
    alike = np.zeros(len(pairs))
    alike[known] = compare(*pairs.values("address.text", known))
    return {
        "same_house": where.house | where.telephone,
        "same_street": where.street | where.house,
        # Any two addresses share their 路 and 号.
        "address_likeness": np.clip(2 * alike - 0.6, 0, 1),
        "other_house": pairs["address.houses"].both & ~where.house,
    }


def _of_areas(pairs: Pairs, where: Whereabouts) -> Columns:
    scope, level = pairs["name.scope.short"], pairs["name.scope.level"]
    named_by_place = pairs.spread(~(pairs.sides.has("name.core") | pairs.sides.has("name.owner")))
    return {
        "same_county": where.same_county,
        "other_county": where.other_county & ~where.on_site,
        "other_prefecture": where.other_prefecture & ~where.on_site,
        "same_place_name": scope.agree,
        "other_place_name": (scope.differ | level.differ) & named_by_place.either,
    }


def _anchors_m(pairs: Pairs, where: Whereabouts, anchored: Bools) -> Floats:
    """For each left entry that has one of these pairs, how far off the nearest is. Sorted."""
    anchored = anchored & ~where.unplaced
    nearest = np.full(len(pairs.left), np.inf)
    np.minimum.at(nearest, pairs.a[anchored], where.metres[anchored])
    return np.sort(nearest[np.isfinite(nearest)])


def _of_positions(where: Whereabouts, profile: MatchProfile, anchors_m: Floats, accuracy: float) -> Columns:
    """Judged by the files' own pairs: bad geocoding puts true pairs far apart, and strangers on one point."""
    farther = len(anchors_m) - np.searchsorted(anchors_m, where.metres)
    imagined = _IMAGINED_PAIRS / (1 + (where.metres / profile.distance_scale_m) ** 2)
    usual = (farther + imagined) / (len(anchors_m) + _IMAGINED_PAIRS)
    return {
        "near": accuracy * np.nan_to_num(1 / (1 + 2 * where.metres / profile.site_radius_m)),
        "far": np.nan_to_num(np.clip(-np.log10(usual) / 2, 0, 1.5)),
    }
