"""What a GIS format cannot hold. A loss of data is refused, and a lesser change is said."""

import logging
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from seisync.errors import InputError
from seisync.language import Message, listing, sentences

SHAPEFILE, GEODATABASE = "ESRI Shapefile", "OpenFileGDB"
_DBF_FIELDS, _DBF_NAME_BYTES, _DBF_TEXT_BYTES = 255, 10, 254
# GDAL gives a number 24 characters, 15 of them decimals unless the whole part needs the room.
_DBF_DECIMALS, _DBF_LARGEST = 15, 1e23
_SHAPEFILE_BYTES = 2**31 - 1
_MOST_REMARKS = 5
# In a geodatabase a date gains midnight, and a time keeps its digits. `check_values` sees to the integers.
_HARMLESS = re.compile("of type (Date|Integer64) will be written as a|as if it was expressed in UTC")
_LOSS = re.compile("not successfully written|has been truncated|found. Skipped")
_RENAMED = re.compile("Normalized/laundered field name: '(.*)' to '(.*)'", re.DOTALL)
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Target:
    """One table of a file that is being written."""

    out: Path
    driver: str
    table: str
    ids: pd.Series
    names_are_fixed: bool

    def refusal(self, cause: str) -> InputError:
        remedy = Message("Nothing was written. Export to .gpkg or .csv instead.")
        if self.driver == "GPKG":
            remedy = Message("Nothing was written.")
        return InputError(self._about(sentences(cause, remedy)))

    def warn(self, change: str) -> None:
        _log.warning(self._about(change))

    def first_of(self, rows: Any) -> str | None:
        """The id of the first record for which an Arrow column of booleans is true."""
        row = pc.index(rows, True).as_py()
        return None if row < 0 else str(self.ids.iloc[row])

    def _about(self, text: str) -> Message:
        return Message("{file}, layer {table}: {text}", file=self.out.name, table=self.table, text=text)


def fit_names(columns: Iterable[str], target: Target) -> list[str]:
    """The columns' names in the file. A shapefile's are shortened at a whole character."""
    columns = list(columns)
    if target.driver != SHAPEFILE:
        # A geodatabase renames the second, which GDAL says. GeoJSON would keep only one of the two.
        twins = pd.Index(columns)[pd.Index([column.lower() for column in columns]).duplicated()]
        if len(twins) and target.driver == "GeoJSON":
            raise target.refusal(Message("Two columns are named {column}, but for case.", column=twins[0]))
        return columns
    if len(columns) > _DBF_FIELDS:
        raise target.refusal(
            Message(
                "It has {count} columns, and a shapefile holds {limit}.",
                count=len(columns),
                limit=_DBF_FIELDS,
            )
        )
    names: dict[str, str] = {}
    for column in columns:
        serial, name = 1, column.encode()[:_DBF_NAME_BYTES].decode(errors="ignore")
        while name.casefold() in map(str.casefold, names.values()):
            serial += 1
            name = column.encode()[: _DBF_NAME_BYTES - len(str(serial))].decode(errors="ignore") + str(serial)
        if target.names_are_fixed and name != column:
            raise InputError(
                Message(
                    "{out}: the column name {column} is longer than the {limit} bytes that a "
                    "shapefile holds. Export to .gpkg or .gdb, or shorten it in the mapping.",
                    out=target.out,
                    column=column,
                    limit=_DBF_NAME_BYTES,
                )
            )
        names[column] = name
    _tell_of_renaming({column: name for column, name in names.items() if name != column}, target)
    return list(names.values())


def _tell_of_renaming(names: Mapping[str, str], target: Target) -> None:
    if names:
        pairs = listing(f"{column} → {name}" for column, name in names.items())
        target.warn(Message("Columns were renamed to suit the format: {pairs}.", pairs=pairs))


def check_values(arrow: pa.Table, target: Target) -> None:
    """Look for the values that GDAL would alter, most of them without a word."""
    for column, values in zip(arrow.column_names, arrow.columns, strict=True):
        if pa.types.is_string(values.type) or pa.types.is_large_string(values.type):
            _check_text(column, values, target)
        elif pa.types.is_floating(values.type):
            _check_reals(column, values, target)
        elif pa.types.is_timestamp(values.type):
            _check_times(column, values, target)
        elif pa.types.is_int64(values.type) and target.driver == GEODATABASE:
            _check_long_integers(column, values, target)


