"""`export`: active records, now or on any past date, under our own names or the agency's."""

import datetime as dt
import logging
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import shapely

from seisync.errors import InputError
from seisync.geo.exactness import COLUMN as EXACTNESS
from seisync.geo.exactness import FROM_ADDRESS, LABEL_ZH, LABELS_ZH
from seisync.geo.shapes import from_hex
from seisync.language import LANGUAGES, Language, Message, listing
from seisync.layers import Layer
from seisync.layers.definition import AgencyTable
from seisync.layers.units import factors_into
from seisync.matching.place_kinds import KIND_LABEL_ZH
from seisync.pipeline.export.chinese_headers import chinese_headers, chinese_sheet_names
from seisync.pipeline.export.vector_files import DRIVERS, VectorTable, write_vector
from seisync.pipeline.queries.layer_rows import column_of_kinds, records_frame
from seisync.reading.table import listed
from seisync.tables import write_csv, write_xlsx
from seisync.workspace import Workspace

_log = logging.getLogger(__name__)

_DATABASES = (".gpkg", ".gdb", ".xlsx")
_SHEET_NAME_LENGTH = 31


def layer_records(workspace: Workspace, layer_name: str, as_of: dt.date | None = None) -> pd.DataFrame:
    """The active records at the end of `as_of`, or now, in order of id: `id,name,…,lon,lat` in CGCS2000."""
    state = workspace.store.records_as_of(workspace.layer(layer_name), as_of)
    return records_frame(state)


def export_layer(
    workspace: Workspace,
    layer_name: str,
    out: Path,
    as_of: dt.date | None = None,
    *,
    bom: bool = False,
    mapped: bool = False,
    headers: Language = "en",
) -> int:
    """Write the records in the format that `out`'s ending names, and return how many there are.

    With `headers="zh"`, an .xlsx or .csv has the layer's Chinese labels as headers, and still reads back.
    """
    layer = workspace.layer(layer_name)
    _check_target(workspace, out, (*DRIVERS, ".xlsx", ".csv"))
    _check_headers(out, headers, mapped)
    if mapped and not _has_mapping(layer):
        raise InputError(
            Message("seisync.toml maps nothing for {layer}. Add [layers.{layer}.export].", layer=layer.name)
        )
    table = _table(layer, layer_records(workspace, layer.name, as_of), mapped)
    _write([(layer, table)], out, headers, bom)
    return len(table.cells)


def export_records(layer: Layer, records: pd.DataFrame, out: Path, headers: Language = "en") -> None:
    """Write some of the rows that `layer_records` or `layer_rows` gave. A .csv opens in Excel."""
    _check_headers(out, headers, mapped=False)
    _write([(layer, _table(layer, records.reset_index(drop=True), mapped=False))], out, headers, bom=True)


def export_database(
    workspace: Workspace,
    out: Path,
    as_of: dt.date | None = None,
    *,
    mapped: bool = False,
    headers: Language = "en",
) -> dict[str, int]:
    """Write every layer that has records into one file, and return the rows of each table.

    With `mapped`, the layers that have a mapping, even if empty: the agency's system expects its tables.
    `headers` is as for `export_layer`.
    """
    _check_target(workspace, out, _DATABASES)
    _check_headers(out, headers, mapped)
    used = {name for name, _ in workspace.store.tallies()}
    tables = []
    for layer in workspace.layers.values():
        if _has_mapping(layer) if mapped else layer.name in used:
            records = layer_records(workspace, layer.name, as_of)
            tables += [(layer, _table(layer, records, mapped))] if mapped or len(records) else []
        elif layer.name in used:
            _log.warning(
                Message("{layer} has no mapping in seisync.toml, and is left out.", layer=layer.name)
            )
    if not tables:
        raise InputError(
            Message("No layer has a mapping. Add [layers.NAME.export] to seisync.toml.")
            if mapped
            else Message("No layer has records to export.")
        )
    _write(tables, out, headers)
    return {table.name: len(table.cells) for _, table in tables}


def _has_mapping(layer: Layer) -> bool:
    return layer.export != AgencyTable()


def _check_target(workspace: Workspace, out: Path, endings: Sequence[str]) -> None:
    if out.suffix.lower() not in endings:
        raise InputError(
            Message(
                "{out}: end the name with one of {endings} or {last}.",
                out=out,
                endings=listing(endings[:-1]),
                last=endings[-1],
            )
        )
    if out.resolve() == workspace.store.path:
        raise InputError(Message("{out} is the workspace's own database. Export to another file.", out=out))
    if out.is_dir() and out.suffix.lower() != ".gdb":
        raise InputError(Message("{out} is a folder. Name a file to write.", out=out))


def _check_headers(out: Path, headers: Language, mapped: bool) -> None:
    if headers not in LANGUAGES:
        raise InputError(Message("Headers are in zh or en, not in {given}.", given=headers))
    if headers == "zh" and mapped:
        raise InputError(
            Message(
                "A mapped export has the mapping's own headers. Leave out either --mapped or --headers zh."
            )
        )
    if headers == "zh" and out.suffix.lower() not in (".xlsx", ".csv"):
        raise InputError(
            Message(
                "{out}: only .xlsx and .csv can have Chinese headers. Export to one of those, "
                "or leave out --headers zh.",
                out=out,
            )
        )


