"""Finds a column that has slipped or was sorted apart from its rows, or has collapsed to one value."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from statistics import median

from seisync.quality.proposals import Overwrite
from seisync.quality.rewording import bare, is_placeholder

# A column that slips loses the value at one end, so of four values it keeps three.
_KEPT_SHARE = 0.7
_BEYOND_CHANCE_SHARE = 0.3
# Counts that are merely brought up to date typically move by less than this.
_USUAL_MOVE_SHARE, _USUAL_MOVE = 0.25, 5
# Records trade a handful of values, such as grades, in the ordinary way.
_FEW_VALUES = 3


def exchanged_texts(overwrites: Sequence[Overwrite], held: int) -> list[Overwrite]:
    """Those that take a text which another record gives up. `held` records have the field."""
    given_up = Counter(bare(it.old) for it in overwrites)
    taken = [it for it in overwrites if bare(it.new) in given_up]
    values = len({bare(it.new) for it in taken})
    distinctive = 2 * values > len(taken)
    wholesale = 2 * len(taken) > held and values > 1
    return taken if wholesale or (distinctive and values >= _FEW_VALUES) else []


def exchanged_numbers(overwrites: Sequence[Overwrite], held: int) -> list[Overwrite]:
    """The same for numbers, where one school's new count is often another's old one by chance."""
    old, new = Counter(it.old for it in overwrites), Counter(it.new for it in overwrites)
    kept = (old & new).total()
    if len(old) <= _FEW_VALUES or kept < _KEPT_SHARE * len(overwrites):
        return []
    # By chance, the new numbers would meet the old just as often if they were one step larger or smaller.
    step = min(high - low for low, high in pairwise(sorted(old)))
    by_chance = max((old & Counter(it.new + shift for it in overwrites)).total() for shift in (step, -step))
    moves = [abs(it.new - it.old) for it in overwrites]
    usual = max(_USUAL_MOVE, _USUAL_MOVE_SHARE * median(abs(it.old) for it in overwrites))
    mixed_up = (
        kept - by_chance > max(_FEW_VALUES - 1, _BEYOND_CHANCE_SHARE * len(overwrites))
        or (old == new and max(moves) > 2 * step)
        or (2 * len(overwrites) > held and median(moves) > usual)
    )
    return list(overwrites) if mixed_up else []


def collapsed(overwrites: Sequence[Overwrite], held: int) -> list[Overwrite]:
    """Those that take one and the same value in place of different ones."""
    if not overwrites:
        return []
    ((value, count),) = Counter(it.new for it in overwrites).most_common(1)
    alike = [it for it in overwrites if it.new == value]
    lost, most = len({it.old for it in alike}), 2 * count > held
    if isinstance(value, str):
        distinctive = lost > _FEW_VALUES and 2 * lost > count
        return alike if is_placeholder(value) or distinctive or (most and lost > 1) else []
    return alike if most and (value == 0 or lost >= _FEW_VALUES) else []
