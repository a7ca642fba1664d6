from pathlib import Path

import pytest
import typer

from seisync.cli import app
from seisync.layers import Layer
from seisync.model import Model
from seisync.reference import PAGES, commands, python_api, settings
from seisync.reference.explanations import UnexplainedError
from seisync.workspace.settings import Settings

FOLDER = Path(__file__).parents[2] / "docs/reference"


def written(name):
    return (FOLDER / name).read_text(encoding="utf-8")


@pytest.mark.parametrize("name", PAGES)
def test_a_generated_page_is_current(name):
    assert written(name) == PAGES[name](FOLDER / name), "Run `make docs`."


def test_every_flag_is_in_its_commands_section():
    def check(command, name):
        section = written("commands.md").split(f"### `{name}`\n")[1].split("\n#")[0]
        flags = [flag for each in command.params if not each.hidden for flag in each.opts if flag[0] == "-"]
        assert [flag for flag in flags if flag not in section] == ["--lang"], name
        for word, below in getattr(command, "commands", {}).items():
            check(below, f"{name} {word}")

    for name, command in typer.main.get_command(app).commands.items():
        check(command, f"seisync {name}")


def test_every_key_that_is_accepted_is_listed():
    schemas = [model.model_json_schema() for model in (Settings, Layer)]
    tables = [table for schema in schemas for table in (schema, *schema["$defs"].values())]
    keys = {key for table in tables for key in table.get("properties", ())}
    page = written("settings.md")
    forms = ("| `{}` |", "{}]", "{}.NAME]", "with `{} = ")
    assert {key for key in keys if not any(form.format(key) in page for form in forms)} == {"name"}
    assert "| `max_events` | whole number ≥ 2 | `20000` |" in page


def test_a_key_with_no_explanation_is_refused():
    class Table(Model):
        depth_m: float = 1

    with pytest.raises(UnexplainedError, match=r"Table\.depth_m"):
        settings.rows_of(Table)


def test_a_flag_with_no_explanation_is_refused():
    program = typer.Typer(add_completion=False)

    @program.command()
    def dig(depth: int = 1):
        """Dig."""

    with pytest.raises(UnexplainedError, match="dig --depth"):
        list(commands.sections(typer.main.get_command(program), "dig"))


def test_a_public_name_with_no_explanation_is_refused():
    with pytest.raises(UnexplainedError, match="written"):
        list(python_api.section(written))
