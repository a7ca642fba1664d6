"""The rows among a table's records that are none: totals, remarks, sub-headers and repeated headers."""

import pandas as pd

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


def find_asides(
    body: pd.DataFrame, headers: list[str], banners: frozenset[int]
) -> tuple[pd.Series, pd.Index]:
    """The sub-headers, and every row that is no record."""
    filled = body.notna().sum(axis=1)
    first = body.iloc[:, 0]
    for position in range(1, body.shape[1]):
        if first.hasnans:
            first = first.fillna(body.iloc[:, position])
    repeated = sum((body.iloc[:, at] == header).astype(int) for at, header in enumerate(headers))
    aside = (repeated >= min(2, len(headers))) & (repeated * 2 > filled)
    aside |= first.str.fullmatch(TOTAL)
    if len(headers) == 1:
        return no_text(), body.index[aside]
    # In a total row the serial number may run on, with 合计 where the name would be.
    aside |= body.iloc[:, 1].isin(["合计", "总计", "小计"]) & first.str.fullmatch("[0-9]+")
    aside |= (filled <= max(1, len(headers) / 2)) & first.str.match(REMARK)
    aside |= (filled == 1) & first.str.match("[#*※]")
    lone = tidy(first[(filled == 1) & ~aside])
    is_section = lone.index.isin(banners) | reads_as_section(lone)
    return lone[is_section], body.index[aside].union(lone.index[is_section])


def reads_as_section(text: pd.Series) -> pd.Series:
    return text.str.fullmatch(_SECTION) | _names_a_division(text)


def _names_a_division(text: pd.Series) -> pd.Series:
    likely = text.str.contains("[省市区县州盟旗]$")
    if not likely.any():
        return likely
    from seisync.geo.divisions import builtin_divisions

    return text.isin(builtin_divisions().table["name"])
