"""Hazard, losses and grades at the four levels."""

import logging
from dataclasses import dataclass

import numpy as np
import pandas as pd

from seisync.errors import InputError
from seisync.hazard import LEVELS, annual_rate, exceedance_rates, motion_at_rates, regional_pga
from seisync.hazard.intensity import GAL_PER_G, surface_pga_gal
from seisync.risk.inputs import Inputs
from seisync.risk.losses import cell_losses, sum_by_division

LEVEL_RATES = {f"{years}a{100 * chance:.0f}": annual_rate(chance, years) for chance, years in LEVELS}
_MOTIONS_GAL = np.geomspace(1, 5000, 32)
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Assessment:
    inputs: Inputs
    cells: dict[str, pd.DataFrame]
    """By level. An intensity of 5 stands for anything below VI, and 10 for X and above."""
    divisions: pd.DataFrame


def assess(inputs: Inputs) -> Assessment:
    """Raises InputError, naming what is missing, unless every input is ready."""
    parameters, settings, cells = inputs.require(), inputs.workspace.settings.risk, inputs.cells
    _log.info("Integrating %d sources over %d cells.", len(inputs.sources), len(cells))
    relation = regional_pga(str(settings.attenuation))
    rates = exceedance_rates(
        inputs.sources, relation, cells["lon"], cells["lat"], _MOTIONS_GAL, reach_km=settings.reach_km
    )
    targets = list(LEVEL_RATES.values())
    bedrock = np.where(rates[:, :1] < targets, 0, motion_at_rates(_MOTIONS_GAL, rates, targets))
    if np.isnan(bedrock).any():
        raise InputError("The sources give a PGA above 5,000 gal. Check the rates of the belts and faults.")
    by_level, sums = {}, []
    for level, bedrock_gal in zip(LEVEL_RATES, bedrock.T, strict=True):
        pga_gal = surface_pga_gal(bedrock_gal, cells["site_class"], settings.bedrock_class)
        intensity = 5 + np.digitize(pga_gal / GAL_PER_G, settings.intensity_from_g)
        motion = pd.DataFrame({"bedrock_pga_gal": bedrock_gal, "pga_gal": pga_gal, "intensity": intensity})
        by_level[level] = motion.join(cell_losses(cells, intensity, parameters, settings.indoor_share))
        sums.append(sum_by_division(cells.join(by_level[level]), inputs.workspace.region.divisions.name_of))
        sums[-1].insert(0, "level", level)
    return Assessment(inputs, by_level, pd.concat(sums, ignore_index=True))
