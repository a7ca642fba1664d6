"""Synthetic departments' tables and geology around the demo's counties. No value is a real estimate."""

import datetime as dt
import itertools
import math
import random
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from seisync.demo.world import COUNTIES, REMARK, Planted, SyntheticPlace
from seisync.geo.divisions import builtin_divisions
from seisync.geo.shapes import anchors
from seisync.hazard.sources import SHARE_EDGES_MS
from seisync.store.geopackage import VERSION
from seisync.tables import write_csv

Rows = list[dict[str, Any]]

_CHANGE_NIGHT = 3
_CORES = ("青溪", "柳岭", "松川", "云湾", "金峪", "石泉")
_BELT = "合成地震带"
# The zones are cells of a sheared grid, so that they tile their belt and run north-east like a rift.
_ZONE_LONS, _ZONE_LATS, _SHEAR = (108.8, 111.6, 113.0, 115.0), (35.5, 37.6, 39.7), 0.5
_ZONE_MAGNITUDES = (6.0, 6.5, 8.0, 7.5, 6.5, 7.0)
_SITE_BOX = shapely.box(110.2, 36.6, 113.5, 38.9)


def _sheared(lon: float, lat: float) -> tuple[float, float]:
    return round(lon + _SHEAR * (lat - 37.5), 6), lat


def _cell(lons: tuple[float, float], lats: tuple[float, float]) -> shapely.Polygon:
    (west, east), (south, north) = lons, lats
    corners = ((west, south), (east, south), (east, north), (west, north))
    return shapely.Polygon([_sheared(*corner) for corner in corners])


def geology(seed: int) -> dict[str, Rows]:
    """By layer. In each magnitude bin the zones' shares add up to 1."""
    chance = random.Random(seed)
    cells = list(itertools.product(itertools.pairwise(_ZONE_LONS), itertools.pairwise(_ZONE_LATS)))
    weights = np.array([[(mu - 5) * (floor < mu) for floor in SHARE_EDGES_MS] for mu in _ZONE_MAGNITUDES])
    zones = [
        {
            "NAME": f"合成{core}潜源",
            "地震带": _BELT,
            "MU": mu,
            "DIR1": 60,
            "P_1": 0.7,
            "DIR2": 150,
            "P_2": 0.3,
        }
        | {f"F{number}": share for number, share in enumerate(shares, 1)}
        | {"geometry": _cell(*cell)}
        for core, mu, shares, cell in zip(
            _CORES, _ZONE_MAGNITUDES, weights / weights.sum(0), cells, strict=True
        )
    ]
    outline = _cell((_ZONE_LONS[0], _ZONE_LONS[-1]), (_ZONE_LATS[0], _ZONE_LATS[-1]))
    belt = {"BeltName": _BELT, "B": 0.8, "V4": 1.5, "MaxMu": 8.0, "AverageDepth": 15, "geometry": outline}
    strips = zip(("II", "I1", "III", "II"), itertools.pairwise((108, 111.4, 111.8, 112.7, 116)), strict=True)
    site_classes = [
        {"名称": f"合成{core}分区", "场地类别": kind, "geometry": _cell(lons, (36, 40)) & _SITE_BOX}
        for core, (kind, lons) in zip(_CORES, strips, strict=False)
    ]
    faults = [
        {
            "断层名称": f"合成{core}断裂",
            "断层走向": "NNE",
            "断层倾向": chance.choice(("SEE", "NWW", "NW/SE")),
            "断层倾角": chance.choice(("60-80", "70", "陡")),
            "断层性质": chance.choice(("正断", "正断兼右旋")),
            "最晚活动时代": chance.choice(("Q4", "Q3")),
            "geometry": shapely.LineString(
                [_sheared(lon + chance.uniform(-0.02, 0.02), south + 0.15 * step) for step in range(6)]
            ),
        }
        for core, (lon, south) in zip(
            _CORES, itertools.product((111.2, 111.9, 112.7), (36.8, 37.7)), strict=True
        )
    ]
    return {"fault": faults, "seismic_belt": [belt], "source_zone": zones, "site_class": site_classes}


def tables(seed: int, night: int) -> dict[str, Rows]:
    """By layer, as the departments hold them on a night. One shelter opens later."""
    chance, seats = random.Random(seed), builtin_divisions().table.set_index("code")
    found: dict[str, Rows] = {"hospital": [], "shelter": [], "hazard_source": []}
    for county in COUNTIES:
        seat = SyntheticPlace(
            None, str(seats.loc[county, "name"]), county, *map(float, seats.loc[county, ["lon", "lat"]])
        )
        first, second, third = chance.sample(_CORES, 3)
        hazard = chance.choice(("易燃易爆", "剧毒", "腐蚀"))
        for layer, name, values in (
            ("hospital", f"{first}医院", {"床位数": chance.randrange(200, 900, 10)}),
            ("hospital", f"{second}中医医院", {"床位数": chance.randrange(60, 300, 10)}),
            ("hazard_source", f"{third}化工厂", {"危险品类别": hazard}),
            (
                "shelter",
                f"{first}公园应急避难场所",
                {"场地类型": "公园", "容纳人数（万人）": chance.randint(5, 30) / 10},
            ),
            (
                "shelter",
                f"{third}广场应急避难场所",
                {"场地类型": "广场", "容纳人数（万人）": chance.randint(2, 9) / 10},
            ),
        ):
            spots = (
                seat.shifted(chance.uniform(500, 5000), chance.uniform(0, math.tau))
                for _ in itertools.count()
            )
            spot = next(it for it in spots if it.lies_in_county)
            place = {"行政区划代码": county, "经度": round(spot.lon, 6), "纬度": round(spot.lat, 6)}
            found[layer].append({"名称": seat.name + name, **place, **values, "备注": REMARK})
    return found if night >= _CHANGE_NIGHT else found | {"shelter": found["shelter"][:-1]}


def planted(seed: int) -> list[Planted]:
    """Every record that these deliveries should add, with its night."""
    at_first = tables(seed, 1)
    found = [
        Planted(
            1 if row in at_first[layer] else _CHANGE_NIGHT,
            "add",
            SyntheticPlace(layer, row["名称"], row["行政区划代码"], row["经度"], row["纬度"]),
        )
        for layer, rows in tables(seed, _CHANGE_NIGHT).items()
        for row in rows
    ]
    for layer, rows in geology(seed).items():
        for row, lon, lat in zip(rows, *anchors(np.array([row["geometry"] for row in rows])), strict=True):
            name = next(iter(row.values()))
            found.append(Planted(1, "add", SyntheticPlace(layer, name, "", float(lon), float(lat))))
    return found


def deliver(inbox: Path, seed: int, night: int, date: dt.date) -> None:
    """Everything arrives for the first night, and after that only a table that has changed."""
    if night == 1:
        path = inbox / "synthetic-geology" / f"synthetic-geology-{date}.gpkg"
        path.parent.mkdir(parents=True, exist_ok=True)
        for layer, rows in geology(seed).items():
            gpd.GeoDataFrame(rows, crs="EPSG:4490").to_file(path, layer=layer, index=False, VERSION=VERSION)
    before = tables(seed, night - 1)
    for layer, rows in tables(seed, night).items():
        if night == 1 or rows != before[layer]:
            source = f"synthetic-{layer.replace('_', '-')}s"
            write_csv(pd.DataFrame(rows), inbox / source / f"{source}-{date}.csv", bom=True)
