"""GeoPackages and file geodatabases, of which only the wanted types of place are read.

GDAL is asked each thing once: its answers are kept in the cache, under the hash of the file.
"""

import json
import os
import warnings
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from seisync.cache import Cache, current_cache
from seisync.language import Message
from seisync.reading.formats import limits, verbatim
from seisync.reading.formats.vector import REMARKS, as_table, column_text, damaged, gdal
from seisync.reading.formats.workbooks import choose_sheet
from seisync.reading.table import Table, TableRequest

_MOST_LISTED_TYPES, _MOST_LISTED_ROWS = 2000, 100_000
_Answer = tuple[Any, pa.Table]
"""Facts that JSON can hold, and rows."""
_Key = tuple[str | None, ...]
_NO_ROWS = pa.table({})


def read_database(path: Path, file: str, format: str, request: TableRequest) -> list[Table]:
    """The layer that was asked for, or else every layer."""
    with gdal(path, file) as pyogrio:
        database = _Database(pyogrio, path, file, request)
        names = _wanted_layers(database)
        if len(names) > 1:  # Another layer's codes are no reason to refuse the file.
            request = replace(request, choose_types=None)
        tables = [_read_layer(database, name, format, request) for name in names]
    if len(tables) > 1:
        return [replace(table, sheet=name) for table, name in zip(tables, names, strict=True)]
    return tables


def survey_geopackage(path: Path, file: str, requests: Sequence[TableRequest]) -> None:
    """Leave in the cache all that `read_database` would find there for each request. They share `hash_of`."""
    with gdal(path, file) as pyogrio:
        by_layer: dict[str, list[_Selection]] = {}
        for request in requests:
            database = _Database(pyogrio, path, file, request)
            if len(names := _wanted_layers(database)) == 1:
                by_layer.setdefault(names[0], []).append(_type_filter(database, names[0], "gpkg", request))
        for layer, selections in by_layer.items():
            database.keep_rows(layer, [it for it in selections if it.where])


class _Selection(NamedTuple):
    """The rows of a layer that are to be read. By default, all."""

    where: str | None = None
    fids: NDArray[np.int64] | None = None
    """Their numbers, if `where` lists them."""
    unread: Mapping[str, int] = {}
    """How many rows each other type has."""
    scheme: str | None = None


class _Census:
    """One column of a layer: its distinct values, and which of them each row has.

    Those of a whole delivery are held at once, so a row takes as few bytes as it can, mostly three.
    """

    def __init__(self, table: pa.Table) -> None:
        self._columns = {name: table[name].chunk(0).flatten() for name in table.column_names}
        self._texts = self._columns["text"].to_pylist()
        self.counts: Counter[str] = Counter()
        for text, rows in zip(self._texts, self._columns["rows"].to_pylist(), strict=True):
            self.counts[text] += rows

    @staticmethod
    def take(fids: pa.ChunkedArray, values: pa.ChunkedArray) -> pa.Table:
        """A table of one row, since its lists differ in length."""
        column = values.combine_chunks().dictionary_encode(null_encoding="encode")
        value_of_row = column.indices.to_numpy()
        lists = {
            "value": column.dictionary,
            "text": pa.array(column_text(column.dictionary).fillna("").to_numpy(), pa.string()),
            "rows": pa.array(np.bincount(value_of_row)),
            "value_of_row": _narrowed(value_of_row),
            "fid_step": _narrowed(np.diff(fids.to_numpy(), prepend=0)),
        }
        return pa.table({name: pa.ListArray.from_arrays([0, len(it)], it) for name, it in lists.items()})

    def select(self, header: str, kept: Collection[str], fid_column: str | None) -> _Selection:
        """A few rows are found quicker by their numbers than by another pass over the file."""
        wanted = [text in kept for text in self._texts]
        unread = {text: rows for text, rows in self.counts.items() if text not in kept}
        if fid_column and sum(self.counts[text] for text in kept) <= _MOST_LISTED_ROWS:
            is_wanted = np.array(wanted, bool)[self._columns["value_of_row"].to_numpy()]
            fids = np.sort(self._columns["fid_step"].to_numpy().cumsum(dtype=np.int64)[is_wanted])
            return _Selection(_where(fid_column, fids.tolist()), fids, unread)
        values = list(compress(self._columns["value"].to_pylist(), wanted))
        return _Selection(_where(header, values), None, unread)


