"""A report's lists in full, as the sheets of one workbook with headers in both languages."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import groupby
from typing import Any, TypeVar

from seisync.language import bilingual, clauses, recalled, show, template, translate_stored
from seisync.libraries import pa
from seisync.memory import batches
from seisync.records.changes import Change, Review, Row
from seisync.reports.deferred import questions, reasons
from seisync.reports.digests import Columns, digest_at_hand
from seisync.reports.outcome import OF_CHANGES, OF_REVIEWS, Outcome, RunReport
from seisync.reports.tally import ListedChange, entries_in
from seisync.reports.wording import ROLES, cell_in_words, file_in_words, value_in_chinese, values_in_words
from seisync.xlsx import Sheet, cells_of

Labels = Mapping[str, str]
"""What a layer's columns are called in Chinese."""

_SHEET_ROWS = 1_000_000
_CELL_CHARACTERS = 32_000
_Value = TypeVar("_Value", bound=Hashable)


def sheets_of(
    report: RunReport, entries: Sequence[ListedChange], labels: Mapping[str, Labels]
) -> dict[str, Sheet]:
    """The lists that have rows. `labels` are by layer."""
    outcomes = report.outcomes
    refused = {
        (outcome.step.layer, entry.change.review_id): entry
        for outcome in outcomes
        for entry in entries_in(outcome, "refused", "not published")
    }.values()

    def of_entries(names: Sequence[str]) -> Iterator[pa.Table]:
        listed = (entry for entry in (*entries, *refused) if entry.listed_in in names)
        for _, some in groupby(listed, key=lambda entry: (id(entry.outcome), entry.listed_in)):
            yield _of_entries(list(some), report.county_names, labels)

    def ignored(name: str) -> Iterator[pa.Table]:
        return (columns_of(o, name, labels[o.step.layer]) for o in outcomes if getattr(o, name))

    lists: dict[str, Iterable[pa.Table]] = {
        template("Changes"): of_entries(OF_CHANGES),
        template("Reviews"): of_entries(OF_REVIEWS),
        template("Quarantine"): (as_cells(_quarantine(o)) for o in outcomes if o.quarantine),
        template("Cells left empty"): (as_cells(_unread_cells(o)) for o in outcomes if o.unread_cells),
        template("Set aside"): ignored("set_aside"),
        template("Records not found"): ignored("not_found"),
        template("Disagreements"): ignored("disagreements"),
        template("Without a position"): (
            as_cells(_of_addresses(it.label_zh, it.unplaced_records))
            for it in report.placings
            if it.unplaced_records
        ),
        template("Outside the county"): (
            as_cells(_of_addresses(it.label_zh, it.outside_county))
            for it in report.placings
            if it.outside_county
        ),
        template("Reconciliation"): map(as_cells, _reconciliation(outcomes)),
        template("Failing rows"): map(as_cells, _failing_rows(outcomes, labels)),
    }
    return {
        bilingual(name) + (f" {number}" if number > 1 else ""): sheet
        for name, blocks in lists.items()
        for number, sheet in enumerate(_sheets(blocks), 1)
    }


def columns_of(outcome: Outcome, name: str, labels: Labels) -> pa.Table:
    """The rows of one of a step's long lists, with all the cells that depend on no other step."""
    items = getattr(outcome, name)
    if digest := digest_at_hand(items):
        return digest.columns
    return pa.concat_tables(as_cells(_worded(outcome, name, some, labels)) for some in batches(items, 5000))


def _worded(outcome: Outcome, name: str, items: Sequence[Any], labels: Labels) -> Columns:
    if name in OF_REVIEWS:
        changes, records = [review.change for review in items], [review.record for review in items]
        return _reviews(items, outcome.label_zh) | _changes(outcome, changes, records, labels)
    if name in OF_CHANGES:
        return _changes(outcome, items, [None] * len(items), labels)
    if name == "disagreements":
        return _disagreements(outcome, items, labels)
    return _set_aside(outcome, items) if name == "set_aside" else _not_found(outcome, items)


def _of_entries(
    entries: Sequence[ListedChange], counties: Mapping[str, str], labels: Mapping[str, Labels]
) -> pa.Table:
    """`entries` are of one list."""
    outcome, places = entries[0].outcome, [entry.place for entry in entries]
    table = columns_of(outcome, entries[0].listed_in, labels[outcome.step.layer])
    return with_cells(
        table if places == list(range(len(table))) else table.take(places),
        {
            "Standing": _once_each(bilingual, [entry.standing for entry in entries]),
            "County": [counties.get(entry.change.county_code or "") for entry in entries],
        },
    )


