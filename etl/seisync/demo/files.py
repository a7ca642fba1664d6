"""The synthetic world as the files that an agency would hold: tiles, a register and its own tables."""

import random
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from seisync.demo.world import OTHER_TYPE, REMARK, TYPE_CODES, World
from seisync.geo.datum import cgcs2000_to_gcj02
from seisync.geo.divisions import builtin_divisions
from seisync.store.geopackage import VERSION
from seisync.tables import write_csv, write_xlsx

# A distributor's tiles overlap a little, so a place near an edge is in both.
_OVERLAP_DEG = 0.02


def poi_table(world: World, night: int) -> pd.DataFrame:
    """The map on one night, in GCJ-02."""
    listed = world.map_on(night)
    lon, lat = cgcs2000_to_gcj02(np.array([p.lon for _, p in listed]), np.array([p.lat for _, p in listed]))
    return pd.DataFrame(
        {
            "POIID": [1_240_000_000 + number for number, _ in listed],
            "Code": [int(place.county) for _, place in listed],
            "Type": [int(TYPE_CODES.get(place.layer or "", OTHER_TYPE)) for _, place in listed],
            "Name_CHN": [place.name for _, place in listed],
            "lon": lon.round(6),
            "lat": lat.round(6),
        }
    )


def truncated(pois: pd.DataFrame, seed: int) -> pd.DataFrame:
    """A third of the rows, as from an export that stopped part-way."""
    return pois.iloc[sorted(random.Random(seed).sample(range(len(pois)), len(pois) // 3))]


def write_tiles(pois: pd.DataFrame, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for east, north in sorted(set(zip(pois["lon"].astype(int), pois["lat"].astype(int), strict=True))):
        inside = pois["lon"].between(east - _OVERLAP_DEG, east + 1 + _OVERLAP_DEG)
        tile = pois[inside & pois["lat"].between(north - _OVERLAP_DEG, north + 1 + _OVERLAP_DEG)]
        points = gpd.points_from_xy(tile["lon"], tile["lat"], crs="EPSG:4326")
        frame = gpd.GeoDataFrame(tile.drop(columns=["lon", "lat"]), geometry=points)
        frame.to_file(folder / f"synthetic_N{north}E{east}.gpkg", layer="POI", index=False, VERSION=VERSION)


def write_register(world: World, path: Path) -> None:
    prefecture = builtin_divisions().name_of
    rows = [(place.name, code, prefecture(place.county[:4] + "00"), "本科") for code, place in world.register]
    write_xlsx(
        {"合成数据": pd.DataFrame(rows, columns=["学校名称", "学校标识码", "所在地", "办学层次"])}, path
    )


def write_baseline(world: World, layer: str, path: Path) -> None:
    """The agency's table, as a workbook or as CSV according to the suffix."""
    rows = [
        (
            record.id,
            place.name,
            place.county,
            *((round(place.lon, 6), round(place.lat, 6)) if record.has_position else (None, None)),
            REMARK,
        )
        for record in world.baseline
        if (place := record.place).layer == layer
    ]
    table = pd.DataFrame(rows, columns=["编号", "名称", "行政区划代码", "经度", "纬度", "备注"])
    if path.suffix == ".xlsx":
        write_xlsx({"合成数据": table}, path)
    else:
        write_csv(table, path, bom=True)
