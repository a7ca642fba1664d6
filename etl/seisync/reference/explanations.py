"""Docstrings and help as Markdown. Whatever has no explanation stops the page from being written."""

import ast
import inspect
import re
from functools import cache
from importlib import import_module
from itertools import pairwise


class UnexplainedError(Exception):
    pass


def required(text: str | None, what: str) -> str:
    if not (text or "").strip():
        raise UnexplainedError(f"{what} has no explanation. Give it a docstring, or `help=`.")
    return inspect.cleandoc(text or "")


def page_of(title: str, *blocks: str) -> str:
    note = "<!-- `make docs` writes this page from the code. Change the docstrings and help there. -->"
    return "\n\n".join([f"# {title}", note, *filter(None, blocks)]) + "\n"


def prose(text: str) -> str:
    """Plain text, with its flags as code and nothing that Markdown would take for markup."""
    pieces = re.split("(`[^`]*`)", text)
    for at in range(0, len(pieces), 2):
        plain = pieces[at].replace("<", "&lt;").replace("*", "\\*")
        pieces[at] = re.sub(r"(?<![\w-])--[a-z][a-z-]*", r"`\g<0>`", plain)
    return "".join(pieces)


def attribute_docstring(owner: type, name: str) -> str:
    """The string under the attribute, in the class or in the nearest base that has one."""
    ours = (base for base in owner.__mro__ if base.__module__.startswith("seisync."))
    found = (text for base in ours if (text := _docstrings_in(base.__module__).get((base.__name__, name))))
    return prose(required(next(found, None), f"{owner.__name__}.{name}"))


@cache
def _docstrings_in(module: str) -> dict[tuple[str, str], str]:
    tree = ast.parse(inspect.getsource(import_module(module)))
    return {
        (owner.name, ast.unparse(attribute.target)): after.value.value
        for owner in tree.body
        if isinstance(owner, ast.ClassDef)
        for attribute, after in pairwise(owner.body)
        if isinstance(attribute, ast.AnnAssign)
        and isinstance(after, ast.Expr)
        and isinstance(after.value, ast.Constant)
        and isinstance(after.value.value, str)
    }
