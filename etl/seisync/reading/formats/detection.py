"""Tell a file's format from its content, and hand it to the reader for that format."""

import re
import zipfile
from pathlib import Path

from seisync.errors import InputError
from seisync.language import Message
from seisync.reading.formats import limits
from seisync.reading.formats.archive import ZIP_FAULTS
from seisync.reading.formats.decoding import decode, marked_encoding
from seisync.reading.formats.delimited import read_delimited
from seisync.reading.formats.eqt import is_eqt, read_eqt
from seisync.reading.formats.gmt import is_gmt, read_gmt
from seisync.reading.formats.json_files import read_json
from seisync.reading.formats.markup import declared_encoding, read_markup
from seisync.reading.formats.osm import read_osm_extract
from seisync.reading.formats.vector import plain_path, read_database, read_shapefile, sidecar
from seisync.reading.formats.workbooks import read_workbook
from seisync.reading.table import Table, TableRequest

_SIGNATURES = {
    b"SQLite format 3\0": "gpkg",
    b"\xd0\xcf\x11\xe0": "workbook",
    b"\0\0\x27\x0a": "shapefile",
}
_OTHER_FORMATS = {
    b"%PDF": Message("a PDF"),
    b"Rar!": Message("a RAR archive"),
    b"7z\xbc\xaf": Message("a 7-Zip archive"),
    b"\x1f\x8b": Message("a gzip archive"),
    b"\x89PNG": Message("a picture"),
    b"\xff\xd8\xff": Message("a picture"),
    b"\0\1\0\0Standard ": Message("an Access database"),
    b"PAR1\x15": Message("a Parquet file"),
}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_READABLE = Message(
    "CSV, Excel, JSON, GeoJSON, GMT, shapefile, GeoPackage, geodatabase, .osm.pbf or a zip of them"
)


def is_geodatabase(path: Path) -> bool:
    return path.is_dir() and any(path.glob("*.gdbtable"))


def find_format(path: Path, file: str) -> str:
    if path.is_dir():
        return "gdb"
    with path.open("rb") as stream:
        head = stream.read(4096)
    if not head:
        raise InputError(Message("{file} is empty (0 bytes). Copy or export it again.", file=file))
    for signature, format in _SIGNATURES.items():
        if head.startswith(signature):
            return format
    if head.startswith((b"PK\3\4", b"PK\5\6")):
        return "workbook" if _is_workbook(path) else "zip"
    if b"\x0a\x09OSMHeader" in head[:20] or re.match(rb"(<\?xml[^>]*>)?\s*<osm[\s>]", head):
        return "osm"
    if path.suffix.lower() == ".dbf":
        return "shapefile"
    for signature, kind in _OTHER_FORMATS.items():
        if head.startswith(signature):
            raise InputError(
                Message(
                    "{file} is {format}, which seisync cannot read. Give {formats}.",
                    file=file,
                    format=kind,
                    formats=_READABLE,
                )
            )
    if b"\0" in head.rstrip(b"\0") and not marked_encoding(head):
        raise InputError(
            Message(
                "{file} is damaged, or in no known format: it holds zero bytes, which text never does. "
                "Copy it again, or give {formats}.",
                file=file,
                formats=_READABLE,
            )
        )
    if path.suffix.lower() in (".gpkg", ".shp", ".pbf"):
        raise InputError(
            Message("{file} is damaged, or is not what its name says. Copy it again.", file=file)
        )
    return "text"


def _is_workbook(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as package:
            return any(name.replace("\\", "/").lower() in _WORKBOOK_PARTS for name in package.namelist())
    except (*ZIP_FAULTS, OSError):
        return path.suffix.lower() in (".xlsx", ".xlsm", ".xls", ".ods")


def read_file(path: Path, file: str, format: str, request: TableRequest) -> list[Table]:
    limit = limits.TEXT_BYTES if format in ("text", "workbook") else limits.DATABASE_BYTES
    limits.check(file, path.stat().st_size, limit, "bytes")
    if format == "workbook":
        return read_workbook(path, file, request)
    if format == "text":
        return _read_text(path, file, request)
    with plain_path(path) as plain:
        if format == "shapefile":
            return read_shapefile(sidecar(plain, ".shp") or plain, file, request)
        if format == "osm":
            return [read_osm_extract(plain, file, request)]
        return read_database(plain, file, format, request)


def _read_text(path: Path, file: str, request: TableRequest) -> list[Table]:
    data = path.read_bytes()
    text = decode(data, file, request.encoding, declared_encoding(data))
    del data
    if is_gmt(text) or path.suffix.lower() == ".gmt":
        return [read_gmt(text, file)]
    if is_eqt(text):
        return [read_eqt(text, file)]
    if wrapped := re.fullmatch(r"(?s)\s*\((\{.*\})\);?\s*", text):  # CENC's older service answers so.
        text = wrapped[1]
    meant_as_json = path.suffix.lower().endswith("json") and re.search(r'\{\s*"', text[:4096])
    if meant_as_json or re.match(r"\s*(\{|\[\s*[\[{\]])", text):
        return [read_json(text, file, request)]
    if re.match(r"\s*<(\?xml|!|[A-Za-z:]+[\s>])", text):
        return read_markup(text, file, request)
    return read_delimited(text, file, request)
