"""The Typer application, and the options and output helpers that its commands share.

Command modules import the heavy libraries inside their functions, so that `--help` stays quick.
"""

import json
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from seisync.cli.help import Commands
from seisync.language import Message, show

app = Commands(
    help="Keep an earthquake agency's emergency databases current.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
)


def _note_workspace(context: typer.Context, option: Path | None) -> Path | None:
    """So that an error is logged there even if it comes before the command opens the workspace."""
    if context.parent:
        workspace_folder(option)
    return option


WorkspaceOption = Annotated[
    Path | None,
    typer.Option(
        "--workspace",
        "-w",
        metavar="DIR",
        callback=_note_workspace,
        help="The workspace (default: the current folder).",
    ),
]
LayerOption = Annotated[str, typer.Option("--layer", help="The layer, such as hospital or middle_school.")]
CrsOption = Annotated[
    str | None,
    typer.Option("--crs", help="gcj02, bd09, wgs84, cgcs2000 or an EPSG code. Overrides the file's own."),
]
OutOption = Annotated[Path, typer.Option("--out", help="The file to write.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]

# What was given before the command's name, as in `seisync -w DIR status`.
leading: dict[str, Path | None] = {"workspace": None}
# The folder that the command works in, once it is known. An unexpected error is logged there.
working: dict[str, Path | None] = {"workspace": None}


def workspace_folder(option: Path | None) -> Path:
    folder = working["workspace"] = option or leading["workspace"] or Path.cwd()
    return folder


def say(text: str = "", indent: int = 0) -> None:
    """Print a result. Users' text is never read as markup."""
    print(" " * indent + show(text), flush=True)


def warn(text: str) -> None:
    print(show(text), file=sys.stderr)


def as_note(text: str) -> Message:
    return Message("Note: {note}", note=text)


def as_warning(text: str) -> Message:
    return Message("Warning: {warning}", warning=text)


def as_error(text: str) -> Message:
    return Message("Error: {error}", error=text)


def about(where: object, cause: str) -> Message:
    """`middle_school: the file is empty.`"""
    return Message("{where}: {cause}", where=where, cause=cause)


def print_json(value: dict[str, Any]) -> None:
    from seisync.language.storing import without_wording

    print(json.dumps(without_wording(value), ensure_ascii=False, indent=2, default=str))


def print_table(headers: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    from rich.console import Console
    from rich.table import Table

    table = Table(box=None, pad_edge=False)
    for header in headers:
        table.add_column(show(header), overflow="fold")
    for row in rows:
        table.add_row(*("" if cell is None else show(str(cell)) for cell in row))
    width = None if sys.stdout.isatty() else 10_000
    Console(markup=False, highlight=False, emoji=False, width=width).print(table)
