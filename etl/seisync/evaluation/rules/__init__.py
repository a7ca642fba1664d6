"""The rules that hold between fields, tables and documents, R1 to R77."""

from collections.abc import Collection, Mapping
from types import MappingProxyType

import numpy as np

from seisync.evaluation.database import ProjectDatabase
from seisync.evaluation.findings import Finding
from seisync.evaluation.rules import (
    boreholes,
    codes,
    counts,
    geohazards,
    geology,
    geometry,
    hazard,
    probabilities,
    response,
    series,
    soils,
)
from seisync.evaluation.rules.project import ProjectTables
from seisync.evaluation.rules.rule import Rule

__all__ = ["RULES", "Rule", "run_rules"]

_SUBJECTS = (codes, counts, geometry, geology, boreholes, soils, hazard, probabilities, series, response)
_DEFINED = [
    each for module in (*_SUBJECTS, geohazards) for each in vars(module).values() if isinstance(each, Rule)
]
RULES: Mapping[str, Rule] = MappingProxyType(
    {each.id: each for each in sorted(_DEFINED, key=lambda each: int(each.id[1:]))}
)


def run_rules(database: ProjectDatabase, only: Collection[str] | None = None) -> list[Finding]:
    """What breaks the rules, or those of them named in `only`, in the rules' order. Changes nothing."""
    project = ProjectTables(database)
    # Absurd values overflow or divide by zero. The NaN that results compares as false, like an empty cell.
    with np.errstate(all="ignore"):
        return [
            found for id, each in RULES.items() if only is None or id in only for found in each.run(project)
        ]
