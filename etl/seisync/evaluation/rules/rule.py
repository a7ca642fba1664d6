"""A rule: what it demands, and the function that finds its breaches."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

from seisync.evaluation import dictionary
from seisync.evaluation.findings import Finding, Severity, Unchecked, finding
from seisync.evaluation.rules.needs import unmet_needs
from seisync.evaluation.rules.project import Breaches, ProjectTables
from seisync.evaluation.tolerances import Tolerance
from seisync.language import clauses

Basis = Literal["stated", "implied"]
Check = Callable[[ProjectTables], Breaches]

EVERY_TABLE = tuple(range(1, 86))


@dataclass(frozen=True)
class Rule:
    id: str
    basis: Basis
    """Whether the standard says so, or it only follows from what the fields mean."""
    tables: tuple[int, ...]
    """Every table that the rule reads."""
    clause: str
    """Of the standard. A finding cites its own table's clause, unless the rule is `general`."""
    general: bool
    text: str
    remedy: str
    tolerances: tuple[Tolerance, ...]
    check: Check

    @property
    def severity(self) -> Severity:
        return "error" if self.basis == "stated" else "warning"

    @property
    def tolerance(self) -> str:
        return "; ".join(map(str, self.tolerances))

    def run(self, project: ProjectTables) -> Iterator[Finding]:
        for breach in self.check(project):
            yield finding(
                self.id,
                "warning" if breach.doubtful else self.severity,
                breach.message,
                self.remedy,
                table=breach.table,
                row=breach.row,
                field=breach.field,
                value=breach.value,
                clause=self.clause if self.general or breach.table is None else None,
            )

    def examine(self, project: ProjectTables) -> tuple[list[Finding], Unchecked | None]:
        """The findings, and what the rule could not judge."""
        project.skipped.clear()
        project.gave_up = None
        is_idle = self.tables and not project.filled(*self.tables)
        findings = [] if is_idle else list(self.run(project))
        runs, reasons = unmet_needs(project, self.id, self.tables)
        if runs and project.gave_up:
            runs, reasons = False, [project.gave_up]
        elif runs:
            reasons += project.skipped
        elif findings:
            return findings, None
        if not reasons:
            return findings, None
        return findings, Unchecked(rule=self.id, reason=clauses(*reasons), partly=runs)


def rule(
    id: str,
    basis: Basis,
    tables: Iterable[int],
    text: str,
    remedy: str,
    *tolerances: Tolerance,
    clause: str | None = None,
) -> Callable[[Check], Rule]:
    """Make a rule of a check. Its clause is that of its first table, unless a general one is given."""
    numbers = tuple(tables)
    cited = clause or dictionary.tables()[numbers[0]].clause
    return lambda check: Rule(id, basis, numbers, cited, bool(clause), text, remedy, tolerances, check)
