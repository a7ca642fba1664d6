"""A table of text cells, whatever format it came in, and the ways that messages quote one."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from seisync.language import Message, either, listing
from seisync.layers.osm_rules import TagRule
from seisync.libraries import pd

TypeChooser = Callable[
    [str, Sequence[str], Callable[[str], Mapping[str, int]]], tuple[str, list[str], str | None] | None
]
"""Given where a table is, its headers and a way to count a column's values: the column, the values to keep,
and the scheme that they are codes of."""

Surveys = dict[tuple[str, ...], Any]
"""What was learnt of a delivery's files that holds for every layer. It is good for the same bytes only."""


def messages_by_row(messages: Mapping[int, str]) -> pd.Series:
    """Messages as a column that holds only the rows that have one."""
    from seisync.columns import message_column

    return message_column(messages.values(), pd.Index(list(messages), dtype="int64"))


def no_text() -> pd.Series:
    return pd.Series([], dtype="str")


@dataclass(frozen=True)
class Table:
    """One sheet, layer or file. Every Series is indexed like `cells`, by the row number a person sees."""

    file: str
    format: str
    cells: pd.DataFrame
    """Trimmed text under unique headers, NaN where empty. Title, total and empty rows are gone."""
    sheet: str | None = None
    """The sheet or layer, when the file has several."""
    header_row: int | None = None
    geometry: pd.Series | None = None
    """WKB, or None for a row without a shape."""
    crs: str | None = None
    """The coordinate system that the file declares, or that its format implies."""
    extent: tuple[float, float, float, float] | None = None
    """West, south, east and north of the whole layer, as stored."""
    sections: pd.Series | None = None
    """The sub-header that each row stands under, such as 山西省（82所）."""
    faults: pd.Series = field(default_factory=lambda: messages_by_row({}))
    """Why a row cannot be trusted, for the few rows that have a fault. Messages, so of dtype object."""
    unread: dict[str, int] = field(default_factory=dict)
    """Rows that a type filter left in the file, counted by their type."""
    scheme: str | None = None
    """The scheme of type codes that the filter found."""
    origins: pd.DataFrame | None = None
    """In a table joined from several files, whose index only counts: each row's `file` and `row`."""
    notes: tuple[str, ...] = ()
    totals: pd.DataFrame = field(default_factory=lambda: pd.DataFrame())
    """The total rows, which are not in `cells`."""
    captions: tuple[str, ...] = ()
    """Titles and remarks, which may give a unit or a year."""
    nearest_caption: str = field(default="", kw_only=True)
    """The one of `captions` that stands among the records, just above these. Its units outrank the rest."""
    other_text: tuple[str, ...] = field(default=(), kw_only=True)
    """Prose around the table and what other tables say. A unit in it is never applied, but is noted."""
    lacks_first_part: bool = field(default=False, kw_only=True)
    """Whether it says that it continues a table (续表) that was not read, and that may give its units."""
    header_cells: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """For each column, all that heads it from the top down, where the header takes several rows."""
    merged: dict[str, pd.Series] = field(default_factory=dict, kw_only=True)
    """For each column with cells merged downwards: the first row of the merged cell that a row lies in."""
    part: int = field(default=0, kw_only=True)
    """Counts from 0 the tables of one sheet, which stand under or beside each other."""
    is_headless: bool = field(default=False, kw_only=True)
    """Whether the sheet has no header, so that its columns go by their numbers."""
    layer: str | None = None
    """The name of the sheet or layer, even if it is the file's only one."""
    stored_as: dict[str, str] = field(default_factory=dict)
    """In a verbatim reading of a GIS file, each column's type: text, number, time or binary."""
    binary: dict[str, pd.Series] = field(default_factory=dict)
    """In a verbatim reading, the bytes of the binary columns, whose `cells` are empty."""

    @property
    def place(self) -> str:
        """For a message: the file's name, with the sheet if the file has several."""
        return Message("{file}, sheet {sheet}", file=self.file, sheet=self.sheet) if self.sheet else self.file

    @property
    def has_shapes(self) -> bool:
        return self.geometry is not None and bool(self.geometry.notna().any())

    def where(self, rows: pd.Index) -> pd.DataFrame:
        """The `file` and `row` at which a person finds each of these rows."""
        if self.origins is not None:
            return self.origins.loc[rows]
        return pd.DataFrame({"file": pd.Series(self.place, rows, "str"), "row": rows.astype("int64")}, rows)

    def cite(self, marked: pd.Series) -> list[tuple[str, str]]:
        """For a message: each file with marked rows, and their numbers."""
        if not marked.any():
            return []
        if self.origins is None:
            return [(self.place, listed(marked.index[marked]))]
        found = self.where(marked.index[marked])
        return [(file, listed(rows)) for file, rows in found.groupby("file", sort=False)["row"]]

    def advice_without_header(self, field: str) -> Message:
        """For a refusal: how to read the table whole if its first row is no header."""
        if not self.is_headless:
            return Message(
                "If that row is itself a record, give each column by its number instead, as in --column "
                "{field}=1.",
                field=field,
            )
        first = {
            header.removeprefix("column_"): cell
            for (_, header), cell in self.cells.head(1).stack().dropna().items()
        }
        return Message(
            "The table has no header. Add a header row, or give each column by its number, as in --column "
            "{field}={number}. Its first row is: {cells}.",
            field=field,
            number=next(
                (number for number, cell in first.items() if cell[0].isdigit() != (field == "name")), 1
            ),
            cells=listed((f"{number}={cell}" for number, cell in first.items()), 20),
        )

    def noting(self, note: str) -> Table:
        return replace(self, notes=(*self.notes, note))


