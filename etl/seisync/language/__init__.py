"""Chinese for pages and reports. Each file in `zh/` maps English wording to Chinese.

Evidence is stored in English, as finished sentences. A key with `{placeholders}` therefore also serves as
a pattern for them, and wording that no key covers stays in English.
"""

import re
import tomllib
from functools import cache, lru_cache
from pathlib import Path
from typing import Literal

Language = Literal["zh", "en"]

_PLACEHOLDER = re.compile(r"\{(\w+)\}")
_LONGEST_SENTENCE = 600


@cache
def catalogue() -> dict[str, str]:
    files = sorted((Path(__file__).parent / "zh").glob("*.toml"))
    return {
        key: text for path in files for key, text in tomllib.loads(path.read_text(encoding="utf-8")).items()
    }


def translate(wording: str, language: Language, **values: object) -> str:
    """Fixed wording in `language`, with its placeholders filled."""
    text = catalogue().get(wording, wording) if language == "zh" else wording
    return _PLACEHOLDER.sub(lambda found: str(values.get(found[1], found[0])), text)


def translate_stored(text: str, language: Language) -> str:
    """Finished wording, such as evidence, in `language`: whole if a key covers it, else clause by clause."""
    if language == "en" or not text:
        return text
    clauses = text.split("; ")
    return _sentence(text) or "；".join(_sentence(clause) or clause for clause in clauses)


@lru_cache(maxsize=4096)
def _sentence(text: str) -> str | None:
    if text in catalogue():
        return catalogue()[text]
    for key, pattern in _patterns() if len(text) <= _LONGEST_SENTENCE else ():
        if found := pattern.fullmatch(text):
            # Only a placeholder named `words…` holds wording of ours. The others hold users' text.
            values = {
                name: translate_stored(value, "zh") if name.startswith("words") else value
                for name, value in found.groupdict().items()
            }
            return translate(key, "zh", **values)
    return None


@cache
def _patterns() -> list[tuple[str, re.Pattern[str]]]:
    """The keys with placeholders, those with the most fixed wording first."""
    keys = sorted(filter(_PLACEHOLDER.search, catalogue()), key=lambda key: -len(_PLACEHOLDER.sub("", key)))
    return [(key, re.compile(_as_pattern(key))) for key in keys]


def _as_pattern(key: str) -> str:
    parts = _PLACEHOLDER.split(key)
    return "".join(
        f"(?P<{part}>[^;]+?)" if index % 2 else re.escape(part) for index, part in enumerate(parts)
    )
