"""The libraries that are slow to load, each imported when it is first used.

A module that a night without a delivery loads takes them from here, and postpones its annotations with
`from __future__ import annotations`. Any other imports them plainly.
"""

from typing import TYPE_CHECKING

from seisync.lazy import Deferred

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd
    import pyarrow as pa
    import pyarrow.compute as pc
    import shapely
else:
    np, pd, pa, pc, shapely = map(Deferred, ("numpy", "pandas", "pyarrow", "pyarrow.compute", "shapely"))

__all__ = ["np", "pa", "pc", "pd", "shapely"]
