"""Refitting, on the features that the matcher itself measures for synthetic schools."""

import numpy as np
import pandas as pd
import pytest

from seisync.layers import find_layer
from seisync.matching import match_records
from seisync.matching.features import SIGNS
from seisync.matching.learning import chances_of, folds_of, held_out_chances, refit, score
from seisync.matching.model_choice import shipped_model, with_model
from seisync.matching.scoring import fit
from tests.agency import schools, shifted

LAYER = find_layer("middle_school")
PROFILES = [LAYER.matching]
OURS = schools(40)


def frame(rows):
    return pd.DataFrame(rows).rename(columns={"district": "county_code"})


def with_last_ten(name_of):
    """The schools 20 m off, the last ten under other names."""
    rows = [shifted(row, 20) for row in OURS]
    return frame(rows[:30] + [row | {"name": name_of(n, row["name"])} for n, row in enumerate(rows[30:])])


STRANGERS = with_last_ten(lambda n, name: "甲乙丙丁戊己庚辛壬癸"[n] + "子丑寅卯辰巳午未申酉"[n] + "中学")
LOOKALIKES = with_last_ten(lambda n, name: name[:2] + "实验中学")


def answers_on(right, same, times):
    asking = LAYER.matching.model_copy(update={"match_cut": 1.0, "review_cut": 1e-6})
    layer = LAYER.model_copy(update={"matching": asking})
    found = match_records(frame(OURS), right, layer, with_features=True).dropna(subset="features")
    found = found[(found["left_id"] == found["right_id"]) & found["left_id"].isin(right["id"][30:])]
    assert len(found) >= 5
    answers = pd.DataFrame({"features": found["features"].tolist() * times, "same": same})
    return answers.assign(record=answers.index.astype("str"), match_cut=0.6, review_cut=0.02)


def linked(right, model):
    found = match_records(frame(OURS), right, with_model(LAYER, model))
    return set(found.loc[found["decision"] == "match", "left_id"])


def probable(right, model):
    """Whatever the rules may then hold back."""
    found = match_records(frame(OURS), right, with_model(LAYER, model))
    return set(found.loc[found["score"] >= LAYER.matching.match_cut, "left_id"])


def unguarded(answers):
    table = pd.DataFrame(answers["features"].tolist(), columns=list(SIGNS)).fillna(0)
    return fit(table, answers["same"], start=shipped_model())


def test_a_run_of_rejections_leaves_equal_names_on_one_site_linked():
    answers = pd.concat([answers_on(it, False, 300) for it in (LOOKALIKES, STRANGERS)])
    # Even a clerk who rejects the plainest pairs is not followed that far.
    answers = pd.concat([answers, answers_on(with_last_ten(lambda n, name: name), False, 5)])
    model, sure = refit(answers, PROFILES), {row["id"] for row in OURS[:30]}
    assert not sure <= linked(LOOKALIKES, unguarded(answers))
    assert sure <= linked(LOOKALIKES, model)
    assert chances_of(model, answers).mean() < chances_of(shipped_model(), answers).mean() / 2


def test_a_run_of_acceptances_makes_no_strangers_match():
    answers = pd.concat([answers_on(LOOKALIKES, True, 100), answers_on(STRANGERS, True, 20)])
    model, strangers = refit(answers, PROFILES), set(STRANGERS["id"][30:])
    assert probable(STRANGERS, unguarded(answers)) & strangers
    assert not probable(STRANGERS, model) & strangers
    assert chances_of(model, answers).mean() > chances_of(shipped_model(), answers).mean()


def test_a_forgotten_feature_is_passed_over_and_a_missing_one_is_zero():
    first = next(iter(SIGNS))
    stored = [{first: 1.0}, {first: 1.0, "no_longer_measured": 1.0}, dict.fromkeys(SIGNS, 0.0) | {first: 1.0}]
    assert len(set(chances_of(shipped_model(), pd.DataFrame({"features": stored})))) == 1


def test_folds_keep_a_record_together_in_any_order():
    records = pd.Series([f"S{n // 3}" for n in range(60)])
    folds = folds_of(records)
    assert folds.groupby(records).nunique().max() == 1
    assert folds.value_counts().tolist() == [12] * 5
    assert folds_of(records[::-1]).sort_index().equals(folds)


def test_a_pair_is_scored_without_its_own_records_answers():
    answers = answers_on(LOOKALIKES, True, 2)
    every, own = np.ones(len(answers), dtype=bool), (answers["record"] == "0").to_numpy()
    told_otherwise = answers.assign(same=~own)
    one, other = (held_out_chances(it, every, every, PROFILES) for it in (answers, told_otherwise))
    assert one[own] == other[own]
    assert (one != other).any()


def test_the_score_counts_by_each_pairs_cuts():
    answers = pd.DataFrame({"same": [True, False, True, False], "match_cut": [0.6, 0.6, 0.6, 0.9]})
    found = score(answers.assign(review_cut=0.02), np.array([0.8, 0.8, 0.01, 0.8]))
    assert (found.linked_rightly, found.linked_wrongly, found.true_below_review_cut) == (1, 1, 1)
    assert found.log_loss == pytest.approx(-np.log([0.8, 0.2, 0.01, 0.2]).mean(), abs=1e-4)
    assert found.brier == pytest.approx((0.04 + 0.64 + 0.9801 + 0.64) / 4, abs=1e-4)
