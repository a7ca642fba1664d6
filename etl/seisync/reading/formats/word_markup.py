"""The paragraphs and tables of a Word document, as they stand once every tracked change is accepted."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import Any

from seisync.reading.formats import limits
from seisync.reading.formats.layout import check_size
from seisync.reading.formats.superscripts import raised
from seisync.reading.formats.xml_files import local_name, whole_number

# Deleted text, the second copy of a drawing, a pronunciation guide, and formatting.
_UNSEEN = {"del", "moveFrom", "Fallback", "rt", "pPr", "rPr", "tcPr", "trPr", "tblPr", "sdtPr"}
_CHARACTERS = {"tab": "\t", "br": "\n", "cr": "\n", "noBreakHyphen": "-"}


@dataclass(frozen=True)
class Cell:
    text: str
    first: int
    end: int
    """The column after its last."""
    continues: bool = False
    """Whether it is merged with the cell above."""


Row = list[Cell]


def blocks(parent: Any) -> Iterator[Any]:
    """The paragraphs and tables directly in a body or cell, or in its content controls and text boxes."""
    for element in _within(parent, "p", "tbl"):
        if local_name(element) == "p":
            for box in _within(element, "txbxContent"):
                yield from blocks(box)
        yield element


def own_cells(table: Any) -> list[list[Any]]:
    return [[*_within(row, "tc")] for row in _rows(table)]


def _rows(table: Any) -> list[Any]:
    return [row for row in _within(table, "tr") if row.find("{*}trPr/{*}del") is None]


def _within(parent: Any, *kinds: str) -> Iterator[Any]:
    """The outermost elements of these kinds that a reader of the document sees."""
    for element in parent:
        kind = local_name(element)
        if kind in kinds:
            yield element
        elif kind not in _UNSEEN and not (kind == "sdt" and _is_on(element, "{*}sdtPr/{*}showingPlcHdr")):
            yield from _within(element, *kinds)


def _value(parent: Any, path: str, name: str = "val") -> str | None:
    """None where the element is absent, and "" where it has no value."""
    element = parent.find(path)
    return None if element is None else _attribute(element, name)


def _attribute(element: Any, name: str) -> str:
    return next((str(value) for key, value in element.items() if key.rpartition("}")[2] == name), "")


def _is_on(parent: Any, path: str) -> bool:
    return _value(parent, path) not in (None, "0", "false", "off")


def text_of(block: Any) -> str:
    """A paragraph's text, or that of all the paragraphs in a cell or table, one on each line."""
    kind = local_name(block)
    if kind != "p":
        inner = [cell for row in own_cells(block) for cell in row] if kind == "tbl" else blocks(block)
        return ("；" if kind == "tbl" else "\n").join(filter(None, map(text_of, inner)))
    text = ""
    for run in _within(block, "r"):
        if _is_on(run, "{*}rPr/{*}vanish"):
            continue
        parts = _within(run, "t", "txbxContent", *_CHARACTERS)
        piece = "".join(
            part.text or "" if local_name(part) == "t" else _CHARACTERS.get(local_name(part), "")
            for part in parts
        )
        if _value(run, "{*}rPr/{*}vertAlign") == "superscript":
            piece = raised(piece, text)
        text += piece
    return text.strip()


def is_struck_through(table: Any) -> bool:
    return any(
        _attribute(mark, "val") not in ("0", "false", "off") for mark in table.iter("{*}strike", "{*}dstrike")
    )


def read_rows(table: Any, file: str) -> list[Row]:
    """Each row's cells, placed in the columns that a person sees."""
    rows: list[Row] = []
    for line in _rows(table):
        row: Row = []
        column = whole_number(_value(line, "{*}trPr/{*}gridBefore"), 0)
        for cell in _within(line, "tc"):
            end = column + max(whole_number(_value(cell, "{*}tcPr/{*}gridSpan"), 1), 1)
            if row and _value(cell, "{*}tcPr/{*}hMerge") in ("", "continue"):
                row[-1] = replace(row[-1], end=end)
            else:
                continues = _value(cell, "{*}tcPr/{*}vMerge") in ("", "continue")
                deleted = cell.find("{*}tcPr/{*}cellDel") is not None
                row.append(Cell("" if continues or deleted else text_of(cell), column, end, continues))
            column = end
        rows.append(row)
        limits.check(file, len(rows), limits.SHEET_ROWS, "rows in a sheet")
        check_size(file, len(rows), column)
    widths = [whole_number(_attribute(each, "w"), 0) for each in table.iterfind("{*}tblGrid/{*}gridCol")]
    return _aligned(rows, widths) if any(rows) else []


def _aligned(rows: list[Row], widths: list[int]) -> list[Row]:
    """Word adds a column to its grid wherever one row's border is dragged a little from the others'."""
    most, columns = max(map(len, rows)), max(row[-1].end for row in rows if row)
    if most == columns:
        return rows
    edges = [0, *accumulate(widths if len(widths) >= columns and all(widths) else [1] * columns)]
    shapes = Counter((row[0].first, *(cell.end for cell in row)) for row in rows if len(row) == most)
    borders = [edges[column] for column in shapes.most_common(1)[0][0]]

    def nearest(column: int) -> int:
        at = min(max(bisect_left(borders, edges[column]), 1), most)
        return at if borders[at] - edges[column] < edges[column] - borders[at - 1] else at - 1

    aligned = []
    for row in rows:
        pairs = zip(row, pairwise(borders), strict=False)
        if len(row) == most and all(
            edges[cell.first] < right and left < edges[cell.end] for cell, (left, right) in pairs
        ):
            aligned.append([replace(cell, first=at, end=at + 1) for at, cell in enumerate(row)])
            continue
        moved = [replace(cell, first=nearest(cell.first), end=nearest(cell.end)) for cell in row]
        if any(cell.text and cell.first == cell.end for cell in moved):
            return rows
        aligned.append([cell for cell in moved if cell.first < cell.end])
    return aligned
