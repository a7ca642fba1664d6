"""The records of a binary workbook (.xlsb) that hide rows or format numbers, as [MS-XLSB] defines them."""

import struct
import zipfile
from collections.abc import Iterator

from seisync.reading.formats.workbook_parts import linked_parts

WORKBOOK = "xl/workbook.bin"
_STYLES = "xl/styles.bin"
# BrtRowHdr, BrtFmt, BrtXF, BrtColInfo, BrtBundleSh and BrtBeginCellXFs.
_ROW, _FORMAT, _STYLE, _COLUMNS, _SHEET, _CELL_STYLES = 0, 44, 47, 60, 156, 617
# BrtCellRk, BrtCellReal and BrtFmlaNum.
_NUMBERS = (2, 5, 9)
_ROW_IS_HIDDEN, _COLUMN_IS_HIDDEN = 0x10, 0x01


def sheets(package: zipfile.ZipFile) -> list[tuple[str, str]]:
    """Each sheet's name and part."""
    parts, found = linked_parts(package, "workbook.bin"), []
    for _, data in _records(package.read(WORKBOOK), _SHEET):
        # A sheet of macros has no link, and says so by this length.
        if data[8:12] != b"\xff" * 4:
            link, end = _text(data, 8)
            found.append((_text(data, end)[0], parts[link]))
    return found


def hidden_rows_and_columns(sheet: bytes) -> tuple[list[int], list[range]]:
    """Both count from 1."""
    rows, columns = [], []
    for kind, data in _records(sheet, _ROW, _COLUMNS):
        first, last = struct.unpack_from("<II", data)
        if kind == _ROW and data[11] & _ROW_IS_HIDDEN:
            rows.append(first + 1)
        elif kind == _COLUMNS and data[16] & _COLUMN_IS_HIDDEN:
            columns.append(range(first + 1, last + 2))
    return rows, columns


def number_formats(package: zipfile.ZipFile) -> list[str]:
    """The format of each style that a cell may have. A built-in one is empty."""
    styles = package.read(_STYLES) if _STYLES in package.namelist() else b""
    codes: dict[bytes, str] = {}
    by_style: list[str] = []
    for kind, data in _records(styles, _FORMAT, _STYLE, _CELL_STYLES):
        if kind == _FORMAT:
            codes[data[:2]] = _text(data, 2)[0]
        elif kind == _CELL_STYLES:
            by_style.clear()  # Those before it were named styles.
        else:
            by_style.append(codes.get(data[2:4], ""))
    return by_style


def number_cells(sheet: bytes) -> Iterator[tuple[int, int, int]]:
    """The row from 1, the column from 0 and the style of each cell that holds a number."""
    row = 0
    for kind, data in _records(sheet, _ROW, *_NUMBERS):
        position = int.from_bytes(data[:4], "little")
        if kind == _ROW:
            row = position + 1
        else:
            yield row, position, int.from_bytes(data[4:7], "little")


def _records(part: bytes, *kinds: int) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(part):
        kind, at = _number(part, at)
        size, at = _number(part, at)
        if kind in kinds:
            yield kind, part[at : at + size]
        at += size


def _number(part: bytes, start: int) -> tuple[int, int]:
    """A record's kind or size, and where it ends. Each byte has seven bits of it, and says if more follow."""
    number = 0
    for at in range(start, start + 4):
        number |= (part[at] & 0x7F) << 7 * (at - start)
        if part[at] < 0x80:
            break
    return number, at + 1


def _text(data: bytes, start: int) -> tuple[str, int]:
    end = start + 4 + 2 * int.from_bytes(data[start : start + 4], "little")
    return data[start + 4 : end].decode("utf-16-le"), end
