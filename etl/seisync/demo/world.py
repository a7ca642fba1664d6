"""A made-up region on the county seats of central Shanxi: what is there, and what the agency believes."""

import itertools
import math
import random
from dataclasses import dataclass, field, replace
from functools import cache

import cn2an
import shapely

from seisync.geo.divisions import builtin_divisions
from seisync.geo.outlines import read_outlines

TYPE_CODES = {"university": "2090101", "middle_school": "2090102", "square": "2060303"}
REMARK = "合成数据 synthetic"
"""In every row that has room for it."""
OTHER_TYPE = "2999999"
COUNTIES = (
    "140105",
    "140121",
    "140702",
    "140727",
    "140728",
    "141102",
    "141121",
    "141124",
    "141125",
    "141181",
    "141182",
    "141127",
)

_FIRST, _SECOND = "青柳松云金石白丹翠玉枫梧桐锦澄岚泽墨竹鹤", "溪岭川湾峪塬泉坪岗浦涧桥畔麓汀洲"
_SPACING_M = 900
_METRES_PER_DEGREE = 111_320


@cache
def outline_of(county: str) -> shapely.Geometry:
    return read_outlines([county])[county]


@dataclass(frozen=True)
class SyntheticPlace:
    layer: str | None
    """None for a shop or the like, which belongs in no layer."""
    name: str
    county: str
    lon: float
    lat: float

    @property
    def lies_in_county(self) -> bool:
        return bool(shapely.contains_xy(outline_of(self.county), self.lon, self.lat))

    def shifted(self, metres: float, bearing: float) -> "SyntheticPlace":
        east = metres * math.sin(bearing) / (_METRES_PER_DEGREE * math.cos(math.radians(self.lat)))
        return replace(
            self, lon=self.lon + east, lat=self.lat + metres * math.cos(bearing) / _METRES_PER_DEGREE
        )


@dataclass(frozen=True)
class SyntheticRecord:
    """A row of the agency's stale table."""

    id: str
    place: SyntheticPlace
    has_position: bool = True


@dataclass(frozen=True)
class Planted:
    """A difference that seisync should find. `place` is the truth after it."""

    night: int
    kind: str
    place: SyntheticPlace
    record_id: str | None = None


@dataclass
class World:
    seed: int
    pois: list[tuple[SyntheticPlace, range]] = field(default_factory=list)
    """Each POI, with the nights on which the map has it. Its place in the list is its id."""
    baseline: list[SyntheticRecord] = field(default_factory=list)
    register: list[tuple[str, SyntheticPlace]] = field(default_factory=list)
    planted: list[Planted] = field(default_factory=list)
    renamed_on: dict[SyntheticPlace, tuple[int, str]] = field(default_factory=dict)
    """POIs that keep their id and place, and take a new name from a night on."""

    def map_on(self, night: int) -> list[tuple[int, SyntheticPlace]]:
        listed = [(number, place) for number, (place, nights) in enumerate(self.pois) if night in nights]
        renamed = {place: name for place, (since, name) in self.renamed_on.items() if night >= since}
        return [(number, replace(place, name=renamed.get(place, place.name))) for number, place in listed]


def build_world(seed: int) -> World:
    builder = _Builder(seed)
    builder.universities()
    builder.middle_schools()
    builder.squares()
    builder.shops()
    return builder.world


def _from(night: int, until: int = 1000) -> range:
    return range(night, until)


