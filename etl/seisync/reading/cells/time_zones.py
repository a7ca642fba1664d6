"""Time zones as people write them."""

import datetime as dt
import re

BEIJING_MIN = 480
FIRST_INSTRUMENTS = 1900
"""The year from which an origin time can have been measured."""

ZONES = dict.fromkeys(("utc", "gmt", "z", "世界时"), 0)
# Beijing time, unlike Asia/Shanghai, had no summer time in 1986-1991 and no local mean time before 1901.
ZONES |= dict.fromkeys(("beijing", "bjt", "北京时间", "asia/shanghai"), BEIJING_MIN)
OFFSET = r"(?:utc|gmt)?\s*([-+])(0?[0-9]|1[0-4])(?::?([0-5][0-9]))?"


def zone_offset_min(zone: str) -> int | None:
    """Minutes east of Greenwich, or None if the text names no zone."""
    zone = zone.strip().casefold()
    if found := re.fullmatch(OFFSET, zone):
        return int(f"{found[1]}1") * (int(found[2]) * 60 + int(found[3] or 0))
    return ZONES.get(zone)


def parts_in_beijing(time: str) -> list[int]:
    """The known parts of a stored origin time, from the year down to the second, in Beijing time.

    Catalogues pad a historical date with midnight, of UTC or of Beijing. That gives the date alone.
    """
    parts = [int(part) for part in re.findall(r"^-?[0-9]+|(?<=[-T:])[0-9]+", time)]
    if len(parts) < 4 or parts[0] < 1:
        return parts[:3]
    try:
        midnight = dt.datetime(parts[0], parts[1], parts[2], tzinfo=dt.UTC)
    except ValueError:  # a Julian leap day
        return parts[:3]
    of_day_s = sum(part * unit for part, unit in zip(parts[3:], (3600, 60, 1), strict=False))
    moment = midnight + dt.timedelta(minutes=BEIJING_MIN, seconds=of_day_s)
    is_padded = moment.year < FIRST_INSTRUMENTS and (not of_day_s or moment.time() == dt.time())
    return list(moment.timetuple()[: 3 if is_padded else len(parts)])
