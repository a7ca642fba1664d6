"""Lays out one place's uniform-hazard spectra as SVG lines and ticks."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from seisync.geo.distance import Floats

_LEFT, _RIGHT, _TOP, _BOTTOM = 56, 700, 16, 290
# A logarithmic axis has no 0, so the PGA is drawn at a period at which structures are rigid.
_RIGID_S = 0.02
_STYLES = (("#2c7bb6", "2 3"), ("#1a9641", "8 4"), ("#e66101", "none"), ("#a50026", "12 3 2 3"))


@dataclass(frozen=True)
class Chart:
    place: str
    lines: list[tuple[str, str, str, str]]
    """Level, colour, dashes and points."""
    periods: list[tuple[int, str]]
    motions: list[tuple[int, str]]


def spectra_chart(spectra: pd.DataFrame) -> Chart | None:
    """Of the first place. None if there is no spectrum to draw."""
    own = spectra[(spectra["code"] == spectra["code"].iloc[0]) & (spectra["bedrock_sa_gal"] > 0)]
    if not (own["period_s"] > _RIGID_S).any():
        return None
    periods_s = np.array([_RIGID_S, own["period_s"].max()])
    decades = np.log10(own["bedrock_sa_gal"])
    motions_gal = 10.0 ** np.arange(np.floor(decades.min()), np.floor(decades.max()) + 2)

    def x(period_s: Floats) -> Floats:
        return np.interp(np.log(np.maximum(period_s, _RIGID_S)), np.log(periods_s), (_LEFT, _RIGHT)).round()

    def y(motion_gal: Floats) -> Floats:
        return np.interp(np.log(motion_gal), np.log(motions_gal[[0, -1]]), (_BOTTOM, _TOP)).round()

    lines = []
    for (level, rows), (colour, dashes) in zip(own.groupby("level", sort=False), _STYLES, strict=False):
        points = zip(x(rows["period_s"].to_numpy()), y(rows["bedrock_sa_gal"].to_numpy()), strict=True)
        lines.append((str(level), colour, dashes, " ".join(f"{a:g},{b:g}" for a, b in points)))
    ticks = np.array([tick for tick in (0, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10) if tick <= periods_s[1]])
    return Chart(
        own["name"].iloc[0],
        lines,
        [(int(at), f"{tick:g}") for at, tick in zip(x(ticks), ticks, strict=True)],
        [(int(at), f"{tick:g}") for at, tick in zip(y(motions_gal), motions_gal, strict=True)],
    )
