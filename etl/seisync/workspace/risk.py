"""`[risk]`: the choices and unverified constants of hazard and risk."""

from itertools import pairwise
from typing import Literal

import pydantic

from seisync.language import Message
from seisync.model import Model

SiteClass = Literal["I0", "I1", "II", "III", "IV"]


class RiskSettings(Model):
    attenuation: Literal["东部", "中强", "新疆", "青藏"] | None = None
    project: str | None = None
    """An evaluation project whose tables 38 to 41 replace the zones, the belts and the regional relation."""
    relation: str | None = None
    """Which of the project's relations, as its Remarks name it, if it has several."""
    parameters: str = "risk/parameters"
    directions_from: Literal["east", "north"] = "east"
    """A source zone's directions run anticlockwise from east, or clockwise from north."""
    reach_km: float = pydantic.Field(200, ge=100, le=500)
    bedrock_class: SiteClass = "I1"
    default_site_class: SiteClass | None = None
    intensity_from_g: tuple[float, float, float, float, float] = (0.04, 0.09, 0.19, 0.38, 0.75)
    """The least PGA of intensities VI to X."""
    indoor_share: float = pydantic.Field(1, gt=0, le=1)
    loss_ratio_of: Literal["gdp", "property"] = "gdp"
    map_level: Literal["50a63", "50a10", "50a2", "100a1"] = "50a10"

    @pydantic.field_validator("intensity_from_g")
    @classmethod
    def _rising(cls, bounds: tuple[float, ...]) -> tuple[float, ...]:
        if not all(low < high for low, high in pairwise((0, *bounds))):
            raise ValueError(Message("each bound must be above the one before it, and above 0"))
        return bounds
