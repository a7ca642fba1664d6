"""A synthetic square county with every input of hazard and risk."""

from itertools import pairwise, product

import geopandas as gpd
import numpy as np
import shapely

from seisync.demo.risk import write_parameters
from seisync.pipeline import import_file
from seisync.workspace import Workspace

SETTINGS = """format = 1
synthetic = true
region = { code = "140602", boundaries = "county.gpkg", boundaries_crs = "cgcs2000" }
risk = { attenuation = "东部", default_site_class = "II", loss_ratio_of = "property" }
"""
TABLES = {
    "population": "区划代码,年份,常住人口\n140602,2020,900000\n",
    "buildings": "区划代码,年份,总建筑面积（万平方米）,多层砌体面积（万平方米）,"
    "多层砌体造价（元/平方米）,多层砌体室内财产（元/平方米）\n140602,2020,3000,3000,1500,500\n",
}


def build_workspace(folder, side_deg, zones):
    def write(name, shapes, /, **columns):
        gpd.GeoDataFrame(columns, index=range(len(shapes)), geometry=shapes, crs=4490).to_file(
            folder / name, index=False
        )

    Workspace.create(folder, "140602")
    (folder / "seisync.toml").write_text(SETTINGS, encoding="utf-8")
    write_parameters(folder / "risk" / "parameters")
    write("county.gpkg", [shapely.box(112, 39, 112 + side_deg, 39 + side_deg)], adcode="140602")
    write("seismic_belt.gpkg", [shapely.box(110.5, 38, 115, 41.5)], name="合成带", b=0.8, v4=2.0, mu=8.0)
    lons, lats = np.linspace(110.5, 115, zones[0] + 1), np.linspace(38, 41.5, zones[1] + 1)
    boxes = [shapely.box(w, s, e, n) for (w, e), (s, n) in product(pairwise(lons), pairwise(lats))]
    shares = {f"f{n}": 1 / len(boxes) for n in range(1, 7)}
    names = [f"合成{n}号潜源" for n in range(len(boxes))]
    write(
        "source_zone.gpkg",
        boxes,
        name=names,
        belt="合成带",
        mu=8.0,
        dir1=60,
        p1=0.7,
        dir2=150,
        p2=0.3,
        **shares,
    )
    workspace = Workspace.open(folder)
    for layer, text in TABLES.items():
        (folder / f"{layer}.csv").write_text(text, encoding="utf-8")
    for name in ("population.csv", "buildings.csv", "seismic_belt.gpkg", "source_zone.gpkg"):
        assert import_file(workspace, folder / name, name.split(".")[0]).status == "published"
    return workspace
