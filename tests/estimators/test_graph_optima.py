"""The graph models reach their fixed points, and `dual_gap_` never understates the error."""

from functools import cache

import numpy as np
import pytest
from graph_truth import KINDS, graph_of, partly_labelled, true_distributions
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn import semi_supervised
from sklearn.datasets import load_iris, make_classification, make_moons
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.neighbors import kneighbors_graph
from sklearn.preprocessing import scale

from sklearn_cd import LabelPropagation, LabelSpreading, available_solvers
from sklearn_cd._linalg.graph import elimination
from sklearn_cd._problems.formulations.choice import formulate
from sklearn_cd._problems.graph import PropagationProblem

SOLVERS = available_solvers(LabelPropagation())


def model_for(alpha, kernel="precomputed", **parameters):
    if alpha is None:
        return LabelPropagation(kernel, random_state=0, **parameters)
    return LabelSpreading(kernel, alpha=alpha, random_state=0, **parameters)


@cache
def case(kind, alpha, n_samples=50, n_classes=3):
    X, y = partly_labelled(n_samples, n_classes, share=0.15)
    W = graph_of(X, kind)
    return W, y, true_distributions(W, y, alpha)


def assert_certified(model, truth):
    assert model.converged_
    assert np.abs(model.label_distributions_ - truth).max() <= model.dual_gap_ + 1e-15
    assert model.dual_gap_ <= model.tol


def path(size):
    y = np.full(size, -1)
    y[[0, -1]] = 0, 1
    return sparse.diags([np.ones(size - 1)] * 2, [1, -1]).tocsr(), y


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("alpha", [None, 0.6])
@pytest.mark.parametrize("kind", KINDS)
def test_every_solver_reaches_the_fixed_point(kind, alpha, solver):
    if solver == "greedy-mips":
        pytest.importorskip("faiss")
    W, y, truth = case(kind, alpha)
    assert_certified(model_for(alpha, solver=solver, tol=1e-6).fit(W, y), truth)


@pytest.mark.parametrize("solver", ["auto", "working-set"])
@pytest.mark.parametrize("n_classes", [2, 5])
@pytest.mark.parametrize("alpha", [None, 0.2, 0.95])
@pytest.mark.parametrize("kind", ["dense", "sparse", "sparse directed"])
def test_graphs_too_large_to_eliminate_outright(kind, alpha, n_classes, solver):
    W, y, truth = case(kind, alpha, 380, n_classes)
    assert_certified(model_for(alpha, solver=solver).fit(W, y), truth)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("share", [0.01, 0.7])
def test_iterative_solves_at_a_loose_tol(share, directed):
    X, y = partly_labelled(8000, share=share)
    W = kneighbors_graph(X, 12)
    W = W if directed else W.maximum(W.T)
    free = y < 0
    system = (sparse.diags(np.ravel(W.sum(axis=1))) - W)[free][:, free]
    truth = (y[:, None] == np.arange(3)).astype(float)
    truth[free] = sparse.linalg.splu(system.tocsc()).solve(W[free] @ truth)
    model = model_for(None, tol=0.1).fit(W, y)
    assert_certified(model, truth)
    assert model.dual_gap_ > 1e-8, "elimination should not have been needed"


