"""The tutorial's synthetic files: a few dozen schools, with one example of each thing that a map brings.

Names, ids and changes are the same in every region. Only the counties and the positions differ.
"""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from seisync.demo import files
from seisync.demo.world import REMARK, SyntheticPlace, SyntheticRecord, World, outline_of
from seisync.errors import InputError
from seisync.geo.outlines import outlined_counties
from seisync.geo.region import Region
from seisync.language import Message
from seisync.tables import write_csv

LAYER = "middle_school"
TABLE = Path("samples/synthetic-schools.xlsx")
DELIVERIES = {1: Path("samples/synthetic-map-1.csv"), 2: Path("samples/synthetic-map-2.csv")}

_FIRST_ONLY, _SECOND_ONLY, _BOTH = range(1, 2), range(2, 3), range(1, 3)
_ORDINARY = "柳岭 松川 金峪 石泉 白浦 丹坪 翠岗 玉涧 枫桥 梧畔 桐麓 锦汀 澄洲 岚溪 泽湾 墨塬 竹泉 鹤川 柳浦"
_NOTABLE = ("云岭中学", "青禾第一中学", "松柏中学", "杏湾中学", "桃溪中学")
_SCHOOLS = (*_NOTABLE, *(f"{core}中学" for core in _ORDINARY.split()))
_SPOTS = len(_SCHOOLS) + 2
_MOST_COUNTIES = 3
_MOVE_M = 350
# Farther from the border than any place is from its spot, so that a gate or a moved school stays inside.
_MARGIN_DEG = 0.006
# The widest spacing that fits is used. The narrowest is for a city district of ten square kilometres.
_SPACINGS_DEG = (0.015, 0.008, 0.005, 0.003)
_STEPS = np.arange(-15, 16)


def build_samples(region: Region) -> World:
    """The schools, in up to three of the region's counties. Raises `InputError` if none has room."""
    spots = _spots(region)
    places = [replace(spot, name=name) for spot, name in zip(spots, _SCHOOLS, strict=False)]
    as_it_was, aliased, moved, renamed, closed, *ordinary = places
    opened, opened_later = spots[len(places) :]

    def beside(place: SyntheticPlace, name: str, metres: float, bearing: float = 0) -> SyntheticPlace:
        return replace(place.shifted(metres, bearing), name=name)

    doubtful = ordinary.pop()
    return World(
        seed=0,
        baseline=[
            SyntheticRecord(f"S{number:02d}", place.shifted(10, number))
            for number, place in enumerate(places, 1)
        ],
        pois=[
            *((place, _BOTH) for place in (as_it_was, renamed, *ordinary)),
            (beside(as_it_was, f"{as_it_was.name}(东门)", 60, math.pi / 2), _BOTH),
            (beside(as_it_was, f"{as_it_was.name}教学楼", 40), _BOTH),
            (replace(beside(as_it_was, "云岭便利店", 150), layer=None), _BOTH),
            (replace(aliased, name="青禾一中"), _BOTH),
            (moved.shifted(_MOVE_M, math.pi / 4), _BOTH),
            (beside(doubtful, "柳浦实验学校", 40), _BOTH),
            (replace(opened, name="荷塘中学"), _BOTH),
            (closed, _FIRST_ONLY),
            (replace(opened_later, name="梅坞中学"), _SECOND_ONLY),
        ],
        renamed_on={renamed: (2, "杏湾实验中学")},
    )


def refuse_to_replace(root: Path) -> None:
    """Raise `InputError` if something is in the way of a sample file."""
    folder = root / TABLE.parent
    for path in (folder, root / TABLE, *(root / it for it in DELIVERIES.values())):
        if path.is_file():
            raise InputError(Message("{file} exists already. Name a new folder for the samples.", file=path))


def write_samples(world: World, root: Path) -> list[str]:
    """Write the table and then the deliveries, and return their paths within `root`."""
    (root / TABLE.parent).mkdir(exist_ok=True)
    files.write_baseline(world, LAYER, root / TABLE)
    for number, path in DELIVERIES.items():
        write_csv(files.poi_table(world, number).assign(备注=REMARK), root / path, bom=True)
    return [path.as_posix() for path in (TABLE, *DELIVERIES.values())]


def _spots(region: Region) -> list[SyntheticPlace]:
    counties = [code for code in region.counties if code in outlined_counties()]
    for spacing in _SPACINGS_DEG:
        roomy = []
        for county in counties:
            if len(lattice := _lattice(county, spacing)) >= _SPOTS:
                roomy.append(lattice)
            if len(roomy) == _MOST_COUNTIES:
                break
        if roomy:
            return [roomy[number * len(roomy) // _SPOTS][number] for number in range(_SPOTS)]
    raise InputError(
        Message(
            "No built-in county outline of {region} has room for the samples. Practise on another region, "
            "or leave out --samples.",
            region=region.name,
        )
    )


def _lattice(county: str, spacing: float) -> list[SyntheticPlace]:
    """Evenly spaced points well inside a county, from its middle outwards."""
    inner = outline_of(county).simplify(_MARGIN_DEG / 10).buffer(-_MARGIN_DEG)
    if inner.is_empty:
        return []
    middle = max(shapely.get_parts(inner), key=lambda part: part.area).representative_point()
    east, north = (axis.ravel() for axis in np.meshgrid(_STEPS, _STEPS))
    outwards = np.argsort(east**2 + north**2, kind="stable")
    lon, lat = middle.x + east[outwards] * spacing, middle.y + north[outwards] * spacing
    inside = shapely.contains_xy(inner, lon, lat)
    return [
        SyntheticPlace(LAYER, "", county, float(x), float(y))
        for x, y in zip(lon[inside], lat[inside], strict=True)
    ]
