"""Tell a file's format from its content, and hand it to the reader for that format."""

import re
import zipfile
from pathlib import Path

from seisync.errors import InputError
from seisync.language import Message
from seisync.reading.formats import limits, mapinfo, unread
from seisync.reading.formats.archive import ZIP_FAULTS
from seisync.reading.formats.bulletins import is_isf, read_isf, refuse_other_bulletins
from seisync.reading.formats.companions import main_file, mapinfo_kind, sidecar
from seisync.reading.formats.databases import read_database
from seisync.reading.formats.decoding import decode, marked_encoding
from seisync.reading.formats.delimited import read_delimited
from seisync.reading.formats.eqt import is_eqt, read_eqt
from seisync.reading.formats.gmt import is_gmt, read_gmt
from seisync.reading.formats.json_files import read_json
from seisync.reading.formats.kml import KML_ENTRY, KMZ_ASSET, read_kml, read_kmz
from seisync.reading.formats.markup import declared_encoding, read_markup
from seisync.reading.formats.osm import read_osm_extract
from seisync.reading.formats.quakeml import is_quakeml, read_quakeml
from seisync.reading.formats.vector import plain_path, read_shapefile
from seisync.reading.formats.word import WORD_PART, read_word
from seisync.reading.formats.workbooks import read_workbook
from seisync.reading.formats.xml_files import root_name
from seisync.reading.table import Table, TableRequest

_SIGNATURES = {
    b"SQLite format 3\0": "gpkg",
    unread.OLE: "workbook",
    b"\0\0\x27\x0a": "shapefile",
}
_CONTROL_BYTE = re.compile(rb"[\x01-\x08\x0e-\x19\x1b-\x1f]")
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_READABLE = Message(
    "CSV, Excel, Word (.docx), JSON, GeoJSON, KML, GMT, shapefile, MapInfo, GeoPackage, geodatabase, "
    ".osm.pbf or a zip of them"
)
# CENC's older service answers in brackets, and a map's service inside a call if it is given a callback.
_WRAPPED_JSON = re.compile(r"(?s)\s*[\w.&$]*\((\{.*\})\);?\s*")


def is_geodatabase(path: Path) -> bool:
    return path.is_dir() and any(path.glob("*.gdbtable"))


def find_format(path: Path, file: str) -> str:
    if path.is_dir():
        return "gdb"
    with path.open("rb") as stream:
        head = stream.read(4096)
    if mapinfo_kind(head) or main_file(path):
        return "mapinfo"
    if not head:
        raise InputError(Message("{file} is empty (0 bytes). Copy or export it again.", file=file))
    unread.refuse_by_start(path, head, file)
    for signature, format in _SIGNATURES.items():
        if head.startswith(signature):
            return format
    if head.startswith((b"PK\3\4", b"PK\5\6")):
        return _kind_of_zip(path, file)
    if b"\x0a\x09OSMHeader" in head[:20] or re.match(rb"(<\?xml[^>]*>)?\s*<osm[\s>]", head):
        return "osm"
    if path.suffix.lower() == ".dbf":
        return "shapefile"
    mapinfo.refuse_lone_companion(path, head, file)
    if _is_binary(head):
        raise InputError(
            Message(
                "{file} is in no format that seisync knows: it holds zero bytes, which text never does. "
                "Give {formats}. If it should be one of these, copy it again.",
                file=file,
                formats=_READABLE,
            )
        )
    if path.suffix.lower() in (".gpkg", ".shp", ".pbf"):
        raise InputError(
            Message("{file} is damaged, or is not what its name says. Copy it again.", file=file)
        )
    return "text"


def _is_binary(head: bytes) -> bool:
    """Lines of text with zero bytes among them are left to `decode`, which can name the line."""
    if b"\0" not in head.rstrip(b"\0") or marked_encoding(head):
        return False
    return head.startswith(b"\0") or b"\n" not in head or bool(_CONTROL_BYTE.search(head))


def _kind_of_zip(path: Path, file: str) -> str:
    suffix = path.suffix.lower()
    try:
        with zipfile.ZipFile(path) as package:
            parts = [name.replace("\\", "/").lower() for name in package.namelist()]
    except (*ZIP_FAULTS, OSError):
        return "workbook" if suffix in (".xlsx", ".xlsm", ".xls", ".ods") else "zip"
    unread.refuse_by_parts(parts, file)
    if any(map(WORD_PART.fullmatch, parts)):
        return "docx"
    if _WORKBOOK_PARTS.intersection(parts):
        return "workbook"
    others = [part for part in parts if not KML_ENTRY.fullmatch(part)]
    is_kmz = suffix.endswith("kmz") or ("doc.kml" in parts and all(map(KMZ_ASSET.fullmatch, others)))
    return "kmz" if is_kmz and len(others) < len(parts) else "zip"


def read_file(path: Path, file: str, format: str, request: TableRequest) -> list[Table]:
    limit = limits.TEXT_BYTES if format in ("text", "workbook") else limits.DATABASE_BYTES
    limits.check(file, path.stat().st_size, limit, "bytes")
    if format == "workbook":
        return read_workbook(path, file, request)
    if format == "docx":
        return read_word(path, file, request)
    if format == "kmz":
        return read_kmz(path, file, request)
    if format == "mapinfo":
        return [mapinfo.read_mapinfo(path, file, request)]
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
    if root := root_name(text):
        unread.refuse_by_root(root, file)
        if root == "kml" or (root in ("Document", "Folder", "Placemark") and "<Placemark" in text):
            return read_kml(text, file, request)
    if is_gmt(text) or path.suffix.lower() == ".gmt":
        return [read_gmt(text, file)]
    if is_quakeml(text):
        return [read_quakeml(text, file)]
    if is_isf(text):
        return [read_isf(text, file)]
    refuse_other_bulletins(text, file)
    if is_eqt(text):
        return [read_eqt(text, file)]
    if wrapped := _WRAPPED_JSON.fullmatch(text):
        text = wrapped[1]
    meant_as_json = path.suffix.lower().endswith("json") and re.search(r'\{\s*"', text[:4096])
    if meant_as_json or re.match(r"\s*(\{|\[\s*[\[{\]])", text):
        return [read_json(text, file, request)]
    if re.match(r"\s*<(\?xml|!|[A-Za-z:]+[\s>])", text):
        return read_markup(text, file, request)
    return read_delimited(text, file, request)
