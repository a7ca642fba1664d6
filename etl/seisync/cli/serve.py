"""`seisync serve`."""

from typing import Annotated

import typer

from seisync.cli.app import WorkspaceOption, app, say
from seisync.cli.options import open_workspace
from seisync.language import Message


@app.command()
def serve(
    port: Annotated[
        int, typer.Option("--port", metavar="N", min=0, max=65535, help="0 takes any free port.")
    ] = 8080,
    folder: WorkspaceOption = None,
) -> None:
    """Run Airflow with seisync's DAGs and pages. It listens on this machine only."""
    from seisync.orchestration import serve as serving

    def announce(served: serving.Served) -> None:
        say(Message("seisync is at {url}", url=served.url))
        for login, password in served.passwords.items():
            say(Message("login {login:<9} password {password}", login=login, password=password), indent=2)
        say(Message("The review queue and the reports are under `seisync` in the side bar."))
        say(Message("The DAGs that run by themselves start paused: switch them on in the list of DAGs."))
        say(Message("Ctrl-C stops everything."))

    serving.serve(open_workspace(folder).root, port, announce)
