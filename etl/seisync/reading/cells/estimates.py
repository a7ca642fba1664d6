"""Estimates as clerks write them, such as 约7600人, 5000余人 and 近万人, as the figures that they name.

A bound or a range (大于500, 200-300) names no figure, and is left as it is: either end could overwrite a
truer value.
"""

import re
import unicodedata

import pandas as pd

from seisync.columns import contains

_NUMERALS = dict(zip("一二两三四五六七八九十", (1, 2, 2, 3, 4, 5, 6, 7, 8, 9, 10), strict=True))
_MULTIPLES = {"百": 100, "千": 1000}
_MORE = "[余多来+]"
_ESTIMATE = re.compile(
    r"(?P<before>(?:大约|大概|约为?|将近|接近|近|预计|估计|~|≈|about|approx\.?|ca?\.)*)\s*"
    rf"(?P<number>[0-9][0-9,. ]*?|[{''.join(_NUMERALS)}])?\s*(?P<inside>{_MORE})?"
    # In 千米 and 千瓦, 千 is part of the unit.
    rf"(?P<multiple>[百千](?![米瓦克伏帕万])|万)?(?:(?P<thousands>[1-9])千)?(?P<after>{_MORE})?"
    r"\s*(?P<unit>[^\W\d_][^\s\d()]{0,4}?[23]?)??\s*(?P<last>左右|[多余]|上下|\((?:约|估计?|估算)\))?",
    re.IGNORECASE,
)
_WORDS = "[约近估概预余多来左上~～≈+＋百千]|万[1-9]|[一二两三四五六七八九十]万|(?i:about|approx|^ca?\\.)"


def _figure(text: str) -> tuple[str, bool]:
    found = _ESTIMATE.fullmatch(unicodedata.normalize("NFKC", text)) if len(text) < 40 else None
    if found is None or not (found["number"] or (found["multiple"] and found["before"])):
        return text, False
    number = str(_NUMERALS.get(found["number"], found["number"] or 1))
    multiple, unit = found["multiple"] or "", found["unit"] or ""
    if found["thousands"]:
        if multiple != "万" or not number.isdigit():
            return text, False
        number = f"{number}.{found['thousands']}"
    if multiple in ("百", "千"):
        if not re.fullmatch(r"[0-9]+(\.[0-9]+)?", number):
            return text, False
        # Still a multiple, so that a header's 万 is not applied on top of it.
        number, multiple = f"{float(number) * _MULTIPLES[multiple] / 10_000:.12g}", "万"
    return number + multiple + unit, any(found.group("before", "inside", "after", "last"))


def as_figures(cells: pd.Series) -> tuple[pd.Series, pd.Series]:
    """The cells with 约7600人 as 7600人 and 5千 as 0.5万, and which of them were estimates."""
    worded = cells[contains(cells, _WORDS)]
    figures = {text: _figure(text) for text in worded.unique()}
    estimated = cells.isin([text for text, (_, is_estimate) in figures.items() if is_estimate])
    if not figures:
        return cells, estimated
    plain = worded.map({text: figure for text, (figure, _) in figures.items()})
    return cells.mask(cells.index.isin(worded.index), plain).astype("str"), estimated
