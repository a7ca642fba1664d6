"""The scores on twelve real, model-labelled cases must not fall, and no dump may flood the review queue."""

import json
import runpy

import pytest

from seisync.layers import builtin_layers, find_layer
from seisync.matching import consolidate_sites
from seisync.reading import ReadOptions, read_records

# The least precision and F1, and the greatest share sent to review.
CASES = {
    "fire-stations-xian": (0.92, 0.92, 0.06),
    "government-xian": (0.93, 0.93, 0.06),
    "hospitals-shijingshan": (0.96, 0.98, 0.05),
    "malls-chengdu": (0.93, 0.91, 0.08),
    "parks-chengdu": (0.92, 0.95, 0.04),
    "petrol-wuhan": (0.98, 0.98, 0.03),
    "police-xian": (0.95, 0.96, 0.06),
    "primary-schools-chengdu": (0.96, 0.97, 0.04),
    "shelters-xian": (0.93, 0.95, 0.06),
    "squares-chengdu": (0.94, 0.95, 0.04),
    "universities-nanchang": (0.99, 0.98, 0.03),
    "universities-shanxi": (0.97, 0.95, 0.12),
}
DUMPS = {"amap-chengdu-west-2020": "wgs84", "baidu-xian-oldtown-a": "bd09"}
MOST_REVIEWS_OF_A_DUMP = 50
MOST_REVIEWS_OF_THE_LINK_CASES = 150


def read(path, crs):
    return read_records(path, options=ReadOptions(crs=crs)).records


def about(folder):
    case = json.loads((folder / "case.json").read_text(encoding="utf-8"))
    return find_layer(case["layer"]), case["crs"]


def reviews(records, layer):
    return int((consolidate_sites(records, layer)["role"] == "review").sum())


@pytest.mark.parametrize("case", CASES)
def test_the_score_does_not_fall(shared, case):
    folder = shared(f"benchmarks/sites-{case}")
    (layer, crs), listed = about(folder), folder / "register.csv"
    register = read(listed, crs) if listed.exists() else None
    found = consolidate_sites(read(folder / "pois.csv", crs), layer, register=register)
    scorer = runpy.run_path(str(shared("benchmarks/score")))["score_sites"]
    score = scorer(folder, found.to_dict("records"), lambda *_: None)
    precision, f1, review = CASES[case]
    assert score["precision"] >= precision
    assert score["f1"] >= f1
    assert score["review"] <= review


@pytest.mark.parametrize("dump", DUMPS)
def test_no_class_asks_much_of_a_dump(shared, dump):
    records = read(shared(f"data/poi/mixed/{dump}.csv"), DUMPS[dump])
    asked = {name: reviews(records, it) for name, it in builtin_layers().items() if it.matching.categories}
    assert len(asked) > 20
    assert {name: count for name, count in asked.items() if count > MOST_REVIEWS_OF_A_DUMP} == {}


def test_the_link_cases_ask_little_about_their_sites(shared):
    asked = {}
    for folder in sorted(shared("benchmarks").glob("link-*")):
        layer, crs = about(folder)
        asked[folder.name] = reviews(read(folder / "right.csv", crs), layer)
    assert 0 < sum(asked.values()) <= MOST_REVIEWS_OF_THE_LINK_CASES, asked
