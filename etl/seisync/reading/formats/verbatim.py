"""A GIS layer's values as they are stored, for callers that check them or write them back."""

import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from seisync.columns import from_arrow
from seisync.reading.cells.text import as_text
from seisync.reading.table import Table

_WKB_CURVES = range(8, 13)


def column_text(values: Any) -> pd.Series:
    """An Arrow column as untrimmed text. Blank text is null, and so is all of a binary column."""
    stored = [None] * len(values) if _kind(values.type) == "binary" else values.to_pylist()
    texts = [text if text and text.strip() else None for text in map(as_text, stored)]
    return from_arrow(pa.array(texts, pa.large_string()), pd.RangeIndex(len(texts)))


def with_types(table: Table, stored: dict[str, Any]) -> Table:
    """The table with the types of its Arrow columns, and the bytes of the binary ones."""
    kinds = {header: _kind(values.type) for header, values in stored.items()}
    binary = {
        header: pd.Series([data or None for data in values.to_pylist()], table.cells.index, dtype=object)
        for header, values in stored.items()
        if kinds[header] == "binary"
    }
    return replace(table, stored_as=kinds, binary=binary)


def _kind(stored: Any) -> str:
    if pa.types.is_binary(stored) or pa.types.is_large_binary(stored):
        return "binary"
    if pa.types.is_integer(stored) or pa.types.is_floating(stored):
        return "number"
    return "time" if pa.types.is_temporal(stored) else "text"


def with_mistyped_values(table: Table, path: Path, layer: str, fid: str) -> Table:
    """SQLite lets any column hold any value. GDAL reads "abc" as 0, 1.5 as 1 and a false date as nothing."""
    headers = [header for header, kind in table.stored_as.items() if kind in ("number", "time")]
    if not fid or not headers or table.cells.empty:
        return table
    cells = table.cells.copy()
    with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)) as connection:
        declared = dict(connection.execute("SELECT name, upper(type) FROM pragma_table_info(?)", [layer]))
        for header in filter(declared.__contains__, headers):
            odd = "'text', 'blob', 'real'" if "INT" in declared[header] else "'text', 'blob'"
            query = (
                f"SELECT {_quoted(fid)}, {_quoted(header)} FROM {_quoted(layer)} "
                f"WHERE typeof({_quoted(header)}) IN ({odd})"
            )
            if found := dict(connection.execute(query)):
                cells.loc[list(found), header] = [as_text(value) or None for value in found.values()]
    return replace(table, cells=cells)


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def with_curves_as_lines(table: Table, pyogrio: Any, path: Path, layer: str) -> Table:
    """ArcGIS stores a drawn circle as a true curve, which only pyogrio's other reader turns into lines."""
    if table.geometry is None or not any(map(_is_curve, table.geometry.dropna())):
        return table
    _, fids, shapes, _ = pyogrio.raw.read(path, layer=layer, columns=[], return_fids=True)
    return replace(table, geometry=pd.Series(shapes, fids, dtype=object).reindex(table.cells.index))


def _is_curve(wkb: bytes) -> bool:
    return int.from_bytes(wkb[1:5], "little" if wkb[0] else "big") % 1000 in _WKB_CURVES
