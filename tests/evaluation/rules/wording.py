"""The sentences that the rules can say, read from their source so that none can be forgotten."""

import ast
import re
from pathlib import Path

import seisync.evaluation.rules
from seisync.evaluation.rules import RULES


def messages():
    """The wording of every kind of breach, with its placeholders."""
    found = {}
    for path in sorted(Path(seisync.evaluation.rules.__file__).parent.glob("*.py")):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        calls = [node for node in nodes if isinstance(node, ast.Call)]
        logged = {
            inner for call in calls if ast.unparse(call.func) == "_log.info" for inner in ast.walk(call)
        }
        unsaid = docstrings | logged
        for node in nodes:
            is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
            if is_text and node not in unsaid and re.fullmatch(r"[A-Z].* .*\.", node.value):
                found[node.value] = None
    about_rules = {sentence for rule in RULES.values() for sentence in (rule.text, rule.remedy)}
    return [wording for wording in found if wording not in about_rules]


def says(wording, message):
    numbers = re.sub(r"\\\{n(_\w+)?\\\}", "[-0-9.e+]+", re.escape(wording))
    return bool(re.fullmatch(re.sub(r"\\\{\w+\\\}", ".+", numbers), message))
