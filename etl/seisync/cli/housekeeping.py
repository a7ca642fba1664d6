"""The commands that look after a workspace: backups, retention, and trying the webhooks."""

from pathlib import Path
from typing import Annotated

import typer

from seisync.cli.app import JsonOption, WorkspaceOption, app, as_warning, print_json, say, warn
from seisync.cli.options import open_workspace
from seisync.errors import InputError
from seisync.language import Message, sentences, show


@app.command()
def backup(
    out: Annotated[
        Path | None, typer.Option("--out", metavar="DIR", help="A new folder (default: one in backups/).")
    ] = None,
    as_json: JsonOption = False,
    folder: WorkspaceOption = None,
) -> None:
    """Copy the databases, configuration, snapshots and reports. Runs may go on meanwhile."""
    from seisync.pipeline import back_up

    made = back_up(open_workspace(folder), out)
    for warning in made.manifest.warnings:
        warn(as_warning(warning))
    if as_json:
        print_json(
            {"backup": made.path, "files": len(made.manifest.files), "warnings": made.manifest.warnings}
        )
    else:
        say(Message("Backed up to {backup}.", backup=made.describe()))


@app.command()
def restore(
    source: Annotated[Path, typer.Argument(metavar="BACKUP", help="A folder that `seisync backup` made.")],
    target: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
) -> None:
    """Make a workspace from a backup. Existing data is never written over."""
    from seisync import pipeline

    workspace = pipeline.restore(source, target)
    last = [Message("Its last run is {run}.", run=run.id) for run in workspace.store.runs()[-1:]]
    say(sentences(Message("Restored to {folder}.", folder=workspace.root), *last))


@app.command()
def housekeeping(
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only list what would be dropped.")] = False,
    as_json: JsonOption = False,
    folder: WorkspaceOption = None,
) -> None:
    """Back up, drop old backups and snapshots that no kept run needs, and audit each month."""
    from seisync.evaluation.projects.verifying import verify_everything
    from seisync.pipeline import run_housekeeping

    done = run_housekeeping(open_workspace(folder), dry_run=dry_run, verify=verify_everything)
    if as_json:
        print_json(
            {
                "dry_run": dry_run,
                "backup": done.backup and done.backup.path,
                "warnings": done.backup.manifest.warnings if done.backup else [],
                "dropped_backups": [old.path for old in done.backups],
                "dropped_snapshots": [snapshot.id for snapshot in done.snapshots],
                "freed_bytes": done.freed_bytes,
                "audits": [{"audit": audit.id, "sound": audit.sound} for audit in done.audits],
            }
        )
    else:
        say("\n".join(map(show, done.lines())))
    raise typer.Exit(0 if done.is_sound else 1)


@app.command("test-webhooks")
def try_webhooks(folder: WorkspaceOption = None) -> None:
    """Send a test message to each configured webhook."""
    from seisync import clock
    from seisync.orchestration.alerts import Alert
    from seisync.orchestration.webhooks import send_alert

    workspace = open_workspace(folder)
    if not workspace.settings.webhooks:
        raise InputError(
            Message("{file} has no webhook. Add a [[webhooks]] table.", file=workspace.root / "seisync.toml")
        )
    alert = Alert(status="test", date=clock.business_date(), title=workspace.settings.title)
    taken = send_alert(workspace.root, alert)
    say(Message("{taken} of {webhooks} webhooks took the message.", taken=sum(taken), webhooks=len(taken)))
    raise typer.Exit(0 if all(taken) else 1)
