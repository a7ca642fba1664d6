"""Units of measure. A field's own is the one in brackets after its Chinese label: 面积（平方米）."""

import re
import unicodedata

# For each quantity, the size of each unit and the ways it is written.
_QUANTITIES: dict[str, dict[float, str]] = {
    "length": {0.001: "毫米 mm", 0.01: "厘米 cm", 1: "米 m", 1e3: "千米 公里 km"},
    "area": {
        1: "平方米 平米 m2",
        2000 / 3: "亩",
        1e4: "万平方米 万平米 万m2 公顷 ha hm2",
        1e6: "平方千米 平方公里 km2",
    },
    "volume": {
        1: "立方米 m3",
        1e4: "万立方米 万方 万m3",
        1e6: "百万立方米 百万m3",
        1e8: "亿立方米 亿方 亿m3",
    },
    "mass": {0.001: "千克 公斤 kg", 1: "吨 t", 1e4: "万吨"},
    "people": {1: "人", 1e3: "千人", 1e4: "万人"},
    "acceleration": {1: "gal cm/s2", 100: "m/s2", 980.665: "g"},
}
_UNITS = {
    unit: (quantity, size)
    for quantity, sizes in _QUANTITIES.items()
    for size, units in sizes.items()
    for unit in units.split()
}


def unit_of(header: str) -> str | None:
    """The known unit that ends a header, in brackets or after a slash."""
    text = unicodedata.normalize("NFKC", header).casefold().replace(" ", "")
    found = re.search(r"[(\[](?:单位:)?([^()\[\]]+)[)\]]\*?$|/([^/()]+)$", text)
    unit = found and (found[1] or found[2])
    return unit if unit in _UNITS else None


def factors_into(unit: str | None) -> dict[str, float]:
    """What turns each unit of the same quantity into `unit`."""
    if unit not in _UNITS:
        return {}
    quantity, own = _UNITS[unit]
    return {other: size / own for other, (kind, size) in _UNITS.items() if kind == quantity}
