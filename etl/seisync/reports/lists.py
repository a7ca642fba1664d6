"""A report's lists in full, as one workbook with headers in both languages."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from seisync.language import bilingual, clauses, recalled, show, template, translate_stored
from seisync.records.changes import Review, Row
from seisync.reports.outcome import Outcome, RunReport
from seisync.reports.questions import ask
from seisync.reports.tally import ListedChange
from seisync.reports.wording import ROLES, cell_in_words, file_in_words, value_in_chinese, values_in_words
from seisync.tables import write_xlsx

_SHEET_ROWS = 1_000_000
_CELL_CHARACTERS = 32_000


def write_lists(
    path: Path, report: RunReport, entries: Sequence[ListedChange], labels: Mapping[str, Mapping[str, str]]
) -> bool:
    """Write the lists that have rows, and say whether any had. `labels` name each layer's columns."""
    refused = {
        (o.step.layer, r.id): ListedChange(o, r.change, "not published", r)
        for o in report.outcomes
        for r in o.refused
    }.values()
    lists = {
        template("Changes"): [_change(e, report, labels) for e in entries if not e.review],
        template("Reviews"): [
            _review(e.review, e.outcome.label_zh) | _change(e, report, labels)
            for e in (*entries, *refused)
            if e.review
        ],
        template("Quarantine"): list(_quarantine(report)),
        template("Cells left empty"): list(_unread_cells(report)),
        template("Set aside"): list(_set_aside(report)),
        template("Records not found"): list(_not_found(report)),
        template("Disagreements"): list(_disagreements(report, labels)),
        template("Without a position"): list(_of_addresses(report, "unplaced_records")),
        template("Outside the county"): list(_of_addresses(report, "outside_county")),
        template("Reconciliation"): list(_reconciliation(report)),
        template("Failing rows"): list(_failing_rows(report, labels)),
    }
    sheets = {
        bilingual(name) + (f" {start // _SHEET_ROWS + 1}" if start else ""): _frame(
            rows[start : start + _SHEET_ROWS]
        )
        for name, rows in lists.items()
        for start in range(0, len(rows), _SHEET_ROWS)
    }
    if sheets:
        write_xlsx(sheets, path)
    else:
        path.unlink(missing_ok=True)
    return bool(sheets)


def _frame(rows: list[Row]) -> pd.DataFrame:
    def cell(value: Any) -> Any:
        if isinstance(value, str) and len(value) > _CELL_CHARACTERS:
            return value[:_CELL_CHARACTERS] + "…"
        return None if value == "" else value

    cells = [[cell(value) for value in row.values()] for row in rows]
    return pd.DataFrame(cells, columns=[bilingual(header) for header in rows[0]], dtype=object)


def _change(entry: ListedChange, report: RunReport, labels: Mapping[str, Mapping[str, str]]) -> Row:
    change, step = entry.change, entry.outcome.step
    trace, names = change.source_record or {}, labels.get(step.layer)
    evidence = clauses(*(recalled(part) for part in (change.evidence, change.doubt) if part))
    return {
        template("Layer"): entry.outcome.label_zh,
        template("Standing"): bilingual(entry.standing),
        template("Kind"): bilingual(change.kind),
        template("Record"): change.record_id,
        template("Name"): change.name,
        template("County"): report.county_names.get(change.county_code or ""),
        template("County code"): change.county_code,
        template("Before"): show(values_in_words(change.old, names), "zh"),
        template("After"): show(values_in_words(change.new, names), "zh"),
        template("Distance (m)"): change.distance_m,
        template("Evidence"): evidence.in_language("zh"),
        template("Source"): change.source,
        template("Snapshot date"): step.snapshot and step.snapshot["date"],
        template("File"): show(file_in_words(trace.get("source_file", "")), "zh"),
        template("Row"): trace.get("source_row"),
        template("Source id"): trace.get("id"),
        template("Name in the source"): trace.get("name"),
        template("As recorded"): evidence.english,
    }


def _review(review: Review, layer_label: str) -> Row:
    _, question, if_accepted, if_rejected = (show(text, "zh") for text in ask(review, layer_label))
    return {
        template("Review"): review.id,
        template("Question"): question,
        template("If accepted"): if_accepted,
        template("If rejected"): if_rejected,
        template("Status"): bilingual(review.status),
        template("Sample"): bilingual("in the sample") if review.sampled else None,
        template("Decided by"): show(review.decided_by or "", "zh"),
        template("Reason"): show(review.reason or "", "zh"),
    }