@dataclass(frozen=True)
class TableRequest:
    """What the format readers need to know beyond the file itself."""

    encoding: str | None = None
    sheet: str | None = None
    is_header: Callable[[str], bool] = lambda text: False
    usual_layers: tuple[str, ...] = ()
    """Layer names to prefer in a database of several."""
    choose_types: TypeChooser | None = None
    tags: tuple[str, ...] = ()
    """OpenStreetMap tags or keys that the caller will ask for."""
    excluded_tags: tuple[TagRule, ...] = field(default=(), kw_only=True)
    """The OpenStreetMap elements to count and leave unread."""
    verbatim: bool = False
    """Give a GIS file's values as they are stored, untrimmed, for a caller that must write them back."""
    surveys: Surveys = field(default_factory=dict)
    hash_of: Callable[[str], str] | None = field(default=None, kw_only=True)
    """For a file's name, a hash of all its bytes. With it, what GDAL reads of a database is cached."""
    leaves_out: Callable[[Path], bool] = lambda path: False
    """Whether a file or folder inside a delivery is none of the reader's business."""


def file_in_words(source_file: str) -> str:
    """A row's `source_file`, stored as plain text: a file's name, with its sheet if it has several."""
    file, _, sheet = source_file.partition(", sheet ")
    return Message("{file}, sheet {sheet}", file=file, sheet=sheet) if sheet else file


def listed(items: Iterable[object], most: int = 8) -> Message:
    """The first few items, for a message."""
    every = list(items)
    first = listing(map(shown, every[:most]))
    if len(every) <= most:
        return first
    return Message("{first} and {others:,} more", first=first, others=len(every) - most)


def shown(value: object) -> str:
    """A cell's text, made short and safe to print. A message stays one."""
    if isinstance(value, Message):
        if len(value) <= 60 and value.isprintable():
            return value
        return either(shown(value.english), shown(value.in_language("zh")))
    text = "".join(letter if letter.isprintable() else " " for letter in str(value)[:61])
    return text if len(text) <= 60 else f"{text[:60]}…"


def numbered_column(wanted: str, headers: Sequence[str]) -> list[str]:
    """The column that a number from 1 stands for, as in --column name=2. Empty if there is none."""
    if not (wanted.isascii() and wanted.isdigit()) or len(wanted) > 4:
        return []
    if f"column_{wanted}" in headers:
        return [f"column_{wanted}"]
    # Empty columns were dropped, so counting would pass the gap.
    is_headless = all(header.startswith("column_") for header in headers)
    return [] if is_headless or not int(wanted) else list(headers[int(wanted) - 1 : int(wanted)])


def unique_headers(headers: Iterable[str]) -> list[str]:
    """Name the unnamed, and number repeats: 名称, 名称#2."""
    taken: dict[str, None] = {}
    for position, header in enumerate(headers, start=1):
        name = base = header or f"column_{position}"
        copy = 1
        while name in taken:
            copy += 1
            name = f"{base}#{copy}"
        taken[name] = None
    return list(taken)
