"""The summary that every command which makes a run ends with."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import typer

from seisync.cli.app import print_json, say, warn
from seisync.language import Message

if TYPE_CHECKING:
    from seisync.reports import RunReport
    from seisync.workspace import Workspace

_QUARANTINE_SHOWN = 5


def synthetic_mark(synthetic: bool) -> str:
    return Message(" (synthetic data)") if synthetic else ""


def headline(report: "RunReport") -> str:
    return Message(
        "Run {run}{synthetic}. {verdict}",
        run=report.run.id,
        synthetic=synthetic_mark(report.synthetic),
        verdict=report.verdict,
    )


def summary_lines(report: "RunReport") -> Iterator[str]:
    from seisync.reports.outcome import counts_in_words

    quiet = [outcome for outcome in report.outcomes if outcome.checks and not outcome.step.checks]
    for outcome in (outcome for outcome in report.outcomes if outcome not in quiet):
        step = outcome.step
        standing = {
            "unchanged": "unchanged",
            "missing": Message("not found"),
            "review": Message("in review"),
            "quarantined": "quarantined",
        }
        figures = [
            f"{step.counts[name]:,} {words}" for name, words in standing.items() if step.counts.get(name)
        ]
        figures_text = ", ".join(filter(None, [counts_in_words(step.counts), *figures]))
        origin = " ".join(str(part) for part in (step.source, step.snapshot_date) if part)
        subject = f"{step.layer} ({origin})" if origin else step.layer
        yield f"  {subject}: {step.status}" + (f"; {figures_text}" if figures_text else "")
        if step.message and not outcome.exit_status:
            yield f"    {step.message}"
    if quiet:
        # A layer that one source changed or blocked is not quiet, though its other source is.
        busy = {outcome.step.layer for outcome in report.outcomes if outcome not in quiet}
        steps = (outcome.step for outcome in quiet)
        names = (f"{step.layer} ({step.source})" if step.layer in busy else step.layer for step in steps)
        yield Message("  Nothing new: {names}", names=", ".join(dict.fromkeys(names)))


def problem_lines(report: "RunReport") -> Iterator[str]:
    for source in report.sources:
        yield from (f"Warning: {warning}" for warning in source.warnings)
        yield from [f"Error: {source.source}: {source.error}"] if source.error else []
    for outcome in report.outcomes:
        layer = outcome.step.layer
        for row in outcome.quarantine[:_QUARANTINE_SHOWN]:
            yield Message(
                "Quarantined: {value}, row {value_2}: {reason}",
                value=row.get("source_file"),
                value_2=row.get("source_row"),
                reason=row["reason"],
            )
        if (more := len(outcome.quarantine) - _QUARANTINE_SHOWN) > 0:
            yield Message(
                "Quarantined: {more:,} more of {layer}. The report's lists.xlsx has them all.",
                more=more,
                layer=layer,
            )
        yield from (f"Warning: {warning}" for warning in outcome.warnings)
        for check in outcome.checks:
            if check.blocks:
                yield f"Blocked: {layer}: {check.explain()}"
            elif check.result == "failed":
                # A count of failing rows means nothing without the rule that they break.
                rule = f' "{check.title}"' if check.observed.endswith("rows fail") else ""
                label = "Waived" if check.waiver else "Warning"
                yield f"{label}: {layer}: {check.observed}{rule} ({check.name})."
        if outcome.step.status == "failed":
            yield f"Error: {layer}: {outcome.step.message}"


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
        "layers": [outcome.step.model_dump(mode="json", include=kept) for outcome in report.outcomes],
        "problems": list(problem_lines(report)),
        "synthetic": report.synthetic,
        "report": str(page),
        "report_json": str(page.with_suffix(".json")),
    }


def conclude(workspace: "Workspace", report: "RunReport", as_json: bool) -> None:
    """Print a run's summary and leave with its exit status."""
    summary = summary_json(workspace, report)
    for line in summary["problems"]:
        warn(line)
    if as_json:
        print_json(summary)
    else:
        say(headline(report))
        for line in summary_lines(report):
            say(line)
        say(f"Report: {summary['report']}")
    raise typer.Exit(report.exit_status)
