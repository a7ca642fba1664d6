"""Numbers rounded to what an estimate can claim, in the units that a Chinese report uses."""

import math

import pandas as pd

from seisync.language import Message, either

NO_DATA = Message("no data")


def rounded(value: float | None, digits: int = 2) -> str:
    """To so many significant digits: 2,700 for 2,718. Never to more than two decimals."""
    if value is None or pd.isna(value):
        return NO_DATA
    value = round(float(f"{value:.{digits}g}"), 2)
    places = max(0, digits - 1 - math.floor(math.log10(abs(value)))) if value else 0
    text = f"{value:,.{places}f}"
    return text.rstrip("0").rstrip(".") if places else text


def magnitude_text(magnitude: float) -> str:
    """6.0 or 5.96. Rounding the second would hide why it falls short of a bound at 6."""
    return f"{magnitude:.2f}".removesuffix("0")


def people(count: float | None) -> str:
    """`27 万人`, or `270,000`."""
    return _in_units(count, "{}", "人")


def residents(count: float | None) -> str:
    """Of part of a division, where spreading a census over land cannot tell 19 people from 90."""
    return either("under 100", "不足 100 人") if pd.notna(count) and 0 < (count or 0) < 100 else people(count)


def yuan(amount: float | None) -> str:
    """`3.4 亿元`, or `340,000,000 yuan`."""
    return _in_units(amount, "{} yuan", "元")


def square_metres(area: float | None) -> str:
    return _in_units(area, "{} m²", "m²")


def _in_units(value: float | None, english: str, unit: str) -> str:
    if value is None or pd.isna(value):
        return NO_DATA
    if 0 < value < 1:
        return either(english.format("under 1"), f"不足 1 {unit}")
    value = float(f"{round(value):.2g}")
    size, word = (1e8, "亿") if value >= 1e8 else (1e4, "万") if value >= 1e4 else (1, "")
    gap = " " if word and unit[0].isascii() else ""
    return either(
        english.format(rounded(value)), f"{rounded(value / size).replace(',', '')} {word}{gap}{unit}"
    )
