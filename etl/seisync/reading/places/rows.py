"""The second level of reading: from one table of text to typed rows, each usable or with a reason."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from seisync.columns import contains, emptied, is_like, message_column
from seisync.errors import InputError
from seisync.language import Message, template
from seisync.layers import Field, Layer
from seisync.reading.cells.text import blank, tidy, without_placeholders
from seisync.reading.cells.values import (
    SCIENTIFIC,
    complain,
    parse_code,
    parse_date,
    uses_decimal_commas,
)
from seisync.reading.formats import limits
from seisync.reading.options import ReadOptions
from seisync.reading.places.categories import TypeFilter
from seisync.reading.places.counties import division_codes, find_counties
from seisync.reading.places.field_values import derive_column, from_agency_codes, parse_listed, parse_measure
from seisync.reading.places.optional_cells import (
    empty_unread_cells,
    estimate_notes,
    is_optional,
    with_estimates_read,
)
from seisync.reading.places.positions import Positions, read_positions
from seisync.reading.places.shapes import read_shapes
from seisync.reading.table import Table, messages_by_row
from seisync.reading.unread_cells import no_cells

CORE_COLUMNS = (
    "id", "name", "address", "district", "category", "lon", "lat", "county_code", "tel", "parent",
    "register_id", "source_file", "source_row",
)  # fmt: skip
OTHER_TYPES, NO_TYPE, NO_NAME = (
    Message("other types"),
    Message("no type"),
    Message("map features without a name"),
)


@dataclass
class Rows:
    """One table's share of a reading."""

    records: pd.DataFrame = field(default_factory=pd.DataFrame)
    reasons: pd.Series = field(default_factory=lambda: messages_by_row({}))
    """Why a row of `records` is quarantined, by its position there. Usable rows are left out."""
    unread_cells: pd.DataFrame = field(default_factory=no_cells)
    filtered: Counter[str] = field(default_factory=Counter)
    other_types: Counter[str] = field(default_factory=Counter)
    columns: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    """Field -> the unit that its column was read in, as written."""
    stacks: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """All that heads each column."""
    estimated_cells: int = 0
    crs: str | None = None
    notes: list[str] = field(default_factory=list)


def layer_fields(layer: Layer | None) -> dict[str, Field]:
    """The fields of a layer beyond those that every place has."""
    return {
        name: about for name, about in (layer.fields if layer else {}).items() if name not in CORE_COLUMNS
    }


def needs_name(layer: Layer | None) -> bool:
    return layer is None or layer.kind.known_by_name or layer.fields["name"].required


def type_rows(
    table: Table, columns: dict[str, list[str]], types: TypeFilter, options: ReadOptions, region: str | None
) -> Rows:
    rows = Rows(stacks=table.header_cells)
    table, category = _select(table, columns, types, rows)
    table, estimates = with_estimates_read(table, columns, types.layer)
    cells, further = table.cells, layer_fields(types.layer)

    def text(name: str) -> pd.Series:
        written = cells[columns[name][0]] if name in columns else blank(cells.index).rename(name)
        return from_agency_codes(written, name, types.layer) if types.layer else written

    values = {name: text(name) for name in CORE_COLUMNS} | {"category": category}
    layer = types.layer
    if layer and "category" in layer.export.codes:
        values["category"] = text("category")
    if layer and layer.geometry == "none":
        positions = Positions(pd.Series(np.nan, cells.index), pd.Series(np.nan, cells.index))
    else:
        positions = read_positions(table, columns, options, region)
    if layer and (layer.geometry == "line" or layer.geometry == "polygon"):
        values["geometry"] = read_shapes(table, positions, layer.geometry)
    empty, *unusable = name_faults(text("name"))
    faults = [table.faults, *([empty] if needs_name(layer) else []), *unusable, *positions.faults]
    for name in ("id", "register_id", "parent", "county_code"):
        if name in columns:
            values[name], wrong = parse_code(text(name), statutory=name == "register_id")
            faults.append(wrong)
    faults.append(
        complain(
            category,
            is_like(category, SCIENTIFIC),
            template("{header} is {value}. Export that column as text."),
        )
    )
    codes = division_codes(values["county_code"])
    rows.notes += [
        Message(
            "{where}: {header} is no division code in row {rows}, and was not used there.",
            where=file,
            header=text("county_code").name,
            rows=numbers,
        )
        for file, numbers in table.cite(values["county_code"].notna() & codes.isna())
    ]
    origins = table.where(cells.index)
    tel = without_placeholders(text("tel"))
    values |= {
        "id": values["id"].fillna(values["register_id"]),
        "county_code": codes,
        "tel": emptied(tel, is_like(tel, SCIENTIFIC)),
        "lon": positions.lon,
        "lat": positions.lat,
        "source_file": origins["file"],
        "source_row": origins["row"],
    }
    numeric = [name for name in columns if name in further and further[name].type in ("integer", "real")]
    decimal_comma = bool(numeric) and uses_decimal_commas(map(text, [*numeric, "lon", "lat"]))
    unread: dict[str, pd.Series] = {}
    for name, about in further.items():
        if layer is None or name not in columns or (about.type == "text" and not about.codes):
            values[name] = text(name).astype(about.dtype)
            continue
        if about.codes:
            values[name], wrong = parse_listed(text(name), about)
        elif about.type == "date":
            values[name], wrong = parse_date(text(name))
        else:
            values[name], wrong, unit, notes = parse_measure(
                table, text(name), name, layer, decimal_comma, options.field_units.get(name)
            )
            rows.units |= {name: unit} if unit else {}
            rows.notes += notes
        if is_optional(name, layer):
            unread[name] = wrong
        else:
            faults.append(wrong)
    for name, about in further.items():
        if about.derived and about.derived.text in columns:
            values[name] = values[name].fillna(derive_column(values[about.derived.text], about))
    rows.unread_cells = empty_unread_cells(table, layer, values, unread, text)
    rows.notes += estimate_notes(table, estimates, values)
    rows.estimated_cells = sum(
        int(cells.where(values[name].notna()).count()) for name, cells in estimates.items()
    )

    used = {
        name: "+".join(columns[name]) for name in values if name in columns and name not in ("lon", "lat")
    }
    rows.columns = used | positions.columns
    taken = {header for name in rows.columns for header in columns[name]}
    extras = [header for header in cells if header not in taken]
    for header in extras:
        values[_free_name(header, values, cells.columns)] = cells[header]
    rows.notes += [
        *positions.notes,
        *_rounding_notes(table, [*extras, *columns.get("tel", ())]),
    ]
    rows.records = pd.DataFrame(values, index=cells.index)
    wider = [text(name) for name in ("city", "province") if name in columns]
    wider += [] if table.sections is None else [table.sections]
    rows.records["county_code"] = find_counties(rows.records, wider, region)
    if layer and not needs_name(layer):
        rows.records["name"] = rows.records["name"].fillna("")
    faults += _empty_field_faults(rows.records, layer) if layer else []
    reasons = pd.concat(faults)
    faulty = np.flatnonzero(cells.index.isin(reasons.index))
    rows.reasons = reasons[~reasons.index.duplicated()].reindex(cells.index[faulty]).set_axis(faulty)
    rows.crs = positions.crs
    return rows