def _table(layer: Layer, records: pd.DataFrame, mapped: bool) -> VectorTable:
    drawn = None
    if "geometry" in layer.position_columns:
        drawn = from_hex(records.pop("geometry"))
    elif layer.position_columns:
        drawn = shapely.points(records["lon"], records["lat"])
        drawn[records["lon"].isna()] = None
    mapping = layer.export if mapped else AgencyTable()
    labels = {name: field.label_zh for name, field in layer.fields.items()} | {EXACTNESS: LABEL_ZH}
    labels |= {name: f"{labels[name].partition('（')[0]}（{unit}）" for name, unit in mapping.units.items()}
    names = mapping.columns or {column: column for column in records}
    if kinds := column_of_kinds(layer, records):
        labels[kinds] = KIND_LABEL_ZH
        # The agency's system expects its own columns, so a mapping has to ask for this one.
        names = {
            ours: theirs for ours, theirs in names.items() if ours != kinds or not mapped or mapping.columns
        }
    if EXACTNESS in set(records) - names.keys() and (unmarked := records[EXACTNESS].isin(FROM_ADDRESS).sum()):
        _log.warning(
            Message(
                "{layer}: {n:,} positions came from addresses, and this file does not say which. Add "
                "position_exactness to layers.{layer}.export.columns.",
                layer=layer.name,
                n=int(unmarked),
            )
        )
    return VectorTable(
        name=mapping.table or layer.name,
        cells=_in_agency_terms(records, layer)[list(names)].rename(columns=names) if mapped else records,
        ids=records["id"],
        kind=layer.geometry,
        shapes=drawn,
        aliases={theirs: labels[ours] for ours, theirs in names.items() if ours in labels},
        names_are_fixed=bool(mapping.columns),
    )


def _in_agency_terms(records: pd.DataFrame, layer: Layer) -> pd.DataFrame:
    key, mapping, records = f"layers.{layer.name}.export", layer.export, records.copy()
    if unknown := [column for column in mapping.columns if column not in records]:
        raise InputError(
            Message(
                "{key}.columns names {unknown}, which {layer} lacks. Put one of its columns on the left: "
                "{columns}.",
                key=key,
                unknown=listed(unknown),
                layer=layer.name,
                columns=listing(records),
            )
        )
    for name, codes in mapping.codes.items():
        if (uncoded := records[name].notna() & ~records[name].isin(list(codes))).any():
            raise InputError(
                Message(
                    "{key}.codes.{name} has no code for {values} (record {ids}). Add it; nothing was "
                    "written.",
                    key=key,
                    name=name,
                    values=listed(records[name][uncoded].unique()),
                    ids=listed(records["id"][uncoded], 3),
                )
            )
        numbered = all(isinstance(code, int) for code in codes.values())
        theirs = records[name].map({value: str(code) for value, code in codes.items()}).astype("str")
        records[name] = theirs.astype("Int64") if numbered else theirs
    for name, unit in mapping.units.items():
        records[name] = (records[name].astype(float) / factors_into(layer.fields[name].unit)[unit]).round(12)
    return records


def _write(
    layers: Sequence[tuple[Layer, VectorTable]], out: Path, headers: Language, bom: bool = False
) -> None:
    suffix, tables = out.suffix.lower(), [table for _, table in layers]
    titles = (
        chinese_sheet_names([layer for layer, _ in layers]) if headers == "zh" else [t.name for t in tables]
    )
    names = pd.Index([title[: _SHEET_NAME_LENGTH if suffix == ".xlsx" else None] for title in titles])
    if (twice := names[names.str.casefold().duplicated()]).size:
        raise InputError(
            Message(
                "{out}: two layers would be written as {twice}. Give each its own export.table.",
                out=out,
                twice=twice[0],
            )
        )
    if suffix in DRIVERS:
        write_vector(tables, out)
    elif suffix == ".csv":
        write_csv(_as_text(*layers[0], headers), out, bom=bom)
    else:
        sheets = (_as_text(layer, table, headers) for layer, table in layers)
        write_xlsx(dict(zip(names, sheets, strict=True)), out)


def _as_text(layer: Layer, table: VectorTable, headers: Language) -> pd.DataFrame:
    cells = table.cells.copy()
    if "geometry" in layer.position_columns:
        place = cells.columns.get_loc("lon") if "lon" in cells else len(cells.columns)
        cells.insert(place, "wkt", pd.Series(shapely.to_wkt(table.shapes, rounding_precision=9), dtype="str"))
    if headers == "zh" and (kinds := column_of_kinds(layer, cells)):
        cells[kinds] = cells[kinds].map({name: kind.label_zh for name, kind in layer.place_kinds.items()})
    if headers == "zh" and EXACTNESS in cells:
        cells[EXACTNESS] = cells[EXACTNESS].map(LABELS_ZH)
    return cells.rename(columns=chinese_headers(layer, cells)) if headers == "zh" else cells
