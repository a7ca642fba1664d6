"""`[evaluation]`: how evaluation projects are kept current."""

import pydantic

from seisync.layers import Mode
from seisync.model import Model


class EvaluationSettings(Model):
    destructive_magnitude: float = pydantic.Field(4.7, gt=0, le=10)
    # The standard's distances are the least allowed.
    region_km: float = pydantic.Field(150, ge=150, le=1000)
    near_field_km: float = pydantic.Field(25, ge=25, le=150)
    earthquake_mode: Mode = "change-detection"
    fault_mode: Mode = "change-detection"
    settle_s: pydantic.NonNegativeFloat = 60
    """How long a delivery in the inbox must have been left alone."""
