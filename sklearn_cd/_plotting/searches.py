"""Reads what a cross-validated estimator found, whichever layout its attributes have."""

from typing import Any, NamedTuple

import numpy as np
from sklearn.base import is_classifier

from sklearn_cd._estimators.linear import ElasticNet, LogisticRegression
from sklearn_cd._typing import Floats


class Search(NamedTuple):
    """A search over strengths, at the L1 share that was chosen."""

    strengths: Floats
    #: A row for each strength, and a column for each fold.
    scores: Floats
    chosen: float
    score_name: str
    #: An unfitted estimator of the same model at one strength.
    model: Any


def read_search(estimator: Any) -> Search:
    return _logistic(estimator) if is_classifier(estimator) else _least_squares(estimator)


def _least_squares(estimator: Any) -> Search:
    ratios = np.ravel(getattr(estimator, "l1_ratio", 1.0))
    ratio = float(getattr(estimator, "l1_ratio_", 1.0))
    row = _nearest(ratios, ratio)
    grids = np.broadcast_to(estimator.alphas_, (len(ratios), estimator.alphas_.shape[-1]))
    errors = estimator.mse_path_.reshape(*grids.shape, -1)
    model = _like(estimator, ElasticNet()).set_params(l1_ratio=ratio, precompute=False)
    return Search(grids[row], errors[row], float(estimator.alpha_), "Mean squared error", model)


def _logistic(estimator: Any) -> Search:
    Cs, ratios, scores = estimator.Cs_, estimator.l1_ratios_, estimator.scores_
    if isinstance(scores, dict):
        # The legacy layout repeats one table for each class, with the L1 shares last.
        scores = np.atleast_3d(next(iter(scores.values()))).swapaxes(1, 2)
    row = _nearest(ratios, np.ravel(estimator.l1_ratio_)[0])
    model = _like(estimator, LogisticRegression())
    model.set_params(penalty="auto", l1_ratio=float(ratios[row]))
    chosen = float(np.ravel(estimator.C_)[0])
    return Search(Cs, scores[:, row].T, chosen, _score_name(estimator.scoring), model)


def _nearest(ratios: Floats, ratio: float) -> int:
    """Without a refit, the chosen share is a mean over the folds, and may be off the grid."""
    return int(np.abs(ratios - ratio).argmin())


def _like(estimator: Any, model: Any) -> Any:
    ours = estimator.get_params(deep=False)
    shared = ours.keys() & model.get_params(deep=False).keys() - {"verbose", "n_jobs"}
    return model.set_params(**{name: ours[name] for name in shared})


def _score_name(scoring: Any) -> str:
    if scoring is None or scoring == "warn":
        return "Accuracy"
    return scoring.replace("_", " ").capitalize() if isinstance(scoring, str) else "Score"
