"""The documentation's commands and settings are parsed by the real code, and nothing is run."""

import re
import shlex
from pathlib import Path

import pytest
import typer

from seisync.cli import app
from seisync.workspace.settings_file import load_settings

ROOT = Path(__file__).parents[2]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
PROGRAM = typer.main.get_command(app)
_FENCED = re.compile(r"(?ms)^ *```(\w*)\n(.*?)^ *```")
_COMMAND = re.compile(r"(?m)^ *(?:\$ |docker compose exec \w+ |\S*/)?seisync +([a-z-].*)")


def commands_in(text):
    """Each command's arguments, and whether it must be whole: one inside a sentence may be cut short."""
    fenced = [body for kind, body in _FENCED.findall(text) if kind in ("", "sh", "bash", "console")]
    prose = _FENCED.sub("", text)
    for code in [*fenced, *re.findall(r"(?m)^ {4,}\S.*", prose)]:
        yield from ((line, True) for line in _COMMAND.findall(code.replace("\\\n", " ")))
    yield from ((line, False) for line in re.findall(r"`seisync\s+([a-z-][^`]*)`", prose))


def fault_in(line, whole):
    words = shlex.split(re.sub(r"[][]", "", re.split("&&|[|>]", line)[0]), comments=True)
    command = PROGRAM
    try:
        while True:
            if whole:
                command.make_context(command.name, list(words))
            _, words, _ = command.make_parser(typer.Context(command)).parse_args(words)
            if not words:
                return None
            if words[0] not in getattr(command, "commands", ()):
                return f"{words[0]} is not expected"
            command = command.commands[words.pop(0)]
    except Exception as error:
        return repr(error)


def test_every_documented_command_parses():
    found = [(page.name, *each) for page in PAGES for each in commands_in(page.read_text(encoding="utf-8"))]
    assert len(found) > 80
    assert [(page, line, fault) for page, line, whole in found if (fault := fault_in(line, whole))] == []


@pytest.mark.parametrize(
    "name", ["start/tutorial", "how-to/operating", "how-to/editing", "how-to/reviewing", "how-to/auditing"]
)
def test_a_chinese_page_has_the_commands_of_its_english(name):
    def commands(page):
        assert page in PAGES
        found = commands_in(page.read_text(encoding="utf-8"))
        return {tuple(shlex.split(line, comments=True)) for line, _ in found}

    assert commands(ROOT / f"docs/{name}.zh.md") == commands(ROOT / f"docs/{name}.md")


@pytest.mark.parametrize(
    "text",
    [
        "Use `seisync reveiw list`.",
        "Use `seisync review lst`.",
        "Use `seisync run --dryrun`.",
        "Use `seisync status now`.",
        "    seisync export --layer square",
        "```console\n$ seisync update a.csv --layer square --mode replace\n```",
        "    docker compose exec web seisync import a.csv --layer",
    ],
)
def test_a_command_that_has_drifted_is_caught(text):
    [(line, whole)] = commands_in(text)
    assert fault_in(line, whole)


def test_every_documented_setting_is_accepted(tmp_path):
    blocks = [
        body for page in PAGES for kind, body in _FENCED.findall(page.read_text("utf-8")) if kind == "toml"
    ]
    # A vocabulary file is TOML too, but no configuration.
    examples = [body for body in blocks if "[spellings]" not in body]
    assert len(examples) > 15
    for body in examples:
        region = "" if "[region]" in body else '[region]\ncode = "140000"'
        (tmp_path / "seisync.toml").write_text(f"{body}\n{region}", encoding="utf-8")
        load_settings(tmp_path / "seisync.toml")
