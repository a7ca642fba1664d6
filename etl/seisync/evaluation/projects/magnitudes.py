"""Magnitude scales in the sync. Nothing is converted, so only values on one scale are compared."""

import re
from typing import NamedTuple

from seisync.evaluation.intake.notation import written_column
from seisync.language import Message
from seisync.records.changes import Row

_SURFACE, _LOCAL = "Ms", "ML"
_SCALES = {
    _SURFACE: "ms(?:7|z|_?20|_?bb)?|面波震级",
    _LOCAL: "ml[vhr]?|近震震级|地方性震级",
    "Mw": "mw[wcbrp]?|矩震级",
    "mb": "mb(?:_?lg|_?bb)?|体波震级",
    "Md": "m[dc]",
}
_READING_HIGH = (_LOCAL, "Md")
_HIGHER_BY = 0.5
"""Near the destructive threshold, local magnitudes run about this far above Ms."""


class Magnitude(NamedTuple):
    value: float
    scale: str | None

    def __str__(self) -> str:
        return f"{self.scale or 'M'}{self.value:g}"

    def is_destructive(self, least_ms: float) -> bool:
        """Other scales count at face value, since a missed earthquake costs more than a false alarm."""
        return self.value >= least_ms + _HIGHER_BY * (self.scale in _READING_HIGH) - 1e-9

    @property
    def caveat(self) -> Message | None:
        """Why its comparison with the destructive threshold is rough."""
        if self.scale is None:
            return Message("Its magnitude scale is unknown, and was taken for Ms.")
        if self.scale == _SURFACE:
            return None
        return Message("Its magnitude is {scale}, and its Ms is unknown.", scale=self.scale)


def _scale_in(text: str) -> str | None:
    """The one scale that a text names. A bare M names none."""
    named = [it for it, words in _SCALES.items() if re.search(f"(?i)(?<![a-z])(?:{words})(?![a-z])", text)]
    return named[0] if len(named) == 1 else None


def magnitude_of(event: Row, scale: str | None = _SURFACE) -> Magnitude:
    """An emergency record's magnitude: on `scale` if it lists one, or else its main one."""
    stated = event.get("magnitude_type", "")
    own = _scale_in(stated) or (stated if re.fullmatch("[Mm][A-Za-z_]+", stated) else None)
    if scale and own != scale:
        for name, value in re.findall(r"(?:^|; )(\S+) ([0-9.]+)(?=;|$)", event.get("magnitude_text", "")):
            if _scale_in(name) == scale:
                return Magnitude(float(value), scale)
    return Magnitude(event.get("magnitude", 0), own)


def delivered_magnitude(row: Row, field: str, *, is_destructive: bool) -> Magnitude:
    """On the scale that its cell or its remarks name. Destructive earthquakes are otherwise listed in Ms."""
    named = _scale_in(row.get(f"extra_{written_column(field)}", "")) or _scale_in(row.get("Remarks", ""))
    return Magnitude(row[field], named or (_SURFACE if is_destructive else None))


def may_be_alike(delivered: Magnitude, catalogued: Magnitude) -> bool:
    """A table's unnamed scale is that of GB 17740, which for a small earthquake is ML or Ms."""
    possible = (delivered.scale,) if delivered.scale else (_SURFACE, _LOCAL)
    return catalogued.scale is None or catalogued.scale in possible