def _sheets(blocks: Iterable[pa.Table]) -> Iterator[Sheet]:
    """The blocks one below another, on as many sheets as they take."""
    if tables := list(blocks):
        whole = pa.concat_tables(tables)
        for start in range(0, len(whole), _SHEET_ROWS):
            yield Sheet(list(map(bilingual, whole.column_names)), whole.slice(start, _SHEET_ROWS).columns)


def as_cells(columns: Columns) -> pa.Table:
    """With no text that is empty, or longer than a cell. A column with no values at all is left blank."""
    blank = [None] * max(map(len, columns.values()))
    return pa.table({header: cells_of(values or blank, _cut) for header, values in columns.items()})


def with_cells(table: pa.Table, columns: Columns) -> pa.Table:
    """The table with other values in some of its columns."""
    for header, values in columns.items():
        table = table.set_column(table.column_names.index(header), header, cells_of(values, _cut))
    return table


def _cut(text: str) -> str | None:
    # Excel counts in UTF-16, where a character may take two places.
    kept = text.encode("utf-16-le", "replace")[: 2 * _CELL_CHARACTERS].decode("utf-16-le", "ignore")
    return kept + "…" if len(kept) < len(text) else text or None


def _column(rows: Sequence[Row], key: str, default: object = None) -> list[Any]:
    return [row.get(key, default) for row in rows]


def _once_each(word: Callable[[_Value], object], values: Sequence[_Value]) -> list[Any]:
    """`word` of each value, for a column with few distinct values."""
    words = {value: word(value) for value in dict.fromkeys(values)}
    return [words[value] for value in values]


def _chinese(texts: Iterable[str | None]) -> list[str | None]:
    return [show(text, "zh") if text else None for text in texts]


def _stored_in_chinese(rows: Sequence[Row], key: str) -> list[str]:
    return [translate_stored(row.get(key, ""), "zh") for row in rows]


def _origin(outcome: Outcome, rows: int) -> Columns:
    return {
        template("Layer"): [outcome.label_zh] * rows,
        template("Source"): [outcome.step.source] * rows,
        template("Snapshot date"): [outcome.step.snapshot and outcome.step.snapshot["date"]] * rows,
    }


def _where_read(rows: Sequence[Row]) -> Columns:
    files = _column(rows, "source_file", "")
    return {
        template("File"): _once_each(lambda name: show(file_in_words(name), "zh"), files),
        template("Row"): _column(rows, "source_row"),
    }


def _reasons(rows: Sequence[Row]) -> Columns:
    recorded = _column(rows, "reason")
    return {template("Reason"): _chinese(recorded), template("As recorded"): recorded}


def _changes(
    outcome: Outcome, changes: Sequence[Change], records: Sequence[Row | None], names: Labels
) -> Columns:
    """Two columns only have their places kept, for `_of_entries` to fill."""
    origin = _origin(outcome, len(changes))
    traces = [change.source_record or {} for change in changes]
    evidence = map(reasons.reason_of, changes, records)
    doubts = [change.doubt and recalled(change.doubt) for change in changes]
    return {
        template("Layer"): origin["Layer"],
        template("Standing"): [],
        template("Kind"): _once_each(bilingual, [change.kind for change in changes]),
        template("Record"): [change.record_id for change in changes],
        template("Name"): [change.name for change in changes],
        template("County"): [],
        template("County code"): [change.county_code for change in changes],
        template("Before"): _chinese(values_in_words(change.old, names) for change in changes),
        template("After"): _chinese(values_in_words(change.new, names) for change in changes),
        template("Distance (m)"): [change.distance_m for change in changes],
        template("Evidence"): _chinese(map(clauses, evidence, doubts)),
        template("Source"): [change.source for change in changes],
        template("Snapshot date"): origin["Snapshot date"],
        **_where_read(traces),
        template("Source id"): _column(traces, "id"),
        template("Name in the source"): _column(traces, "name"),
        template("As recorded"): [clauses(change.evidence, change.doubt) for change in changes],
    }


def _reviews(reviews: Sequence[Review], layer_label: str) -> Columns:
    askings = [questions.ask(review, layer_label) for review in reviews]
    sampled = bilingual("in the sample")
    return {
        template("Review"): [review.id for review in reviews],
        template("Question"): _chinese(asking.text for asking in askings),
        template("If accepted"): _chinese(asking.if_accepted for asking in askings),
        template("If rejected"): _chinese(asking.if_rejected for asking in askings),
        template("Status"): _once_each(bilingual, [review.status for review in reviews]),
        template("Sample"): [sampled if review.sampled else None for review in reviews],
        template("Decided by"): _chinese(review.decided_by for review in reviews),
        template("Reason"): _chinese(review.reason for review in reviews),
    }


