"""Weights near the end of float64's range give the right model, and no warning from NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone, is_classifier
from truth import assert_certified

import sklearn_cd as cd

rng = np.random.default_rng(0)
X = rng.normal(size=(40, 3))
Y = X @ [2, -1, 0] + rng.normal(size=40)
#: From 1 down to subnormal numbers.
FADING = rng.permutation(np.exp(-np.r_[np.zeros(24), np.linspace(40, 744, 16)]))
COUNTS = rng.integers(1, 4, 40).astype(float)
GROUPS = [0, 0, 1]
RELATIVE = [cd.Lasso(0.1), cd.ElasticNet(0.1), cd.GroupLasso(GROUPS, alpha=0.1), cd.LassoCV(cv=2)]


def target(model):
    return Y > 0 if is_classifier(model) else Y


@pytest.mark.parametrize(
    "model",
    [cd.Ridge(), cd.Lasso(0.1), cd.LogisticRegression(), cd.LinearSVC(loss="hinge")],
    ids=repr,
)
def test_every_solver_reaches_the_optimum(model):
    best = clone(model).set_params(tol=1e-10).fit(X, target(model), FADING * (FADING > 1e-10))
    for solver in cd.available_solvers(model):
        fit = clone(model).set_params(solver=solver, random_state=0).fit(X, target(model), FADING)
        assert fit.objective_ - fit.dual_gap_ <= best.objective_ * (1 + 1e-12), solver
        assert_allclose(fit.objective_, best.objective_, rtol=2 * fit.tol, err_msg=solver)


@pytest.mark.parametrize(
    "model",
    [
        *RELATIVE,
        cd.LogisticRegression(),
        cd.LogisticRegressionCV(Cs=2, cv=2),
        cd.LinearSVC(multi_class="crammer_singer"),
        cd.GroupLogisticRegression(GROUPS),
    ],
    ids=repr,
)
def test_faint_rows_change_nothing(model):
    y = np.digitize(Y, [-1, 1]) if is_classifier(model) else Y
    model = clone(model).set_params(tol=1e-10)
    expected = clone(model).fit(X, y, FADING * (FADING > 1e-10))
    assert_allclose(model.fit(X, y, FADING).coef_, expected.coef_, atol=1e-4)


@pytest.mark.parametrize("unit", [np.exp(-700), 2.0**-1070])
@pytest.mark.parametrize("model", RELATIVE, ids=repr)
def test_a_mean_loss_ignores_the_unit_of_the_weights(model, unit):
    model = clone(model).set_params(tol=1e-10)
    expected = clone(model).fit(X, Y, COUNTS)
    assert_allclose(model.fit(X, Y, unit * COUNTS).coef_, expected.coef_, atol=1e-4)
    assert_allclose(model.objective_, expected.objective_)


def test_a_summed_loss_takes_tiny_weights_but_not_subnormal_ones():
    unit = np.exp(-700)
    mean = np.average(Y, weights=COUNTS)
    model = cd.Ridge().fit(X, Y, unit * COUNTS)
    assert_allclose(model.predict(X), mean)
    assert_allclose(model.objective_ / unit, COUNTS @ (Y - mean) ** 2)
    with pytest.raises(ValueError, match="weights are too small"):
        cd.Ridge().fit(X, Y, 1e-320 * COUNTS)


def test_each_fold_judges_its_own_weights():
    weights, model = np.repeat([1, np.exp(-700)], 20), cd.LassoCV(alphas=[0.1], cv=2, tol=1e-10)
    assert_allclose(model.fit(X, Y, weights).mse_path_, clone(model).fit(X, Y).mse_path_, rtol=1e-4)


def test_paths_ignore_faint_rows():
    kept = FADING * (FADING > 1e-10)
    for path, y in ((cd.lasso_path, Y), (cd.logistic_path, Y > 0)):
        found, expected = (path(X, y, sample_weight=each, tol=1e-10)[1] for each in (FADING, kept))
        assert_allclose(found, expected, atol=1e-3)


def test_balancing_restores_a_faint_class():
    model = cd.LogisticRegression(class_weight="balanced")
    data = X, Y > 0, np.where(Y > 0, np.exp(-700), 1)
    assert_certified(model.fit(*data), *data)
