import gzip

import pytest

from seisync.errors import InputError
from tests.reading.formats.packages import zipped


def compound(*streams):
    entries = b"".join(name.encode("utf-16-le").ljust(128, b"\0") for name in ("Root Entry", *streams))
    return b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1".ljust(512, b"\0") + entries


FILES = [
    ("a.doc", compound("WordDocument", "Workbook"), "Word 97-2003.*save it as .docx"),
    ("a.xls", compound("WordDocument"), "Word 97-2003"),
    ("a.wps", compound(), "WPS document"),
    ("a.xlsx", compound("EncryptedPackage"), "encrypted.*without one"),
    ("a.xlsx", b"%TSD-Header-###%\0\1", "encryption software"),
    ("a.doc", rb"{\rtf1 a}", "RTF"),
    ("a.xls", b"MIME-Version: 1.0\r\n", "MHTML"),
    ("a.xls", b'<html><meta name="Excel Workbook Frameset"></html>', "saved as a web page"),
    ("a.pdf", b"%PDF-1.7", "PDF.*as .xlsx or CSV"),
    ("a.ofd", zipped(("OFD.xml", "<a/>")), "OFD"),
    ("a.pptx", zipped(("ppt/presentation.xml", "<a/>")), "presentation"),
    (
        "a.odt",
        zipped(("mimetype", "application/vnd.oasis.opendocument.text"), ("content.xml", "")),
        "OpenDocument",
    ),
    ("a.rar", b"Rar!\x1a\7\0", "RAR.*Unpack"),
    ("a.7z", b"7z\xbc\xaf\x27\x1c", "7-Zip"),
    ("a.csv.gz", gzip.compress(b"name"), "gzip"),
    ("a.tar", bytes(257) + b"ustar\0", "tar"),
    ("a.mdb", b"\0\1\0\0Standard Jet DB", "Access"),
    ("a.parquet", b"PAR1\x15\0", "Parquet"),
    ("a.tif", b"II*\0\x08\0", "picture"),
    ("a.dwg", b"AC1027\0\0", "DWG"),
    ("a.dxf", b"  0\r\nSECTION\r\n  2\r\n", "DXF"),
    ("a.WT", b"WMAP`D22\0", "MapGIS"),
    ("a.udbx", b"SQLite format 3\0", "SuperMap"),
    ("a.ovobj", b"OviO\0\1", "Ovital.*as KML"),
    ("a.gpx", b'<?xml version="1.0"?>\n<!-- a -->\n<gpx version="1.1"/>', "GPX"),
    ("a.xml", b"<ogr:FeatureCollection/>", "GML"),
    ("a.xml", b"<NewDataSet><Table><name>a</name></Table></NewDataSet>", "XML of a kind.*<NewDataSet>"),
    ("a.html", b"<html><body><p>a notice</p></body></html>", "web page with no table"),
    ("a.bin", b"\1\2\0\0\3", "in no format that seisync knows"),
]


@pytest.mark.parametrize(("name", "content", "said"), FILES, ids=[said for _, _, said in FILES])
def test_what_is_not_read_is_named_and_not_called_damaged(read, name, content, said):
    for given, called in ((content, name), (zipped((name, content)), "a.zip")):
        with pytest.raises(InputError, match=said) as refusal:
            read(given, name=called)
        assert "damaged" not in str(refusal.value)
        assert "login" not in str(refusal.value)


def test_a_login_page_is_still_called_one(read):
    with pytest.raises(InputError, match="login"):
        read('<!DOCTYPE html><html><form><input type="password"></form></html>', name="a.xls")
