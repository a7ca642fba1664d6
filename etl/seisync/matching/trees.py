"""Nearest-neighbour search."""

from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

if TYPE_CHECKING:
    from scipy.spatial import KDTree


def search_tree(points: ArrayLike) -> "KDTree":
    # SciPy takes a third of a second to import, which a night with nothing to match is spared.
    from scipy.spatial import KDTree

    return KDTree(points, balanced_tree=False)
