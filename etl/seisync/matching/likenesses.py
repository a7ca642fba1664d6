"""Compares the names of many pairs, by asking `NameComparer` once for each case that it can tell apart."""

from typing import Any

import numpy as np
from rapidfuzz.distance import LCSseq

from seisync.matching.coded import Bools, Coded, Ints, chained, combined, first_rows
from seisync.matching.comparison import SAME_NAME, Likeness, NameComparer, Tier, stem
from seisync.matching.entries import Entries
from seisync.matching.pairs import Both, Pairs
from seisync.matching.parsed import Name, Names
from seisync.matching.sides import numbered
from seisync.matching.text import may_hold_counts
from seisync.matching.verdicts import Relation
from seisync.matching.wordings import compare

# What `NameComparer.compare` reads of a name with a core, but for the core and the places before it.
_DETAILS = ("ordinal", "kind", "descriptors", "essentials", "branch", "unit", "campus", "zone", "owner")


def likenesses(pairs: Pairs, comparer: NameComparer) -> Coded[Likeness]:
    """The best likeness between the names of each pair. Names that are written alike are not compared."""
    sides = pairs.sides
    known_as = combined(sides["name.text"], sides["name.scope"], sides["name.core"])
    names = pairs.spread((known_as + 1) * sides.has("name.whole"))
    several, asked = pairs.spread(sides.several_names), np.flatnonzero(~names.agree)
    distinct = combined(*(it[asked] for it in (*names, *several)))
    first = asked[first_rows(distinct)]
    a, b = pairs.a[first], pairs.b[first]
    cases = _cases(pairs.left.name.take(a), pairs.right.name.take(b), several.either[first])
    first = first_rows(cases)
    ours, theirs = _forms(pairs.left, a[first]), _forms(pairs.right, b[first])
    found = Coded.of([SAME_NAME, *map(comparer.best, ours, theirs)])
    places = np.zeros(len(pairs), dtype=np.int64)
    places[asked] = cases[distinct] + 1
    return found.take(places)


def _forms(entries: Entries, rows: Ints) -> list[tuple[Name, ...]]:
    names = zip(rows.tolist(), entries.name.take(rows).tolist(), strict=True)
    return [(name, *entries.second_forms.get(row, ())) for row, name in names]


def relations(old: Names, new: Names, comparer: NameComparer) -> Coded[Relation]:
    """Row by row, how the new name stands to the old."""
    asked = np.flatnonzero(~_common(old.written, new.written).equal)
    places = np.zeros(len(old), dtype=np.int64)
    old, new = old.take(asked), new.take(asked)
    cases = _cases(old, new, old.others.present | new.others.present)
    examples = zip(*(it.take(first_rows(cases)).tolist() for it in (old, new)), strict=True)
    tiers = np.array([_tier(a, b, comparer) for a, b in examples], dtype=np.int64)[cases]
    is_alias = (tiers >= Tier.SHORTENED) | ~new.whole.present
    close = np.flatnonzero(~is_alias & (tiers == Tier.CLOSE))
    is_alias[close] = list(map(_only_drops_words, old.take(close).tolist(), new.take(close).tolist()))
    places[asked] = np.where(is_alias, 1, 2)
    kinds: list[Relation] = ["same", "alias", "renamed"]
    return Coded.of(kinds).take(places)


def _tier(old: Name, new: Name, comparer: NameComparer) -> Tier:
    return comparer.best((old, *old.others), (new, *(it for it in new.others if not it.former))).tier


def _only_drops_words(old: Name, new: Name) -> bool:
    """Maps drop words from names all the time. Only a word that is new shows a new name."""
    return (
        new.kind in ("", old.kind)
        and new.descriptors <= old.descriptors
        and stem(new) in old.whole
        and new.branch in old.branch
    )


def _cases(ours: Names, theirs: Names, unusual: Bools) -> Ints:
    """One number, in the order met, for the rows whose names are sure to have the same likeness.

    Of two cores the comparer asks only whether they are equal, whether one holds the other, and how much
    they share, and of the other fields only what they are where they differ. So 青禾小学 against 松柏小学
    speaks for thousands of pairs. The `unusual` rows, and those of which it asks more, are each a case of
    their own.
    """
    shared = compare(ours.core.array(), theirs.core.array(), LCSseq.similarity).astype(np.int64)
    lengths = [it.core.numbers(len) for it in (ours, theirs)]
    shorter, longer = np.minimum(*lengths), np.maximum(*lengths)
    equal = shared == longer
    details = {field: _common(getattr(ours, field), getattr(theirs, field)) for field in _DETAILS}
    scopes, towns = _common(ours.scope, theirs.scope), _common(ours.town, theirs.town)
    # With no core, a name's place and type word are what it is known by: 云岭县第一小学.
    known_alike = equal & scopes.equal & _common(ours.word, theirs.word).equal & ~details["owner"].either
    unusual = unusual | ~(ours.whole.present & theirs.whole.present)
    alone = unusual | ((shorter == 0) & ~known_alike) | ((shared == shorter) & ~equal)
    counted = np.flatnonzero(may_hold_counts(ours.whole))
    alone[counted] |= may_hold_counts(theirs.whole.take(counted))
    other_details = np.logical_or.reduce([~it.equal for it in details.values()])
    cases = combined(
        alone * np.arange(1, len(alone) + 1),
        shared,
        shorter + longer,
        ours.owner.present,
        *(codes * other_details for it in details.values() for codes in it),
        *(codes * (equal & it.differ) for it in (scopes, towns) for codes in it),
    )
    # Different ordinals settle it, whatever else the names say.
    numbered_apart = details["ordinal"].differ & ~unusual
    return combined((cases + 1) * ~numbered_apart, *(it * numbered_apart for it in details["ordinal"]))


def _common(ours: Coded[Any], theirs: Coded[Any]) -> Both:
    return Both(*numbered(chained([ours, theirs])).astype(np.int32).reshape(2, -1))
