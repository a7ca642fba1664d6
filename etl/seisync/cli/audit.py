"""`seisync audit`."""

from typing import Annotated

import typer

from seisync.cli.app import JsonOption, WorkspaceOption, app, print_json, say
from seisync.cli.options import open_workspace, parse_date
from seisync.cli.summary import marked_if_synthetic
from seisync.language import Message

_FAULTS_SHOWN = 10


@app.command()
def audit(
    first: Annotated[
        str | None,
        typer.Option("--from", metavar="YYYY-MM-DD", help="The first day (default: the 1st of its month)."),
    ] = None,
    last: Annotated[
        str | None,
        typer.Option(
            "--to", metavar="YYYY-MM-DD", help="The last day (default: today). With neither, last month."
        ),
    ] = None,
    as_json: JsonOption = False,
    folder: WorkspaceOption = None,
) -> None:
    """Write the audit report for a period, to print and sign. Exits with 1 if `verify` fails."""
    from seisync import clock
    from seisync.api import audit_period
    from seisync.pipeline.audit.making import last_month
    from seisync.reports.audit import DATA, audit_path

    start, end = parse_date(first, "--from"), parse_date(last, "--to")
    end = end or (clock.business_date() if start else last_month()[1])
    workspace = open_workspace(folder)
    report = audit_period(workspace, start or end.replace(day=1), end)
    page = audit_path(workspace.reports, report.id)
    if as_json:
        print_json(
            {
                "audit": report.id,
                "from": report.first,
                "to": report.last,
                "status": "sound" if report.sound else "unsound",
                "verdict": report.verdict,
                "head": report.proof.head,
                "command": report.command,
                "faults": report.proof.faults,
                "synthetic": report.synthetic,
                "report": page,
                "report_json": page.with_name(DATA),
            }
        )
    else:
        name = marked_if_synthetic(report.id, report.synthetic)
        say(Message("Audit {audit}. {verdict}", audit=name, verdict=report.verdict))
        for fault in report.proof.faults[:_FAULTS_SHOWN]:
            say(fault, indent=2)
        if report.sound and report.command:
            say(Message("To check later: {command}", command=report.command))
        say(Message("Report: {path}", path=page))
    raise typer.Exit(0 if report.sound else 1)
