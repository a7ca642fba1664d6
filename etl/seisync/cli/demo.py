"""`seisync demo`."""

import logging
import shutil
import sys
from pathlib import Path
from typing import Annotated

import typer

from seisync.cli.app import app, say, warn, workspace_folder
from seisync.cli.summary import problem_lines, stops_a_layer, summary_lines
from seisync.language import Message, ShownFormatter


class _Dots(logging.Handler):
    """A dot for each line of progress, since the lines themselves would bury the summaries."""

    def emit(self, record: logging.LogRecord) -> None:
        text = "." if record.levelno <= logging.INFO else f"\n{ShownFormatter().format(record)}\n"
        print(text, end="", file=sys.stderr, flush=True)


def _program() -> str:
    """What to type for this program. `make demo` runs it from an environment that is not activated."""
    return sys.argv[0] if not shutil.which("seisync") and Path(sys.argv[0]).stem == "seisync" else "seisync"


@app.command()
def demo(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
    seed: Annotated[int, typer.Option("--seed", help="Another seed gives another region.")] = 2023,
    replace: Annotated[bool, typer.Option("--replace", help="Rebuild an earlier demo in DIR.")] = False,
) -> None:
    """Build a synthetic workspace and run several nights on it."""
    warn(Message("Building a synthetic region. No place in it is real."))
    from seisync.demo import run_demo
    from seisync.demo.earthquakes import DRILL
    from seisync.demo.evaluation import run_project
    from seisync.pipeline import report_path
    from seisync.risk.brief.filing import make_brief
    from seisync.workspace import Workspace

    logging.getLogger("seisync").handlers = [_Dots()]
    reports = []
    for description, report in run_demo(workspace_folder(folder), seed, replace=replace):
        reports.append(report)
        say()
        say(Message("{description} (run {run})", description=description, run=report.run.id))
        for line in summary_lines(report):
            say(line)
        for line in filter(stops_a_layer, problem_lines(report)):
            say(line, indent=4)
    for description, report in run_project(Workspace.open(folder), "demo"):
        say()
        say(Message("{description} (its run {run})", description=description, run=report.run.id))
        say(report.verdict, indent=2)
    say()
    say(Message("An earthquake drill"))
    workspace = Workspace.open(folder)
    filed = make_brief(workspace, DRILL, actor="demo")
    for line in (*filed.summary, str(filed.paths(workspace.root)[0])):
        say(line, indent=2)
    say()
    say(Message("To look around this synthetic workspace:"))
    for command in ("status", "review list", "runs", "evaluation list"):
        say(f"{_program()} {command} -w {folder}", indent=2)
    first_night = next(report for report in reports if report.run.kind == "nightly")
    say(Message("The first night's report:"))
    say(str(report_path(Workspace.open(folder), first_night.run.id)))
    raise typer.Exit(int(any(report.status == "failed" for report in reports)))