@dataclass(frozen=True)
class _Database:
    pyogrio: Any
    path: Path
    file: str
    request: TableRequest

    def layers(self) -> list[str]:
        def read() -> _Answer:
            return [str(name) for name, _ in self.pyogrio.list_layers(self.path)], _NO_ROWS

        return list(self._surveyed((), lambda: self._kept("layers", (), read)[0]))

    def about(self, layer: str) -> dict[str, Any]:
        def read() -> _Answer:
            found = self.pyogrio.read_info(
                self.path, layer=layer, force_feature_count=True, force_total_bounds=True
            )
            facts = {name: found[name] for name in ("features", "fid_column", "total_bounds")}
            return facts | {"fields": found["fields"].tolist()}, _NO_ROWS

        return dict(self._surveyed((layer,), lambda: self._kept("layer", (layer,), read)[0]))

    def census(self, layer: str, header: str) -> _Census:
        def read() -> _Answer:
            _, rows = self.pyogrio.read_arrow(
                self.path, layer=layer, columns=[header], read_geometry=False, return_fids=True
            )
            self._check_whole(layer, len(rows))
            return None, _Census.take(rows.column(0), rows.column(1))

        key = layer, header
        found: _Census = self._surveyed(key, lambda: _Census(self._kept("census", key, read)[1]))
        return found

    def rows(self, layer: str, selection: _Selection, among: _Answer | None = None) -> _Answer:
        """`among` has these rows and others, already read."""

        def read() -> _Answer:
            facts, rows = among or self._read_rows(layer, selection.where)
            if among and selection.fids is not None:
                rows = rows.filter(np.isin(rows.column(0).to_numpy(), selection.fids))
            self._check_whole(layer, len(rows) + sum(selection.unread.values()))
            return facts, rows

        # A copy of a whole layer would be little quicker to read than the layer, and crowd the cache.
        return self._kept("rows", (layer, selection.where), read) if selection.where else read()

    def keep_rows(self, layer: str, selections: Sequence[_Selection]) -> None:
        """Cache the rows of each selection. One reading serves all, since opening the file is slow."""
        lacking = [it for it in selections if not self._cache.holds(*self._key("rows", (layer, it.where)))]
        listed, together = [it.fids for it in lacking if it.fids is not None], None
        if len(listed) > 1 and len(fids := np.unique(np.concatenate(listed))) <= _MOST_LISTED_ROWS:
            with warnings.catch_warnings(record=True) as remarks:
                warnings.simplefilter("always")
                found = self._read_rows(layer, _where(self.about(layer)["fid_column"], fids.tolist()))
            # A warning would not say whose row it is about.
            together = None if remarks else found
        for selection in lacking:
            self.rows(layer, selection, None if selection.fids is None else together)

    def _read_rows(self, layer: str, where: str | None) -> _Answer:
        meta, rows = self.pyogrio.read_arrow(self.path, layer=layer, where=where, return_fids=True)
        facts = {name: meta[name] for name in ("crs", "fid_column", "geometry_type")}
        return facts | {"fields": meta["fields"].tolist()}, rows

    def _check_whole(self, layer: str, found: int) -> None:
        """GDAL stops quietly at a damaged page, which would pass for places that have closed."""
        if found < (rows := self.about(layer)["features"]):
            raise damaged(
                self.file, Message("{found:,} of its {rows:,} rows can be read", found=found, rows=rows)
            )

    def _surveyed(self, key: tuple[str, ...], find: Callable[[], Any]) -> Any:
        surveys, key = self.request.surveys, (self.file, *key)
        if key not in surveys:
            surveys[key] = find()
        return surveys[key]

    @property
    def _cache(self) -> Cache:
        return current_cache() if self.request.hash_of else Cache()

    def _key(self, kind: str, key: _Key) -> tuple[str, object]:
        hash_of = self.request.hash_of
        return f"tile-{kind}", [hash_of and hash_of(self.file), *key]

    def _kept(self, kind: str, key: _Key, read: Callable[[], _Answer]) -> _Answer:
        """GDAL's warnings are kept with its answer, and given again with it."""

        def work_out() -> pa.Table:
            with warnings.catch_warnings(record=True) as remarks:
                warnings.simplefilter("always")
                facts, rows = read()
            # The next reader has the file in another folder.
            folder = f"{self.path.parent}{os.sep}"
            said = dict.fromkeys(
                str(it.message).replace(folder, "") for it in remarks if it.category in REMARKS
            )
            return rows.replace_schema_metadata({"answer": json.dumps([facts, list(said)])})

        rows = self._cache.table(*self._key(kind, key), work_out)
        facts, said = json.loads(rows.schema.metadata[b"answer"])
        for remark in said:
            warnings.warn(remark, RuntimeWarning, stacklevel=1)
        return facts, rows


def _wanted_layers(database: _Database) -> list[str]:
    request = database.request
    names = [name for name in database.layers() if name != "layer_styles"]
    if request.sheet is not None:
        return [names[choose_sheet(names, request.sheet, database.file)]]
    return [name for name in names if name in request.usual_layers][:1] or names


def _type_filter(database: _Database, layer: str, format: str, request: TableRequest) -> _Selection:
    about = database.about(layer)
    limits.check(database.file, about["features"], limits.ROWS, "rows")
    chosen = request.choose_types and request.choose_types(
        database.file, about["fields"], lambda header: database.census(layer, header).counts
    )
    if not chosen or len(chosen[1]) > _MOST_LISTED_TYPES:
        return _Selection()
    header, kept, scheme = chosen[0], set(chosen[1]), chosen[2]
    fid_column = about["fid_column"] if format == "gpkg" else None
    return database.census(layer, header).select(header, kept, fid_column)._replace(scheme=scheme)


def _read_layer(database: _Database, layer: str, format: str, request: TableRequest) -> Table:
    file, about = database.file, database.about(layer)
    selection = _type_filter(database, layer, format, request)
    (meta, rows), unread = database.rows(layer, selection), dict(selection.unread)
    table = as_table(meta, rows, file, format, request, first_row=0)
    if request.verbatim:
        table = verbatim.with_curves_as_lines(table, database.pyogrio, database.path, layer)
        if format == "gpkg":
            table = verbatim.with_mistyped_values(table, database.path, layer, meta["fid_column"])
    bounds = about["total_bounds"]
    extent = tuple(bounds) if bounds is not None and (len(rows) or unread) else None
    return replace(table, layer=layer, unread=unread, scheme=selection.scheme, extent=extent)


def _narrowed(numbers: NDArray[Any]) -> pa.Array:
    """In the smallest signed type that holds them."""
    reach = max(int(numbers.max(initial=0)), -int(numbers.min(initial=0)))
    return pa.array(numbers.astype(np.min_scalar_type(-reach - 1)))


def _where(header: str, values: list[Any]) -> str:
    column = '"' + header.replace('"', '""') + '"'
    if not values:
        return f"{column} IS NULL AND {column} IS NOT NULL"
    literals = (
        "'" + value.replace("'", "''") + "'" if isinstance(value, str) else repr(value) for value in values
    )
    return f"{column} IN ({', '.join(literals)})"