def _check_text(column: str, values: Any, target: Target) -> None:
    if record := target.first_of(pc.match_substring(values, "\0")):
        raise target.refusal(
            Message(
                "{column} of record {record} holds a NUL character, at which the text would be cut.",
                column=column,
                record=record,
            )
        )
    if target.driver == SHAPEFILE and (
        record := target.first_of(pc.greater(pc.binary_length(values), _DBF_TEXT_BYTES))
    ):
        raise InputError(
            Message(
                "{out}: {column} of record {record_id} is longer than the {limit} bytes that "
                "a shapefile holds. Export to .gpkg or .gdb instead.",
                out=target.out,
                column=column,
                record_id=record,
                limit=_DBF_TEXT_BYTES,
            )
        )


def _check_reals(column: str, values: Any, target: Target) -> None:
    if target.driver not in (SHAPEFILE, "GeoJSON"):
        return
    sizes = np.abs(values.to_numpy())
    if record := target.first_of(pa.array(sizes >= (_DBF_LARGEST if target.driver == SHAPEFILE else np.inf))):
        raise _too_large(column, record, target)
    if target.driver == SHAPEFILE:
        rounded = ~np.isclose(sizes.round(_DBF_DECIMALS), sizes, rtol=1e-9, atol=0, equal_nan=True)
        if record := target.first_of(pa.array(rounded)):
            target.warn(
                Message(
                    "Very small numbers in {column} were rounded to {decimals} decimals, "
                    "as in record {record}.",
                    column=column,
                    decimals=_DBF_DECIMALS,
                    record=record,
                )
            )


def _check_long_integers(column: str, values: Any, target: Target) -> None:
    if record := target.first_of(pc.greater(pc.abs(values), 2**53)):
        raise _too_large(column, record, target)
    target.warn(
        Message(
            "{column} has whole numbers too large for ArcMap's integers, so its type is Double. "
            "The values are the same.",
            column=column,
        )
    )


def _too_large(column: str, record: str, target: Target) -> InputError:
    return target.refusal(
        Message("{column} of record {record} is too large for this format.", column=column, record=record)
    )


def _check_times(column: str, values: Any, target: Target) -> None:
    if record := target.first_of(pc.not_equal(pc.microsecond(values), 0)):
        target.warn(
            Message(
                "Times in {column} were rounded to the millisecond, as in record {record}.",
                column=column,
                record=record,
            )
        )
    if values.type.tz and target.driver == GEODATABASE:
        target.warn(Message("Times in {column} are in UTC, since the format keeps no zone.", column=column))


def check_size(folder: Path, target: Target) -> None:
    """GDAL writes a shapefile of up to 4 GB, of which ArcGIS reads the first 2."""
    if target.driver == SHAPEFILE and any(
        part.stat().st_size > _SHAPEFILE_BYTES for part in folder.iterdir()
    ):
        raise target.refusal(Message("It is larger than the 2 GB that a shapefile holds."))


def heed_remarks(remarks: Iterable[str], target: Target) -> None:
    """Act on the warnings that GDAL gave while writing. One that is not known here is passed on."""
    renamed, unknown = {}, []
    for remark in dict.fromkeys(remarks):
        if _LOSS.search(remark):
            raise target.refusal(Message("A value does not fit. GDAL says: {remark}.", remark=_short(remark)))
        if found := _RENAMED.fullmatch(remark):
            renamed[found[1]] = found[2]
        elif not _HARMLESS.search(remark):
            unknown.append(remark)
    _tell_of_renaming(renamed, target)
    for remark in unknown[:_MOST_REMARKS]:
        target.warn(Message("Check the file. While writing it, GDAL said: {remark}.", remark=_short(remark)))
    if more := len(unknown[_MOST_REMARKS:]):
        target.warn(Message("GDAL gave {more:,} more warnings.", more=more))


def _short(remark: str) -> str:
    """GDAL quotes a value whole, and names the field after it."""
    return (remark if len(remark) < 240 else f"{remark[:80]}…{remark[-160:]}").rstrip(".")
