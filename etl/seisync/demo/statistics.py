"""Synthetic towns around the demo's county seats, and yearbook tables of their people, output and houses."""

import datetime as dt
import random
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from seisync.demo.world import COUNTIES, REMARK
from seisync.geo.divisions import builtin_divisions
from seisync.tables import write_csv

_YEAR = 2020
_RADIUS_DEG, _CORE_DEG = 0.105, 0.035
# The share of floor area in a county town and in the country, cost and contents in 元/平方米.
_STRUCTURES = {
    "高层": (0.20, 0.00, 3200, 900),
    "多层钢混": (0.30, 0.08, 2400, 700),
    "多层砌体": (0.35, 0.27, 1500, 500),
    "单层民宅": (0.12, 0.55, 900, 300),
    "其他结构": (0.03, 0.10, 600, 200),
}


def towns() -> gpd.GeoDataFrame:
    """In each county a town at the seat and four around it. Neighbouring counties meet half-way."""
    seats = shapely.points([builtin_divisions().seat_of(county) for county in COUNTIES])
    nearest = shapely.voronoi_polygons(shapely.multipoints(seats), ordered=True).geoms
    rows = []
    for county, seat, own in zip(COUNTIES, seats, nearest, strict=True):
        land, core = seat.buffer(_RADIUS_DEG, quad_segs=3) & own, seat.buffer(_CORE_DEG, quad_segs=2)
        rows.append((f"{county}100", "合成城关镇", core & land))
        for number, (side, east, north) in enumerate(
            [("东北", 1, 1), ("东南", 1, -1), ("西南", -1, -1), ("西北", -1, 1)], start=200
        ):
            quarter = shapely.box(seat.x, seat.y, seat.x + east, seat.y + north)
            rows.append((f"{county}{number}", f"合成{side}乡", (land & quarter) - core))
    return gpd.GeoDataFrame(rows, columns=["town_code", "town_name", "geometry"], crs="EPSG:4490")


def write_boundaries(path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    towns().to_file(path, index=False)


def tables(seed: int) -> dict[str, pd.DataFrame]:
    """By layer: each county's total above its towns, in the units that yearbooks use."""
    chance, drawn = random.Random(seed), towns()
    names = pd.DataFrame({"区划代码": drawn["town_code"], "地区": drawn["town_name"]})
    urban = drawn["town_code"].str.endswith("100").to_numpy()
    people = np.array(
        [chance.randint(50_000, 160_000) if u else chance.randint(6_000, 30_000) for u in urban]
    )
    output = np.array([chance.uniform(3, 6) for _ in urban]) * np.where(urban, 1.6, 1)
    floor = {
        f"{kind}建筑面积（万平方米）": (people * 38 * np.where(urban, town, country) / 1e4).round(2)
        for kind, (town, country, _, _) in _STRUCTURES.items()
    }
    prices = {
        f"{kind}{what}（元/平方米）": price
        for kind, (_, _, cost, contents) in _STRUCTURES.items()
        for what, price in (("单位造价", cost), ("室内财产", contents))
    }

    def with_totals(figures: dict[str, np.ndarray]) -> pd.DataFrame:
        parts = pd.DataFrame(figures)
        totals = parts.groupby(names["区划代码"].str.slice(0, 6)).sum().round(2).reset_index()
        totals.insert(1, "地区", totals["区划代码"].map(builtin_divisions().name_of))
        table = pd.concat([totals, names.join(parts)]).sort_values("区划代码")
        return table.assign(年份=_YEAR, 备注=REMARK)

    return {
        "population": with_totals({"常住人口（人）": people, "家庭户数（户）": people // 3}),
        "economy": with_totals({"地区生产总值（万元）": (people * output).round()}),
        "buildings": with_totals(
            {"总建筑面积（万平方米）": np.sum([*floor.values()], axis=0).round(2), **floor}
        ).assign(**prices),
    }


def deliver_statistics(inbox: Path, seed: int, date: dt.date) -> None:
    for layer, table in tables(seed).items():
        write_csv(table, inbox / f"synthetic-{layer}" / f"synthetic-{layer}-{date}.csv", bom=True)
