"""Adjusts the shipped model to people's answers, and scores it on answers that it was not shown.

A frame of *answers* has a row for each pair: its `features` as they were stored, `same`, the `record` that
was asked about, and its layer's `match_cut` and `review_cut`.
"""

import hashlib
from collections.abc import Iterable

import numpy as np
import pandas as pd

from seisync.geo.distance import Floats
from seisync.layers.link_model import LinkModel
from seisync.layers.profile import MatchProfile
from seisync.matching.coded import Bools
from seisync.matching.easy_pairs import easy_pairs
from seisync.matching.features import SIGNS
from seisync.matching.model_choice import shipped_model
from seisync.matching.scoring import fit, probabilities
from seisync.model import Model

FOLDS = 5
# An easy pair that has strayed counts this many times more in the next fit.
_INSISTENCE = 3
_MOST_FITS = 20
_LEAST_CHANCE = 1e-9


class Score(Model):
    """How one model does on labelled pairs. The counts go by the cuts alone, without rivals and vetoes."""

    log_loss: float
    brier: float
    linked_rightly: int
    linked_wrongly: int
    true_below_review_cut: int


def chances_of(model: LinkModel, answers: pd.DataFrame) -> Floats:
    return probabilities(model, _columns(answers))


def score(answers: pd.DataFrame, chances: Floats) -> Score:
    same = answers["same"].to_numpy()
    linked, unasked = chances >= answers["match_cut"].to_numpy(), chances < answers["review_cut"].to_numpy()
    of_the_answer = np.where(same, chances, 1 - chances).clip(_LEAST_CHANCE)
    return Score(
        log_loss=round(float(-np.log(of_the_answer).mean()), 4),
        brier=round(float(((1 - of_the_answer) ** 2).mean()), 4),
        linked_rightly=int((linked & same).sum()),
        linked_wrongly=int((linked & ~same).sum()),
        true_below_review_cut=int((unasked & same).sum()),
    )


def folds_of(records: pd.Series) -> pd.Series:
    """Deals the records into folds. A record's pairs stay together, and equal records are dealt alike."""
    dealt = sorted(set(records), key=lambda record: hashlib.sha256(record.encode()).digest())
    return records.map({record: place % FOLDS for place, record in enumerate(dealt)})


def held_out_chances(
    answers: pd.DataFrame, taught: Bools, scored: Bools, profiles: Iterable[MatchProfile]
) -> Floats:
    """For each `scored` pair, the probability from a refit to the `taught` pairs outside its fold."""
    chances, profiles = np.full(len(answers), np.nan), list(profiles)
    folds = folds_of(answers["record"]).to_numpy()
    for fold in np.unique(folds[scored]):
        held_out = scored & (folds == fold)
        chances[held_out] = chances_of(refit(answers[taught & (folds != fold)], profiles), answers[held_out])
    return chances


def refit(answers: pd.DataFrame, profiles: Iterable[MatchProfile]) -> LinkModel:
    """The shipped model, moved as far as the answers warrant and the easy pairs allow.

    The easy pairs take part with the probabilities that the shipped model gives them, and count for as much
    as it takes to keep each well on its side of the cuts in all these `profiles`.
    """
    shipped = shipped_model()
    if answers.empty:
        return shipped
    easy = easy_pairs()
    anchors = probabilities(shipped, easy)
    floors, ceilings = _limits(anchors, easy["same"].to_numpy(), list(profiles))
    features = pd.concat([_columns(answers), easy[list(SIGNS)]])
    labels, weights = np.concatenate([answers["same"], anchors]), np.ones(len(features))
    for _ in range(_MOST_FITS):
        model = fit(features, labels, weights, start=shipped)
        chances = probabilities(model, easy)
        strayed = (chances < floors) | (chances > ceilings)
        if not strayed.any():
            return model
        weights[len(answers) + np.flatnonzero(strayed)] *= _INSISTENCE
    return shipped


def _limits(anchors: Floats, same: Bools, profiles: list[MatchProfile]) -> tuple[Floats, Floats]:
    """An easy pair may go halfway to the next cut on its wrong side. One beyond every cut is not held."""
    highest, lowest = (pick(it.match_cut for it in profiles) for pick in (max, min))
    review_cut = min(it.review_cut for it in profiles)
    below = np.where(anchors > highest, highest, lowest)
    above = np.where(anchors < review_cut / 2, review_cut, lowest)
    return (
        np.where(same & (anchors > below), (anchors + below) / 2, 0),
        np.where(~same & (anchors < above), (anchors + above) / 2, 1),
    )


def _columns(answers: pd.DataFrame) -> pd.DataFrame:
    """A stored feature that the matcher no longer has is passed over, and one that was not stored is 0."""
    return pd.DataFrame(answers["features"].tolist(), columns=list(SIGNS), dtype=float).fillna(0)
