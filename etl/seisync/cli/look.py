"""The commands that only look: status, runs and history."""

from typing import Annotated

import typer

from seisync.cli.app import JsonOption, WorkspaceOption, app, print_json, print_table, say
from seisync.cli.options import ProjectOption, open_workspace
from seisync.cli.summary import synthetic_mark
from seisync.language import Message


@app.command()
def status(
    as_json: JsonOption = False, project: ProjectOption = None, folder: WorkspaceOption = None
) -> None:
    """Show each layer's size, age, outcome and open reviews."""
    from seisync.pipeline import layer_summaries
    from seisync.store import FORMAT_VERSION

    workspace = open_workspace(folder, project)
    settings, summaries = workspace.settings, layer_summaries(workspace)
    if as_json:
        about = {"workspace": str(workspace.root), "region": workspace.region.code, "format": FORMAT_VERSION}
        return print_json(
            about | {"synthetic": settings.synthetic, "layers": [s.model_dump() for s in summaries]}
        )
    say(f"{settings.title or workspace.root.name}{synthetic_mark(settings.synthetic)}")
    say(
        Message(
            "{place}, format {format_version}\n", place=workspace.store.place, format_version=FORMAT_VERSION
        )
    )
    used = [s for s in summaries if s.last_run]
    rows = [
        [
            s.layer,
            f"{s.active:,}",
            s.retired,
            s.data_date,
            s.last_run,
            s.last_status,
            s.pending_reviews,
            s.waiting_reviews,
        ]
        for s in used
    ]
    if used:
        print_table(
            [
                "Layer",
                "Records",
                "Retired",
                Message("Data of"),
                Message("Last run"),
                "Outcome",
                Message("To review"),
                "Follow a sample",
            ],
            rows,
        )
    if unused := [s.layer for s in summaries if not s.last_run]:
        say(f"Empty: {', '.join(unused)}")
    if unpublished := sum(s.unpublished_decisions for s in summaries):
        say(
            Message(
                "{unpublished:,} accepted changes await the next run, or `seisync review publish`.",
                unpublished=unpublished,
            )
        )
    return None


@app.command()
def runs(
    limit: Annotated[int, typer.Option("--limit", min=0, help="How many of the newest; 0 for all.")] = 30,
    as_json: JsonOption = False,
    project: ProjectOption = None,
    folder: WorkspaceOption = None,
) -> None:
    """List the runs, newest last."""
    from seisync.pipeline import report_path, run_summaries
    from seisync.reports.outcome import counts_in_words

    workspace = open_workspace(folder, project)
    summaries = run_summaries(workspace)[-limit:]
    if as_json:
        listed = [
            {"run": s.run.id, **s.run.model_dump(exclude={"id"}), **s.model_dump(exclude={"run"})}
            | {"report": str(report_path(workspace, s.run.id))}
            for s in summaries
        ]
        return print_json({"runs": listed})
    rows = [
        [
            s.run.id,
            s.run.kind,
            Message("rolled back") if s.rolled_back else s.status or Message("nothing recorded"),
            s.run.actor,
            f"{s.run.started_at:%Y-%m-%d %H:%M}",
            counts_in_words(s.counts),
        ]
        for s in summaries
    ]
    return (
        print_table(["Run", "Kind", "Outcome", "By", "Started", "Published"], rows)
        if rows
        else say(Message("No runs yet."))
    )


@app.command()
def history(
    record_id: Annotated[str, typer.Argument(metavar="ID")],
    layer: Annotated[str | None, typer.Option("--layer", help="Where several layers use the id.")] = None,
    as_json: JsonOption = False,
    project: ProjectOption = None,
    folder: WorkspaceOption = None,
) -> None:
    """Show every version of a record. Each has its evidence, source, run and person."""
    from seisync.pipeline import record_history
    from seisync.reports.wording import change_in_words, values_in_words

    histories = record_history(open_workspace(folder, project), record_id, layer)
    if as_json:
        return print_json({"records": [found.model_dump(mode="json") for found in histories]})
    for found in histories:
        last = found.versions[-1]
        say(f"{found.layer} {found.record_id}: {last.values['name']} ({last.status})")
        for version in found.versions:
            snapshot = (
                Message(", {source} of {date}", source=version.source, date=version.snapshot["date"])
                if version.snapshot
                else ""
            )
            period = Message(
                "{valid_from} to {valid_to}",
                valid_from=version.valid_from or "baseline",
                valid_to=version.valid_to or "now",
            )
            say(
                Message(
                    "\n{period}: {status}. Run {run} by {actor}{snapshot}",
                    period=period,
                    status=version.status,
                    run=version.run.id,
                    actor=version.run.actor,
                    snapshot=snapshot,
                )
            )
            for change in version.changes:
                say(f"  {change_in_words(change)}: {change.evidence}")
            say(f"  {values_in_words(version.values)}")
    return None
