"""MapInfo's two formats: MIF with its MID, and TAB with its DAT, MAP and ID."""

import csv
import io
import mmap
import re
import shutil
import tempfile
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import pandas as pd

from seisync.columns import is_like
from seisync.errors import InputError
from seisync.language import Message
from seisync.reading.formats import limits
from seisync.reading.formats.companions import head_of, main_file, mapinfo_kind, sidecar
from seisync.reading.formats.decoding import decode
from seisync.reading.formats.json_objects import as_cells
from seisync.reading.formats.layout import check_size
from seisync.reading.formats.vector import cut_short, damaged, dbase_rows, decoded_table, gdal
from seisync.reading.table import Table, TableRequest, listed, messages_by_row, shown, unique_headers

_MAP_MARK = (42424242).to_bytes(4, "little")
_CHARSETS = {"windowstradchinese": "big5", "windowslatin1": "cp1252"}
_TIMES = {
    "datetime": (r"^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)(\d{3})$", r"\1-\2-\3 \4:\5:\6.\7"),
    "time": (r"^(\d\d)(\d\d)(\d\d)(\d{3})$", r"\1:\2:\3.\4"),
}
_WGS_84 = ("104", "157", "999", "9999")
_NUMERIC = ("integer", "smallint", "largeint", "float", "decimal")


def refuse_lone_companion(path: Path, head: bytes, file: str) -> None:
    """Raise InputError for a part of a MapInfo table whose .mif or .tab is not there."""
    suffix = path.suffix.lower()
    if suffix == ".mid":
        raise _lacks(file, [".mif"])
    is_dbase = suffix == ".dat" and head.startswith(b"\3") and b"\0" in head
    if is_dbase or head[256:260] == _MAP_MARK or (suffix in (".id", ".ind") and b"\0" in head):
        raise _lacks(file, [".tab"])


def _lacks(file: str, parts: Collection[str]) -> InputError:
    return InputError(
        Message(
            "{file} lacks its {parts}. A MapInfo table is several files; copy them all.",
            file=file,
            parts=listed(parts),
        )
    )


def read_mapinfo(path: Path, file: str, request: TableRequest) -> Table:
    """GDAL is given a copy, whose header names no other file and leaves the encoding to us."""
    path = main_file(path) or path
    # Writing with the charset Neutral, GDAL keeps only the first byte of each Chinese character in a name.
    if re.search(rb"[\xe4-\xe9]__", head_of(path)):
        raise InputError(
            Message(
                "{file}: its Chinese column names were lost when it was written. Export it again with the "
                "encoding CP936, or as a GeoPackage.",
                file=file,
            )
        )
    read = _read_mif if mapinfo_kind(head_of(path)) == ".mif" else _read_tab
    with tempfile.TemporaryDirectory(prefix="seisync-") as scratch:
        table, numeric = read(path, Path(scratch, "copy"), file, request)
    if zeros := [name for name in numeric if is_like(table.cells[name], r"0(\.0*)?").any()]:
        table = table.noting(
            Message(
                "{file}: MapInfo stores an empty number as 0, so a 0 in {columns} may stand for unknown.",
                file=file,
                columns=listed(zeros),
            )
        )
    return replace(table, crs=_system(table.crs))


def _system(wkt: str | None) -> str | None:
    """NonEarth declares nothing. MapInfo's plain longitude and latitude says no more than WGS 84 does."""
    if wkt is None or wkt.startswith(("LOCAL_CS", "ENGCRS")):
        return None
    # GDAL knows this datum by name, but puts it on the ellipsoid of WGS 84.
    wkt = re.sub(r'(DATUM\["Xian_1980",SPHEROID\[)[^\]\[]*', r'\1"IAG 1975",6378140,298.257', wkt)
    if wkt.startswith("GEOGCS") and re.search(r'SPHEROID\["[^"]*",6378137\b', wkt):
        return "EPSG:4326"
    return wkt.replace('"unnamed"', '"MapInfo CoordSys"', 1)


def _datum_was_guessed(header: str, wkt: str | None) -> bool:
    """GDAL takes a datum whose number it does not know for WGS 84."""
    datum = re.search(r"(?i)projection\s+[0-9]+\s*,\s*([0-9]+)", header)
    return bool(datum and datum[1] not in _WGS_84 and wkt and 'DATUM["WGS_1984"' in wkt)


def _hint(header: bytes) -> str | None:
    found = re.search(rb'(?i)charset\s+"?(\w+)', header[:4096])
    return _CHARSETS.get(found[1].decode().lower()) if found else None


