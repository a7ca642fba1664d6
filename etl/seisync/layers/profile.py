"""The part of a layer definition that the matcher reads."""

from pydantic import PositiveFloat

from seisync.model import Model


class MatchProfile(Model):
    site_radius_m: PositiveFloat = 300
    """How far the gates and buildings of one premises lie from its point."""
    distance_scale_m: PositiveFloat = 1000
    """The distance at which two positions stop supporting a match."""
