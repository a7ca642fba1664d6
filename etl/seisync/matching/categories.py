"""What a record's category says about whether it is of a layer's class."""

import re
from collections.abc import Iterable
from typing import Literal

from seisync.layers import Layer
from seisync.matching.coded import Coded
from seisync.matching.vocabulary import Vocabulary

Said = Literal["yes", "loose", "neutral", "sibling", "unrelated", "foreign", "no", "nothing"]
"""
- `yes`, `loose`, `neutral`, `no`: it is one of the profile's categories of that sort. A vague category of the
  class's own group, such as 科教文化场所, is `neutral` too.
- `sibling`: another category of the class's group, as 小学 is to 中学.
- `foreign`: a category of another group. If that category is vague, `unrelated`.
- `nothing`: there is none, or it is no map's.
"""

_OTHER_SEPARATORS = re.compile(r"\s*[；,，>:：]\s*|\s*;\s*")
# A table of its own may well have 医疗 or 酒店 in its type column, but hardly so many of a map's groups.
_GROUPS_OF_A_MAP = 3


class CategoryReader:
    def __init__(self, layer: Layer, vocabulary: Vocabulary) -> None:
        profile = layer.matching
        self._wanted = (*profile.categories, *(code for codes in layer.types.values() for code in codes))
        self._loose, self._neutral = profile.loose_categories, profile.neutral_categories
        self._unwanted = profile.excluded_categories
        self._map_groups = frozenset(vocabulary.category_groups)
        self._vague = vocabulary.vague_categories
        listed = (*self._wanted, *self._loose, *self._neutral)
        self._groups = {_group(it) for it in listed} & self._map_groups

    def read(self, categories: Coded[str]) -> Coded[Said]:
        """What each of one file's categories says.

        Amap's and Baidu's names are known. Any other scheme counts against a record only if the class's own
        categories occur in it, because a table may just as well hold grades or owners under that heading.
        """
        split = {
            text: [_OTHER_SEPARATORS.sub(";", it.strip()) for it in text.split("|")]
            for text in categories.used().values.tolist()
        }
        every = {it for parts in split.values() for it in parts}
        ours = {it for it in every if _fits(it, (*self._wanted, *self._loose))}
        schemes, groups = {_scheme(it) for it in ours} - {""}, {_group(it) for it in ours} | self._groups
        # With no group of its own to set against them, a layer cannot call a map's groups foreign.
        mapped = {it for it in every if self._groups and _group(it) in self._map_groups}
        if len(mapped) < _GROUPS_OF_A_MAP and not any(";" in it for it in mapped):
            mapped = set()

        def read(parts: list[str]) -> Said:
            allowed = [it for it in parts if not _fits(it, self._unwanted)]
            if any(it in ours and not _fits(it, self._loose) for it in allowed):
                return "yes"
            if len(allowed) < len(parts):
                return "no"
            if any(it in ours for it in parts):
                return "loose"
            if any(_fits(it, self._neutral) for it in parts):
                return "neutral"
            if not any(it in mapped or _scheme(it) in schemes for it in parts):
                return "nothing"
            if related := [it for it in parts if _group(it) in groups]:
                return "neutral" if any(map(self._is_vague, related)) else "sibling"
            return "unrelated" if all(map(self._is_vague, parts)) else "foreign"

        return categories.map(lambda text: read(split[text]))

    def _is_vague(self, category: str) -> bool:
        """Whether it stops above the class, as 学校 does above 中学."""
        if category.isdigit():
            return category.endswith("00")
        return ";" not in category or category.endswith(self._vague)


def _fits(category: str, wanted: Iterable[str]) -> bool:
    levels = category.split(";")
    return any(category.startswith(it) if it.isdigit() or ";" in it else it in levels for it in wanted)


def _scheme(category: str) -> str:
    return f"{len(category)} digits" if category.isdigit() else "levels" if ";" in category else ""


def _group(category: str) -> str:
    return category[:2] if category.isdigit() else category.partition(";")[0]
