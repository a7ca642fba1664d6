"""Shapefiles, and what all the formats that GDAL reads have in common."""

import codecs
import logging
import os
import re
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from seisync.errors import InputError
from seisync.language import Message
from seisync.reading.cells.text import as_text, trim
from seisync.reading.formats import limits, verbatim
from seisync.reading.formats.companions import head_of, sidecar
from seisync.reading.formats.decoding import detect, widen
from seisync.reading.table import Table, TableRequest, listed, unique_headers

_log = logging.getLogger(__name__)

# Latin-1 maps bytes to characters one to one, which lets the real encoding be decided afterwards.
_RAW = "ISO-8859-1"
_HEADER_BYTES = 32
REMARKS = (RuntimeWarning, UserWarning)
"""The kinds of warning that come from GDAL."""


@contextmanager
def gdal(path: Path, file: str) -> Iterator[Any]:
    """pyogrio, with its failures turned into an error that names the file, but not the folder it is in."""
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    try:
        with warnings.catch_warnings(record=True) as remarks:
            warnings.simplefilter("always")
            yield pyogrio
    except (DataSourceError, DataLayerError, pa.ArrowException, OSError, ValueError, IndexError) as error:
        detail = str(error).replace(f"{path.parent}{os.sep}", "")[:160]
        cause = Message("not a readable layer") if isinstance(error, DataSourceError) else detail
        raise damaged(file, cause) from None
    # GDAL says so when it reads a value otherwise than it is written, such as 12 for "12a".
    said = [str(remark.message) for remark in remarks if remark.category in REMARKS]
    if said := list(dict.fromkeys(said)):
        _log.warning(
            Message(
                "{file} may not have been read as it was meant. "
                "GDAL gave {count:,} warning(s), first: {remark}",
                file=file,
                count=len(said),
                remark=said[0].replace(f"{path.parent}{os.sep}", "")[:240],
            )
        )


@contextmanager
def plain_path(path: Path) -> Iterator[Path]:
    """The path, or a copy elsewhere if pyogrio would take it for a URL, as it does any with ! in it."""
    from pyogrio.util import vsi_path

    if vsi_path(path) == str(path):
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="seisync-") as scratch:
        if path.is_dir():
            yield Path(shutil.copytree(path, Path(scratch, "copy.gdb")))
            return
        for part in path.parent.iterdir():
            if part.stem == path.stem and part.is_file():
                shutil.copyfile(part, Path(scratch, f"copy{part.suffix}"))
        yield Path(scratch, f"copy{path.suffix}")


def damaged(file: str, cause: str) -> InputError:
    return InputError(
        Message(
            "{file} is damaged or incomplete ({cause}). Copy it again, or ask its sender to.",
            file=file,
            cause=cause,
        )
    )


def column_text(values: Any) -> pd.Series:
    """An Arrow column as trimmed text."""
    if pa.types.is_string(values.type) or pa.types.is_large_string(values.type):
        values.validate(full=True)
        return trim(pd.Series(values, dtype="str"))
    if pa.types.is_integer(values.type):
        return pd.Series(values.cast(pa.string()), dtype="str")
    return trim(pd.Series([as_text(value) for value in values.to_pylist()], dtype="str"))


def as_table(
    meta: dict[str, Any], rows: Any, file: str, format: str, request: TableRequest, first_row: int
) -> Table:
    index = pd.Index(rows.column(0).to_numpy() + first_row)
    headers = [str(header) for header in meta["fields"]]
    columns = [rows.column(position + 1) for position in range(len(headers))]
    # A GeoPackage whose primary key is called id has no other column for it.
    if meta["fid_column"].lower() in ("id", "poiid") and meta["fid_column"] not in headers:
        headers, columns = [meta["fid_column"], *headers], [rows.column(0), *columns]
    stored = dict(zip(unique_headers(headers), columns, strict=True))
    text = verbatim.column_text if request.verbatim else column_text
    cells = pd.DataFrame({header: text(values).array for header, values in stored.items()}, index=index)
    geometry = None
    if meta["geometry_type"] is not None:
        shapes = rows.column(rows.num_columns - 1).combine_chunks()
        shapes = shapes.storage if isinstance(shapes, pa.ExtensionArray) else shapes
        geometry = pd.Series(shapes.to_numpy(zero_copy_only=False), index=index, dtype=object)
    undefined = meta["crs"] is None or "undefined" in meta["crs"][:40].lower()
    table = Table(file, format, cells, geometry=geometry, crs=None if undefined else meta["crs"])
    return verbatim.with_types(table, stored) if request.verbatim else table


