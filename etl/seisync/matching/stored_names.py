"""Parsed names as an Arrow table, for the cache."""

import json
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from seisync.matching.coded import Codebook, Coded, objects
from seisync.matching.parsed import TEXTS, Columns, Name, Names
from seisync.matching.places import DivisionName


def to_arrow(given: Coded[str], names: Names) -> pa.Table:
    """The `TEXTS` are null where they are the name as given. A value that is no text is written as JSON."""
    columns = {"given": pa.array(given.array(), pa.string())}
    for field in Name._fields:
        column = getattr(names, field)
        if field in TEXTS:
            columns[field] = pa.array(column.array(), pa.string(), mask=column.codes == given.codes)
        else:
            used = column.used()
            texts = (
                [json.dumps(it, default=sorted) for it in used.values] if field in _FROM_JSON else used.values
            )
            columns[field] = pa.DictionaryArray.from_arrays(
                used.codes.astype(np.int32), pa.array(texts, pa.string())
            )
    return pa.table(columns)


def from_arrow(table: pa.Table, texts: Codebook[str]) -> tuple[Coded[str], Columns]:
    """The names as they were given, under the codes of `texts`, and their fields."""
    given = texts.code(table["given"].to_numpy().tolist())
    columns: dict[str, Coded[Any]] = {}
    for field in Name._fields:
        stored = table[field].combine_chunks()
        if field in TEXTS:
            differs = stored.is_valid().to_numpy(zero_copy_only=False)
            columns[field] = given.with_cells(differs, stored.drop_null().to_numpy(zero_copy_only=False))
        else:
            values = stored.dictionary.to_numpy(zero_copy_only=False)
            if field in _FROM_JSON:
                values = objects([_FROM_JSON[field](json.loads(it)) for it in values])
            columns[field] = Coded(stored.indices.to_numpy().astype(np.int64), values)
    return given, columns


def _name_from_json(cells: Sequence[Any]) -> Name:
    return Name._make(_FROM_JSON.get(field, str)(it) for field, it in zip(Name._fields, cells, strict=True))


_FROM_JSON: Mapping[str, Callable[[Any], Hashable]] = {
    "places": lambda places: tuple(DivisionName(short, level, tuple(it)) for short, level, it in places),
    "descriptors": frozenset,
    "essentials": frozenset,
    "others": lambda others: tuple(map(_name_from_json, others)),
    "former": bool,
}
