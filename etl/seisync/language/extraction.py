"""Brings `zh.po` up to date with the templates in the source: `make messages`.

A new template gets an empty translation, to be filled in. One that is no longer used becomes an obsolete
entry and must stay, since stored history may hold it.
"""

import ast
import io
import json
from collections.abc import Iterator
from pathlib import Path

from babel.messages.catalog import Catalog
from babel.messages.pofile import read_po, write_po
from jinja2.ext import babel_extract

from seisync.files import bundled
from seisync.language.catalogues import SOURCE

MARKERS = ("Message", "template", "translate", "bilingual")
"""The functions whose first argument is a template."""

_PACKAGE = Path(__file__).parents[1]


def source_files() -> dict[str, Path]:
    """Every file that may hold wording, by the name that the catalogue cites it under."""
    folders = {"seisync": _PACKAGE, **{name: bundled(name) for name in ("dags", "plugins", "expectations")}}
    return {
        f"{name}/{path.relative_to(folder).as_posix()}": path
        for name, folder in folders.items()
        for path in sorted(folder.rglob("*"))
        if path.suffix in (".py", ".html") or (name, path.suffix) == ("expectations", ".json")
    }


def templates_in(path: Path) -> Iterator[str]:
    """The templates of one Python file, Jinja template or expectation suite."""
    content = path.read_bytes()
    if path.suffix == ".json":
        yield from (expectation["meta"]["remedy"] for expectation in json.loads(content)["expectations"])
    elif path.suffix == ".html":
        for _, _, given, _ in babel_extract(io.BytesIO(content), ["t"], [], {"silent": "false"}):
            wording = given[0] if isinstance(given, tuple) and given else given
            if isinstance(wording, str):
                yield wording
    else:
        yield from _python_templates(ast.parse(content))


def _python_templates(tree: ast.AST) -> Iterator[str]:
    yield from _help_texts(tree)
    calls = [node for node in ast.walk(tree) if isinstance(node, ast.Call) and node.args]
    for call in sorted(calls, key=lambda call: (call.lineno, call.col_offset)):
        if isinstance(call.func, ast.Name) and call.func.id in MARKERS:
            yield from _literals(call.args[0])


def _help_texts(tree: ast.AST) -> Iterator[str]:
    """What Typer prints: each command's docstring, and each `help=`."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Call) and _name_called(node) in ("Option", "Argument", "Commands"):
            yield from (
                text for given in node.keywords if given.arg == "help" for text in _literals(given.value)
            )
        elif isinstance(node, ast.FunctionDef) and {"command", "callback"} & set(
            map(_name_called, node.decorator_list)
        ):
            yield from filter(None, [ast.get_docstring(node)])


def _name_called(node: ast.expr) -> str | None:
    called = node.func if isinstance(node, ast.Call) else None
    return getattr(called, "attr", None) or getattr(called, "id", None)


def _literals(node: ast.expr) -> list[str]:
    if isinstance(node, ast.IfExp):
        return [*_literals(node.body), *_literals(node.orelse)]
    return [node.value] if isinstance(node, ast.Constant) and isinstance(node.value, str) else []


def extract() -> Catalog:
    """Every template in use, with the files that use it."""
    found = Catalog()
    for name, path in source_files().items():
        for wording in templates_in(path):
            found.add(wording, locations=[(name, 0)])
    return found


def update_catalogue(found: Catalog, path: Path = SOURCE) -> list[str]:
    """Write the templates into the catalogue at `path`, and return those that have no translation yet."""
    chinese = read_po(io.BytesIO(path.read_bytes()))
    retired = dict(chinese.obsolete)
    chinese.update(found, no_fuzzy_matching=True, update_creation_date=False)
    for message in chinese:
        # Babel takes "90% of" for a printf field.
        message.flags.discard("python-format")
        if returned := retired.pop(str(message.id), None):
            message.string = returned.string
    chinese.obsolete = {key: old for key, old in (retired | chinese.obsolete).items() if old.string}
    with path.open("wb") as file:
        write_po(file, chinese, width=0, include_lineno=False)
    return [str(message.id) for message in chinese if message.id and not message.string]


if __name__ == "__main__":
    for untranslated in update_catalogue(extract()):
        print(f"{SOURCE.name}: {untranslated}")
