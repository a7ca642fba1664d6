"""Pictures: those that a spreadsheet or shapefile names, and whether one is whole."""

import io
from collections import defaultdict
from functools import cached_property
from pathlib import Path, PurePosixPath

from seisync.language import Message
from seisync.reading.formats import limits

_LARGEST_BYTES = limits.GIB // 2
_JPEG = b"\xff\xd8\xff"


class PictureFiles:
    """The files under some folders, by the end of their path. Nothing outside them can be named."""

    def __init__(self, folders: list[Path]) -> None:
        self._folders = folders

    @cached_property
    def _by_name(self) -> dict[str, set[Path]]:
        files = defaultdict(set)
        for folder in map(Path.resolve, self._folders):
            for path in folder.rglob("*"):
                if path.is_file() and path.resolve().is_relative_to(folder):
                    files[path.name.casefold()].add(path)
        return files

    def matching(self, written: str) -> list[Path]:
        parts = PurePosixPath(written.strip().replace("\\", "/").casefold()).parts
        return sorted(
            path
            for path in self._by_name.get(parts[-1] if parts else "", ())
            if tuple(part.casefold() for part in path.parts[-len(parts) :]) == parts
        )


def read_picture(path: Path) -> bytes:
    limits.check(path.name, path.stat().st_size, _LARGEST_BYTES, "bytes")
    return path.read_bytes()


def picture_fault(data: bytes, *, any_format: bool = False) -> str | None:
    """Why these bytes are no whole JPG, or with `any_format` no picture at all."""
    from PIL import Image, JpegImagePlugin

    is_jpeg = data.startswith(_JPEG)
    try:
        if is_jpeg:
            # Opened directly and at an eighth of its size, a wall map passes Pillow's limit on pixels.
            with JpegImagePlugin.JpegImageFile(io.BytesIO(data)) as photograph:
                photograph.draft("L", (1, 1))
                photograph.load()
            return None
        with Image.open(io.BytesIO(data), formats=("PNG", "TIFF", "BMP", "GIF", "WEBP")) as picture:
            picture.verify()
            return None if any_format else Message("The picture is {format}, not JPG.", format=picture.format)
    except (OSError, SyntaxError, ValueError, Image.DecompressionBombError):
        return Message("The JPG is damaged or cut short.") if is_jpeg else Message("The value is no picture.")