def _unread_cells(outcome: Outcome) -> Columns:
    rows = outcome.unread_cells
    return {
        **_origin(outcome, len(rows)),
        **_where_read(rows),
        template("Name"): _column(rows, "name"),
        template("Column"): _column(rows, "column"),
        template("Value"): _column(rows, "value"),
        template("Cause and remedy"): _stored_in_chinese(rows, "reason"),
    }


def _quarantine(outcome: Outcome) -> Columns:
    rows = outcome.quarantine
    return {
        **_origin(outcome, len(rows)),
        **_where_read(rows),
        template("Source id"): _column(rows, "id"),
        template("Name"): _column(rows, "name"),
        template("Cause and remedy"): _stored_in_chinese(rows, "reason"),
        template("As recorded"): _column(rows, "reason"),
    }


def _set_aside(outcome: Outcome, rows: Sequence[Row]) -> Columns:
    roles = {role: bilingual(words.english) for role, words in ROLES.items()}
    recorded = _column(rows, "site_reason")
    return {
        **_origin(outcome, len(rows)),
        **_where_read(rows),
        template("Source id"): _column(rows, "id"),
        template("Name"): _column(rows, "name"),
        template("County code"): _column(rows, "county_code"),
        template("Role"): [roles.get(role, role) for role in _column(rows, "role")],
        template("Judgement"): _chinese(recorded),
        template("As recorded"): recorded,
    }


def _not_found(outcome: Outcome, rows: Sequence[Row]) -> Columns:
    return {
        **_origin(outcome, len(rows)),
        template("Record"): _column(rows, "id"),
        template("Name"): _column(rows, "name"),
        template("County code"): _column(rows, "county_code"),
        **_reasons(rows),
    }


def _disagreements(outcome: Outcome, rows: Sequence[Row], names: Labels) -> Columns:
    in_words = partial(cell_in_words, labels=names, language="zh")
    return {
        **_origin(outcome, len(rows)),
        template("Record"): _column(rows, "record_id"),
        template("Name"): _column(rows, "name"),
        template("Field"): [names.get(field, field) for field in _column(rows, "field")],
        template("Value kept"): list(map(in_words, _column(rows, "ours"))),
        template("Value offered"): list(map(in_words, _column(rows, "theirs"))),
        **_reasons(rows),
    }


def _of_addresses(layer_label: str, rows: Sequence[Row]) -> Columns:
    return {
        template("Layer"): [layer_label] * len(rows),
        template("Record"): _column(rows, "id"),
        template("Name"): _column(rows, "name"),
        template("Address"): _column(rows, "address"),
        template("County code"): _column(rows, "county_code"),
        **_reasons(rows),
    }


def _reconciliation(outcomes: Iterable[Outcome]) -> Iterator[Columns]:
    latest = {outcome.label_zh: outcome.reconciliation for outcome in outcomes if outcome.reconciliation}
    for layer, found in latest.items():
        for finding, rows in (
            (template("Institutions without a site"), found.without_site),
            (template("Sites without an institution"), found.without_institution),
        ):
            yield {
                template("Layer"): [layer] * len(rows),
                template("Finding"): [bilingual(finding)] * len(rows),
                template("Code"): _column(rows, "id"),
                template("Name"): _column(rows, "name"),
                template("County"): [row.get("district") or row.get("county_code") for row in rows],
                template("Judgement"): _stored_in_chinese(rows, "site_reason"),
            }


def _failing_rows(outcomes: Iterable[Outcome], labels: Mapping[str, Labels]) -> Iterator[Columns]:
    for outcome in outcomes:
        names = labels.get(outcome.step.layer, {})
        for check in outcome.checks:
            if rows := check.failing_rows:
                yield {
                    template("Layer"): [outcome.label_zh] * len(rows),
                    template("Check"): [f"{check.title_zh} {check.name}"] * len(rows),
                    template("Values"): [_failing_values(row, names) for row in rows],
                }


def _failing_values(row: Row, names: Labels) -> str:
    return "；".join(
        f"{names.get(name, name)}：{value_in_chinese(name, value, names)}"
        for name, value in row.items()
        if name != "geometry" and value is not None
    )
