"""The first night's update as a user would script it, with GeoPandas and RapidFuzz.

It has no snapshot, gate, history, review queue or report, and it knows clutter only by a few words.
"""

import tomllib
from pathlib import Path

import geopandas as gpd
import pandas as pd
from rapidfuzz import fuzz, process

from seisync.geo.datum import gcj02_to_cgcs2000

GAUSS_KRUGER = 4546


def update(folder: str) -> None:
    top = Path(folder)
    layers = tomllib.loads((top / "settings.toml").read_text(encoding="utf-8"))["sources"]["tiles"]["layers"]
    pois = pd.concat([gpd.read_file(tile) for tile in (top / "first").iterdir()], ignore_index=True)
    for layer, about in layers.items():
        found = pois[pois["Type"].astype(str).isin(about["types"])]
        found = found[~found["Name_CHN"].str.contains(r"门\)|楼$|停车场")]
        lon, lat = gcj02_to_cgcs2000(found.geometry.x.to_numpy(), found.geometry.y.to_numpy())
        found = found.set_geometry(gpd.points_from_xy(lon, lat, crs=4490)).to_crs(GAUSS_KRUGER)
        table = pd.read_csv(top / "baseline" / f"{layer}.csv", dtype={"id": str})
        points = gpd.points_from_xy(table["lon"], table["lat"], crs=4490)
        records = gpd.GeoDataFrame(table[["id", "name"]], geometry=points).to_crs(GAUSS_KRUGER)

        near = records.sjoin(found, predicate="dwithin", distance=2000)
        near["score"] = process.cpdist(near["name"].tolist(), near["Name_CHN"].tolist(), scorer=fuzz.WRatio)
        best = near[near["score"] >= 85].sort_values("score", ascending=False).drop_duplicates("id")
        there = found.geometry[best["index_right"]].set_axis(best.index)
        moved = there[best.distance(there) > 100]
        records.loc[moved.index, "geometry"] = moved
        added = found.drop(index=best["index_right"]).rename(columns={"Name_CHN": "name"})
        updated = pd.concat([records, added[["name", "geometry"]]], ignore_index=True)
        updated.to_crs(4490).to_file(top / "plain.gpkg", layer=layer)
