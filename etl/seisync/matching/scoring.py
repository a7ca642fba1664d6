"""The one model: from a pair's features to the probability that its two records are one institution."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from seisync.errors import InputError
from seisync.geo.distance import Floats
from seisync.language import Message, listing
from seisync.layers.link_model import LinkModel
from seisync.layers.profile import MatchProfile
from seisync.matching.features import SIGNS
from seisync.matching.model_choice import shipped_model

# Each weight is held towards its starting value as if by this many labelled records.
_RESTRAINT = 1.0
_DECIMALS = 3


def model_of(profile: MatchProfile) -> LinkModel:
    """The model that a layer is matched with: its workspace's own, or else the shipped one.

    Raises:
        InputError: It has a weight for a feature that the matcher does not measure.
    """
    model = profile.model or shipped_model()
    if unknown := sorted(model.weights.keys() - SIGNS.keys()):
        raise InputError(
            Message(
                "The matching model has weights for unknown features ({features}). "
                "Make it again with `seisync learn`.",
                features=listing(unknown),
            )
        )
    return model


def probabilities(model: LinkModel, features: Mapping[str, ArrayLike]) -> Floats:
    logits = np.full(len(np.asarray(features[next(iter(SIGNS))])), model.intercept)
    for name, weight in model.weights.items():
        logits += weight * np.asarray(features[name], dtype=float)
    return _logistic(logits)


def fit(
    features: Mapping[str, ArrayLike],
    same: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    start: LinkModel | None = None,
) -> LinkModel:
    """The model that best explains labelled pairs, with each feature held to the direction in `SIGNS`.

    Args:
        features: A column for each feature, with a row for each pair.
        same: Whether each pair is one institution.
        weights: How much each pair counts; by default 1.
        start: A model to adjust. The weights move from its own only as far as the pairs warrant.
    """
    from scipy.optimize import minimize

    labels = np.asarray(same, dtype=float)
    counts = np.ones(len(labels)) if weights is None else np.asarray(weights, dtype=float)
    table = np.column_stack([*(np.asarray(features[it], dtype=float) for it in SIGNS), np.ones(len(labels))])
    prior = np.array([*(start.weights.get(it, 0.0) if start else 0.0 for it in SIGNS), 0.0])
    prior[-1] = start.intercept if start else 0.0
    restraint = np.array([*(_RESTRAINT for _ in SIGNS), _RESTRAINT if start else 0.0])

    def loss(numbers: Floats) -> tuple[float, Floats]:
        logits, moved = table @ numbers, numbers - prior
        value = counts @ (np.logaddexp(0, logits) - labels * logits) + restraint @ moved**2 / 2
        return value, table.T @ (counts * (_logistic(logits) - labels)) + restraint * moved

    bounds = [*((0, None) if sign > 0 else (None, 0) for sign in SIGNS.values()), (None, None)]
    found = minimize(loss, prior, jac=True, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-13})
    *fitted, intercept = (found.x.round(_DECIMALS) + 0.0).tolist()
    return LinkModel(intercept=intercept, weights=dict(zip(SIGNS, fitted, strict=True)))


def _logistic(logits: Floats) -> Floats:
    return np.asarray(np.exp(-np.logaddexp(0, -logits)))
