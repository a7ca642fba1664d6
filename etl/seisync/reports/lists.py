"""A report's lists in full, as one workbook with headers in both languages."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from seisync.language import Message, bilingual, translate_stored
from seisync.records.changes import Review, Row
from seisync.reports.outcome import RunReport
from seisync.reports.tally import ListedChange
from seisync.reports.wording import values_in_words
from seisync.tables import write_xlsx

_SHEET_ROWS = 1_000_000
_CELL_CHARACTERS = 32_000


def write_lists(
    path: Path, report: RunReport, entries: Sequence[ListedChange], labels: Mapping[str, Mapping[str, str]]
) -> bool:
    """Write the lists that have rows, and say whether any had. `labels` name each layer's columns."""
    refused = [
        ListedChange(o, r.change, Message("not published"), r) for o in report.outcomes for r in o.refused
    ]
    lists = {
        "Changes": [_change(e, report, labels) for e in entries if not e.review],
        "Reviews": [_review(e.review) | _change(e, report, labels) for e in (*entries, *refused) if e.review],
        "Quarantine": list(_quarantine(report)),
        "Reconciliation": list(_reconciliation(report)),
        "Failing rows": list(_failing_rows(report, labels)),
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
    evidence = "; ".join(filter(None, [change.evidence, change.doubt]))
    return {
        "Layer": entry.outcome.label_zh,
        "Standing": bilingual(entry.standing),
        "Kind": bilingual(change.kind),
        "Record": change.record_id,
        "Name": change.name,
        "County": report.county_names.get(change.county_code or ""),
        "County code": change.county_code,
        "Before": values_in_words(change.old, names),
        "After": values_in_words(change.new, names),
        "Distance (m)": change.distance_m,
        "Evidence": translate_stored(evidence, "zh"),
        "Source": change.source,
        "Snapshot date": step.snapshot and step.snapshot["date"],
        "File": trace.get("source_file"),
        "Row": trace.get("source_row"),
        "Source id": trace.get("id"),
        "Name in the source": trace.get("name"),
        "As recorded": evidence,
    }


def _review(review: Review) -> Row:
    return {
        "Review": review.id,
        "Status": bilingual(review.status),
        "Sample": bilingual("in the sample") if review.sampled else None,
        "Decided by": review.decided_by,
        "Reason": review.reason,
    }


def _quarantine(report: RunReport) -> Iterator[Row]:
    for outcome in report.outcomes:
        for row in outcome.quarantine:
            yield {
                "Layer": outcome.label_zh,
                "Source": outcome.step.source,
                "Snapshot date": outcome.step.snapshot and outcome.step.snapshot["date"],
                "File": row.get("source_file"),
                "Row": row.get("source_row"),
                "Source id": row.get("id"),
                "Name": row.get("name"),
                "Cause and remedy": translate_stored(row.get("reason", ""), "zh"),
                "As recorded": row.get("reason"),
            }


def _reconciliation(report: RunReport) -> Iterator[Row]:
    latest = {
        outcome.label_zh: outcome.reconciliation for outcome in report.outcomes if outcome.reconciliation
    }
    for layer, found in latest.items():
        for finding, rows in (
            (Message("Institutions without a site"), found.without_site),
            (Message("Sites without an institution"), found.without_institution),
        ):
            for row in rows:
                yield {
                    "Layer": layer,
                    "Finding": bilingual(finding),
                    "Code": row.get("id"),
                    "Name": row.get("name"),
                    "County": row.get("district") or row.get("county_code"),
                    "Judgement": translate_stored(row.get("site_reason", ""), "zh"),
                }


def _failing_rows(report: RunReport, labels: Mapping[str, Mapping[str, str]]) -> Iterator[Row]:
    for outcome in report.outcomes:
        for check in outcome.checks:
            for row in check.failing_rows:
                names = labels.get(outcome.step.layer, {})
                values = (
                    f"{names.get(name, name)}: {value}" for name, value in row.items() if name != "geometry"
                )
                yield {
                    "Layer": outcome.label_zh,
                    "Check": f"{check.title_zh} {check.name}",
                    "Values": "; ".join(values),
                }
