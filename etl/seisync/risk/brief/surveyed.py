"""Surveyed isoseismals, read from a file of polygons."""

from pathlib import Path

import shapely

from seisync.errors import InputError
from seisync.geo.shapes import from_hex
from seisync.hazard.intensity import ROMAN, ZONES
from seisync.language import Message
from seisync.layers.registry import define_layer
from seisync.reading import ReadOptions, read_records
from seisync.reading.earthquakes.values import parse_intensity

_HEADERS = ["地震烈度", "烈度值", "烈度区", "烈度等级", "宏观烈度", "调查烈度", "mmi", "ld"]
_DEFINITION = {
    "label": "Isoseismals",
    "label_zh": "等震线",
    "id_prefix": "ISO",
    "geometry": "polygon",
    "regional": False,
    "fields": {"intensity": {"label_zh": "烈度", "required": True, "headers": _HEADERS}},
}
_DEGREES = dict.fromkeys(("I", "II", "III", "IV", "V"), 5) | {roman: it for it, roman in ROMAN.items()}


def read_isoseismals(path: Path, crs: str | None = None) -> dict[int, shapely.Geometry]:
    """By intensity, the area of that intensity and above. The polygons may be rings, or lie on each other.

    Raises InputError for any row that cannot be used, since the zones would be wrong without it.
    """
    reading = read_records(path, define_layer("isoseismal", _DEFINITION), ReadOptions(crs=crs))
    if len(reading.quarantine):
        row = reading.quarantine.iloc[0]
        raise InputError(_in_row(row["source_file"], row["source_row"], row["reason"]))
    rows = reading.records
    degrees = parse_intensity(rows["intensity"])[0].str.rstrip("+").map(_DEGREES).clip(upper=ZONES[-1])
    if len(unread := rows[degrees.isna()]):
        row = unread.iloc[0]
        cause = Message("{value} is not one intensity. Write VI to XII, or 6 to 12.", value=row["intensity"])
        raise InputError(_in_row(row["source_file"], row["source_row"], cause))
    found = set(degrees)
    reached = range(ZONES[0], int(max(found | {ZONES[0]})) + 1)
    if lacking := [degree for degree in reached if degree not in found]:
        raise InputError(
            Message(
                "{file} has no polygon of intensity {intensity}. Give every zone from VI to the highest.",
                file=path.name,
                intensity=ROMAN[lacking[0]],
            )
        )
    shapes = from_hex(rows["geometry"])
    return {degree: shapely.union_all(shapes[(degrees >= degree).to_numpy()]) for degree in reached}


def _in_row(file: str, row: object, cause: str) -> Message:
    return Message("{file}, row {row}: {cause}", file=file, row=row, cause=cause)
