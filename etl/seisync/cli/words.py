"""Codes and names as a terminal shows them. English shows the code itself, as `--json` does."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from seisync.language import Message, current_language, show, template

if TYPE_CHECKING:
    from seisync.layers import Layer

_WORDS = {
    # The state of a record, or of an input of the risk assessment.
    "active": template("active"),
    "retired": template("retired"),
    "ready": template("ready"),
    "incomplete": template("incomplete"),
    "unused": template("unused"),
    "missing": template("not supplied"),
    # What the matcher made of a row.
    "review": template("in review"),
    "site": template("a site"),
    "wrong": template("wrongly matched"),
    "missed": template("not found"),
}
_HEADINGS = {
    "id": template("Record id"),
    "name": template("Name"),
    "role": template("Role"),
    "kind": template("Kind"),
    "left_id": template("Left id"),
    "right_id": template("Right id"),
    "left_name": template("Left name"),
    "right_name": template("Right name"),
    "score": template("Score"),
    "reason": template("Why"),
    "intensity": template("Intensity"),
    "population": template("Population"),
    "deaths": template("Deaths"),
    "injuries": template("Injuries"),
    "direct_loss_yuan": template("Direct loss in yuan"),
}


def word(code: str | None) -> str:
    """A state or a role in the process's language."""
    return _shown(code or "", _WORDS)


def run_word(code: str | None) -> str:
    """A run's kind, or the status of a run, a step or a review, as the reports word it."""
    from seisync.reports.wording import REVIEW_STATUSES, RUN_KINDS, STATUSES

    return _shown(code or "", {**STATUSES, **REVIEW_STATUSES, **RUN_KINDS})


def heading(column: str) -> str:
    """A frame's column as the heading of a printed table."""
    return _shown(column, _HEADINGS)


def field_labels(layer: "Layer | None") -> dict[str, str]:
    """What to call a layer's fields when a record is shown. English calls them by their names."""
    from seisync.reports.wording import chinese_labels

    return chinese_labels(layer) if current_language() == "zh" else {}


def _shown(code: str, wordings: Mapping[str, str]) -> str:
    return show(Message(wordings[code])) if code in wordings and current_language() != "en" else code
