"""What libraries commonly say of a damaged file or shape, in their own English but with our Chinese."""

from seisync.language import Message, template
from seisync.reading.table import shown

_COMMON = {
    # zipfile and calamine
    template("File is not a zip file"),
    template("Cannot detect file format"),
    template("Workbook is password protected"),
    # json
    template("Expecting value"),
    template("Expecting ',' delimiter"),
    template("Expecting ':' delimiter"),
    template("Expecting property name enclosed in double quotes"),
    template("Unterminated string starting at"),
}
_INVALID_SHAPES = {
    "Self-intersection": template("Self-intersection[{position}]"),
    "Ring Self-intersection": template("Ring Self-intersection[{position}]"),
    "Hole lies outside shell": template("Hole lies outside shell[{position}]"),
    "Nested shells": template("Nested shells[{position}]"),
}


def cause_of(error: BaseException) -> str:
    """A library's error as a short detail, without the temporary path that an OSError would cite."""
    text = shown(getattr(error, "strerror", None) or getattr(error, "msg", error))
    return Message(text) if text in _COMMON else text


def invalidity(reason: str) -> str:
    """What `shapely.is_valid_reason` gave."""
    kind, _, position = reason.removesuffix("]").partition("[")
    return Message(_INVALID_SHAPES[kind], position=position) if kind in _INVALID_SHAPES else reason
