"""Coordinates that a person typed, to correct a review or to edit a record."""

import re
import unicodedata

from seisync.errors import InputError
from seisync.geo.crs import to_cgcs2000
from seisync.language import Message
from seisync.workspace import Workspace


def parse_position(text: str, crs: str | None) -> tuple[float, float]:
    """A typed `lon,lat` in CGCS2000. The system must be stated, since map sites give GCJ-02 or BD-09."""
    try:
        east, north = map(float, re.split(r"[,;\s]+", unicodedata.normalize("NFKC", text).strip()))
    except ValueError:
        raise InputError(
            Message(
                "{text!r} is no position. Write the longitude and latitude, as in 112.55,37.87.", text=text
            )
        ) from None
    if not crs:
        raise InputError(
            Message("Say which system the position is in: --crs gcj02 (Amap), bd09 (Baidu) or cgcs2000.")
        )
    lon, lat = to_cgcs2000(east, north, crs)
    return float(lon[0]), float(lat[0])


def check_in_region(workspace: Workspace, review_id: str, position: tuple[float, float]) -> None:
    west, south, east, north = workspace.region.box
    if not (west <= position[0] <= east and south <= position[1] <= north):
        raise InputError(
            Message(
                "{review_id}: {lon}, {lat} is not in {region}. Give the longitude first, in degrees.",
                review_id=review_id,
                lon=position[0],
                lat=position[1],
                region=workspace.region.name,
            )
        )


def corrected_position(
    workspace: Workspace, review_id: str, text: str, crs: str
) -> tuple[float, float] | None:
    """What someone filled in as a position, in CGCS2000; None if they left it blank."""
    if not text.strip():
        return None
    if not crs:
        raise InputError(Message("Choose the datum that the position is in."))
    position = parse_position(text, crs)
    check_in_region(workspace, review_id, position)
    return position
