"""`seisync doctor`."""

from typing import Annotated

import typer

from seisync.cli.app import JsonOption, WorkspaceOption, app, print_json, say, workspace_folder
from seisync.language import Message, template

_LINES = {
    "ok": template("[ok]          {check}: {message}"),
    "warning": template("[warning]     {check}: {message}"),
    "problem": template("[PROBLEM]     {check}: {message}"),
    "not_checked": template("[not checked] {check}: {message}"),
}
_SUBJECTS = {
    "settings": Message("settings"),
    "database": Message("database"),
    "folders": Message("folders"),
    "disk": Message("disk"),
    "fonts": Message("fonts"),
    "boundaries": Message("boundaries"),
    "inbox": Message("inbox"),
}


@app.command()
def doctor(
    online: Annotated[
        bool, typer.Option("--online", help="Make one call to each source and geocoder, to try its key.")
    ] = False,
    test_webhooks: Annotated[
        bool, typer.Option("--test-webhooks", help="Send each webhook one test message.")
    ] = False,
    as_json: JsonOption = False,
    folder: WorkspaceOption = None,
) -> None:
    """Check a workspace and say what to mend. It changes nothing."""
    from seisync.orchestration.doctor import examine

    findings, counts = [], dict.fromkeys(_LINES, 0)
    for finding in examine(workspace_folder(folder), online=online, test_webhooks=test_webhooks):
        findings.append(finding)
        counts[finding.result] += 1
        if not as_json:
            subject = _SUBJECTS.get(finding.check, finding.check)
            say(Message(_LINES[finding.result], check=subject, message=finding.message))
    if as_json:
        status = "unsound" if counts["problem"] else "sound"
        print_json({"status": status, "counts": counts, "checks": [it._asdict() for it in findings]})
    else:
        say()
        say(
            Message("Problems to mend: {problem}. Warnings: {warning}. Not checked: {not_checked}.", **counts)
        )
        if counts["not_checked"]:
            say(Message("What was not checked has not passed."))
    raise typer.Exit(1 if counts["problem"] else 0)
