"""Places names on a map so that none covers another."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

Box = tuple[float, float, float, float]
"""The least x and y, then the greatest."""

_SIDES = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)], dtype=float)
_TURNS = np.linspace(0, 2 * np.pi, 24, endpoint=False)
_AROUND = np.column_stack([np.cos(_TURNS), np.sin(_TURNS)])
# A name that must move tries so many rings around its place, this share of its height apart.
_RINGS, _STEP = 50, 0.6


@dataclass(frozen=True)
class Wanted:
    """A name's place and size, in the drawing's units."""

    x: float
    y: float
    width: float
    height: float
    clearance: float = 0
    """The radius of the place's mark. Without one the name may sit on the place itself."""
    is_needed: bool = False
    """Whether it moves as far as it must, on a leader line, rather than being left out."""


@dataclass(frozen=True)
class Placed:
    """The middle of a name."""

    x: float
    y: float
    leader: tuple[float, float] | None = None
    """Where a line from the place meets the name, if they are apart."""


def place_labels(wanted: Sequence[Wanted], frame: Box, taken: Iterable[Box] = ()) -> list[Placed | None]:
    """Where each name goes, or None for want of room. Earlier ones choose first."""
    marks = [_square(it.x, it.y, it.clearance) for it in wanted if it.clearance]
    boxes = np.array([*taken, *marks], dtype=float).reshape(-1, 4)
    placed: list[Placed | None] = []
    for label in wanted:
        at, half = np.array([label.x, label.y]), np.array([label.width, label.height]) / 2
        # A name without a mark would seem to belong wherever it stood, so it moves only on a line.
        near = at + _SIDES * (half + 1.05 * label.clearance) if label.clearance else at[None]
        reach = _STEP * label.height * np.arange(1, _RINGS if label.is_needed else 1)[:, None, None]
        middles = np.vstack([near, (at + _AROUND * (half + label.clearance + reach)).reshape(-1, 2)])
        low, high = middles - half, middles + half
        overlaps = (low[:, None] < boxes[:, 2:]) & (high[:, None] > boxes[:, :2])
        covers = (overlaps[..., 0] & overlaps[..., 1]).any(axis=1)
        free = np.flatnonzero(~covers & ((low >= frame[:2]) & (high <= frame[2:])).all(axis=1))
        if not len(free):
            placed.append(None)
            continue
        best = free[0]
        leader = tuple(np.clip(at, low[best], high[best])) if best >= len(near) else None
        placed.append(Placed(middles[best, 0], middles[best, 1], leader))
        boxes = np.vstack([boxes, [*low[best], *high[best]]])
    return placed


def _square(x: float, y: float, radius: float) -> Box:
    return x - radius, y - radius, x + radius, y + radius
