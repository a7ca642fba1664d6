"""`[brief]`: when an earthquake gets a brief unasked, and the table of response levels."""

from itertools import pairwise
from typing import Annotated

import pydantic

from seisync.language import Message
from seisync.model import Model

_Magnitude = Annotated[float, pydantic.Field(ge=0, le=10)]


class ResponseLevel(Model):
    grade: str = pydantic.Field(min_length=1)
    """The grade of the disaster, such as 重大."""
    level: str = pydantic.Field(min_length=1)
    """The level of the response, such as Ⅱ级."""
    magnitude: _Magnitude
    """The least magnitude that suggests this level."""
    dense_magnitude: _Magnitude | None = None
    """The same in a densely settled county, where it is lower."""

    def least_magnitude(self, is_dense: bool) -> float:
        return self.dense_magnitude if is_dense and self.dense_magnitude is not None else self.magnitude


class BriefSettings(Model):
    from_magnitude: float | None = pydantic.Field(None, ge=3, le=9)
    """The least magnitude at which a feed's event gets a brief. Without the setting, none does."""
    within_km: float = pydantic.Field(100, ge=0, le=1000)
    """How far outside the region's border that event may be."""
    within_hours: float = pydantic.Field(48, gt=0, le=720)
    """How long ago that event may have happened."""
    fault_within_km: float = pydantic.Field(30, ge=0, le=200)
    """The farthest fault that gives the strike."""
    dense_per_km2: float = pydantic.Field(200, gt=0, allow_inf_nan=False)
    """A county with more people than this to a square kilometre counts as densely settled."""
    # 国家地震应急预案 of 2012.
    levels: tuple[ResponseLevel, ...] = (
        ResponseLevel(grade="特别重大", level="Ⅰ级", magnitude=7, dense_magnitude=6),
        ResponseLevel(grade="重大", level="Ⅱ级", magnitude=6, dense_magnitude=5),
        ResponseLevel(grade="较大", level="Ⅲ级", magnitude=5, dense_magnitude=4),
        ResponseLevel(grade="一般", level="Ⅳ级", magnitude=4),
    )
    """The response levels that a brief suggests, gravest first. By default, the national plan's of 2012."""

    @pydantic.field_validator("levels")
    @classmethod
    def _gravest_first(cls, levels: tuple[ResponseLevel, ...]) -> tuple[ResponseLevel, ...]:
        if not levels or any(high.magnitude <= low.magnitude for high, low in pairwise(levels)):
            raise ValueError(Message("list the levels by falling magnitude, the gravest first"))
        return levels
