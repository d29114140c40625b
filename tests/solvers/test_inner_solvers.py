"""`inner_solver`: every rule and scheme, on every kind of subproblem of the tuned solvers."""

import numpy as np
import pytest
import truth
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone, is_regressor
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from text_cases import documents

import sklearn_cd as cd
from sklearn_cd._solvers.table import INNER_SOLVERS

pytestmark = pytest.mark.filterwarnings("error::sklearn.exceptions.ConvergenceWarning")


def dense(n_samples, n_features):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((n_samples, n_features)) + rng.standard_normal((n_samples, 1)) + 1
    scores = X[:, :5] @ rng.standard_normal(5) + rng.standard_normal(n_samples)
    return X, np.digitize(scores, np.quantile(scores, [1 / 3, 2 / 3]))


TALL, WIDE, TEXT = dense(150, 12), dense(30, 400), documents(300, 1500, 80, 4)
QUICK_NAMES = {"shuffled", "greedy", "accelerated-hybrid"}
#: The model, its data, its classes, and a method that its route must hold.
CASES = {
    "tiny lasso": (cd.Lasso(0.01), TALL, 3, "gram-model"),
    "wide lasso": (cd.Lasso(0.02), WIDE, 3, "working-set"),
    "text lasso": (cd.Lasso(1e-3), TEXT, 3, "working-set"),
    "ridge": (cd.Ridge(), TALL, 3, "gram-model"),
    "wide ridge": (cd.Ridge(fit_intercept=False), WIDE, 3, "row-space"),
    "wide logistic": (cd.LogisticRegression(), WIDE, 2, "row-space"),
    "multinomial": (cd.LogisticRegression(), TALL, 3, "newton"),
    "unpenalised": (cd.LogisticRegression(C=np.inf), TALL, 2, "newton"),
    "bounded": (cd.LogisticRegression(bounds=(-0.1, 0.3)), TALL, 3, "proximal-newton"),
    "text multinomial": (cd.LogisticRegression(C=10, l1_ratio=1), TEXT, 3, "working-set"),
    "hinge": (cd.LinearSVC(loss="hinge"), TALL, 2, "multipliers"),
    "dual hinge": (cd.LinearSVC(loss="hinge"), TEXT, 2, "dual-ascent"),
    "dual logistic": (cd.LogisticRegression(), TEXT, 2, "dual-ascent"),
    "dual multinomial": (cd.LogisticRegression(), TEXT, 3, "dual-ascent"),
    "dual ridge": (cd.Ridge(), TEXT, 3, "dual-ascent"),
    "wide svm": (cd.LinearSVC(), WIDE, 2, "dual-ascent"),
    "groups": (cd.GroupLasso(np.arange(400) // 4, 0.02), WIDE, 3, "working-set"),
    "logistic groups": (cd.GroupLogisticRegression(np.arange(12) // 3), TALL, 3, "gram-model"),
}


def fit(case, **params):
    model, (X, y), n_classes, _ = CASES[case]
    y = y.astype(float) if is_regressor(model) else np.minimum(y, n_classes - 1)
    return clone(model).set_params(tol=1e-8, **params).fit(X, y), X, y


def pairing(case, name):
    """The quick suite has every name on three cases, and three names on every case."""
    is_quick = case in {"wide lasso", "ridge", "dual hinge"} or name in QUICK_NAMES
    return pytest.param(case, name, marks=() if is_quick else pytest.mark.slow)


@pytest.mark.parametrize(("case", "name"), [pairing(c, n) for c in CASES for n in INNER_SOLVERS])
def test_every_inner_solver_reaches_the_optimum(case, name):
    if name == "greedy-mips":
        pytest.importorskip("faiss")
    fitted, X, y = fit(case, inner_solver=name)
    assert {name, CASES[case][-1]} <= set(fitted.route_)
    assert "momentum-sweeps" not in fitted.route_
    assert_allclose(fitted.objective_, fit(case)[0].objective_, rtol=2e-8)
    if "groups" not in case:
        assert_allclose(truth.objective(fitted, X, y), fitted.objective_, rtol=1e-9)


@pytest.mark.parametrize("case", ["wide lasso", "wide logistic"])
@pytest.mark.parametrize(
    "partitioner",
    ["spectral", "random", KMeans(3), KMeans(300), np.arange(400) % 5, np.arange(30) % 4],
    ids=["spectral", "random", "clusterer", "many clusters", "features", "samples"],
)
def test_every_kind_of_partitioner_serves(case, partitioner):
    fitted = fit(case, inner_solver="hybrid", partitioner=partitioner)[0]
    assert_allclose(fitted.objective_, fit(case)[0].objective_, rtol=2e-8)


def test_labels_must_fit_the_features_or_the_samples():
    with pytest.raises(ValueError, match="one label for each of the 400"):
        fit("wide lasso", inner_solver="hybrid", partitioner=[0, 1, 2])


def test_partitions_are_reused_between_newton_steps():
    sizes = []

    class Counting(KMeans):
        def fit_predict(self, X):
            sizes.append(len(X))
            return super().fit_predict(X)

    fitted = fit("unpenalised", inner_solver="hybrid", partitioner=Counting(3))[0]
    assert np.max(fitted.n_iter_) > 3
    assert sizes == [12]


def test_more_partitions_take_fewer_updates():
    one, many = (
        fit("text lasso", inner_solver="hybrid", n_partitions=count)[0].history_["n_updates"][-1]
        for count in (1, 16)
    )
    assert many < 0.5 * one


def test_it_needs_no_seed_and_a_named_solver_ignores_it():
    first, second = (fit("text lasso", inner_solver="hybrid")[0] for _ in range(2))
    assert_array_equal(first.coef_, second.coef_)
    assert fit("tiny lasso", solver="cyclic", inner_solver="greedy")[0].route_ == ("cyclic",)


@pytest.mark.parametrize("name", ["sdca", "auto", 3])
def test_only_coordinate_solvers_go_inside(name):
    with pytest.raises(ValueError, match="'inner_solver' parameter of Lasso"):
        fit("tiny lasso", inner_solver=name)


def test_several_targets_use_it():
    X, y = TALL
    Y = y[:, None] + X[:, :4]
    for model in cd.Lasso(0.01), cd.Ridge():
        fitted = clone(model).set_params(inner_solver="greedy").fit(X, Y)
        assert "greedy" in fitted.route_
        assert_allclose(fitted.coef_, model.fit(X, Y).coef_, atol=1e-6)


def test_paths_and_cross_validation_use_it():
    X, y = WIDE
    alphas = [0.3, 0.1, 0.03]
    own, named = (
        cd.lasso_path(X, y, alphas=alphas, tol=1e-10, inner_solver=name)[1]
        for name in (None, "hybrid")
    )
    assert_allclose(named, own, atol=1e-6)
    for model in cd.LassoCV(alphas=alphas, cv=2), cd.LogisticRegressionCV(Cs=[0.1, 1], cv=2):
        fitted = clone(model).set_params(inner_solver="hybrid").fit(X, y % 2)
        assert "hybrid" in fitted.route_
        assert_allclose(fitted.coef_, model.fit(X, y % 2).coef_, atol=1e-4)


def test_a_search_over_inner_solvers_finds_one_score():
    X, y = WIDE
    grid = {
        "logisticregression__inner_solver": [None, "cyclic", "hybrid", "accelerated-hybrid"],
        "logisticregression__n_partitions": [2, 16],
    }
    pipeline = make_pipeline(StandardScaler(), cd.LogisticRegression(l1_ratio=1))
    search = GridSearchCV(pipeline, grid, cv=2, scoring="neg_log_loss").fit(X, y > 0)
    assert np.ptp(search.cv_results_["mean_test_score"]) < 1e-6


def test_a_time_limit_ends_the_dual_sweeps_between_checks():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(60, 400)) + 1, rng.integers(2, size=60)
    model = cd.LinearSVC(inner_solver="greedy", solver_options={"time_limit": 1e-9})
    with pytest.warns(ConvergenceWarning, match="time_limit"):
        model.fit(X, y)
    assert (model.solver_, model.n_iter_) == ("dual-newton", 1)
