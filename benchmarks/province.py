"""A synthetic province as the paper had it: POI tiles, and an agency's aged tables.

Places cluster around real county seats and invented towns. No name or position is a real institution's.
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import cn2an
import numpy as np
import pandas as pd
import pyarrow as pa
import pyogrio
import shapely

from seisync.geo.datum import cgcs2000_to_gcj02
from seisync.geo.divisions import builtin_divisions

REGION = "140000"
POIS, SITES, BASELINE = 3_000_000, 70_000, 60_000
# Layer: type code, mode, share of the sites, and the endings of its names.
LAYERS = {
    "university": ("2090101", "full-load", 0.01, ["学院", "职业技术学院", "理工大学"]),
    "middle_school": ("2090102", "change-detection", 0.25, ["中学", "初级中学", "实验中学"]),
    "primary_school": ("2090103", "change-detection", 0.50, ["小学", "中心小学", "实验小学"]),
    "hospital": ("2070101", "change-detection", 0.19, ["医院", "中医医院", "卫生院"]),
    "square": ("2060303", "gap-fill", 0.05, ["广场", "文化广场"]),
}
_CHARACTERS = np.array(
    list(
        "青柳松云金石白丹翠玉枫梧桐锦澄岚泽墨竹鹤溪岭川湾峪塬泉坪岗浦涧桥畔麓汀洲安宁康泰永兴盛昌和平顺德仁义礼智信"
        "明光华荣春秋阳晨曦星辰龙凤麟鸿鹏燕梅兰菊莲桃李杏槐榆杨柏桦峰谷源池湖河沙岩田禾丰裕嘉瑞祥福寿庆景清静远博雅"
    )
)
_PARTS = np.array(["(东门)", "(南门)", "(西门)", "(北门)", "综合楼", "1号楼", "停车场"])
_SHOPS = np.array(["便利店", "面馆", "药房", "五金店", "理发店", "宾馆", "超市", "汽修厂"])
_DEG_PER_M = np.array([1 / 88_000, 1 / 111_000])


@dataclass(frozen=True)
class Province:
    sites: pd.DataFrame
    """The truth: layer, name, county, lon, lat."""
    pois: pd.DataFrame
    """POIID, Code, Type, Name_CHN, lon, lat, and `site` for the rows of our classes."""
    baseline: pd.DataFrame
    """id, layer, name, county, lon, lat, and `site` (-1 for one that has closed)."""


def generate(
    scale: float = 1, seed: int = 1, *, shops: bool = True, records: int = BASELINE, layer: str | None = None
) -> Province:
    """At scale 1: 3 million POIs, about 100,000 of them in our classes, and 60,000 records.

    With `layer`, every site is of that one.
    """
    random = np.random.default_rng(seed)
    towns = _towns(random, round(1400 * scale))
    sites = _sites(random, towns, round(SITES * scale), layer)

    owners = sites.iloc[random.integers(len(sites), size=round(len(sites) * 0.43))]
    parts = _jitter(random, owners, 50).assign(name=owners["name"] + random.choice(_PARTS, len(owners)))
    ours = pd.concat([sites, parts]).rename_axis("site").reset_index()
    ours["type"] = ours["layer"].map({layer: about[0] for layer, about in LAYERS.items()}).astype(int)
    others = _scatter(random, towns, round(POIS * scale) - len(ours) if shops else 0)
    others["name"] = _words(random, len(others), 2) + random.choice(_SHOPS, len(others))
    others["type"] = random.integers(2_010_000, 2_050_000, len(others)) // 100 * 100 + 1
    rows = pd.concat([ours, others], ignore_index=True).sample(frac=1, random_state=seed, ignore_index=True)
    pois = rows[["county", "type", "name", "lon", "lat", "site"]].set_axis(
        ["Code", "Type", "Name_CHN", "lon", "lat", "site"], axis=1
    )
    pois.insert(0, "POIID", 1_240_000_000 + pois.index)
    return Province(sites, pois, _aged(random, sites, towns, round(records * scale), layer))


def _words(random: np.random.Generator, count: int, length: int) -> pd.Series:
    letters = random.choice(_CHARACTERS, (count, length))
    return pd.Series(np.ascontiguousarray(letters).view(f"U{length}").ravel(), dtype="str")


def _towns(random: np.random.Generator, count: int) -> pd.DataFrame:
    table = builtin_divisions().table
    seats = table[table["code"].str.startswith("14") & ~table["code"].str.endswith(("00", "01"))].dropna()
    towns = seats.iloc[np.arange(count) % len(seats)].reset_index(drop=True)
    is_seat = towns.index < len(seats)
    towns[["lon", "lat"]] += (
        random.normal(0, 14_000, (count, 2)).clip(-40_000, 40_000) * _DEG_PER_M * ~is_seat[:, None]
    )
    weight = np.where(is_seat, 12, 1) * random.lognormal(0, 0.6, count)
    return towns.assign(town=_words(random, count, 2) + "镇", weight=weight / weight.sum(), is_seat=is_seat)


def _scatter(random: np.random.Generator, towns: pd.DataFrame, count: int) -> pd.DataFrame:
    home = towns.iloc[random.choice(len(towns), count, p=towns["weight"])].reset_index(drop=True)
    placed = _jitter(random, home, np.where(home["is_seat"], 4000, 2500)[:, None])
    return placed.assign(county=home["code"].astype(int), county_name=home["name"])[
        ["county", "county_name", "town", "lon", "lat"]
    ]


def _jitter(random: np.random.Generator, places: pd.DataFrame, metres: float | np.ndarray) -> pd.DataFrame:
    moved = places[["lon", "lat"]].to_numpy() + random.normal(0, 1, (len(places), 2)) * metres * _DEG_PER_M
    return places.assign(lon=moved[:, 0], lat=moved[:, 1])


def _sites(random: np.random.Generator, towns: pd.DataFrame, count: int, layer: str | None) -> pd.DataFrame:
    sites = _scatter(random, towns, count)
    sites["layer"] = layer or random.choice(list(LAYERS), count, p=[about[2] for about in LAYERS.values()])
    ending = sites["layer"].map(lambda layer: LAYERS[layer][3][random.integers(len(LAYERS[layer][3]))])
    core = _words(random, count, 2).where(random.random(count) < 0.5, _words(random, count, 3))
    prefix = sites["county_name"].where(
        random.random(count) < 0.6, sites["town"].where(random.random(count) < 0.5, "")
    )
    sites["name"] = prefix + core + ending
    numbered = sites[sites["layer"].str.endswith("school") & (random.random(count) < 0.1)]
    ordinal = (numbered.groupby(["county_name", "layer"]).cumcount() + 1).map(cache(cn2an.an2cn))
    kind = numbered["layer"].map({"middle_school": "中学", "primary_school": "小学"})
    sites.loc[numbered.index, "name"] = numbered["county_name"] + "第" + ordinal + kind
    return sites


def _aged(
    random: np.random.Generator, sites: pd.DataFrame, towns: pd.DataFrame, count: int, layer: str | None
) -> pd.DataFrame:
    """Of the records, 2% have closed, 4% moved and 1% been renamed, and a quarter are written otherwise."""
    closed = _sites(random, towns, count // 50, layer)
    closed = closed[~closed["name"].str.contains("第")].assign(site=-1)
    known = (
        sites.rename_axis("site").reset_index().sample(min(len(sites), count - len(closed)), random_state=1)
    )
    known = known.reset_index(drop=True)
    luck = random.random(len(known))
    known = _jitter(random, known, np.where(luck < 0.04, 600, 20)[:, None])
    bare = pd.Series(
        [n.removeprefix(c) for n, c in zip(known["name"], known["county_name"], strict=True)], dtype="str"
    )
    flipped = (known["county_name"] + bare).where(bare == known["name"], bare)
    short = known["name"].str.replace(r"第(.+)([中小])学$", r"\1\2", regex=True)
    known["name"] = known["name"].where(luck < 0.75, short.where(short != known["name"], flipped))
    renamed = (luck > 0.04) & (luck < 0.05) & ~known["name"].str.contains("第")
    known.loc[renamed, "name"] = _words(random, len(known), 2) + known["name"].str.slice(-2)
    baseline = pd.concat([known, closed], ignore_index=True)
    return baseline.assign(id=baseline["county"].astype(str) + baseline.index.astype(str).str.zfill(8))


def next_delivery(province: Province, share: float = 0.01, seed: int = 2) -> pd.DataFrame:
    """The POIs with `share` of them changed: in equal parts moved, renamed, gone and new."""
    random, pois = np.random.default_rng(seed), province.pois.copy()
    fate = np.where(random.random(len(pois)) < share, random.integers(1, 5, len(pois)), 0)
    pois.loc[fate == 1, ["lon", "lat"]] = _jitter(random, pois[fate == 1], 400)[["lon", "lat"]]
    fresh = _words(random, len(pois), 3) + pois["Name_CHN"].str.slice(-2)
    pois.loc[fate == 2, "Name_CHN"] = fresh
    new = _jitter(random, pois[fate == 4], 3000).assign(
        Name_CHN=fresh, POIID=lambda p: p["POIID"] + 500_000_000
    )
    return pd.concat([pois[fate != 3], new], ignore_index=True)


def write_tiles(pois: pd.DataFrame, folder: Path) -> None:
    folder.mkdir(parents=True)
    lon, lat = cgcs2000_to_gcj02(pois["lon"].to_numpy(), pois["lat"].to_numpy())
    pois = pois.assign(lon=lon.round(6), lat=lat.round(6))
    for (east, north), tile in pois.groupby([pois["lon"] // 1, pois["lat"] // 1]):
        table = pa.Table.from_pandas(tile[["POIID", "Code", "Type", "Name_CHN"]], preserve_index=False)
        points = pa.array(shapely.to_wkb(shapely.points(tile["lon"], tile["lat"])), pa.binary())
        pyogrio.write_arrow(
            table.append_column("geom", points),
            folder / f"synthetic_N{north:.0f}E{east:.0f}.gpkg",
            layer="POI",
            geometry_name="geom",
            geometry_type="Point",
            crs="EPSG:4326",
        )


def write_baseline(province: Province, folder: Path) -> None:
    folder.mkdir(parents=True)
    for layer, table in province.baseline.groupby("layer"):
        table = table.rename(columns={"county": "county_code"})[["id", "name", "county_code", "lon", "lat"]]
        table.round(6).to_csv(folder / f"{layer}.csv", index=False)


def write(folder: str, scale: str) -> None:
    """The baseline, the source's settings and the first delivery; at scale 1, the second too."""
    top, made = Path(folder), generate(float(scale))
    write_tiles(made.pois, top / "first")
    if scale == "1":
        write_tiles(next_delivery(made), top / "second")
    write_baseline(made, top / "baseline")
    layers = (
        f'layers.{name} = {{ types = ["{code}"], mode = "{mode}" }}'
        for name, (code, mode, *_) in LAYERS.items()
    )
    settings = ["", "[sources.tiles]", 'crs = "gcj02"', "settle_s = 0", *layers, ""]
    (top / "settings.toml").write_text("\n".join(settings), encoding="utf-8")


def write_pair(folder: str) -> None:
    """100,000 records and 100,000 POIs of primary schools, and the site that each of them truly is."""
    made = generate(100_000 / SITES, shops=False, records=SITES, layer="primary_school")
    pois = made.pois.head(100_000).rename(columns={"POIID": "id", "Name_CHN": "name", "Code": "county"})
    for side, rows in (("left", made.baseline), ("right", pois)):
        rows = rows.rename(columns={"county": "county_code"}).round(6)
        rows[["id", "name", "county_code", "lon", "lat"]].to_csv(Path(folder, f"{side}.csv"), index=False)
        rows[["id", "site"]].astype({"site": int}).to_csv(Path(folder, f"{side}-truth.csv"), index=False)
