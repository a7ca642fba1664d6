"""Tell Gauss-Krüger metres from the Mercator metres of web maps, whose eastings look the same."""

import numpy as np

from seisync.errors import InputError
from seisync.geo.china import in_china
from seisync.geo.crs import System, gauss_kruger_code, to_cgcs2000, unproject_gauss_kruger
from seisync.geo.distance import Floats
from seisync.language import Message, sentences

_SAMPLE_ROWS = 500
# Only Xinjiang and Tibet lie in the zones whose numbers also lead a Mercator easting in China.
_FAR_WEST = ("54", "65")
_WHICH_MERCATOR = Message(
    "Give --crs (`crs` in a source): webmercator for Web Mercator (EPSG:3857), gcj02mc for metres from Amap "
    "or Tencent, or bd09mc for metres from Baidu."
)


def _sample(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    rows = np.flatnonzero(np.isfinite(x))
    rows = rows[:: len(rows) // _SAMPLE_ROWS + 1]
    return x[rows], y[rows]


def _as_mercator(x: Floats, y: Floats) -> tuple[float, Message | None]:
    """The share of the points that Web Mercator puts in China, and advice if that is most of them."""
    lon, lat = to_cgcs2000(np.maximum(x, y), np.minimum(x, y), "webmercator")
    inside = in_china(lon, lat)
    if not inside.any() or inside.mean() < 0.5:
        return 0, None
    fits = Message(
        "The numbers fit Web Mercator, at {lon:.2f}°E, {lat:.2f}°N.", lon=lon[inside][0], lat=lat[inside][0]
    )
    return float(inside.mean()), sentences(fits, _WHICH_MERCATOR)


def mercator_advice(x: Floats, y: Floats) -> Message | None:
    """What to do with metres that would lie in China if they were a web map's."""
    return _as_mercator(*_sample(x, y))[1]


def check_gauss_kruger(x: Floats, y: Floats, system: System, example: str, region: str | None) -> None:
    """Refuse to infer a zone from the eastings where the result is abroad, or Mercator fits as well."""
    x, y = _sample(x, y)
    lon, lat = unproject_gauss_kruger(x, y, system)
    share = float(in_china(lon, lat).mean())
    mercator_share, advice = _as_mercator(x, y)
    if share >= 0.5 and (share > mercator_share or (region or "").startswith(_FAR_WEST)):
        return
    first = int(np.isfinite(lon).argmax())
    problem = Message(
        "{example} could be in either of two projections. As Gauss-Krüger it lies at "
        "{lon:.2f}°E, {lat:.2f}°N."
        if share >= 0.5
        else "{example}: as Gauss-Krüger, most positions lie outside China, such as "
        "{lon:.2f}°E, {lat:.2f}°N.",
        example=example,
        lon=lon[first],
        lat=lat[first],
    )
    insist = Message(
        "If it is Gauss-Krüger, give --crs EPSG:{code}.", code=gauss_kruger_code(x[first], system)
    )
    raise InputError(sentences(problem, advice, insist))