def _unread_cells(report: RunReport) -> Iterator[Row]:
    for outcome in report.outcomes:
        for cell in outcome.unread_cells:
            yield _origin(outcome) | {
                template("File"): show(file_in_words(cell["source_file"]), "zh"),
                template("Row"): cell["source_row"],
                template("Name"): cell.get("name"),
                template("Column"): cell["column"],
                template("Value"): cell.get("value"),
                template("Cause and remedy"): translate_stored(cell["reason"], "zh"),
            }


def _quarantine(report: RunReport) -> Iterator[Row]:
    for outcome in report.outcomes:
        for row in outcome.quarantine:
            yield _origin(outcome) | {
                template("File"): show(file_in_words(row.get("source_file", "")), "zh"),
                template("Row"): row.get("source_row"),
                template("Source id"): row.get("id"),
                template("Name"): row.get("name"),
                template("Cause and remedy"): translate_stored(row.get("reason", ""), "zh"),
                template("As recorded"): row.get("reason"),
            }


def _origin(outcome: Outcome) -> Row:
    return {
        template("Layer"): outcome.label_zh,
        template("Source"): outcome.step.source,
        template("Snapshot date"): outcome.step.snapshot and outcome.step.snapshot["date"],
    }


def _set_aside(report: RunReport) -> Iterator[Row]:
    # A province gives a hundred thousand rows, with few files and reasons among them.
    chinese = cache(lambda text: show(text, "zh"))
    file = cache(lambda name: show(file_in_words(name), "zh"))
    roles = {role: bilingual(words.english) for role, words in ROLES.items()}
    for outcome in report.outcomes:
        origin = _origin(outcome)
        for row in outcome.set_aside:
            yield origin | {
                template("File"): file(row.get("source_file", "")),
                template("Row"): row.get("source_row"),
                template("Source id"): row.get("id"),
                template("Name"): row.get("name"),
                template("County code"): row.get("county_code"),
                template("Role"): roles.get(row.get("role", ""), row.get("role")),
                template("Judgement"): chinese(row.get("site_reason") or ""),
                template("As recorded"): row.get("site_reason"),
            }


def _not_found(report: RunReport) -> Iterator[Row]:
    for outcome in report.outcomes:
        for row in outcome.not_found:
            yield _origin(outcome) | {
                template("Record"): row.get("id"),
                template("Name"): row.get("name"),
                template("County code"): row.get("county_code"),
                template("Reason"): show(row.get("reason") or "", "zh"),
                template("As recorded"): row.get("reason"),
            }


def _disagreements(report: RunReport, labels: Mapping[str, Mapping[str, str]]) -> Iterator[Row]:
    for outcome in report.outcomes:
        names = labels.get(outcome.step.layer, {})
        for row in outcome.disagreements:
            yield _origin(outcome) | {
                template("Record"): row.get("record_id"),
                template("Name"): row.get("name"),
                template("Field"): names.get(row["field"], row["field"]),
                template("Value kept"): cell_in_words(row.get("ours"), names, "zh"),
                template("Value offered"): cell_in_words(row.get("theirs"), names, "zh"),
                template("Reason"): show(row.get("reason") or "", "zh"),
                template("As recorded"): row.get("reason"),
            }


def _of_addresses(report: RunReport, which: str) -> Iterator[Row]:
    for placing in report.placings:
        for row in getattr(placing, which):
            yield {
                template("Layer"): placing.label_zh,
                template("Record"): row["id"],
                template("Name"): row["name"],
                template("Address"): row.get("address"),
                template("County code"): row.get("county_code"),
                template("Reason"): show(row["reason"], "zh"),
                template("As recorded"): row["reason"],
            }


def _reconciliation(report: RunReport) -> Iterator[Row]:
    latest = {
        outcome.label_zh: outcome.reconciliation for outcome in report.outcomes if outcome.reconciliation
    }
    for layer, found in latest.items():
        for finding, rows in (
            (template("Institutions without a site"), found.without_site),
            (template("Sites without an institution"), found.without_institution),
        ):
            for row in rows:
                yield {
                    template("Layer"): layer,
                    template("Finding"): bilingual(finding),
                    template("Code"): row.get("id"),
                    template("Name"): row.get("name"),
                    template("County"): row.get("district") or row.get("county_code"),
                    template("Judgement"): translate_stored(row.get("site_reason", ""), "zh"),
                }


def _failing_rows(report: RunReport, labels: Mapping[str, Mapping[str, str]]) -> Iterator[Row]:
    for outcome in report.outcomes:
        for check in outcome.checks:
            for row in check.failing_rows:
                names = labels.get(outcome.step.layer, {})
                values = (
                    f"{names.get(name, name)}：{value_in_chinese(name, value, names)}"
                    for name, value in row.items()
                    if name != "geometry" and value is not None
                )
                yield {
                    template("Layer"): outcome.label_zh,
                    template("Check"): f"{check.title_zh} {check.name}",
                    template("Values"): "；".join(values),
                }
