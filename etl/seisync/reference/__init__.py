"""The pages of docs/reference/ that are generated from the code. `make docs` writes them."""

from collections.abc import Callable
from pathlib import Path

from seisync.evaluation import reference as evaluation_tables
from seisync.evaluation.rules import reference as evaluation_rules
from seisync.layers import builtin_layers, dictionary
from seisync.reference import commands, python_api, settings

PAGES: dict[str, Callable[[Path], str]] = {
    "commands.md": lambda _: commands.page(),
    "settings.md": lambda _: settings.page(),
    "python-api.md": lambda _: python_api.page(),
    "data-dictionary.md": lambda _: dictionary.as_markdown(list(builtin_layers().values()), "en"),
    "evaluation-tables.md": lambda _: evaluation_tables.as_markdown() + "\n",
    "evaluation-rules.md": lambda path: evaluation_rules.refreshed(path.read_text(encoding="utf-8")),
}
"""What gives each page's text, from the path of the present page."""
