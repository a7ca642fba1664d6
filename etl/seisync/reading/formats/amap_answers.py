"""Saved answers of Amap's place search and geocoder."""

import re
from typing import Any

from seisync.errors import InputError
from seisync.language import Message
from seisync.reading.formats.json_objects import as_cells, as_objects, flatten
from seisync.reading.formats.map_answers import refusal
from seisync.reading.table import Table, listed

_AMAP_COLUMNS = ("id", "name", "typecode", "location")
# These describe the query or other places, not the place itself.
_AMAP_ASIDES = {"photos", "children", "distance"}


def read_amap_answers(items: list[dict[str, Any]], file: str) -> Table | None:
    """The places in some answers. None for any other JSON."""
    if not any("pois" in item or "infocode" in item for item in items):
        return None
    if any("geocodes" in answer for answer in items):
        return _amap_geocodes(items, file)
    return amap_table([poi for answer in items for poi in _pois(answer, file)], file)


def is_amap_poi(item: dict[str, Any]) -> bool:
    return "typecode" in item and isinstance(item.get("location"), str | list)


def amap_table(pois: list[dict[str, Any]], file: str) -> Table:
    rows = []
    for poi in pois:
        flat = flatten({key: value for key, value in poi.items() if key not in _AMAP_ASIDES})
        # v5 moved the telephone, the alias and the entrance into groups.
        rows.append({re.sub(r"^(business|navi)\.", "", key): value for key, value in flat.items()})
    return Table(file, "amap", as_cells(rows, file, _AMAP_COLUMNS), crs="gcj02")


def _pois(answer: dict[str, Any], file: str, key: str = "pois") -> list[dict[str, Any]]:
    if str(answer.get("status", "1")) != "1":
        raise refusal(file, Message("Amap"), answer)
    if key not in answer:
        raise InputError(
            Message(
                "{file} holds an answer of Amap that lists no places, only {keys}. Save the answer of a "
                "place search.",
                file=file,
                keys=listed(answer),
            )
        )
    return as_objects(answer[key], file)


def _amap_geocodes(answers: list[dict[str, Any]], file: str) -> Table:
    """The address that was found serves as the name."""
    found = [flatten(place) for answer in answers for place in _pois(answer, file, "geocodes")]
    rows = [{"name": place.get("formatted_address")} | place for place in found]
    return Table(file, "json", as_cells(rows, file), crs="gcj02")
