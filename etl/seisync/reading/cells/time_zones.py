"""Time zones as people write them."""

import re

BEIJING_MIN = 480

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
