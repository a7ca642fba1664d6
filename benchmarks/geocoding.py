"""How often, and how exactly, the offline geocoder places an address whose own POI is hidden."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from benchmarks.matcher import read_cases
from benchmarks.timing import row, table
from seisync.geo.builtin_boundaries import builtin_boundaries
from seisync.geo.distance import distance_m
from seisync.geo.divisions import builtin_divisions
from seisync.geo.exactness import Exactness
from seisync.geocoding.offline import AddressBook
from seisync.layers import find_layer
from seisync.matching.places import gazetteer
from seisync.reading import ReadOptions, read_records

_COLUMNS = ["id", "name", "address", "county_code", "lon", "lat"]
_SAMPLE = 300
_XIAN = ("mixed/baidu-xian-rural.csv", "mixed/baidu-xian-oldtown-a.csv")
# Other POIs of a case's area, with their datum.
_OTHER_POIS = {
    "link-middle-schools": (("amap-medical-beijing-2020.csv",), "gcj02"),
    "link-xian-township-offices": (_XIAN, "bd09"),
}
_MIXED = (
    ("rural Xi'an", _XIAN[0], "bd09", "610000"),
    ("Hangzhou", "mixed/amap-hangzhou-shangcheng-2017.csv", "gcj02", "330100"),
)


@dataclass(frozen=True)
class Trial:
    name: str
    wanted: pd.DataFrame
    """With the ids of each record's true POIs in `same`, and of their gates and buildings in `parts`."""
    places: pd.DataFrame


def errors(trial: Trial, *, hide_parts: bool) -> pd.DataFrame:
    """A row for each wanted record. Those that were placed have `exactness` and `error_m`.

    The true POIs are always hidden, as is any place with exactly the name of one. `hide_parts` also hides
    their gates and buildings, and every place whose name or address contains one of their names.
    """
    counties = dict(list(trial.places.groupby("county_code")))
    by_id = trial.places.drop_duplicates("id").set_index("id")
    results = []
    for number, record in enumerate(trial.wanted.itertuples()):
        places, true = counties.get(record.county_code, trial.places[:0]), by_id.loc[record.same]
        hidden = places["name"].isin(true["name"])
        if hide_parts:
            names = "|".join(re.escape(_core(it)) for it in (record.name, *true["name"]))
            hidden |= places["id"].isin(record.parts)
            hidden |= places["name"].str.contains(names) | places["address"].str.contains(names)
        found = AddressBook(places[~hidden]).locate(trial.wanted[number : number + 1])
        if len(found):
            # The nearest, since an institution's true POIs include each of its campuses.
            error_m = distance_m(found["lon"].iloc[0], found["lat"].iloc[0], true["lon"], true["lat"]).min()
            results.append(found.assign(error_m=error_m))
    placed = pd.concat(results) if results else pd.DataFrame(columns=["exactness", "error_m"])
    return trial.wanted[["name", "address"]].join(placed)


def _core(name: str) -> str:
    """A name without its brackets and the divisions before it, unless too little would be left."""
    name = re.sub("(?<=..)[(（].*", "", name)
    rest = gazetteer().split(name)[1]
    return rest if len(rest) > 4 else name


def _with_counties(records: pd.DataFrame, region: str) -> pd.DataFrame:
    records = records.reindex(columns=_COLUMNS).fillna({"name": "", "address": ""})
    codes = records["county_code"].astype("str")
    if (unknown := codes.isna() | codes.str.endswith("00")).any():
        boundaries = builtin_boundaries(region, builtin_divisions())
        codes[unknown] = boundaries.county_of(records["lon"][unknown], records["lat"][unknown]).to_numpy()
    return records.assign(county_code=builtin_divisions().current(codes))


def _pois(shared: Path, file: str, crs: str, region: str) -> pd.DataFrame:
    reading = read_records(shared / "data/poi" / file, find_layer("hospital"), ReadOptions(crs=crs, types=()))
    return _with_counties(reading.records, region)


def _known_ids(ids: str, known: set[str]) -> list[str]:
    return [it for it in ids.split("|") if it in known]


def link_trials(shared: Path, pattern: str = "link-*") -> Iterator[Trial]:
    """Each link case whose right side has positions, with the records that have a counterpart there."""
    for case in read_cases(shared / "benchmarks", pattern):
        if not case.right["lon"].notna().any():
            continue
        places = _with_counties(case.right.dropna(subset="lon"), case.province)
        labels = case.labels.set_index("left_id")[["same", "parts"]]
        labels = labels.map(_known_ids, known=set(places["id"]))
        wanted = _with_counties(case.left, case.province).join(labels, on="id", how="inner")
        trial = Trial(case.name.removeprefix("link-"), wanted[wanted["same"].map(bool)], places)
        yield trial
        if case.name in _OTHER_POIS:
            files, crs = _OTHER_POIS[case.name]
            others = [_pois(shared, file, crs, case.province) for file in files]
            yield replace(
                trial,
                name=f"{trial.name}, with other POIs",
                places=pd.concat([places, *others], ignore_index=True),
            )


def mixed_trials(shared: Path) -> Iterator[Trial]:
    """A sample of POIs of every category, each to be placed from the rest."""
    for name, file, crs, region in _MIXED:
        places = _pois(shared, file, crs, region)
        wanted = places[places["address"] != ""].sample(_SAMPLE, random_state=0)
        ids = wanted["id"].map(lambda it: [it])
        yield Trial(f"POIs of {name}", wanted.assign(same=ids, parts=ids), places)


def _figures(found: pd.DataFrame, asked: int) -> str:
    if found.empty:
        return "none"
    median, ninetieth = found["error_m"].quantile([0.5, 0.9])
    return f"{len(found)} ({len(found) / asked:.0%}): {median:,.0f} / {ninetieth:,.0f}"


def measure(_: Path) -> None:
    shared = Path(os.environ.get("SEISYNC_SHARED", Path(__file__).parents[2] / "shared"))
    if not (shared / "benchmarks").exists():
        print("\nGeocoding was not measured: point SEISYNC_SHARED at the public test data.")
        return
    trials, levels = [*link_trials(shared), *mixed_trials(shared)], list(Exactness)[2:]
    for hide_parts, hidden in ((False, "the true POI"), (True, "everything that bears its name")):
        title = f"Geocoding with {hidden} hidden: placed (share): median / 90th-percentile error in metres"
        table(title, "Case", "Records", "All", *levels)
        for trial in trials:
            found = errors(trial, hide_parts=hide_parts).dropna(subset="exactness")
            groups = (found, *(found[found["exactness"] == it] for it in levels))
            row(trial.name, len(trial.wanted), *(_figures(it, len(trial.wanted)) for it in groups))
