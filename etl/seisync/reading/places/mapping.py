"""Which column of a table of places fills which field: by listed headers first, then by inference."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from seisync.columns import contains
from seisync.language import Message, sentences
from seisync.reading.cells.text import narrow, without_placeholders
from seisync.reading.headers import STACK_HALVES, Headers, may_hold_names, normalise, without_copy_number
from seisync.reading.inference import Guesser, clear_choices, guessable_fields, holds
from seisync.reading.name_columns import NameColumns, end_alike
from seisync.reading.table import Table, listed

Columns = dict[str, list[str]]
_DEGREES = {"lon", "lat"}
_FIGURE = r"^\D{0,4}[0-9]|^[约近]?[一二两三四五六七八九十百千]{2}"
# A table without the column that was chosen for one of these is another kind of table.
_TELLING = ("id", "name", "category", "lon", "lat", "x", "y", "position")


def headers_for(table: Table, tables: Sequence[Table], headers: Headers) -> Headers:
    """A column that only some of a delivery's tables have is chosen for those. The rest are read as usual."""

    def has(each: Table, wanted: str) -> bool:
        return normalise(wanted) in map(normalise, each.cells)

    chosen = {
        field: wanted
        for field, wanted in headers.chosen.items()
        if field in _TELLING or has(table, wanted) or not any(has(other, wanted) for other in tables)
    }
    return headers if chosen == headers.chosen else Headers(headers.layer, chosen)


def are_listed_alike(tables: Sequence[Table], headers: Headers) -> bool:
    """Whether the tables have the same fields, but for those that are only inferred or partly chosen."""
    each = [headers_for(table, tables, headers).chosen for table in tables]
    common = {field: wanted for field, wanted in headers.chosen.items() if all(field in it for it in each)}
    usual = Headers(headers.layer, common)
    return len({frozenset(_assign(table, usual, list(table.cells))) for table in tables}) == 1


def _assign(table: Table, headers: Headers, names: list[str]) -> Columns:
    return headers.assign(
        table.place,
        list(table.cells),
        lambda header: table.cells[header].dropna(),
        has_shapes=table.has_shapes,
        stacks=table.header_cells,
        without=set(table.cells) - set(names),
    )


def map_fields(table: Table, headers: Headers) -> tuple[Columns, list[str]]:
    """Field -> its columns, and notes on those whose values belie their headers."""
    names, notes = list(table.cells), []
    columns = _assign(table, headers, names)
    # Baidu's `area` is the district, whether or not the layer has a surface of that name.
    for header in [h for h in names if h.casefold() == "area" and h not in headers.chosen.values()]:
        if holds("district", table.cells[header]):
            names.remove(header)
            columns = ({} if "district" in headers.chosen else {"district": [header]}) | _assign(
                table, headers, names
            )
    for field, header in list(_without_numbers(table, headers, columns)):
        notes.append(_no_numbers_note(table, field, header, columns))
        # One cell may be a slip. Several show that the column is something else, and worth keeping.
        # But a header such as 床位数 can mean nothing else, so its cells are bad ones, which the gates count.
        is_plain = header == field or re.search("数|量|面积|高程|海拔", header)
        if table.cells[header].count() > 1 and not is_plain:
            names.remove(header)
            columns = {name: found for name, found in columns.items() if name != field} | _assign(
                table, headers, names
            )
    columns |= _inferred(table, headers, columns, names)
    return columns, [*notes, *_other_names_notes(table, headers, columns)]


def _other_names_notes(table: Table, headers: Headers, columns: Columns) -> Iterator[str]:
    """A second column of names may be the right half of the list, whose rows would be lost."""
    for name in columns.get("name", ()):
        for other in (h for h in table.cells if not any(h in used for used in columns.values())):
            ours, theirs = table.cells[name], table.cells[other]
            is_copy = len({normalise(without_copy_number(h, [name, other])) for h in (name, other)}) == 1
            is_rival = may_hold_names(other, table.header_cells) or normalise(other) == "名称"
            is_doubted = is_copy or (is_rival and ("name" in headers.chosen or end_alike(ours, theirs)))
            if is_doubted and (theirs.notna() & (theirs != ours)).any():
                note = Message(
                    "{where}: the names are those of {name}, and {other} was not read as records.",
                    where=table.place,
                    name=name,
                    other=other,
                )
                yield sentences(note, STACK_HALVES)


def _inferred(table: Table, headers: Headers, columns: Columns, names: list[str]) -> Columns:
    free = [header for header in names if not any(header in used for used in columns.values())]
    name_header = columns["name"][0] if "name" in columns else None
    guesser = Guesser(
        headers.layer, list(table.cells), table.cells.__getitem__, name_header, table.header_cells
    )
    found: Columns = {}
    # A guess at part of a key would give every stored row of the same file a twin.
    key = headers.layer.key if headers.layer else ()
    judge = NameColumns(headers.layer, {h: normalise(h) for h in free}, lambda h: table.cells[h].dropna())
    if "name" not in {*columns, *headers.chosen, *key} and (
        name_header := guesser.name_column([header for header in free if not judge.is_no_name(header)])
    ):
        found["name"], guesser = [name_header], replace(guesser, name_header=name_header)
        free.remove(name_header)
    settled = {*columns, *headers.chosen}
    settled |= _DEGREES if table.has_shapes or settled & {"x", "y", "position"} else set()
    wanted = [field for field in guessable_fields(headers.layer) if field not in settled]
    found |= {field: [header] for field, header in clear_choices(guesser.likenesses(wanted, free)).items()}
    # Half a guessed position would fail the whole file.
    is_half = len({*found, *columns} & _DEGREES) == 1
    return {field: header for field, header in found.items() if not (is_half and field in _DEGREES)}


def _without_numbers(table: Table, headers: Headers, columns: Columns) -> Iterator[tuple[str, str]]:
    for name, field in (headers.layer.fields if headers.layer else {}).items():
        if field.type in ("integer", "real") and name in columns and name not in headers.chosen:
            cells = without_placeholders(narrow(table.cells[columns[name][0]])).dropna()
            if len(cells) and not contains(cells, _FIGURE).any():
                yield name, columns[name][0]


def _no_numbers_note(table: Table, field: str, header: str, columns: Columns) -> str:
    cells = table.cells[header]
    likely = (name for name in ("district", "address") if name not in columns and holds(name, cells))
    return Message(
        "{where}: {header} holds no numbers ({values}), so it does not fill {field}. If another column does, "
        "give --column {field}=HEADER. If this one is another field, give --column {other}={header}.",
        where=table.place,
        header=header,
        values=listed(cells.dropna().unique()[:3]),
        field=field,
        other=next(likely, "FIELD"),
    )
