"""What stands around a table: the lines above and below it, and the units of the table before."""

import re
from collections.abc import Sequence
from dataclasses import replace

from seisync.reading.cells.captions import own_unit, parse_header, states_a_unit
from seisync.reading.formats.asides import CONTINUED
from seisync.reading.table import Table

STATES_A_UNIT = re.compile(r"(?i)(^|[(（\s]|计量|金额|面积|人口)(单\s*位|units?)\s*([:：]|均?为)")
FOOTNOTE = re.compile(r"(?i)(注|备注|说明|附注|(数据|资料)?来源|notes?|source)\s*[0-9]*\s*[:：]")
_MOST_LINES, _LINE_CHARACTERS = 4, 80
_TITLE = re.compile(r"(?i)附?表|附件|table|[一二三四五六七八九十]+、|.*(表|名单|名录)$")


def titles_among(paragraphs: Sequence[str]) -> list[str]:
    """The lines just above a table, back to the prose, whose years and units need not be the table's."""
    captions: list[str] = []
    for text in reversed(paragraphs[-_MOST_LINES:]):
        parts = [part for part in re.split(r"\t+|(?<=\S\S)[ \u3000\xa0]{2,}(?=\S\S)", text) if part.strip()]
        if sum(map(len, parts)) > _LINE_CHARACTERS or text.endswith(("。", "；")):
            unit = STATES_A_UNIT.search(text)
            return [re.split("[。；，)）]", text[unit.start(2) :])[0], *captions] if unit else captions
        captions = [*parts, *captions]
    return captions


def footnotes_among(paragraphs: Sequence[str], above: Sequence[str], *, is_last: bool) -> list[str]:
    """The first of the lines under a table that belong to it. `above` are its titles.

    A bare line of units heads the next table, unless that has a title in between and this one has no unit.
    """
    notes: list[str] = []
    for at, text in enumerate(paragraphs):
        is_listed = bool(notes) and bool(re.match(r"[(（]?[2-9][.、．)）]\D.*[。；]$", text))
        is_parted = is_last or (
            any(map(_TITLE.match, paragraphs[at + 1 :])) and not any(map(states_a_unit, above))
        )
        is_key = len(text) <= _LINE_CHARACTERS and not _TITLE.match(text)
        is_key = is_key and (states_a_unit(text) or text.startswith(("坐标", "经纬度")))
        if not (FOOTNOTE.match(text) or is_listed or (is_key and is_parted)):
            break
        notes.append(text)
    return notes


def with_units_carried_on(tables: Sequence[Table]) -> list[Table]:
    """A table that says it continues one with like columns takes its units. Any other only learns of them."""
    carried: list[Table] = []
    for table in tables:
        stems = {parse_header(header).stem for header in table.cells}
        alike = (
            earlier
            for earlier in reversed(carried[-_MOST_LINES:])
            if len(stems & {parse_header(header).stem for header in earlier.cells}) > 1
        )
        if (before := next(alike, None)) and (units := _units_of(before)):
            continues = any(CONTINUED.fullmatch(text) for text in (*table.captions, table.layer or ""))
            if continues and not any(map(states_a_unit, table.captions)):
                table = replace(
                    table, captions=(*units, *table.captions), nearest_caption=before.nearest_caption
                )
            else:
                table = replace(table, other_text=(*table.other_text, *units))
        if before:
            known = filter(states_a_unit, before.other_text)
            table = replace(table, other_text=tuple(dict.fromkeys([*table.other_text, *known])))
        carried.append(replace(table, lacks_first_part=not before and _opens_as_continuation(table)))
    return carried


def _opens_as_continuation(table: Table) -> bool:
    # A 续表 among the records is a caption too. With the header under it, it leaves a gap in their numbers.
    rows = table.cells.index
    has_gap = len(rows) > 0 and rows[-1] - rows[0] > len(rows)
    name = table.file.rpartition("/")[2].rpartition(".")[0]
    titles = (table.layer or "", name, *(() if has_gap else table.captions))
    return any(map(CONTINUED.fullmatch, titles))


def _units_of(table: Table) -> list[str]:
    own = {header: own_unit([header, *table.header_cells.get(header, ())]) for header in table.cells}
    return [
        *filter(states_a_unit, table.captions),
        *(f"{parse_header(header).stem}单位：{unit}" for header, unit in own.items() if unit),
    ]
