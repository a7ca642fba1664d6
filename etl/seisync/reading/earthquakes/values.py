"""Magnitudes, intensities and kinds of event, as catalogues write them."""

import re

import numpy as np
import pandas as pd

from seisync.columns import contains, is_like, starts_like
from seisync.language import template
from seisync.reading.cells.text import narrow, rewrite, without_placeholders
from seisync.reading.cells.values import Parsed, complain, to_floats

_ROMAN = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII")
_NUMBER = r"-?[0-9]+(?:\.[0-9]+)?"
_MAGNITUDE = re.compile(
    rf"[(\[]?(?P<type>[Mm][A-Za-z_]{{0,5}})?\s*=?\s*(?:[<>≤≥≈~约]=?)?\s*"
    rf"(?:(?P<whole>[0-9])\s*[ (+]?(?P<above>[1-3])/(?P<below>[24])\)?|(?P<number>{_NUMBER}))"
    r"\s*级?[+?]?[)\]]?\s*(?P<type_after>[Mm][A-Za-z_]{0,5})?"
)
_GRADE = "[0-9]{1,2}|[IVX]{1,4}"
_INTENSITY = re.compile(rf"([(<>≤≥]?)({_GRADE})(?:\.0)?(?:[-~—–]({_GRADE}))?度?([-+)?]?)")
# The first that fits is taken, so the particular comes before the general.
_KINDS = {
    "suspected collapse": "疑似?塌|suspected .*collapse",
    "suspected blast": "疑似?爆|suspected .*(?:blast|explosion)",
    "collapse": "塌陷|坍塌|collapse",
    "rock burst": "矿震|岩爆|冲击地压|rock ?burst",
    "blast": "爆破|爆炸|核爆|核试验|blast|explosion",
    "other": "非天然|other event",
}
_NATURAL = "(?i)(天然|构造)?地震|天然|earthquake|eq"


def parse_magnitude(cells: pd.Series) -> tuple[pd.DataFrame, pd.Series]:
    """`magnitude`; the `magnitude_type` of Ms6.5; and `magnitude_text`, where a number does not say all."""
    written = without_placeholders(cells)
    numbers = to_floats(written)
    odd = written[numbers.isna() & written.notna()]
    # Normalising would run 6¾ together as 63⁄4, so the fraction is set apart first.
    plain = narrow(odd.str.replace("([¼½¾])", r" \1", regex=True)).str.replace("\u2044", "/")
    plain = plain.str.replace(",", ".").str.replace("−", "-").str.removeprefix("'")
    read = pd.DataFrame([_magnitude(text) for text in plain], odd.index, ["number", "type"], dtype=object)
    numbers = numbers.fillna(read["number"].astype(float))
    values = {
        "magnitude": numbers,
        "magnitude_type": read["type"].astype("str"),
        "magnitude_text": odd[contains(plain, r"[/<>≤≥≈~约+?(\[]")],
    }
    advice = template("{header} is {value}, which is no magnitude. Write it as 6.5, Ms6.5 or 6¾.")
    return pd.DataFrame(values, cells.index), complain(cells, written.notna() & numbers.isna(), advice)


def _magnitude(text: str) -> tuple[float, str | None]:
    found = _MAGNITUDE.fullmatch(text) if len(text) < 40 else None
    if found is None:
        return np.nan, None
    kind = found["type"] or found["type_after"]
    if found["number"]:
        return float(found["number"]), kind
    fraction = int(found["above"]) / int(found["below"])
    return int(found["whole"]) + fraction if fraction < 1 else np.nan, kind


def parse_intensity(cells: pd.Series) -> Parsed:
    """Roman numerals in ASCII, with any qualifier: Ⅷ, 8 and 8度 are VIII, and Ⅸ+ is IX+."""
    text = without_placeholders(narrow(cells)).str.upper().str.replace(" ", "")
    text = text.mask(text == "0")
    grades = text.map({each: _intensity(each) for each in text.dropna().unique()}).astype("str")
    advice = template("{header} is {value}, which is no intensity. Write I to XII, or 1 to 12.")
    return grades, complain(cells, text.notna() & grades.isna(), advice)


def _intensity(text: str) -> str | None:
    found = _INTENSITY.fullmatch(text)
    if found is None:
        return None
    numerals = {str(grade): roman for grade, roman in enumerate(_ROMAN, start=1)}
    grades = [numerals.get(grade, grade) for grade in found.group(2, 3) if grade]
    return found[1] + "-".join(grades) + found[4] if set(grades) <= set(_ROMAN) else None


def find_event_types(stated: pd.Series, place: pd.Series) -> pd.Series:
    """CENC marks a collapse only in brackets after the place, even where its own column says 天然地震."""
    remark = rewrite(place, "[(（]", lambda some: some.str.replace("^[^(（]*", "", regex=True))
    words = stated.fillna("") + " " + remark.where(starts_like(remark, "[(（]"), "").fillna("")
    kinds = stated.mask(is_like(stated, _NATURAL)).fillna("earthquake")
    for kind, pattern in reversed(_KINDS.items()):
        if (named := contains(words, f"(?i){kind}|{pattern}" if " " in kind else f"(?i){pattern}")).any():
            kinds = kinds.mask(named, kind)
    return kinds
