"""Default fits on real data converge, or share one cap. tools/solver_grid.py runs every pair."""

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.datasets import load_digits
from sklearn.exceptions import ConvergenceWarning
from sklearn.preprocessing import scale

from sklearn_cd import L1LogisticRegression, LabelPropagation, LabelSpreading, LinearSVC
from sklearn_cd._solvers.coordinate import budget as costs
from sklearn_cd._solvers.samplewise import stages

X, Y = (part[:150] for part in load_digits(return_X_y=True))
X = scale(X)
GRAPH_SOLVERS = ["greedy", "accelerated-greedy", "accelerated-semi-greedy", "block-newton", "ista"]
#: The solvers that are slowest on each model.
SLOWEST = [
    (L1LogisticRegression(), ["accelerated-greedy", "accelerated-semi-greedy", "svrg"]),
    (LinearSVC(loss="hinge"), ["accelerated-semi-greedy", "sdna", "block-newton"]),
    (LinearSVC("elasticnet"), ["greedy"]),
    (LinearSVC("l1"), ["cyclic", "svrg"]),
    (LabelPropagation("knn"), GRAPH_SOLVERS),
    (LabelSpreading(gamma=1 / 16), GRAPH_SOLVERS),
]


@pytest.mark.parametrize(
    ("model", "solver"),
    [
        pytest.param(model, name, marks=() if name in names[:2] else pytest.mark.slow)
        for model, names in SLOWEST
        for name in names
    ],
    ids=str,
)
def test_the_slowest_pairs_converge(model, solver):
    y = np.where(np.arange(len(Y)) % 3, -1, Y) if hasattr(model, "kernel") else Y
    best = clone(model).set_params(tol=1e-8).fit(X, y)
    model = clone(model).set_params(solver=solver, random_state=0).fit(X, y)
    if hasattr(model, "kernel"):
        assert np.abs(model.label_distributions_ - best.label_distributions_).max() <= model.tol
    else:
        assert model.objective_ == pytest.approx(best.objective_, rel=model.tol)


def test_the_classes_of_a_fit_share_its_cap(monkeypatch):
    monkeypatch.setattr(costs, "PATIENCE", 1e7)
    monkeypatch.setattr(costs, "MIN_EPOCHS", 1)
    model, updates = LinearSVC(loss="hinge", solver="ista", tol=0), []
    for y in (Y == 0, Y):
        with pytest.warns(ConvergenceWarning, match="solver='auto', which is faster"):
            history = model.fit(X, y).history_
        last = np.append(np.diff(history["problem"]) != 0, True)
        updates.append(history["n_updates"][last].sum())
    assert updates[0] < updates[1] < 2 * updates[0]


def test_svrg_recovers_from_a_stage_that_diverges(monkeypatch):
    monkeypatch.setattr(stages, "BOLDNESS", 1e4)
    model = LinearSVC("l1", solver="svrg", random_state=0).fit(X, Y == 8)
    assert model.objective_ == pytest.approx(LinearSVC("l1").fit(X, Y == 8).objective_, rel=1e-4)
    assert np.isfinite(model.history_["objective"]).all()
