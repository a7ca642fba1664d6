"""Which column of a table of places fills which field: by listed headers first, then by inference."""

from collections.abc import Iterator
from dataclasses import replace

from seisync.language import Message
from seisync.reading.cells.text import narrow, without_placeholders
from seisync.reading.headers import Headers
from seisync.reading.inference import Guesser, clear_choices, guessable_fields, holds
from seisync.reading.table import Table, listed

Columns = dict[str, list[str]]
_DEGREES = {"lon", "lat"}


def map_fields(table: Table, headers: Headers) -> tuple[Columns, list[str]]:
    """Field -> its columns, and notes on those whose values belie their headers."""

    def assign(names: list[str]) -> Columns:
        return headers.assign(
            table.place,
            list(table.cells),
            lambda header: table.cells[header].dropna(),
            has_shapes=table.has_shapes,
            stacks=table.header_cells,
            without=set(table.cells) - set(names),
        )

    names, notes = list(table.cells), []
    columns = assign(names)
    # Baidu's `area` is the district, whether or not the layer has a surface of that name.
    for header in [h for h in names if h.casefold() == "area" and h not in headers.chosen.values()]:
        if holds("district", table.cells[header]):
            names.remove(header)
            columns = ({} if "district" in headers.chosen else {"district": [header]}) | assign(names)
    for field, header in list(_without_numbers(table, headers, columns)):
        notes.append(_no_numbers_note(table, field, header, columns))
        # One cell may be a slip of the pen. Several show that the column is something else, and worth keeping.
        if table.cells[header].count() > 1:
            names.remove(header)
            columns = {name: found for name, found in columns.items() if name != field} | assign(names)
    return columns | _inferred(table, headers, columns, names), notes


def _inferred(table: Table, headers: Headers, columns: Columns, names: list[str]) -> Columns:
    free = [header for header in names if not any(header in used for used in columns.values())]
    name_header = columns["name"][0] if "name" in columns else None
    guesser = Guesser(
        headers.layer, list(table.cells), table.cells.__getitem__, name_header, table.header_cells
    )
    found: Columns = {}
    # A guess at part of a key would give every stored row of the same file a twin.
    key = headers.layer.key if headers.layer else ()
    if "name" not in {*columns, *headers.chosen, *key} and (name_header := guesser.name_column(free)):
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
            if (
                len(cells)
                and not cells.str.contains(r"^\D{0,4}[0-9]|^[约近]?[一二两三四五六七八九十百千]{2}").any()
            ):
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
