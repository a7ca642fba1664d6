"""Which cells a division's figures belong on."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seisync.geo.levels import ancestors, level_of, named_part
from seisync.geo.place_names import within
from seisync.geo.region import Region

Rows = NDArray[Any]
"""Positions in the table of cells."""

NO_ROWS: Rows = np.array([], dtype=int)


def joined(parts: Iterable[Rows]) -> Rows:
    """Each row once, in order. Counting them is many times quicker than `np.unique`."""
    return np.flatnonzero(np.bincount(np.concatenate([NO_ROWS, *parts])))


class Territory:
    def __init__(self, cells: pd.DataFrame, region: Region) -> None:
        self._region = region
        self._counties: dict[str, Rows] = cells.groupby("county_code").indices
        towns = defaultdict(list)
        for (county, code, name), rows in cells.groupby(
            ["county_code", "town_code", "town_name"]
        ).indices.items():
            for key in (county + code[6:], named_part(county, name)):
                towns[key].append(rows)
        self._towns = dict(towns)
        self._known: dict[str, Rows] = {}

    def of(self, division: str) -> Rows:
        """The cells of a division, or of those that took its land. Empty if it has no boundary."""
        if division not in self._known:
            self._known[division] = self._find(division)
        return self._known[division]

    def _find(self, division: str) -> Rows:
        level, heirs = level_of(division), self._region.divisions.heirs(division[:6])
        if level == "town":
            # A town keeps its last digits when its county changes code, but not when that is split.
            keys = [heir + division[6:] for heir in heirs if len(heirs) == 1 or ":" in division]
            found = [rows for key in keys for rows in self._towns.get(key, ())]
            return found[0] if len(found) == 1 else NO_ROWS
        # Some towns of a prefecture are not the prefecture, and must not receive all its people.
        if ":" in division or (level in ("province", "prefecture") and not self._region.has_boundaries):
            return NO_ROWS
        return joined(self._counties[code] for code in within(self._counties, {division, *heirs}))

    def holder(self, division: str) -> str | None:
        """The nearest division above this one that has a boundary."""
        return next((code for code in ancestors(division) if len(self.of(code))), None)
