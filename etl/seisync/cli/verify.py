"""`seisync verify`."""

from collections import defaultdict
from typing import Annotated

import typer

from seisync.cli.app import JsonOption, WorkspaceOption, app, print_json, say
from seisync.cli.options import ProjectOption, open_workspace
from seisync.language import Message, phrases, show, template

_FAULTS_SHOWN = 200
_CHECKED = {
    "runs": template("runs {count:,}"),
    "steps": template("steps {count:,}"),
    "snapshots": template("snapshots {count:,}"),
    "reports": template("reports {count:,}"),
    "layers": template("layers {count:,}"),
    "projects": template("projects {count:,}"),
}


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
        say("\n".join(map(show, messages[:_FAULTS_SHOWN])))
        if len(messages) > _FAULTS_SHOWN:
            say(Message("And {more:,} more, which --json lists.", more=len(messages) - _FAULTS_SHOWN))
        say(Message("Remedy: {remedy}", remedy=remedy), indent=2)
        say()
    count = len(found.faults)
    if found.sound:
        say(Message("Sound."))
    else:
        say(
            Message(
                "Not sound: {count:,} fault." if count == 1 else "Not sound: {count:,} faults.", count=count
            )
        )
    if found.checked:
        counts = (Message(_CHECKED[name], count=number) for name, number in found.checked.items())
        say(Message("Checked: {counts}.", counts=phrases(*counts)))
    if found.dropped_snapshots:
        say(
            Message(
                "Snapshots whose files retention has removed: {dropped_snapshots:,}.",
                dropped_snapshots=found.dropped_snapshots,
            )
        )
    for kept, step_id in found.expected.items():
        say(
            Message(
                "The expected hash {kept}… is stored at step {step_id:,}.", kept=kept[:16], step_id=step_id
            )
        )
    for name, head in found.project_heads.items():
        say(Message("Head of project {name}: {head}", name=name, head=head))
    if found.head:
        say(Message("Head hash: {head}", head=found.head))
        if found.sound:
            say(Message("Keep it outside the workspace, and give it to --expect next time."))
    raise typer.Exit(0 if found.sound else 1)
