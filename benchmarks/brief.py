"""The brief of an M7 on a synthetic Shanxi: its outlines, its people, and 30,000 facilities."""

from pathlib import Path

from benchmarks.timing import COST_HEADERS, SEISYNC, python, row, table, timed

_EARTHQUAKE = ["--lon", "112.5", "--lat", "37.6", "--magnitude", "7", "--strike", "30", "--drill"]
_LAYERS = {"primary_school": "小学", "hospital": "医院", "shelter": "避难场所"}
_RECORDS = 10_000


def build(folder: str) -> None:
    import numpy as np
    import pandas as pd

    from seisync.pipeline import import_file
    from seisync.reading import ReadOptions
    from seisync.workspace import Workspace

    workspace, chance = Workspace.create(folder, "140000"), np.random.default_rng(1)
    region = workspace.region
    tables = {"population": pd.DataFrame({"区划代码": region.counties, "年份": 2020, "常住人口": 300_000})}
    for layer, word in _LAYERS.items():
        lon, lat = chance.uniform((110.2, 34.6), (114.6, 40.8), (3 * _RECORDS, 2)).T
        places = pd.DataFrame({"区划代码": region.boundaries.county_of(lon, lat), "经度": lon, "纬度": lat})
        names = [f"合成{number}号{word}" for number in range(_RECORDS)]
        tables[layer] = places.dropna()[:_RECORDS].assign(名称=names)
    for layer, rows in tables.items():
        rows.to_csv(path := Path(folder, f"{layer}.csv"), index=False)
        assert import_file(workspace, path, layer, ReadOptions(crs="cgcs2000")).status == "published"


def measure(folder: Path) -> None:
    timed(python("brief:build", folder))
    table("An earthquake brief", "Work", *COST_HEADERS)
    for work in ("The first, which builds the grid", "A later one"):
        row(work, *timed([*SEISYNC, "--lang", "zh", "brief", *_EARTHQUAKE, "-w", folder]).cells())
