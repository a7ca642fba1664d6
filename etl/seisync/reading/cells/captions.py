"""What the headers, titles and footnotes of a statistical table say of its units and its year."""

import re
import unicodedata
from typing import NamedTuple

from seisync.layers.units import MARKED_UNIT, OTHER_YEARBOOK_UNITS, UNMARKED_UNIT, Unit, yearbook_unit

_BRACKETS = re.compile(r"[(\[【]([^)\]】]*)[)\]】]")
_LABEL = r"(?:(?:计量)?单位|units?):"
_TRAILING = re.compile(f"(?:[/_,:-]|{_LABEL})({MARKED_UNIT})$|({UNMARKED_UNIT})$")
_YEAR = r"(?<![0-9])((?:19|20)[0-9]{2})"


class Caption(NamedTuple):
    """A header taken apart."""

    stem: str
    unit: Unit | None
    year: int | None
    qualified: bool
    """Whether a bracket says something else, as in 人口（男） or 生产总值（上年=100）."""


def _plain(text: str) -> str:
    return re.sub(r"\s+", "", unicodedata.normalize("NFKC", text[:300]).casefold())


def parse_unit(text: str) -> Unit | None:
    return yearbook_unit(re.sub(f"^{_LABEL}", "", _plain(text).strip("()[]")))


def parse_header(header: str) -> Caption:
    text = re.sub("#[0-9]+$", "", _plain(header))
    year = re.search(f"{_YEAR}(?![0-9])(?:年度?)?", text)
    text = text.replace(year[0], "") if year else text
    remarks = [part for inside in _BRACKETS.findall(text) for part in re.split("[,、;]", inside) if part]
    units = [unit for remark in remarks if (unit := parse_unit(remark))]
    others = [
        r for r in remarks if not parse_unit(r) and not re.fullmatch("gdp|grp|现价|当年价格?|年?[末底]", r)
    ]
    stem = _BRACKETS.sub("", text)
    if not units and (trailing := _TRAILING.search(stem)):
        stem, units = stem[: trailing.start()], [u for u in [parse_unit(trailing[1] or trailing[2])] if u]
    qualified = bool(others) or len(units) > 1 or "%" in stem
    return Caption(
        re.sub("^年?[末底]", "", stem), units[0] if units else None, year and int(year[1]), qualified
    )


def units_in(text: str) -> list[Unit | None]:
    """The units that a title or footnote gives for a whole table. None stands for one that is not known."""
    text = unicodedata.normalize("NFKC", text).casefold()
    if labelled := re.search(r"(?:(?<![报表制])单位|units?)\s*(?::|均?为)\s*([^)。]+)", text):
        parts = [part for part in re.split(r"[,、;]|\s+(?![元人户平m])", labelled[1]) if part.strip()]
        units = [parse_unit(part) for part in parts]
        # What is not understood may be a multiplier of the rest, as in "10000 persons".
        return (
            units
            if all(
                unit or part.strip() in OTHER_YEARBOOK_UNITS for unit, part in zip(units, parts, strict=True)
            )
            else [None]
        )
    return [unit for inside in (text, *_BRACKETS.findall(text)) if (unit := parse_unit(inside))]


def years_in(text: str) -> set[int]:
    """The years that a title says its figures are of: not a date of printing, nor a yearbook's edition."""
    text = _plain(text)
    stated = re.findall(rf"{_YEAR}(?:年(?![0-9]+月|鉴|版|[^,;]{{0,6}}年鉴)|(?=\)))", text)
    return {int(year) for year in stated or re.findall(f"^{_YEAR}$", text)}
