"""The `seisync` command. Each module of this package registers its commands on `app`."""

import atexit
import gc
import importlib
import io
import logging
import os
import pkgutil
import sys
from functools import cache
from typing import Annotated, Any

import typer

from seisync import __version__
from seisync.cli.app import WorkspaceOption, app, leading, print_json, say, warn
from seisync.errors import explained
from seisync.language import Message

for _module in pkgutil.iter_modules(__path__):
    importlib.import_module(f"{__name__}.{_module.name}")

# `--help` lists the everyday commands first, in the order in which a new user needs them.
_EVERYDAY = [
    "demo",
    "init",
    "import_",
    "update",
    "run",
    "status",
    "runs",
    "history",
    "export",
    "rollback",
    "serve",
]
app.registered_commands.sort(
    key=lambda command: [*_EVERYDAY, name := getattr(command.callback, "__name__", "")].index(name)
)


def _show_version(wanted: bool) -> None:
    if wanted:
        say(Message("seisync {version}", version=__version__))
        raise typer.Exit


@app.callback()
def _start(
    workspace: WorkspaceOption = None,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Print no progress.")] = False,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    leading["workspace"] = workspace
    progress = logging.getLogger("seisync")
    progress.setLevel(logging.WARNING if quiet else logging.INFO)
    progress.handlers = [logging.StreamHandler(sys.stderr)]
    progress.propagate = False


@cache
def _command() -> Any:
    return typer.main.get_command(app)


def main(arguments: list[str] | None = None) -> None:
    """Run the command line. Exits 0 when done, 1 on failure, 2 on unusable input, 3 when blocked."""
    arguments = sys.argv[1:] if arguments is None else arguments
    # Records hold no cycles, and searching millions of young objects for some took a quarter of the time.
    gc.set_threshold(1_000_000, 30, 100)
    # Nor is there any use in searching them all once more as the process ends.
    atexit.register(gc.freeze)
    # Pydantic would read every installed package's metadata, in search of plugins.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        _command()(args=arguments, prog_name="seisync")
    except Exception as raised:
        error = explained(raised)
        warn(f"Error: {error}")
        if "--json" in arguments:
            print_json({"status": "failed", "error": str(error)})
        sys.exit(error.exit_status)
