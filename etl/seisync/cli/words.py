"""Codes and names as a terminal shows them. English shows the code itself, as `--json` does."""

from seisync.language import Message, current_language, either, show, template

_SAID_AS_THEY_ARE = (
    # The outcome of a step, and the state of a record, a review or an input of the risk assessment.
    *(template("published"), template("unchanged"), template("blocked"), template("replayed")),
    *(template("planned"), template("failed"), template("active"), template("retired")),
    *(template("pending"), template("waiting"), template("accepted"), template("corrected")),
    *(template("rejected"), template("reverted"), template("withdrawn")),
    *(template("ready"), template("incomplete"), template("unused"), template("error"), template("warning")),
)
_WORDS = {code: code for code in _SAID_AS_THEY_ARE} | {
    # Kinds of run.
    "nightly": template("nightly run"),
    "update": template("update run"),
    "import": template("import run"),
    "decision": template("decision run"),
    "rollback": template("rollback run"),
    "adoption": template("adoption run"),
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
    """A status or a kind in the process's language."""
    return _shown(code or "", _WORDS)


def heading(column: str) -> str:
    """A frame's column as the heading of a printed table."""
    return _shown(column, _HEADINGS)


def labelled(name: str, label_zh: str | None) -> str:
    """A layer's name, which is what one types, with its label for a Chinese reader: 中学（middle_school）."""
    return either(name, f"{label_zh}（{name}）") if label_zh else name


def _shown(code: str, wordings: dict[str, str]) -> str:
    return show(Message(wordings[code])) if code in wordings and current_language() != "en" else code
