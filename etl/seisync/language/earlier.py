"""Chinese for history that was stored as finished English, without its templates (store format 1).

Each file in `earlier_zh/` maps that English to Chinese. The files are frozen, like the history that they
serve: new wording goes in `zh.po`. A key with `{placeholders}` is a pattern for one sentence or clause, and
wording that no key covers stays in English. A placeholder's name says what it may hold:

    n, n_…     a number
    words…     wording of ours, which other keys must cover
    place…     a file and where in it, translated as far as keys cover it
    any other  users' text, which is never altered
"""

import re
import tomllib
from collections import defaultdict
from functools import cache, lru_cache
from pathlib import Path

_PLACEHOLDER = re.compile(r"\{(\w+)\}")
_WORD = re.compile(r"[A-Za-z]+")
_BREAK = r"(?<!\bNo)(?<!\bSt)\. "
_SENTENCE_END = re.compile(r"(?<=\.)(?<!\bNo\.)(?<!\bSt\.) ")
# Stored wording quotes users' text, which must not be able to make the search slow or deep.
_LONGEST_SENTENCE = 600
_DEEPEST = 8


@cache
def _patterns() -> dict[str, str]:
    files = sorted((Path(__file__).parent / "earlier_zh").glob("*.toml"))
    return {
        key: text for path in files for key, text in tomllib.loads(path.read_text(encoding="utf-8")).items()
    }


def match_chinese(text: str) -> str:
    """Finished English in Chinese: whole if a key covers it, else piece by piece."""
    return _chinese(text, 0)


@lru_cache(maxsize=8192)
def _chinese(text: str, depth: int) -> str:
    if text in _patterns():
        return _patterns()[text]
    if depth > _DEEPEST or not _WORD.search(text):
        return text
    if whole := _by_pattern(text, depth):
        return whole
    if len(sentences := _SENTENCE_END.split(text)) > 1:
        return re.sub("(?<=。) ", "", " ".join(_chinese(sentence, depth) for sentence in sentences))
    if text.endswith("."):
        body = _chinese(text[:-1], depth + 1)
        return text if body == text[:-1] else f"{body}。"
    # Clauses stand alone, but a comma is as likely to be part of a name.
    for separator, joint, enough in (("; ", "；", any), (", ", "，", all)):
        if len(parts := text.split(separator)) > 1:
            found = [_chinese(part, depth + 1) for part in parts]
            return joint.join(found) if enough(map(str.__ne__, found, parts)) else text
    return text


def _by_pattern(text: str, depth: int) -> str | None:
    if len(text) > _LONGEST_SENTENCE:
        return None
    index = _keys_by_word()
    for _, key in sorted(entry for word in {"", *_WORD.findall(text)} for entry in index.get(word, ())):
        if found := _pattern(key).fullmatch(text):
            given = found.groupdict()
            ours = {
                name: _chinese(value, depth + 1)
                for name, value in given.items()
                if name.startswith(("words", "place"))
            }
            if not any(n.startswith("words") and v == given[n] and _WORD.search(v) for n, v in ours.items()):
                return _filled(_patterns()[key], given | ours)
    return None


def _filled(chinese: str, values: dict[str, str]) -> str:
    return _PLACEHOLDER.sub(lambda found: values[found[1]], chinese)


@cache
def _keys_by_word() -> dict[str, list[tuple[int, str]]]:
    """The keys with placeholders, under their longest word. Those with most fixed wording sort first."""
    index = defaultdict(list)
    for key in filter(_PLACEHOLDER.search, _patterns()):
        fixed = _PLACEHOLDER.sub("|", key)
        index[max(_WORD.findall(fixed), key=len, default="")].append((fixed.count("|") - len(fixed), key))
    return dict(index)


@cache
def _pattern(key: str) -> re.Pattern[str]:
    def group(name: str) -> str:
        if name == "n" or name.startswith("n_"):
            return f"(?P<{name}>-?[0-9][0-9.,e+]*?%?)"
        barred = _BREAK if name.startswith("words") else f"{_BREAK}|; "
        return f"(?P<{name}>(?:(?!{barred}).)+?)"

    parts = _PLACEHOLDER.split(key)
    # Only a key that ends in a full stop takes one, or its last placeholder would swallow it.
    ending = "" if parts[-1] else r"(?<!\.)"
    return re.compile("".join(group(p) if at % 2 else re.escape(p) for at, p in enumerate(parts)) + ending)
