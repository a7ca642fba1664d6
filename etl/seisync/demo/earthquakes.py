"""A synthetic earthquake catalogue. It is delivered twice, the second time with one event revised."""

import datetime as dt
import random
from pathlib import Path

import pandas as pd

from seisync.risk.earthquake import Earthquake
from seisync.tables import write_csv

SOURCE = "synthetic-earthquakes"
FIRST_NIGHT, REVISING_NIGHT = 1, 3
REVISED_PLACE = "合成地点 主震"
DRILL = Earthquake(112.42, 37.6, 6.0, strike_deg=50, depth_km=10, place="合成地点", is_drill=True)

_COLUMNS = ["发震时刻（北京时间）", "经度", "纬度", "深度（千米）", "震级", "震中烈度", "参考位置"]
_BACKGROUND_EVENTS = 24


def catalogue(seed: int, night: int, date: dt.date) -> pd.DataFrame:
    """What is delivered on a night. The later file lists recent events only, as a feed would."""
    first = dt.datetime.combine(date - dt.timedelta(days=night - FIRST_NIGHT), dt.time())
    main_shock = first - dt.timedelta(hours=5, seconds=17)
    aftershock = (str(main_shock + dt.timedelta(seconds=9)), 112.43, 37.61, 9, "3.4", None, "合成地点 余震")
    if night == REVISING_NIGHT:
        rows: list[tuple[object, ...]] = [
            (str(main_shock + dt.timedelta(seconds=1)), 112.44, 37.62, 14, "4.8", None, REVISED_PLACE),
            aftershock,
            (str(first + dt.timedelta(days=1, seconds=4321)), 112.45, 37.6, 11, "3.1", None, "合成地点 余震"),
        ]
        return pd.DataFrame(rows, columns=_COLUMNS)
    chance = random.Random(seed)
    background = [
        (
            str(first - dt.timedelta(days=40 * number, seconds=chance.randrange(86_400))),
            round(chance.uniform(111.2, 113.2), 2),
            round(chance.uniform(35.8, 39.5), 2),
            chance.randint(5, 25),
            f"{min(2 + chance.expovariate(2), 4.4):.1f}",
            None,
            f"合成地点 {number}",
        )
        for number in range(1, _BACKGROUND_EVENTS + 1)
    ]
    rows = [
        ("公元前231年", 111.5, 36.5, None, "6½", "Ⅷ", "合成地点 历史地震一"),
        ("1402年9月", 112.7, 38.6, None, "6¾", "Ⅸ", "合成地点 历史地震二"),
        (str(first - dt.timedelta(days=9, seconds=71)), 112.9, 39.9, 0, "2.6", None, "合成地点 矿区（塌陷）"),
        *background,
        (str(main_shock), 112.42, 37.6, 10, "4.6", None, REVISED_PLACE),
        aftershock,
    ]
    return pd.DataFrame(rows, columns=_COLUMNS)


def deliver_earthquakes(inbox: Path, seed: int, night: int, date: dt.date) -> None:
    if night in (FIRST_NIGHT, REVISING_NIGHT):
        write_csv(catalogue(seed, night, date), inbox / SOURCE / f"{SOURCE}-{date}.csv", bom=True)
