"""Checks a project's database against the standard: structure and fields, then the numbered rules."""

import logging
from collections.abc import Collection
from pathlib import Path

from seisync.evaluation.database import ProjectDatabase
from seisync.evaluation.findings import Finding, Unchecked
from seisync.evaluation.intake import field_checks
from seisync.evaluation.intake.delivery import open_delivery
from seisync.evaluation.intake.kinds import KINDS
from seisync.evaluation.intake.report import CheckReport, summarise
from seisync.language import Message

_log = logging.getLogger(__name__)


def check_database(database: ProjectDatabase, only: Collection[str] | None = None) -> list[Finding]:
    """Every finding, errors first. `only` names the kinds of field check and the rules to run."""
    return examine_database(database, only)[0]


def examine_database(
    database: ProjectDatabase, only: Collection[str] | None = None
) -> tuple[list[Finding], list[Unchecked]]:
    """The same, with the checks that could not be applied."""
    kinds = [kind for kind in KINDS if only is None or kind in only]
    rules = None if only is None else [name for name in only if name not in KINDS]
    findings = [fault for fault in database.faults if fault.rule in kinds]
    _log.info(Message("Checking {database}.", database=database.name))
    for kind, check in (
        ("project", field_checks.check_project),
        ("missing_field", field_checks.check_fields_present),
        ("image", field_checks.check_images),
    ):
        findings += check(database) if kind in kinds else ()
    for kind in field_checks.SUITES:
        findings += field_checks.check_values(database, kind) if kind in kinds else ()
    unchecked = [
        Unchecked(rule=kind, reason=Message("the delivery has no value of this kind"))
        for kind in field_checks.idle_kinds(database)
        if kind in kinds and all(each.rule != kind for each in findings)
    ]
    if rules is None or rules:
        from seisync.evaluation.rules import examine_rules

        breaches, idle = examine_rules(database, rules)
        findings, unchecked = findings + breaches, unchecked + idle
    findings.sort(key=lambda each: (each.severity != "error", each.table or 0, each.row or 0))
    return findings, unchecked


def report_on(database: ProjectDatabase, delivery: str) -> CheckReport:
    """Check an open delivery, whose file or folder is called `delivery`."""
    findings, unchecked = examine_database(database)
    return summarise(database, findings, delivery, unchecked)


def check_delivery(path: Path | str, *, encoding: str | None = None) -> CheckReport:
    """Open a delivery and check it. Raises `InputError` only if it cannot be read."""
    with open_delivery(path, encoding=encoding) as database:
        return report_on(database, Path(path).resolve().name)
