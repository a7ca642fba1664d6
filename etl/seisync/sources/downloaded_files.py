"""Whether what a server sent is the whole file, judged by the file itself."""

import gzip
import os
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from seisync.errors import SeisyncError
from seisync.language import Message
from seisync.sources.network import PassingFault

_HEAD_BYTES = 1 << 22
_WEB_PAGE = re.compile(
    rb"(?is)(?:\xef\xbb\xbf)?(?:\s|<\?xml[^>]*>|<!--.*?-->)*+<(?:!doctype\s+html|html|head|script|meta)[\s>]"
)
_PASSWORD_FIELD = re.compile(rb"""(?i)\stype\s*=\s*["']?password""")


def check_downloaded(path: Path, where: str, max_bytes: float) -> bool:
    """Raise for a web page or a file that is surely cut. Return whether the file's own end is in sight."""
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
        size = file.seek(-1, os.SEEK_END) + 1
        last = file.read()
    _refuse_web_page(head, where)
    if head.startswith(b"PK\3\4"):
        is_whole = _zip_is_whole(path)
    elif head.startswith(b"\x1f\x8b"):
        is_whole = _gzip_is_whole(path, max_bytes)
    elif head.startswith(b"SQLite format 3\0"):
        is_whole = size >= 100 and size >= _sqlite_size(head)
    else:
        return last == b"\n" and b"\0" not in head
    if not is_whole:
        raise PassingFault(Message("{where}: the file is cut short or damaged.", where=where))
    return True


def check_opening(chunks: Iterator[bytes], where: str) -> None:
    """Raise for a web page. Only what opens like one is read beyond its first chunk."""
    head = next(chunks, b"")
    if head.lstrip(b"\xef\xbb\xbf \t\r\n")[:1] in (b"<", b""):
        while len(head) < _HEAD_BYTES and (chunk := next(chunks, b"")):
            head += chunk
    _refuse_web_page(head, where)


def _refuse_web_page(head: bytes, where: str) -> None:
    # Many systems export a table as HTML, under the name of a workbook.
    if _WEB_PAGE.match(head) and (_PASSWORD_FIELD.search(head) or b"<table" not in head.lower()):
        raise SeisyncError(
            Message(
                "{where}: the server sent a web page, such as a login page, and not the file. Check the "
                "credentials, and that url is the file's own address.",
                where=where,
            )
        )


def _zip_is_whole(path: Path) -> bool:
    with suppress(zipfile.BadZipFile, NotImplementedError, ValueError, OSError):
        try:
            with zipfile.ZipFile(path) as archive:
                # In a cut zip of workbooks, the directory that is found may be a workbook's own.
                return any(entry.header_offset == 0 for entry in archive.infolist())
        except UnicodeDecodeError:
            # The directory is there, and the encoding of its names is the reader's concern.
            return True
    return False


def _gzip_is_whole(path: Path, max_bytes: float) -> bool:
    try:
        with gzip.open(path) as file:
            # Bounded, since a small file can unpack to any size.
            while file.read(_HEAD_BYTES) and file.tell() < 20 * max_bytes:
                pass
    except (EOFError, gzip.BadGzipFile, zlib.error):
        return False
    return True


def _sqlite_size(head: bytes) -> int:
    """The size that a GeoPackage's header gives; 0 if the header is out of date, as SQLite allows."""
    page_bytes, changes, pages, valid_for = struct.unpack_from(">H6xII60xI", head, 16)
    return int((65536 if page_bytes == 1 else page_bytes) * pages) if changes == valid_for else 0
