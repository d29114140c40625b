"""The displays draw the numbers of the fits that they are given."""

import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import linear_model
from sklearn.datasets import load_diabetes, load_iris
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler, scale

from sklearn_cd import (
    ConvergenceDisplay,
    ElasticNet,
    ElasticNetCV,
    LabelSpreading,
    Lasso,
    LassoCV,
    LinearSVC,
    LogisticRegression,
    LogisticRegressionCV,
    PathDisplay,
    available_solvers,
    lasso_path,
    logistic_path,
)

pyplot = pytest.importorskip("matplotlib.pyplot")
X, y = load_diabetes(return_X_y=True)
FLOWERS, SPECIES = scale(load_iris().data), load_iris().target


@pytest.fixture(autouse=True)
def headless():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("x", ["time", "n_updates"])
def test_a_history_is_drawn_as_it_is(x):
    model, ax = Lasso(0.1, solver="cyclic").fit(X, y), pyplot.gca()
    display = ConvergenceDisplay.from_estimator(model, x=x, ax=ax, lw=3)
    (line,) = display.lines_["cyclic"]
    assert_array_equal(line.get_data(), [model.history_[x], model.history_["gap"]])
    assert (display.ax_, display.figure_) == (ax, ax.figure)
    assert (ax.get_yscale(), line.get_linewidth()) == ("log", 3)


def test_one_vs_rest_has_three_lines_under_one_name():
    display = ConvergenceDisplay.from_estimator(LinearSVC().fit(FLOWERS, SPECIES), name="svm")
    assert len(display.lines_["svm"]) == 3
    assert len({line.get_color() for line in display.lines_["svm"]}) == 1
    assert legend_of(display.ax_) == ["svm"]


def test_a_gap_of_zero_is_visible():
    display = ConvergenceDisplay.from_estimator(Lasso().fit(X, np.ones(len(X))))
    display.figure_.canvas.draw()
    assert display.ax_.lines[0].get_ydata().min() > 0


def test_a_race_fits_clones_of_a_pipeline():
    pipeline = make_pipeline(StandardScaler(), Lasso(random_state=0))
    weights = {"lasso__sample_weight": np.arange(len(y)) % 3}
    race = ConvergenceDisplay.from_solvers(pipeline, X, y, ["random", "greedy"], fit_params=weights)
    assert pipeline[-1].solver == "auto" and not hasattr(pipeline[-1], "coef_")
    for solver in ("random", "greedy"):
        alone = pipeline.set_params(lasso__solver=solver).fit(X, y, **weights)[-1]
        assert_allclose(race.lines_[solver][0].get_ydata(), alone.history_["gap"])


def test_a_race_of_all_solvers_tells_them_apart():
    pytest.importorskip("faiss")
    model = LabelSpreading(gamma=1, random_state=0)
    race = ConvergenceDisplay.from_solvers(model, FLOWERS[::5], SPECIES[::5])
    assert legend_of(race.ax_) == available_solvers(model)
    looks = {(line.get_color(), line.get_linestyle()) for line in race.ax_.lines}
    assert len(looks) == len(race.lines_)


@pytest.mark.parametrize(
    ("estimator", "options", "cause"),
    [
        (Lasso(), {"solvers": ["cyclic", "cylic"]}, "cylic"),
        (Lasso(), {"solvers": "cyclic"}, "a list"),
        (Lasso(), {"solvers": []}, "a list"),
        (Lasso(), {"x": "epochs"}, "n_updates"),
        (linear_model.Lasso(), {}, "sklearn_cd estimator"),
    ],
)
def test_a_bad_race_is_refused_before_any_fit(estimator, options, cause):
    with pytest.raises(ValueError, match=cause):
        ConvergenceDisplay.from_solvers(estimator, None, None, **options)


@pytest.mark.parametrize("display", [ConvergenceDisplay, PathDisplay])
def test_an_unfitted_estimator_is_refused(display):
    with pytest.raises(NotFittedError):
        display.from_estimator(LassoCV())


def test_each_feature_that_enters_has_its_line():
    alphas, coefs, _ = lasso_path(X, y - y.mean(), alphas=8, eps=0.2)
    names = load_diabetes().feature_names
    display = PathDisplay.from_path(alphas, coefs, feature_names=names)
    assert 0 < len(display.lines_) == coefs.any(axis=1).sum() < 10
    for line in display.lines_:
        expected = [alphas[::-1], coefs[names.index(line.get_label()), ::-1]]
        assert_array_equal(line.get_data(), expected)
    assert display.ax_.get_xscale() == "log"


def test_a_multinomial_path_has_a_colour_for_each_feature():
    display = PathDisplay.from_path(*logistic_path(FLOWERS, SPECIES, Cs=3)[:2], strength_name="C")
    assert len(display.lines_) == 12
    assert sorted(legend_of(display.ax_)) == ["x0", "x1", "x2", "x3"]


