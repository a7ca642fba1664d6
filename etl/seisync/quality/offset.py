"""A common offset between matched positions: the mark of a wrongly declared datum."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from seisync.geo import datum
from seisync.geo.distance import offset_m
from seisync.language import Message, phrases

# Pairs scattered at random are nearer to their median than to zero about half the time.
_AGREEING_SHARE = 0.7


@dataclass(frozen=True)
class Offset:
    pairs: int
    common_m: float | None
    """The length of the shift that most pairs share; 0 if they share none, None if there are too few."""
    words: str


def measure_offset(positions: pd.DataFrame, minimum_pairs: int, limit_m: float) -> Offset:
    pairs = positions.dropna(subset=["lon", "lon_source"])
    if len(pairs) < minimum_pairs:
        return Offset(
            len(pairs),
            None,
            Message("datum unverified: {pairs} matched pairs have both positions", pairs=len(pairs)),
        )
    shifts = np.column_stack(offset_m(pairs["lon"], pairs["lat"], pairs["lon_source"], pairs["lat_source"]))
    median = np.median(shifts, axis=0)
    length_m = float(np.hypot(*median))
    words = Message(
        "the median offset of {pairs:,} matched pairs is {length_m:.0f} m",
        pairs=len(pairs),
        length_m=length_m,
    )
    if length_m <= limit_m:
        return Offset(len(pairs), length_m, words)
    agreeing = np.mean(np.hypot(*(shifts - median).T) < np.hypot(*shifts.T))
    if agreeing < _AGREEING_SHARE:
        return Offset(
            len(pairs),
            0.0,
            Message(
                "{offset}, but only {agreeing:.0%} of them lean that way", offset=words, agreeing=agreeing
            ),
        )
    east, north = median
    heading = phrases(
        Message("{metres:.0f} m east" if east > 0 else "{metres:.0f} m west", metres=abs(east)),
        Message("{metres:.0f} m north" if north > 0 else "{metres:.0f} m south", metres=abs(north)),
    )
    return Offset(
        len(pairs),
        length_m,
        Message(
            "wrong datum: {offset} ({heading}). {diagnosis}",
            offset=words,
            heading=heading,
            diagnosis=_diagnose(pairs, median),
        ),
    )


def _diagnose(pairs: pd.DataFrame, median: np.ndarray) -> str:
    lon, lat = pairs["lon"].to_numpy(), pairs["lat"].to_numpy()
    causes = (
        Message("GCJ-02 that was not converted (or a baseline that was converted twice)"),
        Message("GCJ-02 that was converted twice (or a baseline that was not converted)"),
        Message("BD-09 that was not converted"),
        Message("BD-09 that was converted twice"),
        Message("BD-09 that was read as GCJ-02"),
        Message("GCJ-02 that was read as BD-09"),
    )
    misfit_m = {
        cause: np.hypot(*(np.median(offset_m(lon, lat, *shifted), axis=1) - median))
        for cause, shifted in zip(causes, datum.misreadings(lon, lat), strict=True)
    }
    likeliest = min(misfit_m, key=misfit_m.__getitem__)
    if misfit_m[likeliest] < 0.3 * np.hypot(*median):
        return Message("That is the shift of {cause}", cause=likeliest)
    return Message("That is no GCJ-02 or BD-09 shift; one side may be in Xi'an 1980 or Beijing 1954")
