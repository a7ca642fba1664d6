"""A whole update of places that all have one name, or all stand on one point, at three sizes."""

import csv
import random
from itertools import product
from pathlib import Path

from benchmarks.timing import SEISYNC, row, table, timed

_SIZES = (2_500, 5_000, 10_000)
_NAMES = [
    "".join(core) + "小学" for core in product("青柳松云金石白丹翠玉枫梧桐锦澄岚泽墨竹鹤溪岭", repeat=3)
]


def _write(path: Path, count: int, one_name: bool, one_point: bool) -> Path:
    draw = random.Random(1)
    with path.open("w", encoding="utf-8", newline="") as file:
        rows = csv.writer(file)
        rows.writerow(["id", "name", "county_code", "lon", "lat"])
        for number in range(count):
            place = [centre + (0 if one_point else draw.gauss(0, 0.04)) for centre in (112.56, 37.73)]
            rows.writerow([f"{path.stem}{number}", _NAMES[0 if one_name else number], 140105, *place])
    return path


def measure(folder: Path) -> None:
    table("Crowds, in seconds", "Places", *(f"{size:,}" for size in _SIZES))
    for label, one_name, one_point in (
        ("One name", True, False),
        ("One point", False, True),
        ("Both", True, True),
    ):
        seconds = []
        for size in _SIZES:
            workspace = folder / f"{label}{size}"
            baseline, pois = (_write(folder / f"{side}.csv", size, one_name, one_point) for side in "SP")
            options = ["--layer", "primary_school", "--crs", "cgcs2000", "-w", workspace]
            timed([*SEISYNC, "init", workspace, "--region", "140000"])
            timed([*SEISYNC, "import", baseline, *options])
            seconds.append(timed([*SEISYNC, "update", pois, "--mode", "change-detection", *options]).wall_s)
        row(label, *(f"{each:.1f}" for each in seconds))