@pytest.mark.parametrize("max_iter", [1, 3, 10])
@pytest.mark.parametrize("alpha", [None, 0.9])
@pytest.mark.parametrize("kind", KINDS)
def test_a_fit_cut_short_warns_with_a_true_bound(kind, alpha, max_iter):
    W, y, truth = case(kind, alpha)
    with pytest.warns(ConvergenceWarning, match="label_distributions_"):
        model = model_for(alpha, solver="random", max_iter=max_iter, tol=1e-9).fit(W, y)
    assert not model.converged_
    assert model.n_iter_ == max_iter
    assert np.abs(model.label_distributions_ - truth).max() <= model.dual_gap_


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(derandomize=True, deadline=None, max_examples=120, database=None)
@given(
    seed=st.integers(0, 2**16),
    size=st.integers(2, 25),
    density=st.sampled_from([0.08, 0.3, 1.0]),
    decades=st.sampled_from([0, 3, 100]),
    alpha=st.sampled_from([None, None, 0.1, 0.9]),
    solver=st.sampled_from(["auto", "auto", "cyclic", "greedy", "fista", "working-set"]),
    layout=st.sampled_from([np.asarray, np.asfortranarray, sparse.csr_array, sparse.csc_matrix]),
    symmetric=st.booleans(),
)
def test_random_graphs(seed, size, density, decades, alpha, solver, layout, symmetric):
    rng = np.random.default_rng(seed)
    W = 10 ** (-decades * rng.random((size, size))) * (rng.random((size, size)) < density)
    W = np.maximum(W, W.T) if symmetric else W
    y = np.where(rng.random(size) < 0.2, rng.integers(3, size=size), -1)
    y[:2] = 0, 1
    model = model_for(alpha, solver=solver, max_iter=30 if solver != "working-set" else 3)
    error = np.abs(model.fit(layout(W), y).label_distributions_ - true_distributions(W, y, alpha))
    assert error.max() <= model.dual_gap_ + 1e-15
    assert model.converged_ or solver != "auto"


@pytest.mark.parametrize("alpha", [None, 0.2])
@pytest.mark.parametrize(
    "data",
    [
        load_iris(return_X_y=True),
        make_classification(150, n_features=12, random_state=0),
        make_moons(400, noise=0.1, random_state=0),
    ],
    ids=["iris", "classification", "moons"],
)
def test_default_gamma_is_solved_whatever_its_weights(data, alpha):
    X, y = scale(data[0]), np.where(np.arange(len(data[1])) % 7, -1, data[1])
    truth = true_distributions(np.exp(-20 * cdist(X, X, "sqeuclidean")), y, alpha)
    assert_certified(model_for(alpha, "rbf").fit(X, y), truth)


def weakly_tied_path(size):
    """Resistances over 60 decades: the potential is known, but no residual can certify it."""
    resistances = 10 ** np.random.default_rng(0).uniform(0, 60, size - 1)
    W = sparse.diags([1 / resistances] * 2, [1, -1]).tocsr()
    return W, path(size)[1], np.append(0, resistances.cumsum()) / resistances.sum()


def test_sparse_elimination_is_exact_on_uneven_weights():
    W, y, truth = weakly_tied_path(2000)
    assert_allclose(model_for(None).fit(W, y).label_distributions_[:, 1], truth, rtol=1e-10)


def test_elimination_that_memory_cannot_hold_is_reported(monkeypatch):
    monkeypatch.setattr(elimination, "fits_in_memory", lambda _: False)
    W, y, _ = weakly_tied_path(2000)
    with pytest.warns(ConvergenceWarning, match="memory cannot hold"):
        model = model_for(None).fit(W, y)
    assert not model.converged_
    assert_allclose(model.label_distributions_.sum(axis=1), 1)


@pytest.mark.parametrize("solver", ["auto", "cyclic", "greedy", "fista"])
def test_chains_are_linear(solver):
    X, y = 0.7 * np.arange(8)[:, None], path(8)[1]
    model = model_for(None, "rbf", solver=solver).fit(X, y)
    assert_allclose(model.label_distributions_[:, 1], np.linspace(0, 1, 8), atol=1e-3)
    model = model_for(None, solver=solver).fit(*path(100))
    assert_allclose(model.label_distributions_[:, 1], np.linspace(0, 1, 100), atol=1e-3)


@pytest.mark.parametrize(
    ("solver", "size", "alpha"),
    [("auto", 100, 0.2), ("auto", 400, 0.2), ("auto", 400, 0.9), ("greedy", 100, 0.2)],
)
def test_spreading_is_accurate_where_scores_are_tiny(solver, size, alpha):
    W, y = path(size)
    assert_certified(model_for(alpha, solver=solver).fit(W, y), true_distributions(W, y, alpha))


