"""What the headers, titles and footnotes of a table say of its units and its year."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from seisync.layers.units import MARKED_UNIT, UNMARKED_UNIT, Unit, holds_multiple, plain_spelling, read_unit

_BRACKETS = re.compile(r"[(\[【〔]([^)\]】〕]*)(?:[)\]】〕]|$)")  # dBase may have cut the end off.
_LABEL = r"(?:(?:计量)?[单單]位|units?):"
_SUNKEN = "(?<![0-9])[×x]?10[2-9](?:[kh]?m[23]|平方米|立方米|[人户元亩吨t])"
"""10⁴m² as it is left when its superscripts are lost."""
_TRAILING = re.compile(f"(?:[/_,:-]|{_LABEL})({MARKED_UNIT})$|((?:{_SUNKEN})|{UNMARKED_UNIT})$")
_YEAR = r"(?<![0-9])((?:19|20)[0-9]{2})"
_HARMLESS = "gdp|grp|现价|当年价格?|年?[末底]|year-end"
_RATIOS = ("%", "‰", "岁")
_OFFICE = re.compile(".*([局委厅院校办部站队司会府室科处]|中心|盖章|公章)|.*[省市县区镇乡].*")

_RECKONED_IN = re.compile(
    r"[以按用][“\"]?([^以按,;。“”\"]{1,12}?)[”\"]?(?:统?计|作?为(?:计量)?单位|填[报写列]|表示)"
)
_SUBJECT = re.compile(r"(\w+?)的?(?:(?:计量)?[单單]位(?:[:：]|均?[为是])|均?[以按])")
_MENTION = re.compile(
    f"(?<![0-9.余多几数十百千万亿a-z每/])(?:{UNMARKED_UNIT}|千米|厘米|毫米|公斤|千克|(?:hectares?|ha|km|kg)(?![a-z]))"
)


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
    reckoned = [unit for each in _RECKONED_IN.findall(text) for unit in each.split("、") if parse_unit(unit)]
    label = r"(?:(?<![报表制管理设属任])[单單]位|units?)(?::|均?[为是])"
    if labelled := re.findall(f"{label}([^)。]+)", text.replace(":(", ":")):
        parts = [re.sub(f".*{label}", "", part) for part in re.split("[,、;]", ",".join(labelled))]
        # 单位 is also the office that made the table.
        return reckoned + [
            part
            for part in parts
            if part
            and part not in _RATIOS
            and not _RECKONED_IN.search(part)
            and (parse_unit(part) or not _OFFICE.fullmatch(part.split("(")[0]))
        ]
    inside = [part for each in _BRACKETS.findall(text) for part in re.split("[,、;]", each)]
    return reckoned + [part for part in inside or [text] if parse_unit(part)]


def states_a_unit(text: str) -> bool:
    """Whether a line is there to give a unit. A name may end in (G) or （所）, and 单位： be an office."""
    units = {written: parse_unit(written) for written in units_in(text)}
    if re.search("(?i)[单單]位|unit", text):
        return any(unit or holds_multiple(written) for written, unit in units.items())
    return len(text) > 2 and any(
        unit and written != "g" and (unit.scale != 1 or unit.base in ("平方米", "立方米", "人", "元"))
        for written, unit in units.items()
    )


def names_column(subject: str, header: str) -> bool:
    """Whether words such as 库容 or 表中总库容 speak of the column."""
    shorter, longer = sorted((plain_spelling(subject), parse_header(header).stem), key=len)
    return len(shorter) > 1 and shorter in longer


def without_clauses_on(text: str, others: Iterable[str], own: Iterable[str]) -> str:
    """The text less its clauses, such as 距离以公里计, that are about other columns only."""
    kept = []
    for clause in re.split("(?<=[,，;；。])", text):
        found = _SUBJECT.search(clause.replace("、", "和"))
        subjects = re.split("[和及与]", found[1]) if found else []
        is_own, is_others = (
            any(names_column(subject, header) for subject in subjects for header in headers)
            for headers in (own, others)
        )
        kept += [clause] if is_own or not is_others else []
    return "".join(kept)


def units_mentioned(text: str) -> list[str]:
    """Every unit in any prose, but for those of its own figures, as in 共35万平方米."""
    clauses = re.split("[。；;\n]", text[:20_000])
    found = [
        unit for clause in clauses for unit in (*units_in(clause), *_MENTION.findall(plain_spelling(clause)))
    ]
    return list(filter(parse_unit, dict.fromkeys(found)))


def own_unit(headings: Iterable[str]) -> str | None:
    """The lowest unit among all that heads a column."""
    written = [each for text in headings for each in (*parse_header(text).remarks, text)]
    return next(filter(parse_unit, reversed(written)), None)


def with_unit(number: str, unit: str) -> str:
    """A bare number as if its unit had been written after it. Any other cell stays as it is."""
    if not re.fullmatch(r"\D{0,3}[\d.,' ]*\d万?", number):
        return number
    plain = re.sub(f"^{_LABEL}", "", plain_spelling(unit).strip("()[]/"))
    # Without brackets, 104m3 would run into the digits, and 3万 of 万人 would be 3亿.
    is_clear = parse_unit(plain) and not (number.endswith("万") and plain[0] in "十百千万亿")
    return number + (plain if is_clear else f"({plain})")


def years_in(text: str) -> set[int]:
    """The years that a title says its figures are of: not a date of printing, nor a yearbook's edition."""
    text = plain_spelling(text)
    stated = re.findall(rf"{_YEAR}(?:年(?![0-9]+月|鉴|版|[^,;]{{0,6}}年鉴)|(?=\)))", text)
    return {int(year) for year in stated or re.findall(f"^{_YEAR}$", text)}
