"""Casualties and direct loss on cells, their sums by division, and the grades."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from seisync.geo.distance import Floats
from seisync.risk.parameters import DAMAGE, INTENSITIES, PRICES, STRUCTURES, Parameters

LOSSES = ("deaths", "injuries", "structural_loss_yuan", "contents_loss_yuan", "direct_loss_yuan")
DAMAGED = tuple(f"{damage}_floor_m2" for damage in DAMAGE)
GRADES = ("V", "IV", "III", "II", "I")
DEATH_BOUNDS = (20, 50, 150, 300)
LOSS_RATIO_BOUNDS = (0.15, 0.25, 0.45, 0.75)
_MUNICIPALITIES = ("11", "12", "31", "50")


def stock(cells: pd.DataFrame, types: Sequence[str] = STRUCTURES) -> tuple[Floats, Floats, Floats]:
    """Floor area, and the value of structures and of contents, by cell and structure."""
    area = cells[[f"{name}_m2" for name in types]].to_numpy(float)
    prices = (cells[[f"{name}_{price}" for name in types]].to_numpy(float) for price in PRICES)
    # A type of building that is not there needs no price.
    structures, contents = (np.where(area == 0, 0, area * price) for price in prices)
    return area, structures, contents


def people_indoors(cells: pd.DataFrame, parameters: Parameters, indoor_share: float) -> Floats:
    """By cell and structure: from each type's own density, or else the residents spread by floor area."""
    area = stock(cells, parameters.structures)[0]
    if parameters.densities is not None:
        return area * parameters.densities
    floor = area.sum(axis=1, keepdims=True)
    residents: Floats = cells[["population"]].to_numpy(float)
    return indoor_share * residents * area / np.where(floor > 0, floor, 1)


def damage_by_structure(cells: pd.DataFrame, intensity: ArrayLike, parameters: Parameters) -> Floats:
    """Floor area by cell, structure and damage grade. Below VI all of it is intact."""
    at = np.clip(intensity, INTENSITIES[0], INTENSITIES[-1]) - INTENSITIES[0]
    shares = parameters.vulnerability.transpose(1, 0, 2)[at]
    shares[np.asarray(intensity) < INTENSITIES[0]] = np.eye(len(DAMAGE))[0]
    return np.asarray(stock(cells, parameters.structures)[0][:, :, None] * shares)


def cell_damage(cells: pd.DataFrame, intensity: ArrayLike, parameters: Parameters) -> pd.DataFrame:
    """Floor area in each damage grade."""
    return pd.DataFrame(damage_by_structure(cells, intensity, parameters).sum(axis=1), cells.index, DAMAGED)


def cell_losses(
    cells: pd.DataFrame, intensity: ArrayLike, parameters: Parameters, indoor_share: float
) -> pd.DataFrame:
    """Nothing is lost below VI, and an intensity above X counts as X."""
    _, structures, contents = stock(cells, parameters.structures)
    indoors = people_indoors(cells, parameters, indoor_share)
    at = np.clip(intensity, INTENSITIES[0], INTENSITIES[-1]) - INTENSITIES[0]
    expected = np.einsum("sij,sjc->cis", parameters.vulnerability, parameters.consequences)[:, at]
    factor = parameters.adjustments[at, None]
    exposed = np.stack([indoors, indoors, factor * structures, factor * contents])
    lost = (expected * exposed).sum(axis=2) * (np.asarray(intensity) >= INTENSITIES[0])
    return pd.DataFrame(dict(zip(LOSSES, [*lost, lost[2] + lost[3]], strict=True)), index=cells.index)


def grade(values: ArrayLike, bounds: ArrayLike) -> NDArray[np.object_]:
    """A bound belongs to the graver grade. An unknown value has no grade."""
    figures = np.asarray(values, dtype=float)
    # A sum over cells can fall short of a bound by rounding alone.
    reached = (figures[:, None] >= np.asarray(bounds) * (1 - 1e-12)) & (figures[:, None] > 0)
    grades = np.take(np.array(GRADES, dtype=object), np.asarray(reached.sum(axis=1), dtype=int))
    grades[np.isnan(figures)] = None
    return grades


def city_of(counties: pd.Series) -> pd.Series:
    """Each county's prefecture or municipality. One that its province governs directly has none."""
    cities = (counties.str[:4] + "00").mask(counties.str[:2].isin(_MUNICIPALITIES), counties.str[:2] + "0000")
    return cities.mask(counties.str[2:4] == "90")


def sum_by_division(cells: pd.DataFrame, name_of: Callable[[str], str | None]) -> pd.DataFrame:
    """Cities, districts and towns. The method gives a city no bounds of its own, so it has a district's."""
    codes = {
        "city": city_of(cells["county_code"]),
        "district": cells["county_code"],
        "town": cells["town_code"],
    }
    towns = cells.groupby("town_code")["town_name"].first()
    figures = cells[["population", "loss_base_yuan", *LOSSES, *(name for name in DAMAGED if name in cells)]]
    everyone = max(cells["population"].sum(), 1)
    tables = []
    for kind, code in codes.items():
        sums = figures.groupby(code.rename("code")).sum(min_count=1).reset_index()
        sums.insert(0, "kind", kind)
        sums.insert(2, "name", sums["code"].map(towns if kind == "town" else name_of).fillna(sums["code"]))
        base = sums["loss_base_yuan"]
        sums["loss_ratio"] = sums["direct_loss_yuan"] / base.where(base > 0)
        share = sums[["population"]].to_numpy(float) / everyone if kind == "town" else 1
        sums["death_grade"] = grade(sums["deaths"], np.multiply(share, DEATH_BOUNDS))
        sums["loss_grade"] = grade(sums["loss_ratio"], LOSS_RATIO_BOUNDS)
        tables += [sums] if len(sums) else []
    return pd.concat(tables, ignore_index=True)
