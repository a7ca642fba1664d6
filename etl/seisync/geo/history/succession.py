"""What became of each division, worked out from the lists of two consecutive years."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import NamedTuple

from seisync.geo.place_names import is_county
from seisync.geo.spellings import stem_of

# Chongqing left Sichuan in 1997.
_FORMER_PROVINCE = {"50": "51"}


class Listed(NamedTuple):
    """A division as one year's list has it."""

    code: str
    name: str


class Fate(NamedTuple):
    heirs: tuple[Listed, ...]
    renamed: bool
    """The first heir is the same division under another name or code, not one that absorbed it."""


class Stated(NamedTuple):
    """A fate that the lists do not show, with the heirs by name."""

    heirs: tuple[str, ...]
    renamed: bool


def fates(before: set[Listed], after: set[Listed], stated: Mapping[Listed, Stated]) -> dict[Listed, Fate]:
    """The fate of each division that left the list. One that the lists leave in doubt is left out."""
    gone, new = sorted(before - after), sorted(after - before)
    found = {old: _as_stated(old, stated[old], after) for old in gone if old in stated}

    def pair(key: Callable[[Listed], Hashable]) -> None:
        taken = {fate.heirs[0] for fate in found.values() if fate.renamed}
        olds = _grouped([it for it in gone if it not in found], key)
        news = _grouped([it for it in new if it not in taken], key)
        for shared, (old, *others) in olds.items():
            if not others and len(news[shared]) == 1:
                found[old] = Fate((news[shared][0],), renamed=True)

    pair(lambda it: (_province(it), is_county(it.code), it.name))
    pair(lambda it: (_province(it), is_county(it.code), stem_of(it.name)))
    moved = _moves({old: fate for old, fate in found.items() if fate.renamed})

    def home(it: Listed) -> str:
        return moved.get(it.code[:4], it.code[:4]) if it in before else it.code[:4]

    pair(lambda it: (home(it), is_county(it.code), stem_of(it.name)))
    pair(lambda it: it.code)
    pair(lambda it: it.code if is_county(it.code) else home(it))

    # A city that rises to a prefecture leaves its land to the new districts, and so does a lone county.
    risen = {it.name: it.code[:4] for it in new if not is_county(it.code)}
    claimed = {heir for fate in found.values() for heir in fate.heirs}
    unclaimed = _grouped([it for it in new if is_county(it.code) and it not in claimed], home)
    left = [it for it in gone if is_county(it.code) and it not in found]
    for prefecture, (old, *others) in _grouped(left, lambda it: risen.get(it.name, home(it))).items():
        if not others and (heirs := unclaimed[prefecture]):
            found[old] = Fate(tuple(heirs), renamed=len(heirs) == 1)
    return found


def _province(it: Listed) -> str:
    return _FORMER_PROVINCE.get(it.code[:2], it.code[:2])


def _grouped(items: Sequence[Listed], key: Callable[[Listed], Hashable]) -> dict[Hashable, list[Listed]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return groups


def _moves(found: Mapping[Listed, Fate]) -> dict[str, str]:
    """The new first four digits of each prefecture that was renumbered, or whose counties all were."""
    targets = defaultdict(set)
    for old, fate in found.items():
        targets[old.code[:4]].add(fate.heirs[0].code[:4])
    moves = {old: min(new) for old, new in targets.items() if len(new) == 1}
    return moves | {
        old.code[:4]: it.heirs[0].code[:4] for old, it in found.items() if not is_county(old.code)
    }


def _as_stated(old: Listed, stated: Stated, after: set[Listed]) -> Fate:
    heirs = []
    for name in stated.heirs:
        named = [it for it in after if it.name == name and _province(it) == _province(old)]
        (heir,) = [it for it in named if it.code[:4] == old.code[:4]] or named
        heirs.append(heir)
    return Fate(tuple(heirs), stated.renamed)
