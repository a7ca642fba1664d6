"""Sources for the hazard integral, from the records of zones, belts and faults."""

from typing import Literal

import numpy as np
import pandas as pd
import shapely

from seisync.errors import InputError
from seisync.hazard import Source, belt_rates
from seisync.hazard.sources import SHARE_EDGES_MS, azimuth_of, mean_strike_deg
from seisync.language import Message

_SHARES = [f"f{number}" for number in range(1, 7)]
_DIRECTIONS = ["direction1_deg", "direction2_deg"]
_PROBABILITIES = ["direction1_probability", "direction2_probability"]
_FIGURES = ["magnitude_max", *_SHARES, *_DIRECTIONS, *_PROBABILITIES]
_ROUNDING = 0.02


def zone_sources(
    zones: pd.DataFrame, belts: pd.DataFrame, directions_from: Literal["east", "north"]
) -> list[Source]:
    """Raises InputError naming the first zone that lacks something."""
    sources, numbers = [], zones[_FIGURES].astype(float)
    for at, zone in zones.iterrows():
        name = f"{zone['name']} ({zone['id']})"
        own = belts[belts["name"] == zone["belt"]]
        if len(own) != 1:
            raise InputError(
                Message("Zone {zone} must name exactly one seismic_belt. Correct its belt.", zone=name)
            )
        b_value, v4, belt_max = own[["b_value", "v4_per_year", "magnitude_max"]].astype(float).iloc[0]
        figures = numbers.loc[at]
        upper = figures["magnitude_max"]
        # A bin above the zone's upper magnitude needs no share.
        shares = figures[_SHARES].where(np.less(SHARE_EDGES_MS, upper), 0)
        try:
            magnitudes, rates = belt_rates(b_value, v4, belt_max, upper, shares.tolist())
        except InputError as error:
            raise InputError(Message("Zone {zone}: {cause}", zone=name, cause=error)) from error
        directions = zip(figures[_DIRECTIONS], figures[_PROBABILITIES].fillna(0), strict=True)
        strikes = tuple((azimuth_of(angle, directions_from), share) for angle, share in directions if share)
        sources.append(Source(name, shapely.from_wkb(zone["geometry"]), magnitudes, rates, strikes))
    totals = zones.groupby("belt")[_SHARES].sum().max(axis=1)
    if len(over := totals[totals > 1 + _ROUNDING]):
        raise InputError(
            Message(
                "The zones of {belt} share more than all its earthquakes. Correct f1 to f6.",
                belt=over.index[0],
            )
        )
    return sources


def fault_sources(faults: pd.DataFrame, rates: pd.DataFrame) -> list[Source]:
    """A line source for each fault that the user gave rates."""
    sources = []
    for name, rows in rates.groupby("fault", dropna=False):
        own = faults[(faults["id"] == name) | (faults["name"] == name)]
        if len(own) != 1:
            raise InputError(
                Message(
                    "fault_rates.csv, row {row}: {fault} is not one fault. Give its id.",
                    row=rows.index[0],
                    fault=name,
                )
            )
        line = shapely.from_wkb(own["geometry"].iloc[0])
        magnitudes, yearly = rows[["magnitude", "rate_per_year"]].to_numpy().T
        sources.append(Source(str(name), line, magnitudes, yearly, ((mean_strike_deg(line), 1),)))
    return sources