def test_a_strength_of_zero_is_on_the_axis():
    display = PathDisplay.from_path([1, 0.1, 0], np.ones((30, 3)))
    assert display.ax_.get_xlim()[0] <= 0
    assert len(display.lines_) == 30 and len(legend_of(display.ax_)) == 10


@pytest.mark.parametrize(
    "search",
    [
        LassoCV(alphas=6, cv=3),
        ElasticNetCV(alphas=6, cv=3, l1_ratio=[0.1, 0.9], positive=True),
        ElasticNetCV(alphas=[0.01, 1], cv=3, l1_ratio=[0.1, 0.9]),
    ],
)
def test_the_curve_and_the_path_pass_through_the_chosen_regression(search):
    search.set_params(tol=1e-10).fit(X, y)
    display = PathDisplay.from_estimator(search, X, y)
    at = list(display.strengths).index(search.alpha_)
    assert_allclose(display.coefs[:, at], search.coef_, atol=1e-4)
    ratio = getattr(search, "l1_ratio_", 1)
    plain = ElasticNet(search.alpha_, l1_ratio=ratio, positive=search.positive, tol=1e-10)
    error = -cross_val_score(plain, X, y, cv=3, scoring="neg_mean_squared_error").mean()
    assert_allclose(np.interp(search.alpha_, *display.score_line_.get_data()), error, rtol=1e-5)
    assert [ax.lines[-1].get_xdata()[0] for ax in display.ax_] == [search.alpha_] * 2


@pytest.mark.parametrize("legacy", [True, False])
@pytest.mark.parametrize("ratios", [{}, {"l1_ratios": [0.0, 1.0]}])
@pytest.mark.parametrize("labels", [SPECIES, SPECIES == 2])
def test_the_curve_of_a_classifier_in_every_layout(legacy, ratios, labels):
    options = {"cv": 4, "scoring": "neg_log_loss"}
    search = LogisticRegressionCV(Cs=[0.1, 1, 3], use_legacy_attributes=legacy, **options, **ratios)
    display = PathDisplay.from_estimator(search.fit(FLOWERS, labels), FLOWERS, labels)
    plain = LogisticRegression(C=display.chosen, l1_ratio=np.ravel(search.l1_ratio_)[0])
    at = list(search.Cs_).index(np.ravel(search.C_)[0])
    scores = cross_val_score(plain, FLOWERS, labels, **options)
    assert_allclose(display.scores[at], scores, atol=1e-3)
    assert_allclose(display.coefs[..., at], search.coef_, atol=1e-3)


def test_without_data_only_the_curve_is_drawn():
    display = PathDisplay.from_estimator(LassoCV(alphas=4).fit(X, y))
    assert display.lines_ == [] and display.ax_.get_ylabel() == "Mean squared error"


@pytest.mark.parametrize(
    ("draw", "cause"),
    [
        (lambda: PathDisplay([1, 2]).plot(), "coefs or scores"),
        (lambda: PathDisplay.from_path([1, 2], np.ones((2, 3))), "last axis"),
        (lambda: PathDisplay([1, 2], scores=[1, 2]).plot(), "a row for each"),
        (lambda: PathDisplay.from_path([1], [[1]], feature_names=["a", "b"]), "feature_names"),
        (lambda: PathDisplay([1], [[1]], scores=[[1]]).plot(pyplot.gca()), "2 axes"),
        (lambda: PathDisplay.from_estimator(Lasso().fit(X, y)), "LassoCV"),
    ],
)
def test_a_bad_path_is_refused(draw, cause):
    with pytest.raises(ValueError, match=cause):
        draw()


def test_without_matplotlib_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match="extra `plot`"):
        ConvergenceDisplay.from_solvers(Lasso(), X, y)


def test_importing_the_package_does_not_import_matplotlib():
    check = "import sys, sklearn_cd; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0


def test_a_race_gives_each_solver_its_time_limit():
    X = np.random.default_rng(0).normal(size=(30, 20))
    solvers = ["cyclic", "ista"]
    race = partial(ConvergenceDisplay.from_solvers, Lasso(1e-3), X, X[:, 0] ** 2, solvers)
    assert [len(found["gap"]) for found in race(time_limit=1e-9).histories.values()] == [1, 1]
    with pytest.raises(ValueError, match="time_limit must be"):
        race(time_limit=0)


def test_inner_solvers_race_under_auto():
    X = np.random.default_rng(0).normal(size=(30, 20))
    y, model = X[:, 0] ** 2, Lasso(0.01, random_state=0)
    display = ConvergenceDisplay.from_solvers(model, X, y, inner_solvers=["hybrid", "greedy"])
    assert list(display.lines_) == ["auto", "auto + hybrid", "auto + greedy"]
    alone = model.set_params(inner_solver="hybrid").fit(X, y).history_
    assert list(display.histories["auto + hybrid"]["gap"]) == list(alone["gap"])
    with pytest.raises(ValueError, match="inner_solver"):
        ConvergenceDisplay.from_solvers(model, X, y, inner_solvers=["svrg"])
