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
from seisync.cli.app import WorkspaceOption, app, as_error, leading, print_json, say, warn, working
from seisync.cli.choosing_language import UnknownLanguageError, take_language
from seisync.cli.usage import mistake_in
from seisync.error_log import note_command
from seisync.errors import explained
from seisync.language import LANGUAGES, Message, ShownFormatter, show, use_language

for _module in pkgutil.iter_modules(__path__):
    importlib.import_module(f"{__name__}.{_module.name}")


def _show_version(wanted: bool) -> None:
    if wanted:
        say(f"seisync {__version__}")
        raise typer.Exit


@app.callback()
def _start(
    workspace: WorkspaceOption = None,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Print no progress.")] = False,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
    # Declared for `--help`, and handed down to every command. `take_language` acts on it.
    lang: Annotated[
        str | None,
        typer.Option(
            "--lang",
            metavar="zh|en",
            expose_value=False,
            help="中文 or English (default: SEISYNC_LANG, else the locale).",
        ),
    ] = None,
) -> None:
    leading["workspace"] = workspace
    progress = logging.getLogger("seisync")
    progress.setLevel(logging.WARNING if quiet else logging.INFO)
    progress.handlers = [logging.StreamHandler(sys.stderr)]
    progress.handlers[0].setFormatter(ShownFormatter())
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
    use_language(None)
    note_command(["seisync", *arguments])
    leading["workspace"] = working["workspace"] = None
    try:
        status = _run(arguments)
    finally:
        use_language(None)
        note_command(None)
    sys.exit(status)


def _run(arguments: list[str]) -> int:
    try:
        program = _command()
        return (
            program(args=take_language(arguments, program), prog_name="seisync", standalone_mode=False) or 0
        )
    except typer.TyperException as mistake:
        _explain_usage(mistake)
        return mistake.exit_code
    except Exception as raised:
        # Typer takes any EOFError for a closed prompt. We have no prompts, so it is a file that ended early.
        cause = raised.__cause__ if isinstance(raised, typer.Abort) else None
        error = explained(cause if isinstance(cause, Exception) else raised, working["workspace"])
        for language in LANGUAGES if isinstance(error, UnknownLanguageError) else (None,):
            warn(show(as_error(str(error)), language))
        if "--json" in arguments:
            print_json({"status": "failed", "error": str(error)})
        return error.exit_status


def _explain_usage(mistake: typer.TyperException) -> None:
    if context := getattr(mistake, "ctx", None):
        usage = context.get_usage()
        # Typer raises a group's help as an error, when no command follows it.
        if mistake.message.startswith(usage):
            warn(mistake.message)
            return
        warn(usage)
        warn(Message("Try '{command} -h' for help.", command=context.command_path))
        warn("")
    warn(as_error(mistake_in(mistake)))
