"""`seisync backfill`."""

from typing import Annotated

import typer

from seisync.cli.app import JsonOption, WorkspaceOption, about, app, print_json, say, warn
from seisync.cli.options import (
    CountyOption,
    DryRunOption,
    LayersOption,
    make_request,
    open_workspace,
    parse_date,
    parse_division,
)
from seisync.cli.summary import headline, report_line, summary_json, summary_lines


@app.command()
def backfill(
    first: Annotated[str, typer.Option("--from", metavar="YYYY-MM-DD", help="The first night.")],
    last: Annotated[
        str | None, typer.Option("--to", metavar="YYYY-MM-DD", help="The last night (default: today).")
    ] = None,
    layer: LayersOption = None,
    county: CountyOption = None,
    dry_run: DryRunOption = False,
    as_json: JsonOption = False,
    folder: WorkspaceOption = None,
) -> None:
    """Run each night of a range. Old data never overwrites new, and no service is called for a past date."""
    from seisync import clock, pipeline
    from seisync.orchestration.webhooks import alerting
    from seisync.pipeline.runs import leaving_lists_unread
    from seisync.reports.outcome import gravest

    workspace, today = open_workspace(folder), clock.business_date()
    county = county and parse_division(workspace, county)
    request = make_request(layers=layer or (), county=county, dry_run=dry_run)
    dates = parse_date(first, "--from") or today, parse_date(last, "--to") or today
    nights, summaries, statuses = pipeline.backfill(workspace, *dates, request), [], {0}
    with alerting(workspace.root, request) as bad, leaving_lists_unread():
        for report in nights:
            summaries.append(summary := summary_json(workspace, report))
            statuses.add(report.exit_status)
            if report.needs_alert:
                bad[:] = [report]
            for line in summary["problems"]:
                warn(about(report.run.date, line))
            if not as_json:
                say(headline(report))
                for line in summary_lines(report):
                    say(line)
                say(report_line(summary), indent=2)
    if as_json:
        print_json({"status": gravest(summary["status"] for summary in summaries), "runs": summaries})
    raise typer.Exit(min(statuses - {0}, default=0))
