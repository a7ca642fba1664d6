"""The short names of coordinate systems, which a setting can be checked against without loading PROJ."""

import re
from typing import Literal

from seisync.errors import InputError

Rotation = Literal["coordinate-frame", "position-vector"]
NAMED = {"gcj02": 4490, "bd09": 4490, "wgs84": 4326, "cgcs2000": 4490, "xian80": 4610, "beijing54": 4214}
# Baidu's published polynomials are, to a centimetre, the Mercator projection of the Clarke 1866 ellipsoid.
MERCATORS = {"webmercator": "EPSG:3857", "gcj02mc": "EPSG:3857", "bd09mc": "+proj=merc +ellps=clrk66"}
_ALIASES = {
    "bd09ll": "bd09",
    "xian1980": "xian80",
    "beijing1954": "beijing54",
    "wgs1984": "wgs84",
    "epsg:900913": "webmercator",
    "epsg:102100": "webmercator",
}


def short_name(text: str) -> str:
    short = re.sub(r"[\s_'’-]", "", text).lower()
    return _ALIASES.get(short, short)


def check_system(text: str) -> None:
    """Raise ValueError, as a validator must, unless the text names a coordinate system."""
    if short_name(text) not in NAMED | MERCATORS:
        from seisync.geo.crs import find_system

        try:
            find_system(text)
        except InputError as error:
            raise ValueError(str(error)) from None
