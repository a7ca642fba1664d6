"""The halves of a list that is printed side by side."""

import re
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from seisync.reading.cells.captions import parse_header
from seisync.reading.formats.header_rows import Header, IsHeader, is_unit
from seisync.reading.headers import is_anothers, without_copy_number
from seisync.reading.name_columns import OFFICE, end_alike
from seisync.reading.table import Table

_NAMES = re.compile(".*(名称|name)|校名|学校|医院|单位|场所|地区|[市县区旗乡镇]{1,3}[别名]?")
_DIVISION = re.compile(
    r"(?!.*[校院园景片]区|[东西南北新老]区)([\u3400-\u9fff]{1,12}([省市区县旗州盟镇乡]|街道))"
)


class Halves(NamedTuple):
    header: Header
    """With every half headed as if it stood alone."""
    columns: list[list[int]]
    areas: list[str | None]
    """The division that is written over each half."""


def find_halves(header: Header, is_header: IsHeader, cells: pd.DataFrame) -> Halves:
    """Each half of a list that is printed in several, or else all columns as one."""
    for each in (header, _in_the_same_words(header, cells)):
        plain, areas = _without_areas(each)
        if found := _halves(plain, is_header):
            return Halves(plain, found, [areas[half[-1]] for half in found])
    return Halves(header, [list(range(len(header.names)))], [None])


def in_area(half: Table, area: str | None) -> Table:
    """The half with the division over it given to each of its rows."""
    if area is None:
        return half
    cells, over = half.cells, pd.Series(area, half.cells.index, "str")
    if area[-1] in "区县旗市" and not any(re.search("[区县]|所在地", header) for header in cells):
        cells = cells.assign(所在地=over)
    return replace(half, cells=cells, sections=over if half.sections is None else half.sections.fillna(over))


def _without_areas(header: Header) -> tuple[Header, list[str | None]]:
    tops = [
        _DIVISION.fullmatch(parse_header(stack[0]).stem) if stack[1:] else None for stack in header.stacks
    ]
    areas = [top[1] if top else None for top in tops]
    stacks = [stack[bool(area) :] for stack, area in zip(header.stacks, areas, strict=True)]
    return replace(header, stacks=stacks), areas


def _in_the_same_words(header: Header, cells: pd.DataFrame) -> Header:
    """学校名称.1 as 学校名称, and 单位名称 as the 医院名称 before it, if it holds hospitals too."""
    names = [without_copy_number(name, header.names) for name in header.names]
    named = [at for at, name in enumerate(names) if name.endswith("名称") and not is_anothers(name, {})]
    body = cells.loc[header.rows[-1] + 1 :] if header.rows else cells
    for at in named[1:]:
        is_general = any(re.fullmatch(f"({OFFICE})?名称", names[each]) for each in (named[0], at))
        if is_general and (names.count("序号") > 1 or end_alike(body[named[0]], body[at])):
            names[at] = names[named[0]]
    stacks = [
        tuple(new if text == old else text for text in stack)
        for stack, old, new in zip(header.stacks, header.names, names, strict=True)
    ]
    return replace(header, names=names, stacks=stacks)


def _gist(text: str) -> str:
    """One half may have 床位数 where the other has 床位."""
    return re.sub("(?<=..)(人数|数量|数)$", "", parse_header(text).stem)


def _halves(header: Header, is_header: IsHeader) -> list[list[int]]:
    stems = [parse_header(name).stem for name in header.names]
    key = next((stem for stem in stems if stem and stems.count(stem) > 1), None)
    starts = [at for at, stem in enumerate(stems) if stem == key]
    if not starts:
        return []
    shared = list(range(starts[0]))
    found = [list(range(start, end)) for start, end in zip(starts, [*starts[1:], len(stems)], strict=True)]
    # 变更前 and 变更后 over the same headers are two states of one record.
    paths = [
        {tuple(filter(None, (_gist(text) for text in header.stacks[at] if not is_unit(text)))) for at in half}
        - {()}
        for half in found
    ]
    is_alike = all(
        len(each & paths[0]) > 1 and len(each & paths[0]) * 2 > len(each | paths[0]) for each in paths
    )
    is_named = any(_NAMES.fullmatch(stems[at]) for at in found[0])
    is_known = any(is_header(header.names[at]) for at in found[0])
    if any(stems[at] for at in shared):
        is_known = is_named and not any(re.search("名称|name", stems[at]) for at in shared)
        is_known = is_known and all(re.search("序号|[市县区类]", stems[at] or "序号") for at in shared)
    return [shared + half for half in found] if is_alike and is_known else []
