"""`--help` in the reader's language, wrapped by the columns that it takes on a terminal.

Docstrings and `help=` texts are templates of the catalogue, which `make messages` finds by itself.
"""

import inspect
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import typer
from typer.core import TyperCommand, TyperGroup

from seisync.cli.usage import recognised
from seisync.language import Message, clauses, current_language, show, template, translate

PURPOSES = {
    Message("Get started"): ("demo", "init", "import", "layers", "doctor", "manual"),
    Message("Keep the data current"): ("update", "run", "backfill", "geocode", "serve", "estimate"),
    Message("Review and correct"): ("review", "record", "rollback", "adopt", "learn"),
    Message("See what happened"): ("status", "completeness", "runs", "history", "verify", "audit"),
    Message("Use the data"): ("export", "grid", "risk", "brief", "evaluation", "token"),
    Message("Work on files, with no workspace"): ("read", "match", "sites", "motions", "evaluate"),
    Message("Look after the workspace"): ("backup", "restore", "housekeeping", "copy", "test-webhooks"),
}
"""The commands by what a person wants to do, in the order in which a new user needs them."""

_PLACEHOLDERS = {
    "[OPTIONS]": template("[OPTIONS]"),
    "COMMAND": template("COMMAND"),
    "[ARGS]": template("[ARGS]"),
    "<str>": template("<str>"),
    "<list[str]>": template("<list[str]>"),
    "<path>": template("<path>"),
    "<int>": template("<int>"),
    "<int range>": template("<int range>"),
    "<float>": template("<float>"),
}
# Typer supplies this help itself, so the catalogue would not learn of it.
template("Show this message and exit.")
_WIDEST_TERM = 30
# A line may break at a space or beside a Chinese character, but not before closing punctuation.
_UNBREAKABLE = re.compile(
    r" *[（“]*(?:[\u4e00-\u9fff]|[^\s\u4e00-\u9fff（“，。、；：！？）”]+|\S)[，。、；：！？）”]*"
)
_Function = TypeVar("_Function", bound=Callable[..., Any])
_Rows = Sequence[tuple[str, str]]


def display_width(text: str) -> int:
    """The columns that the text takes. A Chinese character takes two."""
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in text)


def wrap(text: str, width: int) -> list[str]:
    lines = [""]
    for piece in _UNBREAKABLE.findall(text.replace("\n", " ")):
        if lines[-1] and display_width(lines[-1] + piece) > width:
            lines.append(piece.lstrip())
        else:
            lines[-1] += piece
    return lines


class _Helpful:
    """Takes the place of Typer's layout, which counts characters and has its own words in English only."""

    def get_usage(self: Any, ctx: Any) -> str:
        pieces = " ".join([ctx.command_path, *self.collect_usage_pieces(ctx)])
        return show(Message("Usage: {command}", command=_with_placeholders(pieces)))

    def get_help(self: Any, ctx: Any) -> str:
        width = ctx.make_formatter().width
        lines = [self.get_usage(ctx), "", *(f"  {line}" for line in wrap(_described(self), width - 2))]
        for kind, title in (("argument", Message("Arguments:")), ("option", Message("Options:"))):
            if rows := [_row(each, ctx) for each in self.get_params(ctx) if each.param_type_name == kind]:
                lines += ["", show(title), *_columns(rows, width)]
        if commands := getattr(self, "commands", None):
            lines += [
                "",
                show(Message("Commands:")),
                *_command_lines(commands, width, grouped=not ctx.parent),
            ]
        return "\n".join(lines)


class Command(_Helpful, TyperCommand):
    pass


class Group(_Helpful, TyperGroup):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        for option in self.params:
            if "--lang" in option.opts:
                _hand_down(option, self)


class Commands(typer.Typer):
    """A Typer application whose commands have our help."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(cls=Group, rich_markup_mode=None, **settings)

    def command(self, name: str | None = None, **settings: Any) -> Callable[[_Function], _Function]:
        return super().command(name, cls=Command, **settings)


def _hand_down(option: Any, group: Any) -> None:
    for command in getattr(group, "commands", {}).values():
        command.params.append(option)
        _hand_down(option, command)


def _described(item: Any) -> str:
    return translate(inspect.cleandoc(item.help or ""), current_language())


def _with_placeholders(text: str) -> str:
    for placeholder, wording in _PLACEHOLDERS.items():
        text = text.replace(placeholder, show(Message(wording)))
    return text


def _row(parameter: Any, ctx: Any) -> tuple[str, str]:
    term, english = parameter.get_help_record(ctx)
    # Typer appends such as `  [default: 30; x>=0]`.
    extras = english.removeprefix(parameter.help or "").strip()[1:-1]
    added = f"  [{show(clauses(*map(recognised, extras.split('; '))))}]" if extras else ""
    return _with_placeholders(term), _described(parameter) + added


def _command_lines(commands: dict[str, Any], width: int, *, grouped: bool) -> Iterator[str]:
    def rows(names: Sequence[str]) -> _Rows:
        first_sentences = (re.split(r"(?<=\.)\s|(?<=。)", _described(commands[name]))[0] for name in names)
        return list(zip(names, first_sentences, strict=True))

    if not grouped:
        yield from _columns(rows(list(commands)), width)
        return
    for purpose, names in PURPOSES.items():
        yield from ("", f"  {show(purpose)}")
        yield from _columns(rows(names), width, indent=4, least=max(map(len, commands)))


def _columns(rows: _Rows, width: int, indent: int = 2, least: int = 0) -> Iterator[str]:
    start = indent + min(max(least, *(display_width(term) for term, _ in rows)), _WIDEST_TERM) + 2
    for term, text in rows:
        lead, lines = " " * indent + term, wrap(text, width - start)
        room = start - display_width(lead)
        yield lead + " " * room + lines.pop(0) if room >= 2 else lead
        yield from (" " * start + line for line in lines)
