"""The summary that every command which makes a run ends with."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import typer

from seisync.cli.app import about, as_error, as_warning, print_json, say, warn
from seisync.cli.columns import column_lines, columns_json
from seisync.cli.words import run_word
from seisync.language import Message, clauses, either, labelled, listing, phrases, sentences, show, template

if TYPE_CHECKING:
    from seisync.quality import Check
    from seisync.reports import RunReport
    from seisync.reports.outcome import Outcome
    from seisync.workspace import Workspace

_QUARANTINE_SHOWN = 5
_BLOCKED = template("Blocked: {layer}: {cause}")
_STANDING = {
    "unchanged": template("{count:,} unchanged"),
    "missing": template("{count:,} not found"),
    "review": template("{count:,} in review"),
    "quarantined": template("{count:,} quarantined"),
    "set_aside": template("{count:,} set aside"),
    "disagreements": template("{count:,} not taken as they disagree"),
    "refused": template("{count:,} refused earlier"),
    "kept_out": template("{count:,} kept out by standing rules"),
}
_OF_READING = {
    "unread_cells": template("Cells left empty: {count:,}."),
    "estimated_cells": template("Cells with an estimate: {count:,}."),
    "notes": template("Notes in the report: {count:,}."),
}


def marked_if_synthetic(text: str, synthetic: bool) -> str:
    return Message("{text} (synthetic data)", text=text) if synthetic else text


def headline(report: "RunReport") -> str:
    run = marked_if_synthetic(report.run.id, report.synthetic)
    return Message("Run {run}. {verdict}", run=run, verdict=report.verdict)


def report_line(summary: dict[str, Any]) -> str:
    return Message("Report: {path}", path=summary["report"])


def summary_lines(report: "RunReport", *, with_columns: bool = False) -> Iterator[str]:
    """A line for each layer that has news, indented and in the process's language."""
    from seisync.reports.outcome import counts_in_words
    from seisync.reports.place_kinds import kinds_in_words

    quiet = [outcome for outcome in report.outcomes if outcome.checks and not outcome.step.checks]
    told: set[tuple[str, ...]] = set()
    for outcome in (outcome for outcome in report.outcomes if outcome not in quiet):
        step = outcome.step
        counts = step.counts | outcome.ignored
        standing = [
            Message(words, count=counts[name]) for name, words in _STANDING.items() if counts.get(name)
        ]
        origin = " ".join(str(part) for part in (step.source, step.snapshot_date) if part)
        news = clauses(run_word(step.status), phrases(counts_in_words(step.counts), *standing))
        yield f"  {show(about(_subject(outcome, origin), news))}"
        yield from (f"    {show(line)}" for line in kinds_in_words(outcome.kinds))
        if with_columns and outcome.balance:
            lines = tuple(column_lines(outcome.balance.accounts, keeps_extras=outcome.keeps_extras))
            # A source's layers, and the nights that a run catches up on, mostly have the same columns.
            if (key := (str(step.source), *lines)) not in told:
                yield from (f"    {show(line)}" for line in lines)
            told.add(key)
            if said := [
                Message(_OF_READING[name], count=n) for name, n in outcome.reading_counts.items() if n
            ]:
                yield f"    {show(sentences(*said))}"
            yield from [f"    {show(outcome.advice_on_filling)}"] if outcome.advice_on_filling else []
        if step.message and not outcome.exit_status:
            yield f"    {show(step.message)}"
    for placing in report.placings:
        yield f"  {show(about(labelled(placing.layer, placing.label_zh), sentences(*placing.lines())))}"
    if quiet:
        # A layer that one source changed or blocked is not quiet, though its other source is.
        busy = {outcome.step.layer for outcome in report.outcomes if outcome not in quiet}
        names = (_subject(each, each.step.source if each.step.layer in busy else None) for each in quiet)
        yield "  " + show(Message("Nothing new: {layers}", layers=listing(dict.fromkeys(names))))


