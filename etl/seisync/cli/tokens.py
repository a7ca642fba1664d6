"""`seisync token add`, `list` and `revoke`."""

from typing import Annotated

import typer

from seisync.cli.app import JsonOption, WorkspaceOption, app, print_json, print_table, say, warn
from seisync.cli.help import Commands
from seisync.cli.options import open_workspace
from seisync.language import Message

tokens = Commands(help="Let other systems read the layers through OGC API - Features.", no_args_is_help=True)
app.add_typer(tokens, name="token")

NameArgument = Annotated[
    str, typer.Argument(metavar="NAME", help="The system that holds the token, such as command-centre.")
]


@tokens.command()
def add(name: NameArgument, as_json: JsonOption = False, folder: WorkspaceOption = None) -> None:
    """Make a read-only token, and show it once."""
    from seisync.pipeline.runs import current_user

    secret = open_workspace(folder).tokens.add(name, current_user())
    if as_json:
        print_json({"name": name, "token": secret})
        return
    say(secret)
    warn(
        Message(
            "Copy this token now: it cannot be shown again. It reads every layer at /seisync/ogc/ until "
            "`seisync token revoke {name}`.",
            name=name,
        )
    )


@tokens.command("list")
def list_tokens(as_json: JsonOption = False, folder: WorkspaceOption = None) -> None:
    """List the tokens in force, by name."""
    found = open_workspace(folder).tokens.in_force()
    if as_json:
        print_json({"tokens": [token.model_dump(mode="json", exclude={"sha256"}) for token in found]})
    elif found:
        rows = [(token.name, f"{token.added_at:%Y-%m-%d %H:%M}", token.added_by) for token in found]
        print_table([Message("Token"), Message("Issued at"), Message("Issued by")], rows)
    else:
        say(Message("There are no tokens. Make one with `seisync token add NAME`."))


@tokens.command()
def revoke(name: NameArgument, folder: WorkspaceOption = None) -> None:
    """Stop a token from working, at once."""
    open_workspace(folder).tokens.revoke(name)
    say(Message("The token {name} is revoked.", name=name))
