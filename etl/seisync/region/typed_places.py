"""A position and a county that a person gives, held to the region and to each other."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from seisync.geo.place_names import within
from seisync.geo.region import Region
from seisync.language import Message, sentences
from seisync.layers import Layer
from seisync.reading.places.counties import division_codes
from seisync.reading.typed_values import FieldError
from seisync.region.localising import county_label, outside_county

Row = Mapping[str, Any]


class Placed(NamedTuple):
    values: dict[str, Any]
    notes: list[str]
    """What followed from the typed values, which the person must be told."""


def place_typed(typed: Row, record: Row, layer: Layer, region: Region) -> Placed:
    """The `typed` values for `record`, with the county that they call for.

    A county that was typed must hold the position. Otherwise the county follows the position. `record` is
    empty for a new one, and has no position that came from an address. Raises FieldError.
    """
    values, row = dict(typed), {**record, **typed}
    if "lon" in typed:
        _check_position(typed["lon"], typed["lat"], layer, region)
    if stated := _stated_county(typed, record, layer, region):
        values["county_code"] = stated
    code, field = stated or row.get("county_code"), "county_code" if "county_code" in typed else "district"
    if layer.geometry != "point" or "lon" not in row or not (stated or "lon" in typed):
        return Placed(values, [])
    doubt = outside_county([code], [row["lon"]], [row["lat"]], region).get(0)
    if stated and doubt and (layer.regional or region.admits(stated)):
        refusal = Message("The record {doubt}. Correct the county or the position.", doubt=doubt)
        raise FieldError({field if field in typed else "position": refusal})
    if stated or (code and not doubt and not code.endswith("00")) or region.boundaries is None:
        return Placed(values, [])
    found = next(iter(region.boundaries.locate([row["lon"]], [row["lat"]]).dropna()), None)
    if found == code or not (found or doubt):
        return Placed(values, [])
    if found is None and layer.regional:
        raise FieldError({"position": _outside(row["lon"], row["lat"], region)})
    values["county_code"] = found
    if found and (district := record.get("district")) and "district" not in typed:
        values["district"] = found if district.isdigit() else region.divisions.name_of(found)
    if not (code and found):
        return Placed(values, [])
    note = Message(
        "The county follows the position, from {old} to {new}.",
        old=county_label(code, region),
        new=county_label(found, region),
    )
    return Placed(values, [note])


def _check_position(lon: float, lat: float, layer: Layer, region: Region) -> None:
    def fits(east: float, north: float) -> bool:
        if not (math.isfinite(east) and math.isfinite(north) and abs(east) <= 180 and abs(north) <= 90):
            return False
        return not layer.regional or not outside_county([None], [east], [north], region)

    if fits(lon, lat):
        return
    swapped = Message(
        "The longitude and the latitude seem to be swapped. Give the longitude first, as in "
        "{lon:.5f},{lat:.5f}.",
        lon=lat,
        lat=lon,
    )
    raise FieldError({"position": swapped if fits(lat, lon) else _outside(lon, lat, region)})


def _outside(lon: float, lat: float, region: Region) -> str:
    return sentences(
        Message("{lon:.5f}, {lat:.5f} is outside {region}.", lon=lon, lat=lat, region=region.name),
        Message("Check the digits and the coordinate system."),
    )


def _stated_county(typed: Row, record: Row, layer: Layer, region: Region) -> str | None:
    """From a typed code or county name, else from a district or an unplaced new record's address."""
    written, divisions = typed.get("county_code"), region.divisions
    address = None if record or "lon" in typed or written else typed.get("address")
    if not (text := written or typed.get("district")) and not address:
        return None
    texts = pd.Series([text], dtype="str")
    named = divisions.resolve(texts, address=pd.Series([address], dtype="str"), region=region.code)
    code = next(iter(divisions.current(division_codes(texts)).fillna(named).dropna()), None)
    # A code that no table lists may be newer than the tables, but a slipped digit is likelier.
    is_known = code and (divisions.name_of(code) or layer.kind.has_totals)
    if code and is_known and (region.admits(code) or not layer.regional):
        is_vaguer = not written and within([record.get("county_code", "")], [code])
        return None if is_vaguer else str(code)
    if not written:
        return None
    refusal = Message(
        "{county} is no division of {region}. Give the county's name, or its six digits.",
        county=written,
        region=region.name,
    )
    raise FieldError({"division" if layer.kind.has_totals else "county_code": refusal})
