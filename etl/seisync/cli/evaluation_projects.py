"""`seisync evaluation load`, `list`, `approve`, `sync` and `export`: the projects in a workspace."""

from pathlib import Path
from typing import Annotated

import typer

from seisync.cli.app import (
    CrsOption,
    JsonOption,
    WorkspaceOption,
    about,
    as_error,
    print_json,
    print_table,
    say,
    warn,
)
from seisync.cli.evaluation import EncodingOption, evaluation, print_findings
from seisync.cli.options import ReasonOption, open_workspace, parse_date
from seisync.cli.summary import conclude, problem_lines, report_line, summary_json, summary_lines
from seisync.errors import BlockedError, InputError
from seisync.language import Message, show

NameArgument = Annotated[str, typer.Argument(metavar="NAME", help="As `evaluation list` shows it.")]


@evaluation.command()
def load(
    delivery: Annotated[
        Path | None,
        typer.Argument(metavar="[DELIVERY]", help="Without it, what is new in inbox/evaluation/."),
    ] = None,
    outline: Annotated[Path | None, typer.Option("--outline", help="The target area, as polygons.")] = None,
    crs: CrsOption = None,
    encoding: EncodingOption = None,
    as_json: JsonOption = False,
    folder: WorkspaceOption = None,
) -> None:
    """Check a delivery and merge it in one transaction. Exits 3, and loads nothing, if it has errors."""
    from seisync.evaluation.projects import load_delivery, load_inbox

    workspace = open_workspace(folder)
    if crs and not outline:
        raise InputError(Message("--crs is about --outline. The delivery itself must be in CGCS2000."))
    if delivery is None:
        if outline or encoding:
            raise InputError(Message("--outline and --encoding are about one delivery. Name it."))
        arrivals = load_inbox(workspace)
        lines, refused = [each.describe() for each in arrivals], any(each.refused for each in arrivals)
        if as_json:
            print_json({"status": "blocked" if refused else "done", "deliveries": lines})
        else:
            say("\n".join(map(show, lines)) or Message("Nothing is new in inbox/evaluation/."))
        raise typer.Exit(BlockedError.exit_status if refused else 0)

    loaded = load_delivery(workspace, delivery, outline=outline, crs=crs, encoding=encoding)
    if not as_json:
        print_findings(loaded.check)
        say(Message("Check: {path}", path=loaded.check_page))
    if loaded.project and loaded.report:
        if not as_json:
            conclude(loaded.project, loaded.report, as_json)
        extras = {"project": loaded.project.name, "check": str(loaded.check_page)}
        print_json(summary_json(loaded.project, loaded.report) | extras)
    elif as_json:
        print_json(loaded.check.as_json() | {"report": str(loaded.check_page)})
    else:
        say(Message("Nothing was loaded."))
    raise typer.Exit(loaded.check.exit_status)


@evaluation.command("list")
def list_projects(as_json: JsonOption = False, folder: WorkspaceOption = None) -> None:
    """List the workspace's projects."""
    from seisync.evaluation.projects.project import Project

    workspace, listed = open_workspace(folder), []
    for project in (Project.of(workspace, name) for name in workspace.project_names()):
        loaded, approval, tallies = project.load(), project.approval(), project.store.tallies().items()
        listed.append(
            {
                "name": project.name,
                "title": project.facts()["ProjectName"] if loaded else None,
                "loaded_by_run": loaded and loaded.run_id,
                "approved_on": approval and approval.date,
                "rows": sum(count for (_, status), count in tallies if status == "active"),
                "pending_reviews": sum(count for (_, status), count in tallies if status == "pending"),
            }
        )
    if as_json:
        print_json({"projects": listed})
    elif listed:
        headers = [
            Message("Project"),
            Message("Title"),
            Message("Loaded by run"),
            Message("Approved"),
            Message("Rows"),
            Message("To review"),
        ]
        print_table(headers, [list(each.values()) for each in listed])
    else:
        say(Message("No projects yet. `seisync evaluation load` takes one in."))


@evaluation.command()
def approve(
    name: NameArgument,
    date: Annotated[
        str | None, typer.Option("--date", metavar="YYYY-MM-DD", help="Default: table 1's CompletionDate.")
    ] = None,
    withdraw: Annotated[bool, typer.Option("--withdraw", help="Take the approval back.")] = False,
    reason: ReasonOption = None,
    as_json: JsonOption = False,
    folder: WorkspaceOption = None,
) -> None:
    """Mark the loaded delivery as approved. The next sync then gap-fills the emergency database."""
    from seisync.evaluation.projects import approve_project, open_project

    project = open_project(open_workspace(folder), name)
    conclude(project, approve_project(project, parse_date(date), withdraw=withdraw, reason=reason), as_json)


@evaluation.command()
def sync(
    names: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME]...", help="The projects to sync (default: all).")
    ] = None,
    as_json: JsonOption = False,
    folder: WorkspaceOption = None,
) -> None:
    """Sync projects with the emergency database now. Each nightly run does the same."""
    from seisync.evaluation.projects import sync_projects

    workspace, listed = open_workspace(folder), []
    results = sync_projects(workspace, names or ())
    for result in results:
        name, own = result.project.name, [(result.project, result.report)] if result.report else []
        runs = [*own, *((workspace, report) for report in result.given)]
        summaries = [summary_json(owner, report) for owner, report in runs]
        listed.append({"name": name, "runs": summaries, "error": result.error and str(result.error)})
        for line in (line for _, report in runs for line in problem_lines(report)):
            warn(line)
        if result.error:
            warn(as_error(about(name, str(result.error))))
        elif not (runs or as_json):
            say(Message("{name}: nothing new.", name=name))
        for (_, report), summary in () if as_json else zip(runs, summaries, strict=True):
            say(Message("{name}, run {run}. {verdict}", name=name, run=report.run.id, verdict=report.verdict))
            say("\n".join([*dict.fromkeys(summary_lines(report)), show(report_line(summary))]))
    failed = any(result.error for result in results)
    if as_json:
        print_json({"status": "failed" if failed else "done", "projects": listed})
    elif not results:
        say(Message("No projects yet."))
    raise typer.Exit(int(failed))


@evaluation.command()
def export(
    name: NameArgument,
    out: Annotated[Path, typer.Option("--out", help="A folder to write into, or NAME.gdb or NAME.gpkg.")],
    format: Annotated[str, typer.Option("--format", help="For a folder: gdb (the default) or gpkg.")] = "",
    current: Annotated[
        bool, typer.Option("--current/--delivered", help="With synced rows and decisions, or as delivered.")
    ] = False,
    folder: WorkspaceOption = None,
) -> None:
    """Write a project under its standard name. Its archive folder goes beside it."""
    from seisync.evaluation.projects import export_project, open_project

    project, format = open_project(open_workspace(folder), name), format.lower().lstrip(".")
    if (suffix := out.suffix.lower()[1:]) in ("gdb", "gpkg", "xlsx", "shp", "zip"):
        if out.stem != name or format not in ("", suffix):
            raise InputError(
                Message(
                    "The standard calls it {name}.{format}. Give --out that, or a folder.",
                    name=name,
                    format=format or suffix,
                )
            )
        out, format = out.parent, suffix
    path = export_project(project, out, format or "gdb", current=current)
    if current:
        say(Message("Wrote {path}, as current, and its archive folder.", path=path))
    else:
        say(Message("Wrote {path}, as delivered, and its archive folder.", path=path))
