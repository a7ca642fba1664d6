"""The files that lie beside a data file, and belong to it or only come with it."""

import re
from pathlib import Path

LETTER = re.compile(r"(?i)函|通知|说明|请示|回执|联系|letter|readme|cover")
COMPANIONS = {".mif": (".mid",), ".tab": (".dat", ".map", ".id", ".ind", ".dbf")}
_STARTS = {
    ".mif": re.compile(rb"(?is)(\xef\xbb\xbf)?\s*version\s+[0-9]+\s*[\r\n].*\b(charset|columns|coordsys)\s"),
    ".tab": re.compile(rb"(?i)(\xef\xbb\xbf)?\s*!table\s"),
}


def sidecar(path: Path, suffix: str) -> Path | None:
    spellings = (path.with_suffix(suffix), path.with_suffix(suffix.upper()))
    return next((other for other in spellings if other.is_file()), None)


def mapinfo_kind(head: bytes) -> str | None:
    """`.mif` or `.tab`, if a file begins as one does."""
    return next((suffix for suffix, start in _STARTS.items() if start.match(head)), None)


def head_of(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(4096)


def main_file(path: Path) -> Path | None:
    """The .mif or .tab that this file is a companion of, if there is one beside it."""
    for suffix, companions in COMPANIONS.items():
        main = sidecar(path, suffix) if path.suffix.lower() in companions else None
        if main and mapinfo_kind(head_of(main)) == suffix:
            is_dbase = path.suffix.lower() == ".dbf"
            return main if not is_dbase or re.search(rb"(?i)\btype\s+dbf", head_of(main)) else None
    return None
