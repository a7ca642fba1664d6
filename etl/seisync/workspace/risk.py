"""`[risk]`: the choices and unverified constants of hazard and risk."""

from itertools import pairwise
from typing import Literal

import pydantic

from seisync.language import Message
from seisync.model import Model

SiteClass = Literal["I0", "I1", "II", "III", "IV"]


class RiskSettings(Model):
    attenuation: Literal["东部", "中强", "新疆", "青藏"] | None = None
    """The regional attenuation relation. An assessment needs it, unless it uses a project's model."""
    project: str | None = None
    """An evaluation project whose tables 38 to 41 replace the zones, the belts and the regional relation."""
    relation: str | None = None
    """Which of the project's relations, as its Remarks name it, if it has several."""
    parameters: str = "risk/parameters"
    """The folder of the parameter files."""
    directions_from: Literal["east", "north"] = "east"
    """A source zone's directions run anticlockwise from east, or clockwise from north."""
    reach_km: float = pydantic.Field(200, ge=100, le=500)
    """The farthest earthquake that counts towards the hazard."""
    bedrock_class: SiteClass = "I1"
    """The site class that the relation's bedrock counts as. The default is unverified."""
    default_site_class: SiteClass | None = None
    """The site class of cells that have none."""
    intensity_from_g: tuple[float, float, float, float, float] = (0.04, 0.09, 0.19, 0.38, 0.75)
    """The least PGA of intensities VI to X."""
    indoor_share: float = pydantic.Field(1, gt=0, le=1)
    """The share of residents who are indoors. It is not used if there is a densities.csv."""
    loss_ratio_of: Literal["gdp", "property"] = "gdp"
    """What losses are divided by: the newest GDP, or property value. The default is unverified."""
    map_level: Literal["50a63", "50a10", "50a2", "100a1"] = "50a10"
    """The probability level that is mapped: 50a10 is 10% in 50 years."""

    @pydantic.field_validator("intensity_from_g")
    @classmethod
    def _rising(cls, bounds: tuple[float, ...]) -> tuple[float, ...]:
        if not all(low < high for low, high in pairwise((0, *bounds))):
            raise ValueError(Message("each bound must be above the one before it, and above 0"))
        return bounds