class _Builder:
    def __init__(self, seed: int) -> None:
        self.world, self.random = World(seed), random.Random(seed)
        self.seats = builtin_divisions().table.set_index("code").loc[list(COUNTIES)]
        cores = ["".join(pair) for pair in itertools.product(_FIRST, _SECOND)]
        self.cores = iter(self.random.sample(cores, len(cores)))
        self.taken: list[SyntheticPlace] = []

    def near(self, place: SyntheticPlace, low_m: float, high_m: float) -> SyntheticPlace:
        return place.shifted(self.random.uniform(low_m, high_m), self.random.uniform(0, math.tau))

    def free_spot(self, around: SyntheticPlace, low_m: float, high_m: float) -> SyntheticPlace:
        """A place clear of the others of its layer, so that each planted change has one right reading."""
        while True:
            spot = self.near(around, low_m, high_m)
            gaps = (
                math.hypot((spot.lon - p.lon) * 0.79, spot.lat - p.lat)
                for p in self.taken
                if p.layer == spot.layer
            )
            if spot.lies_in_county and all(gap * _METRES_PER_DEGREE > _SPACING_M for gap in gaps):
                self.taken.append(spot)
                return spot

    def place(self, layer: str, name: str, county: str) -> SyntheticPlace:
        seat = self.seats.loc[county]
        return self.free_spot(
            SyntheticPlace(layer, name, county, float(seat["lon"]), float(seat["lat"])), 0, 7000
        )

    def county_name(self, county: str) -> str:
        return str(self.seats.loc[county, "name"])

    def on_map(self, place: SyntheticPlace, nights: range, parts: tuple[str, ...] = ()) -> None:
        self.world.pois.append((place, nights))
        for part in self.random.sample(parts, self.random.randint(0, len(parts))):
            self.world.pois.append((replace(self.near(place, 30, 120), name=place.name + part), nights))

    def in_baseline(self, place: SyntheticPlace, *, has_position: bool = True) -> str:
        record_id = f"{place.county}{len(self.world.baseline) + 1:08d}"
        self.world.baseline.append(SyntheticRecord(record_id, self.near(place, 0, 25), has_position))
        return record_id

    def plant(self, night: int, kind: str, place: SyntheticPlace, record_id: str | None = None) -> None:
        self.world.planted.append(Planted(night, kind, place, record_id))

    def universities(self) -> None:
        """The database has none. The register lists them, and the map buries each under its buildings."""
        parts = ("(东门)", "(南门)", "图书馆", "综合教学楼B座", "学生公寓3号楼", "体育馆")
        for number in range(14):
            kind = self.random.choice(("学院", "师范学院", "职业技术学院", "理工大学"))
            main = self.place("university", f"{next(self.cores)}{kind}", COUNTIES[number % 6 * 2])
            self.world.register.append((f"41140{90001 + number}", main))
            self.plant(1, "add", main)
            if number == 13:
                continue  # registered, and not on the map
            self.plant(1, "locate", main)
            self.on_map(main, _from(1), parts)
            if number % 4 == 0:
                campus = self.free_spot(replace(main, name=f"{main.name}(北校区)"), 3000, 6000)
                self.on_map(campus, _from(1), parts[2:4])
                self.plant(1, "add", campus)
            if number % 5 == 0:
                self.on_map(
                    self.place("university", f"{next(self.cores)}考研培训中心", main.county), _from(1)
                )

    def middle_schools(self) -> None:
        """The table is years old: schools have moved, been renamed, merged, opened and closed."""
        parts = ("(东门)", "(西北门)", "教学楼")
        fates = (
            ["moved"] * 14
            + ["moved far"] * 2
            + ["renamed"] * 3
            + ["merged"] * 2
            + ["closed"] * 3
            + ["closes later"]
        )
        fates += ["as it was"] * (len(COUNTIES) * 8 - len(fates))
        self.random.shuffle(fates)
        for county in COUNTIES:
            for ordinal in map(cn2an.an2cn, range(1, 5)):
                school = self.place("middle_school", f"{self.county_name(county)}第{ordinal}中学", county)
                self.in_baseline(school)
                short = f"{self.county_name(county)[:-1]}{ordinal}中"
                use_short = len(self.county_name(county)) > 2 and self.random.random() < 0.4
                self.on_map(replace(school, name=short) if use_short else school, _from(1), parts)
            for _ in range(8):
                self.aged_school(self.named_school(county), fates.pop(), parts)
        for night, county in zip((1, 1, 1, 1, 1, 3, 3, 5), self.random.sample(COUNTIES, 8), strict=True):
            school = self.named_school(county)
            self.on_map(school, _from(night))
            self.plant(night, "add", school)
            if not self.world.renamed_on:
                new_name = f"{self.county_name(county)}{next(self.cores)}实验中学"
                self.world.renamed_on[school] = (3, new_name)
                self.plant(3, "rename", replace(school, name=new_name))
        unbuilt = self.named_school(COUNTIES[0])
        self.on_map(replace(unbuilt, name=f"{unbuilt.name}(建设中)"), _from(1))

    def named_school(self, county: str) -> SyntheticPlace:
        return self.place("middle_school", f"{self.county_name(county)}{next(self.cores)}中学", county)

    def aged_school(self, school: SyntheticPlace, fate: str, parts: tuple[str, ...]) -> None:
        record_id = self.in_baseline(school)
        if fate in ("moved", "moved far"):
            school = self.near(school, 230, 430) if fate == "moved" else self.free_spot(school, 2000, 4000)
            self.plant(1, "move", school, record_id)
        elif fate == "renamed":
            school = replace(school, name=f"{self.county_name(school.county)}{next(self.cores)}中学")
            self.plant(1, "rename", school, record_id)
        elif fate == "merged":
            absorbed = self.free_spot(replace(school, name=f"{next(self.cores)}中学"), 900, 1600)
            self.plant(1, "merge", absorbed, self.in_baseline(absorbed))
            school, parts = replace(school, name=f"{school.name}(原{absorbed.name})"), ()
        elif fate in ("closed", "closes later"):
            gone = 1 if fate == "closed" else 3
            self.plant(gone, "retire", school, record_id)
            return self.on_map(school, _from(1, gone), parts)
        return self.on_map(school, _from(1), parts)

    def squares(self) -> None:
        """The table has only some, a few without a position. Shopping plazas carry the same type code."""
        for number, county in enumerate(COUNTIES * 4):
            square = self.place("square", f"{next(self.cores)}广场", county)
            night = 3 if number == 47 else 1
            self.on_map(square, _from(night), ("(北门)", "地下停车场"))
            if number >= 30:
                self.plant(night, "add", square)
            elif number % 8 == 0:
                self.plant(1, "locate", square, self.in_baseline(square, has_position=False))
            else:
                self.in_baseline(square)
            if number % 3 == 0:
                self.on_map(self.place("square", f"{next(self.cores)}购物广场", county), _from(1))

    def shops(self) -> None:
        for place in self.random.choices(self.taken, k=3000):
            name = "".join(self.random.choices(_FIRST + _SECOND, k=2)) + self.random.choice(
                ("便利店", "面馆", "药房")
            )
            self.on_map(replace(self.near(place, 50, 1500), layer=None, name=name), _from(1))
