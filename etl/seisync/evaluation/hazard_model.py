"""A project's own sources and attenuation relations (tables 38 to 41), as inputs of the hazard integral."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd
import shapely

from seisync.errors import InputError
from seisync.evaluation.database import GEOMETRY
from seisync.geo.distance import Floats
from seisync.hazard import Axis, EllipticalAttenuation, Source, belt_rates, uniform_hazard_gal
from seisync.hazard.attenuation import LARGE_ABOVE_MS
from seisync.hazard.sources import SHARE_EDGES_MS, azimuth_of
from seisync.language import Message

MODEL_TABLES = (38, 39, 40, 41)
AXES = {40: "L", 41: "S"}
_WHOLE_BELT = (1.0,) * len(SHARE_EDGES_MS)
_GREATEST_MS, _GREATEST_COEFFICIENT = 9.5, 30
# Table 39 has no second direction, so the remaining probability is spread evenly.
_OTHER_TURNS_DEG = (0, 45, 90, 135)

Tables = Mapping[int, pd.DataFrame]
Relation = dict[float, EllipticalAttenuation]
"""By period in seconds, ascending. Period 0 is the PGA."""


def project_sources(tables: Tables, directions_from: Literal["east", "north"]) -> list[Source]:
    """The zones of table 39, with the rates of the statistical zones of table 38.

    The standard stores no spatial distribution function. Each magnitude is therefore spread evenly over the
    zones that can host it, and the part of a statistical zone that no zone covers keeps its share by area.
    """
    belts = _usable(tables, 38, ["Mu", "bvalue", "V4"])
    zones = _usable(tables, 39, ["Mu", "Direction1", "Direct1P"])
    outlines, shapes = belts[GEOMETRY].to_numpy(), _without_overlaps(zones[GEOMETRY].to_numpy())
    shared = _area(shapely.intersection(shapes[:, None], outlines[None, :]))
    home, areas, uppers = shared.argmax(axis=1), _area(shapes), zones["Mu"].to_numpy(float)
    sources = []
    for at, (row, zone) in enumerate(zones.iterrows()):
        if not areas[at]:
            continue
        if not shared[at].any():
            raise InputError(
                Message("Table 39, row {row} lies in no statistical zone. Add its zone to table 38.", row=row)
            )
        belt, own = belts.iloc[home[at]], home == home[at]
        if not belt["Mu"] <= _GREATEST_MS:
            raise InputError(
                Message(
                    "Table 38, row {row}: Mu is above {greatest_ms}. Correct it.",
                    row=belt.name,
                    greatest_ms=_GREATEST_MS,
                )
            )
        try:
            magnitudes, rates = belt_rates(belt["bvalue"], belt["V4"], belt["Mu"], zone["Mu"], _WHOLE_BELT)
            hosts = (uppers[own] > magnitudes[:, None]) @ areas[own]
            covered = shared[own, home[at]].sum() / _area(outlines[home[at]])
            counted = ~(magnitudes < belt["Mo"])
            first, rest = azimuth_of(zone["Direction1"], directions_from), 1 - zone["Direct1P"]
            others = [(first + turn, rest / len(_OTHER_TURNS_DEG)) for turn in _OTHER_TURNS_DEG if rest]
            rates *= covered * areas[at] / hosts
            strikes = ((first, zone["Direct1P"]), *others)
            sources.append(
                Source(str(zone["Name"]), shapes[at], magnitudes[counted], rates[counted], strikes)
            )
        except InputError as error:
            raise InputError(Message("Table 39, row {row}: {cause}", row=row, cause=error)) from error
    return sources


def project_relations(tables: Tables) -> dict[str, Relation]:
    """The relations of tables 40 and 41, by the name in their Remarks."""
    long, short = (_axes(tables, number) for number in AXES)
    if not relations_are_named(tables):
        long["name"] = short["name"] = ""
    for number, axes in zip(AXES, (long, short), strict=True):
        if len(again := axes.index[axes.duplicated(["name", "period"])]):
            raise InputError(
                Message(
                    "Table {table}, row {row} repeats a period. Name each relation in Remarks, alike "
                    "in tables 40 and 41.",
                    table=number,
                    row=again[0],
                )
            )
    both = long.merge(short, "outer", ["name", "period"], suffixes=("_long", "_short"), sort=True)
    if len(lone := both[both.isna().any(axis=1)]):
        raise InputError(
            Message(
                "Only one of tables 40 and 41 has the period {period_s:g} s. Add it to the other.",
                period_s=lone["period"].iloc[0],
            )
        )
    relations: dict[str, Relation] = {}
    for row in both.to_dict("records"):
        sigma = (row["sigma_long"] + row["sigma_short"]) / 2
        relation = EllipticalAttenuation(row["axis_long"], row["axis_short"], sigma)
        relations.setdefault(row["name"], {})[row["period"]] = relation
    return relations


def pga_of(relation: Relation) -> EllipticalAttenuation:
    if 0 not in relation:
        raise InputError(
            Message("Tables 40 and 41 have no period 0, which is the PGA. Add its coefficients.")
        )
    return relation[0]


def recomputed_pga_gal(
    tables: Tables, points: np.ndarray, rates_per_year: Sequence[float]
) -> Iterator[Floats]:
    """By point and rate, once for each relation and each origin of the directions."""
    relations = [pga_of(relation) for relation in project_relations(tables).values()]
    lon, lat = shapely.get_coordinates(points).T
    for origin in ("east", "north"):
        yield from uniform_hazard_gal(project_sources(tables, origin), relations, lon, lat, rates_per_year)


def relations_are_named(tables: Tables) -> bool:
    """Remarks tell relations apart only if both tables use the same ones; they may name the axis instead."""
    return set(tables[40]["Remarks"].fillna("")) == set(tables[41]["Remarks"].fillna(""))


def _axes(tables: Tables, number: int) -> pd.DataFrame:
    coefficients = [f"{AXES[number]}CoefficientC{n}" for n in range(1, 8)]
    deviation = f"{AXES[number]}StandardDeviation"
    rows = _usable(tables, number, ["Period", *coefficients, deviation])
    # Published relations often print C5 with the minus sign that the standard's formulas already have.
    c5, c6 = coefficients[4:6]
    rows[c5] = rows[c5].abs()
    for field in (c5, c6, deviation):
        if len(bad := rows.index[rows[field] <= 0]):
            raise InputError(
                Message(
                    "Table {table}, row {row}: {field} is not above 0. Correct it.",
                    table=number,
                    row=bad[0],
                    field=field,
                )
            )
    rows[c5] *= -1
    if len(bad := rows.index[(rows[coefficients].abs() > _GREATEST_COEFFICIENT).any(axis=1)]):
        raise InputError(
            Message(
                "Table {table}, row {row} has a coefficient that no relation has. Correct it.",
                table=number,
                row=bad[0],
            )
        )
    # The standard gives Ms 6.5 itself to the second formula.
    small_to_ms = float(np.nextafter(LARGE_ABOVE_MS, 0))
    axes = [replace(Axis(*values), small_to_ms=small_to_ms) for values in rows[coefficients].to_numpy(float)]
    return pd.DataFrame(
        {"name": rows["Remarks"].fillna(""), "period": rows["Period"], "axis": axes, "sigma": rows[deviation]}
    )


def _usable(tables: Tables, number: int, fields: list[str]) -> pd.DataFrame:
    rows = tables[number].copy()
    if rows.empty:
        raise InputError(
            Message("Table {table} is empty. Load a delivery that fills tables 38 to 41.", table=number)
        )
    for field in fields:
        if len(bad := rows.index[~np.isfinite(rows[field].astype(float))]):
            raise InputError(
                Message(
                    "Table {table}, row {row}: {field} is empty. Fill it in.",
                    table=number,
                    row=bad[0],
                    field=field,
                )
            )
        rows[field] = rows[field].astype(float)
    if GEOMETRY in rows:
        shapes = rows[GEOMETRY].to_numpy()
        if len(bad := rows.index[~(shapely.is_valid(shapes) & (shapely.area(shapes) > 0))]):
            raise InputError(
                Message(
                    "Table {table}, row {row} has no valid polygon. Repair its shape.",
                    table=number,
                    row=bad[0],
                )
            )
    return rows


def _without_overlaps(shapes: np.ndarray) -> np.ndarray:
    """A background zone is often drawn under the zones within it. The smaller zone keeps the ground."""
    kept, taken = shapes.copy(), shapely.Polygon()
    for at in np.argsort(shapely.area(shapes), kind="stable"):
        kept[at], taken = shapely.difference(shapes[at], taken), shapely.union(taken, shapes[at])
    return kept


def _area(shapes: np.ndarray) -> np.ndarray:
    """In proportion to the area on the ground."""

    def equal_area(points: np.ndarray) -> np.ndarray:
        return np.column_stack([points[:, 0], np.sin(np.radians(points[:, 1]))])

    areas: np.ndarray = shapely.area(shapely.transform(shapes, equal_area))
    return areas
