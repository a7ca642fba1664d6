"""docs/reference/python-api.md, from the names in `seisync.__all__`."""

import ast
import dataclasses
import inspect
import re
import textwrap
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

import seisync
from seisync.layers.dictionary import markdown_table
from seisync.reference.explanations import attribute_docstring, page_of, prose, required

_OPENING = """\
This page lists the functions, classes and errors that `import seisync` gives you. For worked examples, read
[Using seisync from Python](../how-to/python.md) first."""
_WIDEST_SIGNATURE = 90


def page() -> str:
    groups: dict[str, list[str]] = {"Functions": [], "Classes": [], "Errors": []}
    for name in seisync.__all__:
        value = getattr(seisync, name)
        group = (
            "Functions" if inspect.isfunction(value) else "Errors" if name.endswith("Error") else "Classes"
        )
        groups[group] += section(value)
    blocks = (block for title, sections in groups.items() for block in (f"## {title}", *sections))
    return page_of("Python interface", _OPENING, *blocks)


def section(value: Any) -> Iterator[str]:
    name = value.__name__
    # The source, since a dataclass makes up a docstring, and since it has the types under their short names.
    [definition] = ast.parse(textwrap.dedent(inspect.getsource(value))).body
    assert isinstance(definition, ast.FunctionDef | ast.ClassDef)
    yield f"### `{name}`"
    if isinstance(definition, ast.FunctionDef):
        yield f"```python\n{_signature(definition)}\n```"
    yield from _paragraphs(required(ast.get_docstring(definition), name))
    if isinstance(definition, ast.FunctionDef):
        return
    if issubclass(value, seisync.SeisyncError):
        yield f"It derives from `{value.__base__.__name__}`, and its `exit_status` is {value.exit_status}."
    else:
        yield markdown_table(["Attribute", "Type", "Default", "Meaning"], _attributes(value, definition))


def _signature(function: ast.FunctionDef) -> str:
    arguments = re.sub(r"(?<=\S)=(?=\S)", " = ", ast.unparse(function.args))
    returned = ast.unparse(function.returns) if function.returns else "None"
    if len(function.name + arguments + returned) > _WIDEST_SIGNATURE:
        arguments = "".join(f"\n    {each}," for each in re.split(r", (?=\w+:|\*)", arguments)) + "\n"
    return f"{function.name}({arguments}) -> {returned}"


def _paragraphs(docstring: str) -> Iterator[str]:
    for paragraph in docstring.split("\n\n"):
        title, _, rest = paragraph.partition(":\n")
        if paragraph.startswith("    "):
            yield f"```python\n{textwrap.dedent(paragraph)}\n```"
        elif title == "Returns":
            yield f"**Returns:** {prose(' '.join(rest.split()))}"
        elif title in ("Args", "Raises"):
            entries = (entry.partition(": ") for entry in re.split(r"\n(?=\S)", textwrap.dedent(rest)))
            rows = [(f"`{name}`", prose(text)) for name, _, text in entries]
            yield markdown_table(["Argument", "Meaning"] if title == "Args" else ["Raises", "When"], rows)
        else:
            yield prose(paragraph)


def _attributes(owner: Any, definition: ast.ClassDef) -> Iterator[tuple[str, ...]]:
    if issubclass(owner, BaseModel):
        defaults = {
            name: field.get_default(call_default_factory=True)
            for name, field in owner.model_fields.items()
            if not field.is_required()
        }
    else:
        fields = dataclasses.fields(owner)
        defaults = {each.name: each.default for each in fields if each.default is not dataclasses.MISSING}
        defaults |= {each.name: each.default_factory() for each in fields if callable(each.default_factory)}
    for line in definition.body:
        if isinstance(line, ast.AnnAssign) and "ClassVar" not in (kind := ast.unparse(line.annotation)):
            name = ast.unparse(line.target)
            # Python-Markdown would show the backslash that a bar needs inside a table's code.
            shown = " or ".join(f"`{each}`" for each in kind.split(" | "))
            default = f"`{defaults[name]!r}`" if name in defaults else "required"
            yield f"`{name}`", shown, default, attribute_docstring(owner, name)
