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
# GEOS's own words, so that what it says can be found here.
_INVALID_SHAPES = {
    wording.partition("[")[0]: wording
    for wording in (
        template("Self-intersection[{position}]"),
        template("Ring Self-intersection[{position}]"),
        template("Hole lies outside shell[{position}]"),
        template("Holes are nested[{position}]"),
        template("Interior is disconnected[{position}]"),
        template("Nested shells[{position}]"),
        template("Duplicate Rings[{position}]"),
        template("Too few points in geometry component[{position}]"),
        template("Invalid Coordinate[{position}]"),
        template("Ring is not closed[{position}]"),
    )
}


def cause_of(error: BaseException) -> str:
    """A library's error as a short detail, without the temporary path that an OSError would cite."""
    text = shown(getattr(error, "strerror", None) or getattr(error, "msg", error))
    return Message(text) if text in _COMMON else text


def invalidity(reason: str) -> str:
    """What `shapely.is_valid_reason` gave."""
    kind, _, position = reason.removesuffix("]").partition("[")
    return Message(_INVALID_SHAPES[kind], position=position) if kind in _INVALID_SHAPES else reason
