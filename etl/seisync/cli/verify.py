"""`seisync verify`."""

from collections import defaultdict
from typing import Annotated

import typer

from seisync.cli.app import JsonOption, WorkspaceOption, app, print_json, say
from seisync.cli.options import ProjectOption, open_workspace

_FAULTS_SHOWN = 200


@app.command()
def verify(
    expect: Annotated[
        list[str] | None,
        typer.Option(metavar="HASH", help="A hash kept earlier, which the chain must hold. May be repeated."),
    ] = None,
    as_json: JsonOption = False,
    project: ProjectOption = None,
    folder: WorkspaceOption = None,
) -> None:
    """Check the audit trail. That is the hash chain, the snapshots, and rows edited outside seisync."""
    from seisync.evaluation.projects.verifying import verify_everything
    from seisync.pipeline.verify import verify_workspace

    found = (verify_workspace if project else verify_everything)(
        open_workspace(folder, project), expect or ()
    )
    if as_json:
        print_json({"status": "sound" if found.sound else "unsound", **found.model_dump(mode="json")})
        raise typer.Exit(0 if found.sound else 1)

    by_remedy = defaultdict(list)
    for fault in found.faults:
        by_remedy[fault.remedy].append(fault.message)
    for remedy, messages in by_remedy.items():
        say("\n".join(messages[:_FAULTS_SHOWN]))
        if len(messages) > _FAULTS_SHOWN:
            say(f"And {len(messages) - _FAULTS_SHOWN:,} more, which --json lists.")
        say(f"  Remedy: {remedy}\n")
    count = len(found.faults)
    say("Sound." if found.sound else f"Not sound: {count:,} {'fault' if count == 1 else 'faults'}.")
    if found.checked:
        say("Checked: " + ", ".join(f"{name} {number:,}" for name, number in found.checked.items()) + ".")
    if found.dropped_snapshots:
        say(f"Snapshots whose files retention has removed: {found.dropped_snapshots:,}.")
    for kept, step_id in found.expected.items():
        say(f"The expected hash {kept[:16]}… is stored at step {step_id:,}.")
    for name, head in found.project_heads.items():
        say(f"Head of project {name}: {head}")
    if found.head:
        say(f"Head hash: {found.head}")
        if found.sound:
            say("Keep it outside the workspace, and give it to --expect next time.")
    raise typer.Exit(0 if found.sound else 1)
