"""A catalogue's time zone, told from the hour at which it lists well-known earthquakes."""

import pandas as pd

from seisync.reading.cells.event_times import Times
from seisync.reading.cells.time_zones import BEIJING_MIN

# The minute in UTC, longitude and latitude: from Tonghai, Haicheng and Tangshan to Luding, Wushi and Dingri.
_LANDMARKS = pd.DataFrame(
    [
        ("1970-01-04 17:00", 102.5, 24.1),
        ("1975-02-04 11:36", 122.6, 40.6),
        ("1976-07-27 19:42", 118.0, 39.6),
        ("1988-11-06 13:03", 99.6, 22.8),
        ("1996-02-03 11:14", 100.3, 27.3),
        ("2003-02-24 02:03", 77.2, 39.6),
        ("2008-05-12 06:28", 103.3, 31.0),
        ("2010-04-13 23:49", 96.5, 33.2),
        ("2013-04-20 00:02", 102.9, 30.3),
        ("2014-08-03 08:30", 103.4, 27.2),
        ("2017-08-08 13:19", 103.9, 33.2),
        ("2021-05-21 18:04", 98.3, 34.6),
        ("2022-01-07 17:45", 101.3, 37.8),
        ("2022-09-05 04:52", 102.2, 29.7),
        ("2024-01-22 18:09", 78.7, 41.3),
        ("2025-01-07 01:05", 87.4, 28.6),
    ],
    columns=["time", "lon", "lat"],
).astype({"time": "datetime64[s]"})
_MONTHS = _LANDMARKS["time"].dt.year * 12 + _LANDMARKS["time"].dt.month
_PARTS = ["year", "month", "day", "hour", "minute"]
_NEAR_DEG = 0.5
# One alone could be an aftershock that came eight hours later to the minute.
_LEAST = 2


def evident_offset_min(times: Times, lon: pd.Series, lat: pd.Series) -> int | None:
    """UTC or Beijing time, if two landmarks or more are listed in that zone, and none only in the other."""
    # No landmark is within hours of the turn of a month, so its month is the same in both zones.
    months = times.parts["year"] * 12 + times.parts["month"]
    if (times.lacks_zone & months.isin(_MONTHS)).sum() < _LEAST:
        return None
    rows = times.parts[_PARTS].assign(lon=lon, lat=lat)[times.lacks_zone].dropna().astype(float)
    listed = {}
    for offset_min in (0, BEIJING_MIN):
        clock = (_LANDMARKS["time"] + pd.Timedelta(minutes=offset_min)).dt
        expected = _LANDMARKS.assign(**{part: getattr(clock, part).astype(float) for part in _PARTS})
        found = expected.merge(rows, on=_PARTS, suffixes=("", "_row"))
        near = ((found["lon"] - found["lon_row"]).abs() <= _NEAR_DEG) & (
            (found["lat"] - found["lat_row"]).abs() <= _NEAR_DEG
        )
        listed[offset_min] = set(found.loc[near, "time"])
    for offset_min, other in ((0, BEIJING_MIN), (BEIJING_MIN, 0)):
        if len(listed[offset_min] - listed[other]) >= _LEAST and listed[other] <= listed[offset_min]:
            return offset_min
    return None
