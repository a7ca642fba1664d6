"""docs/reference/commands.md, from the Typer application."""

import re
from collections.abc import Iterator
from typing import Any

import typer

from seisync.cli.app import app
from seisync.cli.help import PURPOSES
from seisync.errors import BlockedError, InputError, SeisyncError
from seisync.layers.dictionary import markdown_table
from seisync.reference.explanations import page_of, prose, required

_OPENING = """\
This page lists every command of `seisync`, with its arguments and flags. Add `--help` to a command to see the
same text in a terminal. If you are new to seisync, start with the [tutorial](../start/tutorial.md)."""
_STATUSES = [
    (0, "The command finished. There may still be warnings, or changes that wait for review."),
    (SeisyncError.exit_status, "The work failed, for example because a server did not answer."),
    (InputError.exit_status, "A file, an argument or a setting cannot be used. Correct it and try again."),
    (BlockedError.exit_status, "A [quality gate](../concepts/gates.md) refused the data for a layer."),
]
_VALUES = {"str": "TEXT", "list[str]": "TEXT", "int": "N", "int range": "N", "path": "PATH"}
_VALUES |= {"float": "NUMBER", "float range": "NUMBER"}


def page() -> str:
    program: Any = typer.main.get_command(app)
    blocks = [
        "## Exit statuses",
        markdown_table(["Status", "Meaning"], [(str(status), text) for status, text in _STATUSES]),
        "## Flags before the command",
        "Write these before the command's name, as in `seisync -q status`. `--lang` may also follow it.",
        _parameters(program, "seisync", program.params),
    ]
    for purpose, names in PURPOSES.items():
        blocks.append(f"## {purpose}")
        for name in names:
            blocks += sections(program.commands[name], name)
    return page_of("Commands", _OPENING, *blocks)


def sections(command: Any, name: str) -> Iterator[str]:
    """The command's section, and those of the commands under it."""
    own = [parameter for parameter in command.params if "--lang" not in parameter.opts]
    below = getattr(command, "commands", {})
    yield f"### `seisync {name}`"
    yield prose(required(command.help, name))
    if own or not below:
        context = typer.Context(command)
        arguments = [each for each in own if each.param_type_name == "argument"]
        needed = [each for each in own if each.required and each not in arguments]
        pieces = " ".join(_term(each, context) for each in arguments + needed)
        flags = "[FLAGS]" * (len(own) > len(arguments + needed))
        yield f"```text\nUsage: {' '.join(filter(None, ['seisync', name, pieces, flags]))}\n```"
        yield _parameters(command, name, own)
    for word, each in below.items():
        yield from sections(each, f"{name} {word}")


def _term(parameter: Any, context: typer.Context) -> str:
    term: str = parameter.get_help_record(context)[0]
    if parameter.param_type_name == "argument":
        term = re.sub(" <[^|]*>$", "", term)
        term = term if parameter.required or term.startswith("[") else f"[{term}]"
    return re.sub("<(.*)>", lambda value: _VALUES.get(value[1], value[1]), term)


def _parameters(command: Any, name: str, parameters: list[Any]) -> str:
    context, rows = typer.Context(command), []
    for each in parameters:
        if each.hidden:
            continue
        meaning = prose(required(each.help, f"{name} {each.opts[0]}"))
        # Typer appends such as `  [default: 30; x>=0]`.
        extras = each.get_help_record(context)[1].removeprefix(each.help).strip()[1:-1]
        for extra in filter(None, extras.split("; ")):
            default = extra.removeprefix("default: ")
            if extra == "required":
                meaning += " **Required.**"
            else:
                meaning += f" Default: `{default}`." if default != extra else f" Range: `{extra}`."
        # Python-Markdown would show the backslash that a bar needs inside a table's code.
        rows.append((f"`{_term(each, context).replace('|', '/')}`", meaning))
    return markdown_table(["Argument or flag", "Meaning"], rows) if rows else ""
