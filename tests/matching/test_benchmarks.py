"""Floors on the real, model-labelled link cases. Each province is scored by a model that never saw it."""

import json
import subprocess
import sys

import numpy as np
import pytest

from benchmarks.matcher import (
    calibration,
    examples,
    read_cases,
    summary,
    train,
    without_descriptors,
    without_synonyms,
)
from seisync.layers import find_layer
from seisync.matching import consolidate_sites
from seisync.matching.model_choice import shipped_model
from seisync.matching.scoring import probabilities
from seisync.reading import ReadOptions, read_records

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def cases(shared):
    return read_cases(shared("benchmarks"))


@pytest.fixture(scope="module")
def pairs(cases):
    return examples(cases)


@pytest.fixture(scope="module")
def unseen(cases, pairs):
    return {province: train(pairs, without=province) for province in {it.province for it in cases}}


def test_a_province_that_the_model_never_saw_is_linked(cases, unseen):
    scores = {case.name: case.scored(unseen[case.province]) for case in cases}
    precision, f1 = summary(list(scores.values()))
    assert precision >= 0.99
    assert f1 >= 0.95
    assert min(it.f1 for it in scores.values()) >= 0.88
    assert min(it.blocking_recall for it in scores.values()) >= 0.98
    assert scores["link-hospitals"].f1 >= 0.97
    assert scores["link-middle-schools"].f1 >= 0.96
    asked = sum(it.review_share * it.labelled for it in scores.values())
    assert asked / sum(it.labelled for it in scores.values()) <= 0.12


@pytest.mark.parametrize(("thinned", "least_f1"), [(without_descriptors, 0.93), (without_synonyms, 0.91)])
def test_it_is_linked_in_words_that_the_vocabulary_lacks(cases, unseen, thinned, least_f1):
    precision, f1 = summary([thinned(case).scored(unseen[case.province]) for case in cases])
    assert precision >= 0.985
    assert f1 >= least_f1


def test_the_score_is_a_probability_in_a_province_never_seen(pairs, unseen):
    for said, found in calibration(pairs, unseen).values():
        assert found == pytest.approx(said, abs=min(0.13, 3 * said))


def test_the_shipped_model_is_what_make_model_builds(pairs):
    apart = probabilities(train(pairs), pairs) - probabilities(shipped_model(), pairs)
    assert np.abs(apart).max() < 0.05, "The features have changed. Run `make model`."


def test_evaluate_agrees_with_the_benchmarks_own_scorer(cli, shared, tmp_path):
    folder, out = shared("benchmarks/link-middle-schools"), tmp_path / "out.csv"
    files = [folder / "left.csv", folder / "right.csv", "--layer", "middle_school", "--crs", "gcj02"]
    assert cli("match", *files, "--out", out).status == 0
    scorer = [sys.executable, shared("benchmarks/score"), folder, out]
    score = json.loads(subprocess.run(scorer, capture_output=True, check=True).stdout)
    own = cli("evaluate", *files, "--labels", folder / "truth.csv", "--json").json
    assert (own["f1"], own["review_share"]) == (score["f1"], score["review"])


def test_no_pharmacy_vet_or_clinic_is_a_hospital_site(shared):
    path = shared("data/poi/amap-medical-beijing-2020.csv")
    pois = read_records(path, options=ReadOptions(crs="gcj02")).records
    for records in (pois, pois.drop(columns="category")):
        sites = pois[consolidate_sites(records, find_layer("hospital"))["role"] == "site"]
        assert len(sites) > 2000
        assert (
            sites[sites["name"].str.contains("药房|药店|宠物|动物|兽医|诊所|卫生室")]["name"].tolist() == []
        )
