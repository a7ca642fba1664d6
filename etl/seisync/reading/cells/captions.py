"""What the headers, titles and footnotes of a table say of its units and its year."""

import re
from functools import lru_cache
from typing import NamedTuple

from seisync.layers.units import MARKED_UNIT, UNMARKED_UNIT, Unit, plain_spelling, read_unit

_BRACKETS = re.compile(r"[(\[【〔]([^)\]】〕]*)(?:[)\]】〕]|$)")  # dBase may have cut the end off.
_LABEL = r"(?:(?:计量)?[单單]位|units?):"
_SUNKEN = "(?<![0-9])[×x]?10[2-9](?:[kh]?m[23]|平方米|立方米|[人户元亩吨t])"
"""10⁴m² as it is left when its superscripts are lost."""
_TRAILING = re.compile(f"(?:[/_,:-]|{_LABEL})({MARKED_UNIT})$|((?:{_SUNKEN})|{UNMARKED_UNIT})$")
_YEAR = r"(?<![0-9])((?:19|20)[0-9]{2})"
_HARMLESS = "gdp|grp|现价|当年价格?|年?[末底]|year-end"
_RATIOS = ("%", "‰", "岁")
_OFFICE = re.compile(".*([局委厅院校办部站队司会府室科处]|中心|盖章|公章)|.*[省市县区镇乡].*")


class Caption(NamedTuple):
    """A header taken apart."""

    stem: str
    unit: Unit | None
    year: int | None
    qualified: bool
    """Whether a bracket says something else, as in 人口（男） or 生产总值（上年=100）."""
    remarks: tuple[str, ...] = ()
    """The units and whatever else the brackets hold, each spelt plainly."""


@lru_cache(maxsize=4096)
def parse_unit(text: str) -> Unit | None:
    return read_unit(re.sub(f"^{_LABEL}", "", plain_spelling(text).strip("()[]【】〔〕/")))


@lru_cache(maxsize=4096)
def parse_header(header: str) -> Caption:
    text = re.sub("#[0-9]+$", "", plain_spelling(header))
    year = re.search(f"{_YEAR}(?![0-9])(?:年度?)?", text)
    text = text.replace(year[0], "") if year else text
    remarks = [
        re.sub(f"^{_LABEL}", "", part)
        for inside in _BRACKETS.findall(text)
        for part in re.split("[,、;]", inside)
        if part and not re.fullmatch(_HARMLESS, part)
    ]
    stem = _BRACKETS.sub("", text)
    if not any(map(parse_unit, remarks)) and (trailing := _TRAILING.search(stem)):
        stem, remarks = stem[: trailing.start()].rstrip("/"), [*remarks, trailing[1] or trailing[2]]
    units = [parse_unit(remark) for remark in remarks]
    qualified = None in units or len(set(units)) > 1 or "%" in stem
    unit = next(filter(None, units), None)
    return Caption(
        re.sub("^(其中:?|#)?(年?[末底])?", "", stem), unit, year and int(year[1]), qualified, tuple(remarks)
    )


def units_in(text: str) -> list[str]:
    """The units that a title or footnote gives for a whole table. Those after 单位： may be unknown ones."""
    text = plain_spelling(
        re.sub(r"(?<=[\u4e00-\u9fff²%])\s+(?=[万亿千百公亩]|[元人户]\b|平方|(?i:unit))", "、", text)
    )
    text = re.sub("(?<=[万亿千百:])、", "", text)
    label = r"(?:(?<![报表制管理设属任])[单單]位|units?)(?::|均?为)"
    if labelled := re.search(f"{label}([^)。]+)", text.replace(":(", ":")):
        parts = [re.sub(f".*{label}", "", part) for part in re.split("[,、;]", labelled[1])]
        # 单位 is also the office that made the table.
        return [
            part
            for part in parts
            if part
            and part not in _RATIOS
            and (parse_unit(part) or not _OFFICE.fullmatch(part.split("(")[0]))
        ]
    inside = [part for each in _BRACKETS.findall(text) for part in re.split("[,、;]", each)]
    return [part for part in inside or [text] if parse_unit(part)]


def years_in(text: str) -> set[int]:
    """The years that a title says its figures are of: not a date of printing, nor a yearbook's edition."""
    text = plain_spelling(text)
    stated = re.findall(rf"{_YEAR}(?:年(?![0-9]+月|鉴|版|[^,;]{{0,6}}年鉴)|(?=\)))", text)
    return {int(year) for year in stated or re.findall(f"^{_YEAR}$", text)}
