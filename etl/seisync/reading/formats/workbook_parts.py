"""A second look inside a workbook, for what its parser leaves out: hidden rows, number formats and fonts."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from seisync.reading.formats.unread import OLE
from seisync.reading.formats.xml_files import local_name

ODS_CONTENT = "content.xml"
_CHUNK_BYTES = 1 << 22
_LONGEST_MATCH_BYTES = 1000


def is_xls(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(len(OLE)) == OLE


def open_xls(path: Path) -> Any:
    """xlrd's book, for a `with` statement. Its sheets are parsed when they are asked for."""
    import xlrd

    return xlrd.open_workbook(
        file_contents=path.read_bytes(),
        logfile=io.StringIO(),
        formatting_info=True,
        on_demand=True,
        ragged_rows=True,
        ignore_workbook_corruption=True,
    )


def part_holds(package: zipfile.ZipFile, part: str, pattern: re.Pattern[bytes]) -> bool:
    """Searching a part's bytes takes a fraction of the time of parsing them."""
    with package.open(part) as stream:
        tail = b""
        while chunk := stream.read(_CHUNK_BYTES):
            if pattern.search(tail + chunk):
                return True
            tail = chunk[-_LONGEST_MATCH_BYTES:]
    return False


def whole_elements(stream: IO[bytes], *tags: str) -> Iterator[Any]:
    """Each such element as it ends. It is emptied when the next is asked for."""
    from lxml import etree

    wanted = [f"{{*}}{tag}" for tag in tags]
    for _, element in etree.iterparse(stream, tag=wanted, resolve_entities=False, no_network=True):
        yield element
        element.clear()


def attributes(element: Any) -> dict[str, str]:
    """Without their namespaces."""
    return {key.rpartition("}")[2]: value for key, value in element.attrib.items()}


def elements(stream: IO[bytes], *tags: str) -> Iterator[tuple[str, dict[str, str]]]:
    """Each such element as it ends: its tag and attributes, without their namespaces."""
    return ((local_name(element), attributes(element)) for element in whole_elements(stream, *tags))


def linked_parts(package: zipfile.ZipFile, workbook: str) -> dict[str, str]:
    """The part that each link id of workbook.xml or workbook.bin stands for."""
    with package.open(f"xl/_rels/{workbook}.rels") as stream:
        return {
            link["Id"]: posixpath.normpath(posixpath.join("xl", link["Target"])).lstrip("/")
            for _, link in elements(stream, "Relationship")
        }


def xlsx_sheets(package: zipfile.ZipFile) -> list[tuple[str, str]]:
    """Each sheet's name and part."""
    if not {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= set(package.namelist()):
        return []
    parts = linked_parts(package, "workbook.xml")
    with package.open("xl/workbook.xml") as stream:
        return [(sheet["name"], parts[sheet["id"]]) for _, sheet in elements(stream, "sheet")]
