"""Values from geologists' free text. Each rule gives None unless the whole text has one reading."""

import re
import unicodedata
from collections.abc import Callable, Mapping

from seisync.layers import Field

_NUMBER = r"([0-9]{1,6}(?:\.[0-9]{1,9})?)"
_UNIT = r"(?:°|度|mm/(?:a|yr?)|毫米/年)?"
_COMPASS = {
    0: "N NS SN N-S 北 南北",
    22.5: "NNE 北北东",
    45: "NE NE-SW 北东 东北",
    67.5: "NEE ENE 北东东",
    90: "E EW WE E-W 东 东西",
    112.5: "SEE ESE 南东东",
    135: "SE 南东 东南",
    157.5: "SSE 南南东",
    180: "S 南",
    202.5: "SSW 南南西",
    225: "SW 南西 西南",
    247.5: "SWW WSW 南西西",
    270: "W 西",
    292.5: "NWW WNW 北西西",
    315: "NW NW-SE 北西 西北",
    337.5: "NNW 北北西",
}
_AZIMUTHS = {word.casefold(): float(degrees) for degrees, words in _COMPASS.items() for word in words.split()}
# The middle of a wider range says little about any part of the trace.
_WIDEST_STRIKE_RANGE_DEG = 45
_MOTIONS = {
    "normal": "正断层?|正|normal",
    "reverse": "逆断层?|逆冲|逆掩|逆|reverse|thrust",
    "left": "左旋|左行|sinistral|left-?lateral",
    "right": "右旋|右行|dextral|right-?lateral",
    "lateral": "走滑|平移|strike-?slip",
    "filler": "断层|断裂|兼具?|铲[形型]|fault|[()-]",
}
_REMARK = re.compile(r"\([^)]*\)")
_TRIMMINGS = re.compile(r"^[0-9]{1,3}[.:)-]?(?=[\u3400-\u9fff])|(类?型|类?场地|类|(灾害)?(隐患)?点?)$")
_MOTION = re.compile("|".join(f"(?P<{name}>{words})" for name, words in _MOTIONS.items()))


def plain(text: str) -> str:
    """Without differences of case, width, spacing and dash. A space between two numbers stays."""
    text = unicodedata.normalize("NFKC", text).casefold()
    return re.sub(r"(?<![0-9])\s+|\s+(?![0-9])", "", re.sub("[~—–−]+", "-", text))


def spellings(field: Field) -> dict[str, str]:
    """Each plain spelling in the field's list of codes -> its code."""
    return {plain(each): code for code, others in field.codes.items() for each in (code, *others)}


def find_code(text: str, known: Mapping[str, str]) -> str | None:
    """The code that a cell spells, also as 1.滑坡, 滑坡隐患 or 滑坡(小型). None where it names two."""
    text = plain(text)
    if text in known:
        return known[text]
    named = {known.get(_TRIMMINGS.sub("", part)) for part in re.split("[、,;/+]", _REMARK.sub("", text))}
    remarks = "".join(_REMARK.findall(text))
    named |= {code for word, code in known.items() if len(word) > 1 and word in remarks}
    # 是(拟建) and 滑坡(疑似) do not say what the word alone says.
    is_plain = len(named) == 1 and not re.search("[拟疑待非无不未否?]", remarks)
    return named.pop() if is_plain else None


def _bounds(text: str) -> tuple[float | None, float | None]:
    if found := re.fullmatch(f"{_NUMBER}{_UNIT}(?:[-至]{_NUMBER}{_UNIT})?", text):
        ends = float(found[1]), float(found[2] or found[1])
        return min(ends), max(ends)
    if found := re.fullmatch(rf"{_NUMBER}(?:±|\+/?-){_NUMBER}{_UNIT}", text):
        middle, spread = float(found[1]), float(found[2])
        return round(max(middle - spread, 0), 9), round(middle + spread, 9)
    if found := re.fullmatch(f"([>≥]|[<≤])=?{_NUMBER}{_UNIT}", text):
        return (float(found[2]), None) if found[1] in ">≥" else (None, float(found[2]))
    return None, None


def _azimuth(text: str) -> float | None:
    if (word := text.removeprefix("近").removesuffix("向")) in _AZIMUTHS:
        return _AZIMUTHS[word]
    if found := re.fullmatch(f"([ns]){_NUMBER}°?([ew])", text):
        angle = float(found[2])
        turned = {"ne": angle, "se": 180 - angle, "sw": 180 + angle, "nw": 360 - angle}[found[1] + found[3]]
        return turned % 360 if angle <= 90 else None
    least, greatest = _bounds(text)
    if least is None or greatest is None or greatest > 360:
        return None
    if greatest - least > 180:  # 350-10 passes through north
        least, greatest = greatest, least + 360
    return (least + greatest) / 2 % 360 if greatest - least <= _WIDEST_STRIKE_RANGE_DEG else None


def _motions(text: str) -> set[str | None]:
    """The motions named, or none if the text says anything else, such as "or" or "in the east"."""
    found = {word.lastgroup for word in _MOTION.finditer(text)}
    contradicts = {"normal", "reverse"} <= found or {"left", "right"} <= found
    return set() if contradicts or _MOTION.sub("", text) else found


def _fault_kind(text: str) -> str | None:
    motions = _motions(text)
    dip_slip = "正" if "normal" in motions else "逆" if "reverse" in motions else ""
    if motions & {"left", "right", "lateral"}:
        return f"{dip_slip}走滑"
    return f"{dip_slip}断" if dip_slip else None


def _slip_sense(text: str) -> str | None:
    motions = _motions(text)
    return "左旋" if "left" in motions else "右旋" if "right" in motions else None


def derive(text: str, field: Field) -> float | str | None:
    """The field's value by its rule."""

    def possible(number: float | None) -> bool:
        return number is None or not (
            (field.minimum is not None and number < field.minimum)
            or (field.maximum is not None and number > field.maximum)
        )

    def bounds(text: str) -> tuple[float | None, float | None]:
        # One impossible end, as in a dip of 60-391, discredits the other.
        return ends if all(map(possible, ends := _bounds(text))) else (None, None)

    rules: dict[str, Callable[[str], float | str | None]] = {
        "code": lambda text: spellings(field).get(text),
        "least": lambda text: bounds(text)[0],
        "greatest": lambda text: bounds(text)[1],
        "azimuth": _azimuth,
        "fault-kind": _fault_kind,
        "slip-sense": _slip_sense,
    }
    return rules[field.derived.rule](plain(text)) if field.derived else None
