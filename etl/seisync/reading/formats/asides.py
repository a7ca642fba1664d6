"""The rows among a table's records that are none: totals, remarks, sub-headers and repeated headers."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from seisync.columns import among, contains, is_like, starts_like
from seisync.reading.cells.captions import states_a_unit
from seisync.reading.cells.text import tidy
from seisync.reading.table import no_text

TOTAL = r"(?i)([合总小共][\s　]*计|汇总|(grand |sub-?)?totals?|sum)([\s:：(（]*[0-9].*|[:：])?"
_ORDINAL = "[一二三四五六七八九十]+"
_SECTION = rf".*[(（]\s*共?\s*[0-9]+\s*[所个家处座]\s*[)）]|{_ORDINAL}、.*|[(（]{_ORDINAL}[)）].*"
REMARK = (
    r"(?i)# |共\s*[0-9]+\s*[条所个家]|(generated|exported|printed) |\(?[0-9]+ rows"
    r"|(注|备注|说明|附注|(数据|资料)?来源|制表.?|填[表报].{0,2}|审核.?|(单位)?负责人|联系人"
    r"|(计量)?单位|(导出|打印|统计)(时间|日期)|notes?|source)\s*[0-9]*\s*[:：]"
)
CONTINUED = re.compile(
    r"(?i).*[(（]\s*(续[上前表完一二三四五0-9 ]{0,4}|continued|cont\.)\s*[)）]"
    r"|.{0,12}续\s*表[-0-9一二三四五()（） ]*"
    r"|[(（]?(续上表|续前表?|[接承]上[页表]|转下页)[)）]?|(表.{0,8})?续[0-9 ]*|continued"
)
"""What a table says of itself when it goes on from the one before."""
_PAGE_NUMBER = r"第\s*[0-9]+\s*页[\s,，/]*(共\s*[0-9]+\s*页)?"
_LINE_OF_UNITS = r"(?i)[(（]?(计量)?(单位|units?)\s*[:：]"


def find_asides(
    body: pd.DataFrame, headers: list[str], banners: frozenset[int], titles: Collection[str] = ()
) -> tuple[pd.Series, pd.Index]:
    """The sub-headers, and every row that is no record."""
    columns = [cells for _, cells in body.items()]
    filled = np.sum([~cells.array.isna() for cells in columns], axis=0)
    first = columns[0]
    for cells in columns[1:]:
        if first.hasnans:
            first = first.fillna(cells)
    repeated = sum(among(cells, [header]).to_numpy() for cells, header in zip(columns, headers, strict=True))
    aside = is_like(first, TOTAL) | ((repeated >= min(2, len(headers))) & (repeated * 2 > filled))
    if len(headers) == 1:
        return no_text(), body.index[aside]
    # In a total row the serial number may run on, with 合计 where the name would be.
    if (says_total := among(columns[1], ["合计", "总计", "小计"])).any():
        aside |= says_total & is_like(first, "[0-9]+")
    if (is_sparse := filled <= max(1, len(headers) / 2)).any():
        aside |= starts_like(first, REMARK) & is_sparse
    if (filled > 2).all():
        return no_text(), body.index[aside]
    aside |= (filled == 1) & starts_like(first, "[#*※]|```")
    single = first[filled == 1]
    turns_page = is_like(single, CONTINUED.pattern) | is_like(single, _PAGE_NUMBER)
    turns_page |= single.isin(titles) & ~reads_as_section(single) & ~_states_units(single)
    aside |= body.index.isin(single.index[turns_page])
    lone = tidy(
        pd.concat([first[(filled == 1) & ~aside], _beside_units(body[(filled == 2) & ~aside])])
    ).sort_index()
    is_section = lone.index.isin(banners) | reads_as_section(lone) | _states_units(lone)
    return lone[is_section], body.index[aside].union(lone.index[is_section])


def _states_units(text: pd.Series) -> pd.Series:
    likely = contains(text, "(?i)单位|unit|[(（以按]")
    return among(text, [it for it in text[likely].unique() if states_a_unit(it)]) if likely.any() else likely


def _beside_units(pairs: pd.DataFrame) -> pd.Series:
    """Sub-headers whose unit has a cell of its own, each as one text."""
    is_labelled = pairs.iloc[:, 1:].apply(lambda cells: starts_like(cells, _LINE_OF_UNITS)).any(axis=1)
    lines = (
        {row: " ".join(cells.dropna()) for row, cells in pairs[is_labelled].iterrows()} if len(pairs) else {}
    )
    joined = pd.Series(list(lines.values()), pd.Index(list(lines), dtype="int64"), "str")
    return joined[_states_units(joined)]


def reads_as_section(text: pd.Series) -> pd.Series:
    return is_like(text, _SECTION) | _names_a_division(text)


def _names_a_division(text: pd.Series) -> pd.Series:
    likely = contains(text, "[省市区县州盟旗]$")
    if not likely.any():
        return likely
    from seisync.geo.divisions import builtin_divisions

    return text.isin(builtin_divisions().table["name"])
