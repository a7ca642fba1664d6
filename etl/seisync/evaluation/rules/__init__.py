"""The rules that hold between fields, tables and documents, R1 to R77."""

from collections.abc import Collection, Mapping
from types import MappingProxyType

import numpy as np

from seisync.evaluation.database import ProjectDatabase
from seisync.evaluation.findings import Finding, Unchecked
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

__all__ = ["RULES", "Rule", "examine_rules", "run_rules"]

_SUBJECTS = (codes, counts, geometry, geology, boreholes, soils, hazard, probabilities, series, response)
_DEFINED = [
    each for module in (*_SUBJECTS, geohazards) for each in vars(module).values() if isinstance(each, Rule)
]
RULES: Mapping[str, Rule] = MappingProxyType(
    {each.id: each for each in sorted(_DEFINED, key=lambda each: int(each.id[1:]))}
)


def run_rules(database: ProjectDatabase, only: Collection[str] | None = None) -> list[Finding]:
    """What breaks the rules, or those of them named in `only`, in the rules' order. Changes nothing."""
    return examine_rules(database, only)[0]


def examine_rules(
    database: ProjectDatabase, only: Collection[str] | None = None
) -> tuple[list[Finding], list[Unchecked]]:
    """The same, with the rules that could not be applied, wholly or in part."""
    project = ProjectTables(database)
    # Absurd values overflow or divide by zero. The NaN that results compares as false, like an empty cell.
    with np.errstate(all="ignore"):
        results = [each.examine(project) for id, each in RULES.items() if only is None or id in only]
    return [it for findings, _ in results for it in findings], [it for _, it in results if it]
