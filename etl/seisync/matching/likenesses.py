"""Compares the names of many pairs, by asking `NameComparer` once for each case that it can tell apart."""

import numpy as np
from rapidfuzz.distance import LCSseq

from seisync.matching.coded import Bools, Coded, Ints, combined, first_rows
from seisync.matching.comparison import SAME_NAME, Likeness, NameComparer, Tier, stem
from seisync.matching.entries import Entries, Names
from seisync.matching.names import Name
from seisync.matching.pairs import Pairs
from seisync.matching.text import counts_in
from seisync.matching.verdicts import Relation
from seisync.matching.wordings import compare

# What `NameComparer.compare` reads of a name with a core, but for the core and the places before it.
_DETAILS = ("ordinal", "kind", "descriptors", "essentials", "branch", "unit", "campus", "zone", "owner")


def likenesses(pairs: Pairs, comparer: NameComparer) -> Coded[Likeness]:
    """The best likeness between the names of each pair. Names that are written alike are not compared."""
    sides = pairs.sides
    known_as = combined(sides["name.text"], sides["name.scope"], sides["name.core"])
    named = sides.has("name.whole")
    names = pairs.spread((combined((known_as + 1) * named) + 1) * named)
    several = pairs.spread((combined(sides.several_names) + 1) * sides.several_names)
    asked = np.flatnonzero(~names.agree)
    keys = [it[asked].astype(np.int64) for it in (*names, *several)]
    distinct = combined((keys[0] << 34) | (keys[1] << 2) | (keys[2] << 1) | keys[3])
    first = asked[first_rows(distinct)]
    a, b = pairs.a[first], pairs.b[first]
    cases = _cases(pairs.left.name.take(a), pairs.right.name.take(b), several.either[first])
    first = first_rows(cases)
    ours, theirs = _forms(pairs.left, a[first]), _forms(pairs.right, b[first])
    found = Coded.of([SAME_NAME, *map(comparer.best, ours, theirs)])
    places = np.zeros(len(pairs), dtype=np.int64)
    places[asked] = cases[distinct] + 1
    return found.take(places)


def relations(old: Names, new: Names, comparer: NameComparer) -> Coded[Relation]:
    """Row by row, how the new name stands to the old."""
    asked = np.flatnonzero(old.written.array() != new.written.array())
    places = np.zeros(len(old), dtype=np.int64)
    old, new = old.take(asked), new.take(asked)
    cases = _cases(old, new, old.others.present | new.others.present)
    rows = first_rows(cases).tolist()
    tiers = np.array([_tier(old[row], new[row], comparer) for row in rows], dtype=np.int64)[cases]
    is_alias = (tiers >= Tier.SHORTENED) | ~new.whole.present
    close = np.flatnonzero(~is_alias & (tiers == Tier.CLOSE))
    is_alias[close] = [_only_drops_words(old[row], new[row]) for row in close.tolist()]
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
    they share. So 青禾小学 against 松柏小学 speaks for thousands of pairs. The `unusual` rows, and those of
    which it asks more, are each a case of their own.
    """
    shared = compare(ours.core.array(), theirs.core.array(), LCSseq.similarity).astype(np.int64)
    lengths = [it.core.numbers(len) for it in (ours, theirs)]
    shorter, longer = np.minimum(*lengths), np.maximum(*lengths)
    equal = shared == longer
    alone = unusual | (shorter == 0) | ((shared == shorter) & ~equal)
    alone |= ~(ours.whole.present & theirs.whole.present)
    counted = np.flatnonzero(ours.whole.test(counts_in))
    alone[counted] |= theirs.whole.take(counted).test(counts_in)
    in_towns = equal & ours.town.present & theirs.town.present
    return combined(
        alone * np.arange(1, len(alone) + 1),
        shared,
        shorter + longer,
        *(getattr(names, field) for names in (ours, theirs) for field in _DETAILS),
        *(equal * names.scope.codes for names in (ours, theirs)),
        *(in_towns * (names.town.codes + 1) for names in (ours, theirs)),
    )


def _forms(entries: Entries, rows: Ints) -> list[tuple[Name, ...]]:
    """Each entry's name and second names."""
    forms, count = entries.forms, len(entries)
    starts, ends = (count + entries.form_rows[count:].searchsorted(rows, it) for it in ("left", "right"))
    return [
        (forms[row], *map(forms.__getitem__, range(start, end)))
        for row, start, end in zip(rows.tolist(), starts.tolist(), ends.tolist(), strict=True)
    ]
