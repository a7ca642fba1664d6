"""Formats that seisync does not read: what each is called, and how to convert it."""

import mmap
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from seisync.errors import InputError
from seisync.language import Message

_AS_DOCX = Message("Open it in Word or WPS and save it as .docx.")
_AS_XLSX = Message("Open it in Excel or WPS and save it as .xlsx.")
_ORIGINAL = Message("Ask its sender for the table as .xlsx or CSV.")
_UNPACK = Message("Unpack it and give the folder, or pack that as a zip.")
_IN_GIS = Message("Open it in QGIS or ArcGIS and export the layer as a GeoPackage or shapefile.")
_IN_OWN_PROGRAM = Message("Export its layers as shapefiles from the program that made it.")
_AS_CSV = Message("Export the table as CSV from the program that made it.")
_ITS_DATA = Message("It only points to data. Give the files of its layers.")


@dataclass(frozen=True)
class _Format:
    """Any one of the marks tells the format. Each is a regular expression."""

    name: Message
    remedy: Message
    start: bytes | None = None
    """How the file begins."""
    suffix: str | None = None
    """For formats that have no published signature, or share one with a format that is read."""
    part: str | None = None
    """The name of an entry, in a format that is a zip."""
    root: str | None = None
    """The outermost element, in a format that is XML."""

    def refusal(self, file: str) -> InputError:
        return InputError(
            Message(
                "{file} is {format}, which seisync cannot read. {remedy}",
                file=file,
                format=self.name,
                remedy=self.remedy,
            )
        )


_OLD_WORD = _Format(Message("a Word 97-2003 or WPS document (.doc, .wps)"), _AS_DOCX)
_SLIDES = _Format(Message("a presentation"), _ORIGINAL, part=r"ppt/presentation\.xml")
_ENCRYPTED = _Format(
    Message("an encrypted workbook or document"),
    Message("Open it with its password and save it without one."),
)
_FORMATS = (
    _SLIDES,
    _Format(Message("a PDF"), _ORIGINAL, rb"\s*%PDF"),
    _Format(Message("an OFD document"), _ORIGINAL, part=r"ofd\.xml"),
    _Format(Message("an RTF document"), _AS_DOCX, rb"\{\\rtf"),
    _Format(Message("a Word document saved as XML"), _AS_DOCX, root="wordDocument|package"),
    _Format(
        Message("an OpenDocument text"), _AS_DOCX, rb"PK\x03\x04.{26}mimetype[\w/.]+opendocument\.text", "odt"
    ),
    _Format(Message("a Numbers or Pages document"), _ORIGINAL, part=r"index/document\.iwa"),
    _Format(Message("a web archive (MHTML)"), _AS_XLSX, rb"(\xef\xbb\xbf)?(MIME-Version:|From: <Saved by)"),
    _Format(
        Message("a file locked by an office's encryption software"),
        Message("Ask its sender for a decrypted copy."),
        rb"%TSD-Header|.{0,32}\0E-SafeNet",
    ),
    _Format(Message("a RAR archive"), _UNPACK, rb"Rar!"),
    _Format(Message("a 7-Zip archive"), _UNPACK, rb"7z\xbc\xaf"),
    _Format(Message("a gzip archive"), _UNPACK, rb"\x1f\x8b"),
    _Format(Message("a tar archive"), _UNPACK, rb".{257}ustar(\0|  \0)"),
    _Format(Message("a bzip2, xz or Zstandard archive"), _UNPACK, rb"BZh[1-9]1AY|\xfd7zXZ|\x28\xb5\x2f\xfd"),
    _Format(Message("one part of a split zip"), _UNPACK, rb"PK\x07\x08"),
    _Format(
        Message("a picture"),
        _ORIGINAL,
        rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|BM.{4}\0\0\0\0|II[*+]\0|MM\0[*+]|RIFF.{4}WEBP|\0\0\0.ftyp(hei|avif|mif1)",
        root="svg",
    ),
    _Format(
        Message("an Access database"),
        Message("Export its table as .xlsx from Access, or its layer as a shapefile from ArcGIS."),
        rb"\0\x01\0\0Standard ",
    ),
    _Format(Message("a Parquet file"), _AS_CSV, rb"PAR1\x15"),
    _Format(Message("an Arrow or Feather file"), _AS_CSV, rb"ARROW1\0"),
    _Format(Message("an HDF or NetCDF file"), _AS_CSV, rb"\x89HDF|CDF[\x01\x02\x05]"),
    _Format(Message("an SPSS or Stata file"), _AS_CSV, rb"\$FL[23]@|<stata_dta>"),
    _Format(Message("an AutoCAD drawing (DWG)"), _IN_GIS, rb"AC10[0-9]{2}\0", "dwg"),
    _Format(
        Message("an AutoCAD drawing (DXF)"),
        _IN_GIS,
        rb"(\s*999\r?\n[^\n]*\n)*\s*0\r?\nSECTION\s|AutoCAD Binary DXF",
    ),
    _Format(Message("a MapGIS file"), _IN_OWN_PROGRAM, rb"WMAP`D2", "w[tlp]|mpj"),
    _Format(Message("a SuperMap file"), _IN_OWN_PROGRAM, suffix="udbx?|udd|sd[bd]|s[mx]wu"),
    _Format(Message("an Ovital map file (.ovobj)"), Message("Export it from Ovital as KML."), suffix="ovobj"),
    _Format(Message("an ArcInfo export (E00)"), _IN_GIS, rb"EXP  [01] "),
    _Format(Message("a FlatGeobuf file"), _IN_GIS, rb"fgb\x03"),
    _Format(Message("a GPX file"), _IN_GIS, root="gpx"),
    _Format(Message("a GML file"), _IN_GIS, suffix="gml", root="FeatureCollection"),
    _Format(Message("a TopoJSON file"), _IN_GIS, rb'\s*\{\s*"type"\s*:\s*"Topology"', "topojson"),
    _Format(Message("a map project"), _ITS_DATA, suffix="mxd|aprx|lyrx?|qg[sz]|wor"),
    _Format(Message("an ArcGIS package"), _IN_OWN_PROGRAM, suffix="[lm]pkx?|ppkx"),
)
OLE = b"\xd0\xcf\x11\xe0"


