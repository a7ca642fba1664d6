"""The result of a check, and its report: a page in the nightly run's form, a workbook and JSON."""

import datetime as dt
import json
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from seisync import __version__, clock
from seisync.errors import BlockedError
from seisync.evaluation.database import ProjectDatabase
from seisync.evaluation.dictionary import GROUPS, PROJECT_TABLE, STANDARD, tables
from seisync.evaluation.findings import SEVERITIES, Finding, Unchecked
from seisync.evaluation.intake.kinds import KINDS
from seisync.files import write_text
from seisync.language import LANGUAGES, Language, Message, sentences, show, translate
from seisync.language.storing import Text, Worded, without_wording
from seisync.model import Model
from seisync.reading.formats import limits
from seisync.reports import write_page
from seisync.tables import write_xlsx

PAGE, WORKBOOK, JSON = "report.html", "findings.xlsx", "report.json"
_ROWS_ON_THE_PAGE, _FEWEST_ROWS, _MOST_ROWS = 1500, 10, 100
_COLUMNS = (
    Message("Severity"),
    Message("Check"),
    Message("Table"),
    Message("Table name"),
    Message("Row"),
    Message("Field"),
    Message("Field label"),
    Message("Value"),
    Message("Clause"),
    Message("Finding"),
    Message("Remedy"),
)


class TableSummary(Model):
    table: int
    rows: int
    source: str | None
    errors: int
    warnings: int


class CheckReport(Worded):
    name: str
    delivery: str
    project: str | None
    archive: str | None
    checked_at: dt.datetime
    code_version: str
    findings: tuple[Finding, ...]
    tables: tuple[TableSummary, ...]
    notes: tuple[Text, ...]
    not_applicable: tuple[Unchecked, ...] = ()

    @property
    def errors(self) -> int:
        return sum(each.severity == "error" for each in self.findings)

    @property
    def warnings(self) -> int:
        return len(self.findings) - self.errors

    @property
    def status(self) -> Literal["passed", "blocked"]:
        return "blocked" if self.errors else "passed"

    @property
    def exit_status(self) -> int:
        return BlockedError.exit_status if self.errors else 0

    @property
    def verdict(self) -> Message:
        if not self.not_applicable:
            return self._outcome
        idle = Message("Checks not applicable, wholly or in part: {checks}.", checks=len(self.not_applicable))
        return sentences(self._outcome, idle)

    @property
    def _outcome(self) -> Message:
        if self.errors:
            return Message(
                "Not accepted. Errors: {errors:,}. Warnings: {warnings:,}.",
                errors=self.errors,
                warnings=self.warnings,
            )
        if self.warnings:
            return Message("Passed. Warnings: {warnings:,}.", warnings=self.warnings)
        return Message("Passed, with no finding.")

    def verdict_in(self, language: Language) -> str:
        return show(self.verdict, language)

    def as_json(self) -> dict[str, Any]:
        """For programs, in English."""
        plain: dict[str, Any] = without_wording(self.as_stored())
        return plain

    def as_stored(self) -> dict[str, Any]:
        """What `report.json` holds: the same, with the wording from which its Chinese can be made."""
        counts = {
            "errors": self.errors,
            "warnings": self.warnings,
            "not_applicable": len(self.not_applicable),
        }
        return {"status": self.status, "counts": counts} | self.model_dump(mode="json")


def summarise(
    database: ProjectDatabase, findings: Sequence[Finding], delivery: str, unchecked: Sequence[Unchecked] = ()
) -> CheckReport:
    counts = Counter((each.table, each.severity) for each in findings)
    return CheckReport(
        name=database.name,
        delivery=delivery,
        project=next(iter(database.tables[PROJECT_TABLE]["ProjectName"].dropna()), None),
        archive=database.archive.name if database.archive else None,
        checked_at=clock.now(),
        code_version=__version__,
        findings=tuple(findings),
        tables=tuple(
            TableSummary(
                table=number,
                rows=len(frame),
                source=database.sources.get(number),
                errors=counts[number, "error"],
                warnings=counts[number, "warning"],
            )
            for number, frame in database.tables.items()
        ),
        notes=tuple(database.notes),
        not_applicable=tuple(unchecked),
    )


def write_check_report(report: CheckReport, folder: Path) -> Path:
    """Write the page, the workbook and the JSON into `folder`. Returns the page."""
    titles = _check_titles()
    by_check = defaultdict(list)
    for each in report.findings:
        by_check[each.rule].append(each)
    write_page(
        folder / PAGE,
        "evaluation.html",
        f"{report.name} {report.verdict_in('zh')}",
        package="seisync.evaluation",
        report=report,
        by_check=by_check,
        titles=titles,
        specs=tables(),
        groups=GROUPS,
        standard=STANDARD,
        field_label=_field_label,
        severities=SEVERITIES,
        rows_shown=min(max(_ROWS_ON_THE_PAGE // max(len(by_check), 1), _FEWEST_ROWS), _MOST_ROWS),
        workbook=WORKBOOK,
    )
    write_text(folder / JSON, json.dumps(report.as_stored(), ensure_ascii=False))
    sheets = {translate("Findings", language): _sheet(report, language) for language in LANGUAGES}
    if report.not_applicable:
        sheets |= {
            translate("Checks not applied", language): _idle_sheet(report, language) for language in LANGUAGES
        }
    write_xlsx(sheets, folder / WORKBOOK)
    return folder / PAGE


def _check_titles() -> dict[str, str]:
    from seisync.evaluation.rules import RULES

    return {name: kind.title for name, kind in KINDS.items()} | {
        rule.id: rule.text for rule in RULES.values()
    }


def _field_label(finding: Finding) -> str | None:
    field = tables()[finding.table].fields.get(finding.field or "") if finding.table else None
    return field.name_zh if field else None


def _idle_sheet(report: CheckReport, language: Language) -> pd.DataFrame:
    titles = _check_titles()
    headers = (Message("Check"), Message("What is checked"), Message("Why it was not applied"))
    rows = [
        (it.rule, titles[it.rule], Message("In part: {reason}", reason=it.reason) if it.partly else it.reason)
        for it in report.not_applicable
    ]
    cells = [[show(text, language) for text in row] for row in rows]
    return pd.DataFrame(cells, columns=[show(header, language) for header in headers], dtype=object)


def _sheet(report: CheckReport, language: Language) -> pd.DataFrame:
    rows = []
    for each in report.findings[: limits.SHEET_ROWS - 1]:
        spec = tables().get(each.table or 0)
        title = spec and (spec.title_zh if language == "zh" else spec.title_en)
        where = (each.table, title, each.row, each.field, _field_label(each))
        words = (
            text and show(text, language) for text in (each.value, each.clause, each.message, each.remedy)
        )
        rows.append((show(SEVERITIES[each.severity], language), each.rule, *where, *words))
    headers = [show(header, language) for header in _COLUMNS]
    return pd.DataFrame(rows, columns=headers, dtype=object)