def _subject(outcome: "Outcome", origin: str | None = None) -> str:
    """The layer, and where its data came from."""
    name, label = outcome.step.layer, outcome.label_zh
    return either(f"{name} ({origin})", f"{label}（{name}，{origin}）") if origin else labelled(name, label)


def quarantine_line(file: object, row: object, reason: object) -> str:
    return Message("Quarantined: {file}, row {row}: {reason}", file=file, row=row, reason=reason)


def problem_lines(report: "RunReport") -> Iterator[str]:
    for source in report.sources:
        yield from map(as_warning, source.warnings)
        yield from [as_error(about(source.source, source.error))] if source.error else []
    yield from map(as_warning, dict.fromkeys(it for placing in report.placings for it in placing.warnings))
    for outcome in report.outcomes:
        layer = _subject(outcome)
        for row in outcome.quarantine[:_QUARANTINE_SHOWN]:
            yield quarantine_line(row.get("source_file"), row.get("source_row"), row["reason"])
        if (more := len(outcome.quarantine) - _QUARANTINE_SHOWN) > 0:
            yield Message(
                "Quarantined: {more:,} more of {layer}. The report's lists.xlsx has them all.",
                more=more,
                layer=layer,
            )
        yield from map(as_warning, outcome.warnings)
        yield from (_check_line(layer, check) for check in outcome.checks if check.result == "failed")
        if outcome.step.status == "failed":
            yield as_error(about(layer, str(outcome.step.message)))


def stops_a_layer(line: str) -> bool:
    """Whether one of `problem_lines` tells of a block or an error, and not of a warning."""
    return isinstance(line, Message) and line.template in (_BLOCKED, as_error("").template)


def _check_line(layer: str, check: "Check") -> str:
    if check.blocks:
        return Message(_BLOCKED, layer=layer, cause=check.explain())
    observed = check.observed
    # A count of failing rows means nothing without the rule that they break.
    if check.failing_count:
        observed = Message('{observed} "{rule}"', observed=observed, rule=either(check.title, check.title_zh))
    failure = Message("{layer}: {observed} ({check}).", layer=layer, observed=observed, check=check.name)
    return Message("Waived: {failure}", failure=failure) if check.waiver else as_warning(failure)


def summary_json(workspace: "Workspace", report: "RunReport") -> dict[str, Any]:
    from seisync.pipeline import report_path

    page = report_path(workspace, report.run.id)
    kept = {"layer", "source", "status", "date", "counts", "message"}
    return {
        "run": report.run.id,
        "date": report.run.date,
        "status": report.status,
        "verdict": report.verdict,
        "counts": report.counts,
        "ignored": report.ignored,
        "standings": [standing.model_dump(mode="json") for standing in report.standings],
        "queues": [queue.model_dump() for queue in report.queues],
        "layers": [
            outcome.step.model_dump(mode="json", include=kept)
            | {"kinds": [count.model_dump() for count in outcome.kinds]}
            | {"columns": columns_json(outcome.balance.accounts if outcome.balance else ())}
            | {"reading": outcome.reading_counts}
            for outcome in report.outcomes
        ],
        "geocoding": [placing.figures() for placing in report.placings],
        "problems": list(problem_lines(report)),
        "link_model": report.run.link_model and report.run.link_model.model_dump(),
        "synthetic": report.synthetic,
        "report": str(page),
        "report_json": str(page.with_suffix(".json")),
    }


def conclude(
    workspace: "Workspace", report: "RunReport", as_json: bool, more: dict[str, Any] | None = None
) -> None:
    """Print a run's summary, in JSON with `more` keys, and leave with its exit status."""
    summary = summary_json(workspace, report) | (more or {})
    for line in summary["problems"]:
        warn(line)
    if as_json:
        print_json(summary)
    else:
        say(headline(report))
        for line in summary_lines(report, with_columns=True):
            say(line)
        if report.caveat:
            say(report.caveat)
        say(report_line(summary))
    raise typer.Exit(report.exit_status)
