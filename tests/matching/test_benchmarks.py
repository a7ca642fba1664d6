"""The scores on five real, model-labelled cases must not fall."""

import json
import subprocess
import sys

import pytest

from seisync.layers import find_layer
from seisync.matching import consolidate_sites
from seisync.reading import ReadOptions, read_records

# The least precision and F1, and the greatest share sent to review.
CASES = {
    "link-hospitals": ("hospital", "gcj02", 0.995, 0.97, 0.055),
    "link-middle-schools": ("middle_school", "gcj02", 0.99, 0.96, 0.08),
    "sites-universities-nanchang": ("university", "gcj02", 0.99, 0.98, 0.03),
    "sites-universities-shanxi": ("university", "bd09", 0.97, 0.95, 0.12),
    "sites-hospitals-shijingshan": ("hospital", "gcj02", 0.96, 0.98, 0.07),
}


@pytest.mark.parametrize("case", CASES)
def test_the_score_does_not_fall(cli, shared, tmp_path, case):
    layer, crs, precision, f1, review = CASES[case]
    folder, out = shared(f"benchmarks/{case}"), tmp_path / "out.csv"
    if case.startswith("link"):
        command = ["match", folder / "left.csv", folder / "right.csv"]
    else:
        command = ["sites", folder / "pois.csv"]
        command += ["--register", folder / "register.csv"] if (folder / "register.csv").exists() else []
    assert cli(*command, "--layer", layer, "--crs", crs, "--out", out).status == 0
    scorer = [sys.executable, shared("benchmarks/score"), folder, out]
    score = json.loads(subprocess.run(scorer, capture_output=True, check=True).stdout)
    assert score["precision"] >= precision
    assert score["f1"] >= f1
    assert score["review"] <= review

    if case.startswith("link"):
        own = cli(
            "evaluate",
            *command[1:],
            "--labels",
            folder / "truth.csv",
            "--layer",
            layer,
            "--crs",
            crs,
            "--json",
        )
        assert own.json["blocking_recall"] >= 0.99
        assert (own.json["f1"], own.json["review_share"]) == (score["f1"], score["review"])


def test_no_pharmacy_vet_or_clinic_is_a_hospital_site(shared):
    path = shared("data/poi/amap-medical-beijing-2020.csv")
    pois = read_records(path, options=ReadOptions(crs="gcj02")).records
    for records in (pois, pois.drop(columns="category")):
        sites = pois[consolidate_sites(records, find_layer("hospital"))["role"] == "site"]
        assert len(sites) > 2000
        assert (
            sites[sites["name"].str.contains("药房|药店|宠物|动物|兽医|诊所|卫生室")]["name"].tolist() == []
        )
