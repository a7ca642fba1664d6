"""Which of several columns of names is that of a layer's own places: 桥梁名称, and not 单位名称 beside it."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import pandas as pd

from seisync.columns import contains
from seisync.layers import Layer
from seisync.reading.cells.captions import parse_unit

OFFICE = "单位|机构"
"""These head whoever runs a place as often as the place itself."""
_SAMPLE_ROWS = 200
_NAME = "(名称|全称|名|name)$"


def holds_units(cells: pd.Series) -> bool:
    """单位 is also the header of 万m³ and 吨."""
    texts = cells.dropna().head(_SAMPLE_ROWS)
    return sum(parse_unit(text) is not None for text in texts) * 2 > len(texts)


def end_alike(ours: pd.Series, theirs: pd.Series) -> bool:
    """Whether two columns name different places of one kind, as the halves of a list do."""
    ours, theirs = (cells.dropna().head(_SAMPLE_ROWS) for cells in (ours, theirs))
    is_alike = theirs.str[-2:].isin(ours.str[-2:]) & ~theirs.isin(ours)
    return bool(is_alike.sum() * 2 > len(theirs))


@dataclass(frozen=True)
class NameColumns:
    """Judges the columns of one table that might hold its names."""

    layer: Layer | None
    words: Mapping[str, str]
    """Header -> its normalised words, for the columns that are not someone else's."""
    sample: Callable[[str], pd.Series]

    def is_no_name(self, header: str) -> bool:
        """Whether 单位 or 机构名称 holds units of measure, or the one office that keeps every row."""
        if not re.fullmatch(OFFICE, self._noun(header)):
            return False
        is_keeper = self.layer is not None and self._is_constant(header) and not self._is_typed(header)
        return is_keeper or holds_units(self._cells(header))

    def likeliest(self, listed: list[str], general: list[str], others: list[str]) -> list[str]:
        """The columns that outrank the usual order of headers. Several are equal rivals.

        `listed` has the layer's own headers, `general` those that fit any layer, such as 单位名称, and
        `others` every further one that ends in 名称.
        """
        listed, general, others = (
            [header for header in each if len(self._cells(header))] for each in (listed, general, others)
        )
        bare = [header for header in general if not self._noun(header)]
        named = [h for h, words in self.words.items() if re.search(_NAME, words) and len(self._cells(h))]
        own = listed or [header for header in named if self._is_own(self._noun(header))]
        rivals = [header for header in general if header not in own]
        if not own and rivals and not bare:
            own = [h for h, words in self.words.items() if self._is_own(words) and self._is_distinct(h)]
        if own:
            finer = [h for h in rivals if self._cells(h).nunique() > self._cells(own[0]).nunique()]
            # Beside 名称, a 景区名称 that repeats is the greater place that each row lies in.
            if set(finer) & set(bare):
                return []
            own = [header for header in own if not self._is_constant(header)] or own
            is_line = self.layer is not None and self.layer.has_shapes
            return own + finer if self._is_constant(own[0]) and not is_line else own
        if bare or not general or len(general) + len(others) < 2:
            return []
        varied = [header for header in (*general, *others) if not self._is_constant(header)]
        typed = [header for header in varied if self._is_typed(header)]
        if typed or len(varied) == 1:
            return [header for header in typed if header in general] or typed or varied
        places = [h for h in varied if h in others and re.search("(点|站|场|库|工程)$", self._noun(h))]
        is_office = all(re.fullmatch(OFFICE, self._noun(header)) for header in general)
        return [*places, *general] if self.layer and places and is_office else []

    def _noun(self, header: str) -> str:
        return re.sub(_NAME, "", self.words.get(header, header))

    def _cells(self, header: str) -> pd.Series:
        return self.sample(header).head(_SAMPLE_ROWS)

    def _is_own(self, noun: str) -> bool:
        if self.layer is None or re.match(f"所[在属处]|({OFFICE}|中心)?$", noun):
            return False
        label, types = self.layer.label_zh, self.layer.matching.type_words
        return (
            noun in (self.layer.name.replace("_", ""), *types)
            or (len(noun) > 1 and label.endswith(noun))
            or noun.endswith(tuple(word for word in (label, *types) if len(word) > 1))
        )

    def _is_typed(self, header: str) -> bool:
        """Whether the cells end as the layer's places do."""
        types = tuple(self.layer.matching.type_words) if self.layer else ()
        return bool(types and self._cells(header).str.endswith(types).mean() > 0.5)

    def _is_constant(self, header: str) -> bool:
        return (
            len(self._cells(header)) > 1
            and self._cells(header).nunique() == 1 == self.sample(header).nunique()
        )

    def _is_distinct(self, header: str) -> bool:
        cells = self._cells(header)
        return bool(cells[contains(cells, "[\u3400-\u9fff]{2}")].nunique() > 0.8 * len(cells))