def _read_mif(path: Path, copy: Path, file: str, request: TableRequest) -> tuple[Table, list[str]]:
    """GDAL reads only the shapes: it takes an empty number for 0, and stops quietly where a MID ends."""
    mid = sidecar(path, ".mid")
    if mid is None:
        raise _lacks(file, [".mid"])
    limits.check(file, path.stat().st_size + mid.stat().st_size, limits.TEXT_BYTES, "bytes")
    data = path.read_bytes()
    text = re.sub("\r\n?", "\n", decode(data, file, request.encoding, _hint(data)))
    parts = re.search(r"(?ims)^[ \t]*columns[ \t]+([0-9]{1,9})[ \t]*$(.*?)^[ \t]*data[ \t]*$", text)
    fields = re.findall(r'(?m)^[ \t]*("[^"\n]*"|\S+)[ \t]+([A-Za-z]+)', parts[2]) if parts else []
    if parts is None or len(fields) != int(parts[1]):
        raise damaged(file, Message("its list of columns is not whole"))
    header = text[: parts.start()]
    if re.search(r"(?i)\baffine\b", header):
        raise InputError(
            Message(
                "{file} has an affine transformation in its CoordSys, which seisync does not apply. Save a "
                "copy in longitude and latitude from MapInfo.",
                file=file,
            )
        )
    delimiter = re.search(r'(?im)^\s*delimiter\s+"(.)"', header)
    values = decode(mid.read_bytes(), file, request.encoding, _hint(data)).rstrip("\x1a")
    try:
        rows = list(
            csv.reader(io.StringIO(values, newline=""), delimiter=delimiter[1] if delimiter else "\t")
        )
    except (csv.Error, ValueError):
        raise cut_short(file, mid) from None
    check_size(file, len(rows), len(fields))

    header = re.sub(r"(?im)^[ \t]*(charset|index|unique)\b.*\n", "", header)
    copy = copy.with_suffix(".mif")
    copy.write_text(f"{header}Columns 0\nData{text[parts.end() :]}\n", encoding="utf-8")
    with gdal(copy, file) as pyogrio:
        meta, drawn = pyogrio.read_arrow(copy)
    shapes = drawn.column(drawn.num_columns - 1).to_pylist()
    while len(rows) > len(shapes) and not rows[-1]:
        rows.pop()
    if len(rows) != len(shapes):
        cause = Message(
            "{shapes:,} shapes, but {rows:,} rows in its .mid", shapes=len(shapes), rows=len(rows)
        )
        raise damaged(file, cause)

    names = unique_headers(name.strip('"') for name, _ in fields)
    cells = as_cells([dict(zip(names, row, strict=False)) for row in rows], file, names)
    kinds = {name: kind.lower() for name, (_, kind) in zip(cells, fields, strict=True)}
    for name, kind in kinds.items():
        cells[name] = cells[name].str.replace(*_TIMES.get(kind, (r"\\n", "\n")), regex=True)
    fault = Message("The row does not have one cell for each column. Export the table again.")
    uneven = [number for number, row in enumerate(rows, start=1) if max(len(row), 1) != max(len(names), 1)]
    table = Table(
        file,
        "mapinfo",
        cells,
        geometry=pd.Series(shapes, cells.index, dtype=object),
        crs=None if _datum_was_guessed(header, meta["crs"]) else meta["crs"],
        faults=messages_by_row(dict.fromkeys(uneven, fault)),
    )
    return table, [name for name, kind in kinds.items() if kind in _NUMERIC]


def _read_tab(path: Path, copy: Path, file: str, request: TableRequest) -> tuple[Table, list[str]]:
    limits.check(file, path.stat().st_size, limits.TEXT_BYTES, "bytes")
    data = path.read_bytes()
    header = data.removeprefix(b"\xef\xbb\xbf").decode("latin-1")
    found = re.search(r'(?im)^\s*type\s+"?(\w+)', header)
    kind = found[1].upper() if found else "VIEW"
    kind = "SEAMLESS" if re.search(r'(?i)IsSeamless"\s*=\s*"TRUE', header) else kind
    if kind not in ("NATIVE", "LINKED", "DBF") or re.search(r"(?im)^\s*(create view|open table)", header):
        raise InputError(
            Message(
                "{file} is a MapInfo table of the type {kind}, which seisync cannot read. Export it from "
                "MapInfo as MIF, or give the file that it stands for.",
                file=file,
                kind=shown(kind),
            )
        )
    values = ".dbf" if kind == "DBF" else ".dat"
    parts = {suffix: sidecar(path, suffix) for suffix in (values, ".map", ".id")}
    # A table without shapes has neither of the last two.
    needed = parts if parts[".map"] or parts[".id"] else [values]
    if absent := [suffix for suffix in needed if not parts[suffix]]:
        raise _lacks(file, absent)
    for suffix, part in parts.items():
        if part:
            limits.check(file, part.stat().st_size, limits.DATABASE_BYTES, "bytes")
            shutil.copyfile(part, copy.with_suffix(suffix))
    live = _live_rows(copy.with_suffix(values), file)
    # Latin-1 maps bytes to characters one to one, which lets the real encoding be decided afterwards.
    header = re.sub(r'(?i)[ \t]+charset\s+"\w+"|(?m:^!charset.*\n|^[ \t]*file\s+".*\n)', "", header)
    header = re.sub(r"(?im)^!version.*\n", r"\g<0>!charset ISO8859_1\n", header)
    header = re.sub(r'(?im)^\s*type\s+"?\w+"?', r'\g<0> Charset "ISO8859_1"', header, count=1)
    copy = copy.with_suffix(".tab")
    copy.write_bytes(re.sub(r"(?i)\s+index\s+[0-9]+\s*;", " ;", header).encode("latin-1"))
    with gdal(copy, file) as pyogrio:
        meta, rows = pyogrio.read_arrow(copy, return_fids=True)
        table = decoded_table(meta, rows, file, "mapinfo", request, _hint(data), first_row=0)
    if len(rows) < live:
        raise damaged(file, Message("{found:,} of its {rows:,} rows can be read", found=len(rows), rows=live))
    if not parts[".map"]:
        table = table.noting(
            Message("{file} has no .map and .id beside it, so it gave no shapes.", file=file)
        )
    return table, [name for name, kind in zip(table.cells, meta["dtypes"], strict=True) if kind[0] in "if"]


def _live_rows(values: Path, file: str) -> int:
    """How many rows of the dBase file are not marked as deleted. GDAL stops quietly at a damaged one."""
    rows = dbase_rows(values, file)
    limits.check(file, len(rows), limits.ROWS, "rows")
    with values.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as data:
        return data[rows.start : rows.stop : rows.step].count(b" ")
