"""The rows and columns that a workbook hides. Its parser gives the cells, but says nothing of this."""

import io
import posixpath
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

from seisync.reading.formats import limits
from seisync.reading.formats.unread import OLE

_CHUNK_BYTES = 1 << 22
_IS_HIDDEN = re.compile(rb"""\b(?:hidden=["'](?:1|true)|visibility=["'](?:collapse|filter))["']""")


@dataclass
class Hidden:
    """Counted from 1. A row that a filter has taken out of view is hidden too."""

    rows: list[int] = field(default_factory=list)
    columns: list[int] = field(default_factory=list)


def find_hidden(path: Path) -> dict[str, Hidden]:
    """By the sheet's name, for .xlsx, .ods and .xls."""
    with path.open("rb") as stream:
        if stream.read(len(OLE)) == OLE:
            return _in_xls(path)
    if not zipfile.is_zipfile(path):
        return {}
    with zipfile.ZipFile(path) as package:
        if "content.xml" in package.namelist():
            return _in_ods(package) if _hides_something(package, "content.xml") else {}
        return {
            name: _in_xlsx(package, part)
            for name, part in xlsx_sheets(package)
            if _hides_something(package, part)
        }


def _hides_something(package: zipfile.ZipFile, part: str) -> bool:
    """Few sheets do, and searching the bytes takes a fraction of the time of parsing them."""
    with package.open(part) as stream:
        tail = b""
        while chunk := stream.read(_CHUNK_BYTES):
            if _IS_HIDDEN.search(tail + chunk):
                return True
            tail = chunk[-40:]
    return False


def elements(stream: IO[bytes], *tags: str) -> Iterator[tuple[str, dict[str, str]]]:
    """Each such element as it ends: its tag and attributes, without their namespaces."""
    from lxml import etree

    wanted = [f"{{*}}{tag}" for tag in tags]
    for _, element in etree.iterparse(stream, tag=wanted, resolve_entities=False, no_network=True):
        yield _local(element.tag), {_local(key): value for key, value in element.attrib.items()}
        element.clear()


def _local(name: Any) -> str:
    return str(name).rpartition("}")[2]


def xlsx_sheets(package: zipfile.ZipFile) -> list[tuple[str, str]]:
    if not {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= set(package.namelist()):
        return []
    with package.open("xl/_rels/workbook.xml.rels") as stream:
        targets = {link["Id"]: link["Target"] for _, link in elements(stream, "Relationship")}
    with package.open("xl/workbook.xml") as stream:
        sheets = {sheet["name"]: targets[sheet["id"]] for _, sheet in elements(stream, "sheet")}
    return [
        (name, posixpath.normpath(posixpath.join("xl", part)).lstrip("/")) for name, part in sheets.items()
    ]


def _in_xlsx(package: zipfile.ZipFile, part: str) -> Hidden:
    hidden, row = Hidden(), 0
    with package.open(part) as stream:
        for tag, about in elements(stream, "row", "col"):
            is_hidden = about.get("hidden") in ("1", "true")
            if tag == "row":
                row = int(about.get("r", row + 1))
                hidden.rows += [row] if is_hidden else []
            elif is_hidden:
                hidden.columns += range(max(int(about["min"]), 1), min(int(about["max"]), limits.COLUMNS) + 1)
    return hidden


def _in_ods(package: zipfile.ZipFile) -> dict[str, Hidden]:
    sheets, hidden, passed = {}, Hidden(), defaultdict[str, int](int)
    with package.open("content.xml") as stream:
        for tag, about in elements(stream, "table", "table-row", "table-column"):
            if tag == "table":
                sheets[about.get("name", "")], hidden = hidden, Hidden()
                passed.clear()
                continue
            kind, found, most = (
                ("rows", hidden.rows, limits.SHEET_ROWS)
                if tag == "table-row"
                else ("columns", hidden.columns, limits.COLUMNS)
            )
            first = passed[kind] + 1
            passed[kind] += max(int(about.get(f"number-{kind}-repeated", 1)), 1)
            if about.get("visibility") in ("collapse", "filter"):
                found += range(first, min(passed[kind], most) + 1)
    return sheets


def _in_xls(path: Path) -> dict[str, Hidden]:
    import xlrd

    with xlrd.open_workbook(
        file_contents=path.read_bytes(),
        logfile=io.StringIO(),
        formatting_info=True,
        ragged_rows=True,
        ignore_workbook_corruption=True,
    ) as book:
        return {
            sheet.name: Hidden(
                [at + 1 for at, row in sorted(sheet.rowinfo_map.items()) if row.hidden],
                [at + 1 for at, column in sorted(sheet.colinfo_map.items()) if column.hidden],
            )
            for sheet in book.sheets()
        }