def read_shapefile(path: Path, file: str, request: TableRequest) -> list[Table]:
    """A shapefile, or a dBase table on its own."""
    needed = (".dbf", ".shx") if path.suffix.lower() == ".shp" else ()
    if absent := [suffix for suffix in needed if not sidecar(path, suffix)]:
        raise InputError(
            Message(
                "{file} lacks its {parts}. A shapefile is several files; copy them all.",
                file=file,
                parts=listed(absent),
            )
        )
    if shapes := sidecar(path, ".shp"):
        _check_length(shapes, 2 * int.from_bytes(head_of(shapes)[24:28], "big"), file)
    if values := sidecar(path, ".dbf"):
        dbase_rows(values, file)
    with gdal(path, file) as pyogrio:
        limits.check(file, pyogrio.read_info(path, encoding=_RAW)["features"], limits.ROWS, "rows")
        meta, rows = pyogrio.read_arrow(path, encoding=_RAW, return_fids=True)
        hint = _code_page(sidecar(path, ".cpg"))
        return [decoded_table(meta, rows, file, "shapefile", request, hint, first_row=1)]


def decoded_table(
    meta: dict[str, Any],
    rows: Any,
    file: str,
    format: str,
    request: TableRequest,
    hint: str | None,
    first_row: int,
) -> Table:
    """A layer that GDAL read as Latin-1, in the encoding that its text shows, or else the file's `hint`."""
    # Decoded before trimming: in Latin-1, bytes of Chinese characters look like padding.
    rows, headers = _decode(rows, len(meta["fields"]), file, request.encoding, hint)
    return as_table(meta | {"fields": headers}, rows, file, format, request, first_row)


def dbase_rows(part: Path, file: str) -> range:
    """The byte at which each row of a dBase file begins. Raises InputError if the file is cut short."""
    head = head_of(part)
    count, start, width = (int.from_bytes(head[a:b], "little") for a, b in ((4, 8), (8, 10), (10, 12)))
    if not width:
        raise cut_short(file, part)
    _check_length(part, start + count * width, file)
    return range(start, start + count * width, width)


def _check_length(part: Path, promised: int, file: str) -> None:
    if part.stat().st_size < max(promised, _HEADER_BYTES):
        raise cut_short(file, part)


def cut_short(file: str, part: Path) -> InputError:
    return damaged(file, Message("its {suffix} is cut short", suffix=part.suffix))


def _decode(
    rows: Any, fields: int, file: str, declared: str | None, hint: str | None
) -> tuple[Any, list[str]]:
    # The number that keeps a cut name unique may follow half a character.
    names = [re.split("(?<=^.{8})(?=_[0-9]$)", name) for name in rows.column_names[1 : fields + 1]]
    headers = [stem.encode(_RAW) for stem, *_ in names]
    columns = {
        position: rows.column(position).combine_chunks().dictionary_encode()
        for position in range(1, fields + 1)
        if pa.types.is_string(rows.column(position).type)
    }
    raw = {
        at: [text.encode(_RAW) for text in column.dictionary.to_pylist()] for at, column in columns.items()
    }
    wide = [text for texts in (headers, *raw.values()) for text in texts if not text.isascii()]
    encoding = widen(declared) if declared else _dbase_encoding(wide, file, hint)
    try:
        for at, column in columns.items():
            words = pa.array([_decode_cut(text, encoding) for text in raw[at]], pa.string())
            rows = rows.set_column(at, str(at), words.take(column.indices))
        return rows, [
            _decode_cut(header, encoding) + "".join(name[1:])
            for header, name in zip(headers, names, strict=True)
        ]
    except UnicodeError:
        raise InputError(
            Message(
                "{file}: its text is not {encoding}. Name its encoding with --encoding.",
                file=file,
                encoding=encoding,
            )
        ) from None


def _decode_cut(text: bytes, encoding: str) -> str:
    """dBase cuts text at a byte count, sometimes in the middle of the last character."""
    return codecs.getincrementaldecoder(encoding)().decode(text)


def _code_page(cpg: Path | None) -> str | None:
    hint = cpg.read_bytes()[:40].decode("ascii", "ignore").strip() if cpg else None
    return f"cp{hint}" if hint and hint.isdigit() else hint


def _dbase_encoding(texts: list[bytes], file: str, hint: str | None) -> str:
    for encoding in ("utf-8", "gb18030"):
        try:
            whole = "\n".join(_decode_cut(text, encoding) for text in texts).encode(encoding)
        except UnicodeError:
            continue
        if len(whole) >= 0.75 * sum(map(len, texts)):
            return detect(whole, file, hint)
    return detect(b"\n".join(texts), file, hint)
