"""Illustrative parameter files. The values are invented, and each row says so."""

from pathlib import Path

import numpy as np
import pandas as pd

from seisync.risk.parameters import CONSEQUENCES, DAMAGE, INTENSITIES, REQUIRED, STRUCTURES
from seisync.tables import write_csv

# For each structure, the intensity at which half are moderately damaged or worse.
_STRENGTHS = (10.0, 9.5, 8.7, 8.0, 7.6)
_CONSEQUENCES = (
    (0, 0, 0, 0),
    (0, 1e-4, 0.1, 0.02),
    (1e-5, 1e-3, 0.3, 0.1),
    (1e-3, 0.01, 0.7, 0.4),
    (0.03, 0.12, 0.9, 0.8),
)


def write_parameters(folder: Path) -> None:
    matrix = []
    for structure, strength in zip(STRUCTURES, _STRENGTHS, strict=True):
        for intensity in INTENSITIES:
            at_least = (1 / (1 + np.exp(1.6 * (strength + np.arange(-1, 3) - intensity)))).round(4)
            matrix.append((structure, intensity, *np.abs(np.diff([1, *at_least, 0])).round(4)))
    effects = [
        (s, damage, *rates) for s in STRUCTURES for damage, rates in zip(DAMAGE, _CONSEQUENCES, strict=True)
    ]
    tables = (
        pd.DataFrame(matrix, columns=["structure", "intensity", *DAMAGE]),
        pd.DataFrame(effects, columns=["structure", "damage", *CONSEQUENCES]),
        pd.DataFrame({"intensity": INTENSITIES, "factor": 1.0}),
    )
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in zip(REQUIRED, tables, strict=True):
        write_csv(table.assign(remark="示例参数 illustrative"), folder / name, bom=True)
