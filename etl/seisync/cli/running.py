"""What the commands that make a run share: their options, and the summary that they end with."""

import datetime as dt
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from seisync.cli.app import print_json, say, warn, workspace_folder
from seisync.errors import InputError

if TYPE_CHECKING:
    from seisync.pipeline import Request
    from seisync.reports import RunReport
    from seisync.workspace import Workspace

DateOption = Annotated[
    str | None,
    typer.Option("--date", metavar="YYYY-MM-DD", help="The business date (default: today in Shanghai)."),
]
LayersOption = Annotated[list[str] | None, typer.Option("--layer", help="Only this layer. May be repeated.")]
DryRunOption = Annotated[bool, typer.Option("--dry-run", help="Plan and report, but publish nothing.")]
WaiveOption = Annotated[
    list[str] | None,
    typer.Option("--waive", metavar="CHECK", help="Let this check fail in this run. Needs --reason."),
]
ReasonOption = Annotated[str | None, typer.Option("--reason", help="Why, for the audit trail.")]

ProjectOption = Annotated[
    str | None,
    typer.Option("--project", metavar="NAME", help="An evaluation project, not the emergency database."),
]

_QUARANTINE_SHOWN = 5


def open_workspace(option: Path | None, project: str | None = None) -> "Workspace":
    from seisync.workspace import Workspace

    workspace = Workspace.open(workspace_folder(option))
    if project is None:
        return workspace
    from seisync.evaluation.projects import open_project

    return open_project(workspace, project)


def parse_date(text: str | None, flag: str = "--date") -> dt.date | None:
    if text is None:
        return None
    found = re.fullmatch(r"(\d{4})(?:[-/.年](\d\d?)[-/.月](\d\d?)日?|(\d\d)(\d\d))", text.strip())
    try:
        return dt.date(*(int(part) for part in (found.groups() if found else ()) if part))
    except (TypeError, ValueError):
        raise InputError(f"{flag} {text} is no date. Write it as in 2026-03-01.") from None


def waivers_of(checks: list[str] | None, reason: str | None) -> dict[str, str]:
    if checks and not (reason or "").strip():
        raise InputError("A waiver is recorded with its reason. Add --reason.")
    return dict.fromkeys(checks or (), reason or "")


def make_request(**given: Any) -> "Request":
    import pydantic

    from seisync.pipeline import Request

    try:
        return Request(**given)
    except pydantic.ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"--{fault['loc'][0]}: {fault['msg'].removeprefix('Value error, ')}.") from None


def summary_lines(report: "RunReport") -> Iterator[str]:
    from seisync.reports.outcome import counts_in_words

    quiet = [outcome for outcome in report.outcomes if outcome.checks and not outcome.step.checks]
    for outcome in (outcome for outcome in report.outcomes if outcome not in quiet):
        step = outcome.step
        standing = {
            "unchanged": "unchanged",
            "missing": "not found",
            "review": "in review",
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
        yield f"  Nothing new: {', '.join(dict.fromkeys(outcome.step.layer for outcome in quiet))}"


def problem_lines(report: "RunReport") -> Iterator[str]:
    for source in report.sources:
        yield from (f"Warning: {warning}" for warning in source.warnings)
        yield from [f"Error: {source.source}: {source.error}"] if source.error else []
    for outcome in report.outcomes:
        layer = outcome.step.layer
        for row in outcome.quarantine[:_QUARANTINE_SHOWN]:
            yield f"Quarantined: {row.get('source_file')}, row {row.get('source_row')}: {row['reason']}"
        yield from (f"Warning: {warning}" for warning in outcome.warnings)
        for check in outcome.checks:
            if check.blocks:
                yield f"Blocked: {layer}: {check.explain()}"
            elif check.result == "failed":
                yield f"{'Waived' if check.waiver else 'Warning'}: {layer}: {check.observed} ({check.name})."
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
        say(f"Run {report.run.id}{' (synthetic data)' if report.synthetic else ''}. {report.verdict}")
        for line in summary_lines(report):
            say(line)
        say(f"Report: {summary['report']}")
    raise typer.Exit(report.exit_status)