def test_spreading_says_when_scores_underflow():
    with pytest.warns(ConvergenceWarning, match="underflow.*Raise alpha"):
        model = model_for(0.2).fit(*path(1500))
    assert_array_equal(model.transduction_[[300, -300]], [0, 1])


@pytest.mark.parametrize("solver", ["greedy", "accelerated-greedy", "block-newton", "fista"])
def test_an_outlier_does_not_hold_up_a_named_solver(solver):
    X, y = partly_labelled(40)
    X, y = np.vstack([X, [14, 14]]), np.append(y, -1)
    truth = true_distributions(np.exp(-cdist(X, X, "sqeuclidean")), y)
    assert_certified(model_for(None, "rbf", gamma=1, solver=solver).fit(X, y), truth)


def lopsided_kernel(first, second):
    return rbf_kernel(first, second, gamma=1) * (2 + np.sin(first[:, :1]))


@pytest.mark.parametrize("name", ["LabelPropagation", "LabelSpreading"])
@pytest.mark.parametrize("kernel", ["rbf", "knn", lopsided_kernel])
def test_same_model_as_scikit_learn(name, kernel):
    X, y = partly_labelled(80)
    theirs = getattr(semi_supervised, name)(kernel, gamma=1, tol=1e-11, max_iter=10**5).fit(X, y)
    ours = globals()[name](kernel, gamma=1).fit(X, y)
    assert_allclose(ours.label_distributions_, theirs.label_distributions_, atol=1e-8)
    assert_array_equal(ours.transduction_, theirs.transduction_)
    assert_allclose(ours.predict_proba(X[:9] + 0.1), theirs.predict_proba(X[:9] + 0.1), atol=1e-8)


@pytest.mark.parametrize("kind", ["dense", "sparse"])
def test_objective_is_the_energy(kind):
    W, y, truth = case(kind, None)
    dense = sparse.csr_array(W).toarray()
    energy = (dense * cdist(truth, truth, "sqeuclidean")).sum() / 4
    assert model_for(None).fit(W, y).objective_ == pytest.approx(energy)

    np.fill_diagonal(dense, 0)
    roots, Y = np.sqrt(dense.sum(axis=0))[:, None], y[:, None] == np.arange(3)
    F = 0.4 * np.linalg.solve(np.eye(len(y)) - 0.6 * dense / roots / roots.T, Y)
    roughness = (dense * cdist(F / roots, F / roots, "sqeuclidean")).sum() / 4
    energy = 0.6 * roughness + 0.2 * ((F - Y) ** 2).sum()
    assert model_for(0.6).fit(W, y).objective_ == pytest.approx(energy)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("kind", KINDS)
def test_a_cyclic_epoch_is_a_gauss_seidel_sweep(kind):
    W, y, _ = case(kind, None)
    dense = sparse.csr_array(W).toarray() * (1 - np.eye(len(y)))
    steps = dense / dense.sum(axis=1, keepdims=True)
    F = np.where(y[:, None] < 0, 1 / 3, y[:, None] == np.arange(3))
    for node in np.flatnonzero(y < 0):
        F[node] = steps[node] @ F
    model = model_for(None, solver="cyclic", max_iter=1).fit(W, y)
    assert_allclose(model.label_distributions_, F, atol=1e-14)
    if "directed" in kind:
        assert model.objective_ == pytest.approx(((steps @ F - F)[y < 0] ** 2).sum() / 2)


def test_sketches_tell_clusters_apart():
    W = sparse.csr_matrix(np.kron(np.eye(2), np.ones((20, 20))))
    labels = np.full(40, -1, np.int32)
    labels[[0, -1]] = 0, 1
    rows = formulate(PropagationProblem(W, labels, 2), None).sketch(8, np.random.default_rng(0))
    distances = cdist(rows, rows)
    assert distances[:19, :19].max() < 0.2 * distances[:19, 19:].min()