def refuse_by_start(path: Path, head: bytes, file: str) -> None:
    """Raise InputError if the file's first bytes or its ending show a format that is not read."""
    for format in _FORMATS:
        if (format.start and re.match(format.start, head, re.DOTALL)) or (
            format.suffix
            and re.fullmatch(format.suffix, path.suffix[1:].lower())
            and _is_no_plain_table(head)
        ):
            raise format.refusal(file)
    if head.startswith(OLE) and (kind := _compound_kind(path)):
        raise kind.refusal(file)


def _is_no_plain_table(head: bytes) -> bool:
    """Delimited text is read whatever it is called."""
    return b"\0" in head or not re.match(rb"[^<{!\n]*[,\t]", head)


def refuse_by_parts(parts: Collection[str], file: str) -> None:
    """The same for a zip, by the names of its entries in lower case."""
    for format in _FORMATS:
        if format.part and any(re.fullmatch(format.part, part) for part in parts):
            raise format.refusal(file)


def refuse_by_root(root: str, file: str) -> None:
    """The same for XML, by its outermost element."""
    for format in _FORMATS:
        if format.root and re.fullmatch(format.root, root):
            raise format.refusal(file)


def encrypted(file: str) -> InputError:
    return _ENCRYPTED.refusal(file)


def _compound_kind(path: Path) -> _Format | None:
    """Office's older files share one container, and differ in the names of its streams."""
    with path.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as data:

        def has(name: str) -> bool:
            entry = re.escape(f"{name}\0".encode("utf-16-le"))
            return any(found.start() % 128 == 0 for found in re.finditer(entry, data))

        if has("EncryptedPackage"):
            return _ENCRYPTED
        # A workbook may embed a document, and a document a workbook.
        if (has("Workbook") or has("Book")) and path.suffix.lower() not in (".doc", ".wps", ".ppt", ".dps"):
            return None
        if has("PowerPoint Document"):
            return _SLIDES
        if has("WordDocument") or (path.suffix.lower() in (".doc", ".wps") and not has("Workbook")):
            return _OLD_WORD
        return None
