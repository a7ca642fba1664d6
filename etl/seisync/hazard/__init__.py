"""Probabilistic seismic hazard as pure functions: no store, no workspace, no files."""

from seisync.hazard.attenuation import REGIONS, Attenuation, Axis, EllipticalAttenuation, regional_pga
from seisync.hazard.integral import LEVELS, annual_rate, exceedance_rates, motion_at_rates, uniform_hazard_gal
from seisync.hazard.sources import Source, belt_rates

__all__ = [
    "LEVELS",
    "REGIONS",
    "Attenuation",
    "Axis",
    "EllipticalAttenuation",
    "Source",
    "annual_rate",
    "belt_rates",
    "exceedance_rates",
    "motion_at_rates",
    "regional_pga",
    "uniform_hazard_gal",
]
