"""`export`: active records, now or on any past date, under our own names or the agency's."""

import datetime as dt
import logging
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import shapely

from seisync.errors import InputError
from seisync.geo.shapes import from_hex
from seisync.language import Message
from seisync.layers import Layer
from seisync.layers.definition import AgencyTable
from seisync.layers.units import factors_into
from seisync.pipeline.export.vector_files import DRIVERS, VectorTable, write_vector
from seisync.reading.table import listed
from seisync.records.state import frame_of, natural_order
from seisync.tables import write_csv, write_xlsx
from seisync.workspace import Workspace

_log = logging.getLogger(__name__)

_DATABASES = (".gpkg", ".gdb", ".xlsx")
_SHEET_NAME_LENGTH = 31


def layer_records(workspace: Workspace, layer_name: str, as_of: dt.date | None = None) -> pd.DataFrame:
    """The active records at the end of `as_of`, or now, in order of id: `id,name,…,lon,lat` in CGCS2000."""
    layer, store = workspace.layer(layer_name), workspace.store
    state = store.state(layer, None if as_of is None else store.step_as_of(layer.name, as_of))
    rows = [state.active[record_id] for record_id in sorted(state.active, key=natural_order)]
    columns = [
        "id",
        *layer.fields,
        *state.extra_columns,
        "imported_id",
        "origin",
        "confirmed_by",
        *layer.position_columns,
    ]
    return frame_of(rows, layer, state.extra_columns)[columns]


def export_layer(
    workspace: Workspace,
    layer_name: str,
    out: Path,
    as_of: dt.date | None = None,
    *,
    bom: bool = False,
    mapped: bool = False,
) -> int:
    """Write the records in the format that `out`'s ending names, and return how many there are."""
    layer = workspace.layer(layer_name)
    _check_target(workspace, out, (*DRIVERS, ".xlsx", ".csv"))
    if mapped and not _has_mapping(layer):
        raise InputError(
            Message("seisync.toml maps nothing for {layer}. Add [layers.{layer}.export].", layer=layer.name)
        )
    table = _table(layer, layer_records(workspace, layer.name, as_of), mapped)
    _write([table], out, bom)
    return len(table.cells)


def export_database(
    workspace: Workspace, out: Path, as_of: dt.date | None = None, *, mapped: bool = False
) -> dict[str, int]:
    """Write every layer that has records into one file, and return the rows of each table.

    With `mapped`, the layers that have a mapping, even if empty: the agency's system expects its tables.
    """
    _check_target(workspace, out, _DATABASES)
    used = {name for name, _ in workspace.store.tallies()}
    tables = []
    for layer in workspace.layers.values():
        if _has_mapping(layer) if mapped else layer.name in used:
            records = layer_records(workspace, layer.name, as_of)
            tables += [_table(layer, records, mapped)] if mapped or len(records) else []
        elif layer.name in used:
            _log.warning("%s has no mapping in seisync.toml, and is left out.", layer.name)
    if not tables:
        lack = (
            Message("a mapping. Add [layers.NAME.export] to seisync.toml")
            if mapped
            else Message("records to export")
        )
        raise InputError(Message("No layer has {lack}.", lack=lack))
    _write(tables, out)
    return {table.name: len(table.cells) for table in tables}


def _has_mapping(layer: Layer) -> bool:
    return layer.export != AgencyTable()


def _check_target(workspace: Workspace, out: Path, endings: Sequence[str]) -> None:
    if out.suffix.lower() not in endings:
        raise InputError(
            Message(
                "{out}: end the name with one of {endings} or {endings_2}.",
                out=out,
                endings=", ".join(endings[:-1]),
                endings_2=endings[-1],
            )
        )
    if out.resolve() == workspace.store.path:
        raise InputError(Message("{out} is the workspace's own database. Export to another file.", out=out))
    if out.is_dir() and out.suffix.lower() != ".gdb":
        raise InputError(Message("{out} is a folder. Name a file to write.", out=out))


def _table(layer: Layer, records: pd.DataFrame, mapped: bool) -> VectorTable:
    drawn = None
    if layer.has_shapes:
        drawn = from_hex(records.pop("geometry"))
    elif layer.geometry == "point":
        drawn = shapely.points(records["lon"], records["lat"])
        drawn[records["lon"].isna()] = None
    mapping = layer.export if mapped else AgencyTable()
    labels = {name: field.label_zh for name, field in layer.fields.items()}
    labels |= {name: f"{labels[name].partition('（')[0]}（{unit}）" for name, unit in mapping.units.items()}
    names = mapping.columns or {column: column for column in records}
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
                "{records}.",
                key=key,
                unknown=listed(unknown),
                layer=layer.name,
                records=", ".join(records),
            )
        )
    for name, codes in mapping.codes.items():
        if (uncoded := records[name].notna() & ~records[name].isin(list(codes))).any():
            raise InputError(
                Message(
                    "{key}.codes.{name} has no code for {records} (record {id}). Add it; nothing was "
                    "written.",
                    key=key,
                    name=name,
                    records=listed(records[name][uncoded].unique()),
                    id=listed(records["id"][uncoded], 3),
                )
            )
        numbered = all(isinstance(code, int) for code in codes.values())
        theirs = records[name].map({value: str(code) for value, code in codes.items()}).astype("str")
        records[name] = theirs.astype("Int64") if numbered else theirs
    for name, unit in mapping.units.items():
        records[name] = (records[name].astype(float) / factors_into(layer.fields[name].unit)[unit]).round(12)
    return records


def _write(tables: Sequence[VectorTable], out: Path, bom: bool = False) -> None:
    suffix = out.suffix.lower()
    names = pd.Index([t.name[: _SHEET_NAME_LENGTH if suffix == ".xlsx" else None] for t in tables])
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
        write_csv(_as_text(tables[0]), out, bom=bom)
    else:
        write_xlsx(dict(zip(names, map(_as_text, tables), strict=True)), out)


def _as_text(table: VectorTable) -> pd.DataFrame:
    cells = table.cells.copy()
    if table.kind in ("line", "polygon"):
        place = cells.columns.get_loc("lon") if "lon" in cells else len(cells.columns)
        cells.insert(place, "wkt", pd.Series(shapely.to_wkt(table.shapes, rounding_precision=9), dtype="str"))
    return cells