def _select(
    table: Table, columns: dict[str, list[str]], types: TypeFilter, rows: Rows
) -> tuple[Table, pd.Series]:
    """The table cut to the wanted types and tidied, and its categories. Counts the rest in `rows`."""
    cells = table.cells
    category = blank(cells.index)
    for header in columns.get("category", ()):
        level = tidy(cells[header])
        category = (category + ";" + level).fillna(category).fillna(level)
    if types.types and "category" not in columns and len(cells):
        raise InputError(
            Message(
                "{where} has no column of types to filter by. Name it with --column category=HEADER, or "
                "leave out --types.",
                where=table.place,
            )
        )
    unread = Counter(table.unread)
    counts = unread + Counter(category.fillna("").value_counts().to_dict())
    scheme = table.format if table.format in ("amap", "osm") else table.scheme
    verdict = types.judge(table.place, list(cells), counts, scheme)
    keep = pd.Series(True, cells.index)
    if verdict.kept is not None:
        # In a row whose cells have shifted, the type may be some other column's value.
        keep = category.isin(verdict.kept) | cells.index.isin(table.faults.index)
        if "name" in columns and (nearby := category.isin(verdict.nearby)).any():
            keep |= nearby & types.named_alike(tidy(cells[columns["name"][0]]))
        unread.update(category[~keep].fillna("").value_counts().to_dict())
    rows.filtered[NO_TYPE] = unread.pop("", 0)
    rows.filtered[OTHER_TYPES] = unread.total()
    cleaned = verdict.cleaned
    for value, count in unread.items():
        rows.other_types[cleaned[value]] += count
    rows.notes += [verdict.note] if verdict.note else []
    if table.format == "osm":
        unnamed = keep & cells[columns["name"][0]].isna() & needs_name(types.layer)
        rows.filtered[NO_NAME], keep = int(unnamed.sum()), keep & ~unnamed
    kept = cells[keep]
    selected = replace(
        table,
        cells=pd.DataFrame({header: tidy(column) for header, column in kept.items()}, index=kept.index),
        geometry=None if table.geometry is None else table.geometry[keep],
    )
    return selected, category[keep].map(cleaned).astype("str").rename(Message("The type"))


def name_faults(names: pd.Series) -> list[pd.Series]:
    missing = message_column(
        Message("{header} is empty. Fill it in, or delete the row.", header=names.name),
        names.index[names.isna()],
    )
    garbled = contains(names, "\ufffd|锟斤拷|\\?\\?")
    advice = template(
        "{header} is {value}, whose characters were lost in an earlier conversion. Export it again as UTF-8."
    )
    too_long = template("{header} is {value}, too large at over {limit:,} characters. Shorten it.")
    return [
        missing,
        complain(names, garbled, advice),
        complain(names, names.str.len() > limits.NAME_CHARACTERS, too_long, limit=limits.NAME_CHARACTERS),
    ]


def _empty_field_faults(records: pd.DataFrame, layer: Layer) -> Iterator[pd.Series]:
    for name, about in layer.fields.items():
        # A name in a key may be empty: it then only tells apart rows that share the rest of the key.
        if name != "name" and (about.required or name in layer.key):
            advice = Message(
                "{field} ({label_zh}) is empty or not recognised. Fill it in, or delete the row.",
                field=name,
                label_zh=about.label_zh,
            )
            yield message_column(advice, records.index[records[name].isna()])


def _free_name(header: str, values: dict[str, pd.Series], headers: pd.Index) -> str:
    name = header
    while name in values or name in ("county_doubt", "geometry") or (name != header and name in headers):
        name = f"file_{name}"
    return name


def _rounding_notes(table: Table, headers: list[str]) -> list[str]:
    return [
        Message(
            "{where}: a spreadsheet has rounded {header} in row {rows}. If it is a code, export that "
            "column as text.",
            where=file,
            header=header,
            rows=numbers,
        )
        for header in headers
        for file, numbers in table.cite(is_like(table.cells[header], r"[0-9]\.[0-9]+E\+(09|[12][0-9])"))
    ]
