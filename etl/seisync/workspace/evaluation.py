"""`[evaluation]`: how evaluation projects are kept current."""

import pydantic

from seisync.layers import Mode
from seisync.model import Model


class EvaluationSettings(Model):
    destructive_magnitude: float = pydantic.Field(4.7, gt=0, le=10)
    """The least Ms of a destructive earthquake (tables 10 and 18). Smaller ones go to tables 11 and 19."""
    # The standard's distances are the least allowed.
    region_km: float = pydantic.Field(150, ge=150, le=1000)
    """How far tables 3, 10 and 11 reach from the project's boundary."""
    near_field_km: float = pydantic.Field(25, ge=25, le=150)
    """How far tables 13, 18 and 19 reach from the project's boundary."""
    earthquake_mode: Mode = "change-detection"
    """The update mode in which earthquakes are synced into projects."""
    fault_mode: Mode = "change-detection"
    """The update mode in which faults are synced into projects."""
    settle_s: pydantic.NonNegativeFloat = 60
    """How long a delivery in the inbox must have been left alone."""
