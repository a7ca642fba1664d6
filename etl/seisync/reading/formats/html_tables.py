"""The tables of a web page, each with the text that stands around it."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import islice
from typing import Any

from seisync.errors import InputError
from seisync.language import Message
from seisync.reading.formats.layout import CellGrid
from seisync.reading.formats.placed_cells import PlacedCells
from seisync.reading.formats.styled import unit_in_format
from seisync.reading.formats.superscripts import raised
from seisync.reading.formats.surroundings import STATES_A_UNIT, footnotes_among, titles_among
from seisync.reading.formats.xml_files import whole_number

_BLOCKS = {"p", "div", "li", "tr", "table", "caption", "center", "title", "body"}
_BLOCKS |= {f"h{level}" for level in range(1, 7)}
_TITLE_ROWS = 3
_NUMBER_FORMAT = re.compile(r"""(?i)mso-number-format\s*:\s*(?:"([^"]*)"|'([^']*)'|([^;]*))""")
_CSS_ESCAPE = re.compile(r"\\(?:([0-9A-Fa-f]{4})|(.))")


def html_grids(text: str, file: str) -> Iterator[CellGrid]:
    from lxml import etree

    lowered = text.lower()
    # An HTML parser closes what is left open, so a cut download would pass for a shorter table.
    if lowered.rfind("<table") > lowered.rfind("</table"):
        raise InputError(Message("{file} ends in the middle of its table. Download it again.", file=file))
    parser = etree.HTMLParser(encoding="utf-8", remove_comments=True)
    page = etree.fromstring(text.encode(), parser)
    if fatal := parser.error_log.filter_from_fatals():
        raise InputError(
            Message(
                "{file}, line {line}: the page is too deeply nested or broken. Save it as CSV.",
                file=file,
                line=fatal[0].line,
            )
        )
    if page is None:
        return
    rules = _rules_by_class(page)
    etree.strip_elements(page, "script", "style", with_tail=False)
    for line_break in page.iter("br"):
        line_break.tail = f"\n{line_break.tail or ''}"
    raise_superscripts(page)
    tables = page.xpath("//table[not(.//table)]")
    around = _text_around(page, [table for table in tables if not _is_a_title(table)])
    for number, table in enumerate(tables, start=1):
        if around and table not in around and any(map(STATES_A_UNIT.match, _cell_texts(table))):
            continue
        sheet = PlacedCells(file)
        for row, line in enumerate(table.iter("tr")):
            column = 0
            sheet.hidden.rows += [row + 1] if _is_hidden(line, _style(line, rules)) else []
            for cell in line.iterchildren("td", "th"):
                column = sheet.next_free(row, column)
                style = _style(cell, rules)
                sheet.hidden.columns += [column + 1] if _is_hidden(cell, style) else []
                down, across = (
                    max(whole_number(cell.get(name), 1) - 1, 0) for name in ("rowspan", "colspan")
                )
                sheet.put(row, column, "".join(cell.itertext()), down, across, _unit_in(style))
                column += across + 1
        captions, other_text = around.get(table, ((), ()))
        yield replace(sheet.grid(str(number)), captions=captions, other_text=other_text)


def _rules_by_class(page: Any) -> dict[str, str]:
    """The declarations that the page's own style sheets give each class, where they name nothing else."""
    rules: dict[str, str] = {}
    for block in "".join(page.xpath("//style/text()")).replace("<!--", "").split("}"):
        selectors, _, declarations = block.partition("{")
        for selector in selectors.split(","):
            if found := re.fullmatch(r"(?:t[dhr])?\.([\w-]+)", selector.strip()):
                rules[found[1]] = f"{declarations};{rules.get(found[1], '')}"
    return rules


def _style(element: Any, rules: dict[str, str]) -> str:
    """Its own declarations, then those of its classes."""
    return ";".join(
        [element.get("style", ""), *(rules.get(it, "") for it in element.get("class", "").split())]
    )


def _is_hidden(element: Any, style: str) -> bool:
    return "hidden" in element.attrib or bool(style and re.search(r"(?i)display\s*:\s*none", style))


@lru_cache(maxsize=256)
def _unit_in(style: str) -> str | None:
    """The unit in the number format that Excel would show the cell in."""
    if not (found := _NUMBER_FORMAT.search(style)):
        return None
    code = found[1] or found[2] or found[3] or ""
    return unit_in_format(_CSS_ESCAPE.sub(lambda it: it[2] or chr(int(it[1], 16)), code))


def raise_superscripts(page: Any) -> None:
    """Write what each <sup> of an HTML page holds in raised figures."""
    for element in list(page.iter("sup")):
        before = "".join(element.xpath("preceding::text()[1]"))
        text = raised("".join(element.itertext()), before)
        element.clear(keep_tail=True)
        element.text = text


def _is_a_title(table: Any) -> bool:
    """Pages often set a title, or a line of units, in a small table of its own."""
    rows = [_cell_texts(line) for line in islice(table.iter("tr"), _TITLE_ROWS + 1)]
    return len(rows) <= _TITLE_ROWS and all(
        len(row) < 2 or any(map(STATES_A_UNIT.match, row)) for row in rows
    )


def _cell_texts(parent: Any) -> list[str]:
    return [text for cell in parent.iter("td", "th") if (text := "".join(cell.itertext()).strip())]


def _text_around(page: Any, tables: list[Any]) -> dict[Any, tuple[tuple[str, ...], tuple[str, ...]]]:
    """For each table, its titles and footnotes, and the other text next to it."""
    from lxml import etree

    wanted, gaps = set(tables), [[""]]
    walk = etree.iterwalk(page, events=("start", "end"))
    for event, element in walk:
        if event == "start" and element in wanted:
            walk.skip_subtree()
            gaps.append([])
        elif event == "start" and element.tag in ("head", "nav", "select", "button"):
            walk.skip_subtree()
        else:
            gaps[-1] += "\n" if element.tag in _BLOCKS else "\t" if element.tag in ("td", "th") else ""
            # In a page's source a new line is only a space, but that of a <br> begins its tail.
            text = (element.text if event == "start" else element.tail) or ""
            gaps[-1] += ["\n" * (element.tag == "br"), text.replace("\n", " ")]
    lines = [[line.strip() for line in "".join(gap).split("\n") if line.strip()] for gap in gaps]
    found, above = {}, lines[0]
    for table, below in zip(tables, lines[1:], strict=True):
        own = [
            line.strip() for each in table.iter("caption") for line in "".join(each.itertext()).splitlines()
        ]
        titles = [*titles_among(above), *filter(None, own)]
        is_last = table is tables[-1]
        footnotes = footnotes_among(below, titles, is_last=is_last)
        below = below[len(footnotes) :]
        prose = (*above, *(below if is_last else below[:1]), page.findtext("head/title") or "")
        found[table], above = ((*titles, *footnotes), prose), below
    return found
