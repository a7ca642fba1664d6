"""The generated end of docs/reference/evaluation-rules.md."""

from collections.abc import Iterable
from itertools import groupby

from seisync.evaluation.rules import RULES
from seisync.evaluation.rules.rule import EVERY_TABLE
from seisync.evaluation.tolerances import DESIGN_RANGES
from seisync.layers.dictionary import markdown_table

MARK = "<!-- `make docs` writes the rest of this page. -->"


def refreshed(page: str) -> str:
    """The page with everything after MARK written anew."""
    users: dict[tuple[str, str], list[str]] = {}
    for rule in RULES.values():
        for tolerance in rule.tolerances:
            users.setdefault((tolerance.name, tolerance.size), []).append(rule.id)
    rules = [(r.id, r.severity, r.clause, _ranges(r.tables), r.text) for r in RULES.values()]
    tolerances = [(name, size, ", ".join(ids)) for (name, size), ids in users.items()]
    ranges = [(name, str(low), str(high)) for name, (low, high) in DESIGN_RANGES.items()]
    blocks = [
        page.partition(MARK)[0] + MARK,
        "## The rules",
        markdown_table(["Rule", "Severity", "Clause", "Tables read", "What must hold"], rules),
        "## Tolerances\n\nOf two figures, the larger applies.",
        markdown_table(["What", "Limit", "Rules"], tolerances),
        markdown_table(["Parameter (R72)", "From", "To"], ranges),
    ]
    return "\n\n".join(blocks) + "\n"


def _ranges(numbers: Iterable[int]) -> str:
    ordered = tuple(sorted(numbers))
    runs = [[n for _, n in run] for _, run in groupby(enumerate(ordered), lambda each: each[1] - each[0])]
    listed = ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
    return "all" if ordered == EVERY_TABLE else listed
