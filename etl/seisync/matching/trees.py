"""Nearest-neighbour search, and loading SciPy, which a night with nothing to match is spared."""

from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from seisync.lazy import deferring

if TYPE_CHECKING:
    from scipy.spatial import KDTree


@cache
def load_scipy(part: str) -> None:
    # SciPy copies every name of NumPy's, which would load these two and take as long as all the rest.
    with deferring("numpy.f2py", "numpy.testing"):
        import_module(f"scipy.{part}")


def search_tree(points: ArrayLike) -> "KDTree":
    load_scipy("spatial")
    from scipy.spatial import KDTree

    return KDTree(points, balanced_tree=False)
