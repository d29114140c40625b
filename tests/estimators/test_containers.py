"""Whatever holds the numbers, a fit is that of their float64 values, or a clear error."""

import warnings
from functools import partial
from importlib.util import find_spec

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.base import clone, is_classifier
from truth import optimum

import sklearn_cd as cd
from examples import examples
from sklearn_cd._kernels.lines import Lines
from sklearn_cd._kernels.panels import Panels
from sklearn_cd._linalg.graph import aggregation
from sklearn_cd._matrix.graph import adjacency, edges

N_ROWS, N_COLUMNS = 16, 3
NATIVE = ["bool", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8", "longdouble"]
FOREIGN = ["f2", ">f8", ">f4", ">i4"]
PANDAS = [
    *["bool", "i1", "u8", "i8", "f2", "f4", "f8", "object", "category"],
    *["boolean", "Int8", "UInt32", "Int64", "Float32", "Float64"],
    *(pd.SparseDtype(kind, fill) for kind in ("f8", "f4") for fill in (0.0, 1.0, np.nan)),
    *(pd.SparseDtype(kind, fill) for kind in ("i8", "u1", "i4") for fill in (0, 2)),
    *(pd.SparseDtype(bool, fill) for fill in (False, True)),
]
if find_spec("pyarrow"):
    PANDAS += [f"{kind}[pyarrow]" for kind in ("bool", "int8", "uint64", "float", "double")]
POLARS = [pl.Boolean, pl.Int8, pl.UInt16, pl.Int64, pl.UInt64, pl.Float32, pl.Float64]
POLARS += [pl.Decimal(10, 2)]


def unaligned(array):
    memory = np.empty(array.nbytes + 1, np.uint8)[1:].view(array.dtype).reshape(array.shape)
    memory[...] = array
    return memory


LAYOUTS = [
    np.ascontiguousarray,
    np.asfortranarray,
    unaligned,
    lambda array: np.repeat(array, 2, axis=-1)[..., ::2],
    lambda array: array[::-1].copy()[::-1],
    lambda array: np.broadcast_to(array, array.shape),
    np.ma.masked_array,
    np.ndarray.tolist,
]


def as_held(values, dtype):
    """Return small whole numbers as `dtype` will hold them."""
    return np.minimum(values, 1) if "bool" in str(dtype).lower() else values


def in_numpy(dtype, layout, values):
    return layout(values.astype(dtype)), as_held(values, dtype)


def in_series(dtype, values):
    values = as_held(values, dtype)
    if isinstance(dtype, pd.SparseDtype):
        return pd.Series(values.astype(dtype.subtype), dtype=dtype), values
    return pd.Series(values == 1 if "bool" in str(dtype) else values).astype(dtype), values


def in_polars(dtype, values):
    return pl.Series(values).cast(dtype), as_held(values, dtype)


def in_frame(frame, hold, dtypes, values):
    held = [hold(dtypes[j % len(dtypes)], column) for j, column in enumerate(values.T)]
    columns, values = zip(*held, strict=True)
    return frame({f"x{j}": column for j, column in enumerate(columns)}), np.column_stack(values)


def in_scipy(form, kind, dtype, index_type, layout, values):
    X = getattr(sparse, f"{form}_{kind}")(values.astype(dtype if dtype in NATIVE else float))
    if form not in ("lil", "dok"):
        X.data = layout(X.data.astype(dtype))
    if form in ("csr", "csc", "bsr"):
        X.indices, X.indptr = (layout(each.astype(index_type)) for each in (X.indices, X.indptr))
    return X, as_held(values, dtype)


def holders(function, *choices):
    return st.builds(partial, st.just(function), *map(st.sampled_from, choices))


def frames(frame, hold, dtypes):
    drawn = st.lists(st.sampled_from(dtypes), min_size=1, max_size=N_COLUMNS)
    return st.builds(partial, st.just(in_frame), st.just(frame), st.just(hold), drawn)


FORMS = ["csr", "csc", "coo", "bsr", "dia", "lil", "dok"]
ARRAYS = holders(in_numpy, NATIVE + FOREIGN, LAYOUTS)
VECTORS = ARRAYS | holders(in_series, PANDAS) | holders(in_polars, POLARS)
MATRICES = st.one_of(
    ARRAYS,
    holders(in_numpy, ["object"], [np.ascontiguousarray, np.asfortranarray]),
    frames(pd.DataFrame, in_series, PANDAS),
    frames(pd.DataFrame, in_series, [each for each in PANDAS if isinstance(each, pd.SparseDtype)]),
    frames(pl.DataFrame, in_polars, POLARS),
    holders(in_scipy, FORMS, ["matrix", "array"], NATIVE + FOREIGN, ["i4", "i8"], LAYOUTS[:4]),
)
SEEDS = st.integers(0, 1000)


def drawn(count):
    return settings(max_examples=examples(count), derandomize=True, deadline=None, database=None)


def draw_data(seed, hold_X, hold_y, hold_weights, n_columns=N_COLUMNS):
    """Return X, y and the weights in their containers, and as float64 arrays."""
    rng = np.random.default_rng(seed)
    X, y = rng.integers(3, size=(N_ROWS, n_columns)), np.arange(N_ROWS) % 2
    weights = np.append([1, 1], rng.integers(4, size=N_ROWS - 2))
    X[:, 0] += y
    held, plain = zip(hold_X(X), hold_y(y), hold_weights(weights), strict=True)
    return held, [each.astype(np.float64) for each in plain]


def is_refused_as_labels(y):
    """scikit-learn does not take numbers in an array of objects for classes, and says so."""
    return str(getattr(y, "dtype", "")).startswith(("object", "Decimal"))


@drawn(100)
@given(
    st.sampled_from([cd.Ridge(), cd.ElasticNet(0.02), cd.LogisticRegression(), cd.LinearSVC()]),
    *(SEEDS, MATRICES, VECTORS, VECTORS),
)
def test_a_fit_is_the_optimum_of_the_float_values(model, seed, hold_X, hold_y, hold_weights):
    held, plain = draw_data(seed, hold_X, hold_y, hold_weights)
    model = clone(model).set_params(tol=1e-10)
    if is_classifier(model) and is_refused_as_labels(held[1]):
        with pytest.raises(ValueError, match="Unknown label type"):
            model.fit(*held)
        return
    best = optimum(model.fit(*held), *plain)
    assert model.objective_ - model.dual_gap_ <= best.objective[0] * (1 + 1e-12)
    assert_allclose(model.objective_, best.objective[0], rtol=1e-7)
    scores = getattr(model, "decision_function", model.predict)(held[0])
    assert scores.dtype in (np.float32, np.float64)
    assert_allclose(scores, plain[0] @ best.coef[0] + best.intercept[0], atol=1e-3)


def fitted_scores(model, X, y, weights):
    model = clone(model).fit(X, y, weights)
    return getattr(model, "decision_function", model.predict)(X)


def graph_scores(model, X, y, weights):
    return clone(model).fit(X, y).predict_proba(X)


EXACT, FOLDS = {"tol": 1e-10}, [(np.arange(10), np.arange(N_ROWS))]
OTHERS = [
    partial(fitted_scores, cd.LassoCV(alphas=[0.02], cv=FOLDS, **EXACT)),
    partial(fitted_scores, cd.LogisticRegressionCV(Cs=[1.0], cv=FOLDS, **EXACT)),
    partial(fitted_scores, cd.GroupLasso([0, 0, 1], alpha=0.02, **EXACT)),
    partial(fitted_scores, cd.GroupLogisticRegression([0, 0, 1], **EXACT)),
    lambda X, y, weights: cd.enet_path(X, y, alphas=3, sample_weight=weights, **EXACT)[1],
    lambda X, y, weights: cd.logistic_path(X, y, Cs=[0.1, 1], sample_weight=weights, **EXACT)[1],
    partial(graph_scores, cd.LabelSpreading(gamma=0.5, **EXACT)),
    partial(graph_scores, cd.LabelPropagation(kernel="knn", n_neighbors=N_ROWS, **EXACT)),
]


@drawn(60)
@given(st.sampled_from(OTHERS), SEEDS, MATRICES, VECTORS, VECTORS)
def test_searches_paths_and_graphs_see_the_float_values(result, seed, hold_X, hold_y, hold_weights):
    (X, y, weights), plain = draw_data(seed, hold_X, hold_y, hold_weights)
    y = plain[1] if is_refused_as_labels(y) else y
    assert_allclose(result(X, y, weights), result(*plain), atol=1e-3)


@drawn(30)
@given(SEEDS, MATRICES, st.booleans())
def test_affinities_may_come_in_any_container(seed, hold, is_called):
    (W, y, _), (plain, *_) = draw_data(seed, hold, *[lambda each: (each, each)] * 2, N_ROWS)
    y[4:], points = -1, np.zeros((N_ROWS, 1))
    model = cd.LabelSpreading(kernel=(lambda *_: W) if is_called else "precomputed", **EXACT)
    expected = cd.LabelSpreading(kernel="precomputed", **EXACT).fit(plain, y)
    model.fit(points if is_called else W, y)
    assert_allclose(model.label_distributions_, expected.label_distributions_, atol=1e-6)
    queries = plain.T if is_called else plain
    found = model.predict_proba(points if is_called else W)
    assert_allclose(found, expected.predict_proba(queries), atol=1e-6)


def with_a_gap(dtype):
    return pd.DataFrame({"a": pd.Series([1, None, 0, 1]).astype(dtype)})


COMPLEX = np.array([[1j], [1], [2], [0]])
UNUSABLE = [
    *((hold(COMPLEX), "Complex") for hold in (np.array, pd.DataFrame, sparse.csr_array)),
    *((hold(COMPLEX), "Complex") for hold in (sparse.coo_matrix, sparse.lil_array)),
    (pd.DataFrame(COMPLEX).astype(pd.SparseDtype(complex, 0)), "Complex"),
    *((with_a_gap(dtype), "NaN") for dtype in ("Sparse[float]", "Int64", "boolean", "category")),
    (pl.DataFrame({"a": [1, None, 0, 1]}), "NaN"),
    (pd.DataFrame({"a": list("abab")}, dtype="category"), "convert|cast"),
]


@pytest.mark.parametrize(("X", "cause"), UNUSABLE)
@pytest.mark.parametrize("model", [cd.Ridge(), cd.LabelSpreading(gamma=1)])
def test_what_is_no_real_number_is_refused(model, X, cause):
    y = [0, 1, 0, 1]
    with pytest.raises(ValueError, match=cause):
        clone(model).fit(X, y)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "X has feature names")
        with pytest.raises(ValueError, match=cause):
            clone(model).fit(np.c_[y], y).predict(X)


def test_sparse_dummies_stay_sparse_and_keep_their_names():
    X = pd.get_dummies(pd.DataFrame({"a": list("xyzxyz")}), sparse=True)
    model = cd.LabelSpreading(gamma=1).fit(X, [0, 1, 1, -1, -1, -1])
    assert sparse.issparse(model.X_)
    assert_array_equal(model.feature_names_in_, X.columns)
    assert_array_equal(model.transduction_, [0, 1, 1, 0, 1, 1])


@pytest.mark.parametrize(
    "values",
    [
        *(np.eye(2, dtype=dtype) for dtype in ("bool", "i4", "i8", "c8", "object", "f2")),
        *(np.eye(2, dtype=np.dtype(dtype).newbyteorder()) for dtype in ("f4", "f8")),
    ],
)
def test_the_kernels_refuse_other_types(values):
    with pytest.raises(TypeError, match="float32 or float64"):
        Lines(values, 2)
    with pytest.raises(TypeError, match="float32 or float64"):
        Panels(values, None, np.zeros(2))


def test_the_kernels_refuse_other_storage():
    with pytest.raises(TypeError, match="aligned"):
        Panels(unaligned(np.eye(2)), None, np.zeros(2))
    with pytest.raises(TypeError, match="integers"):
        Lines(np.ones(1), 1, np.zeros(1), [0], [1])
    single = Lines(np.ones(1, np.float32), 1, [0], [0], [1])
    aggregate = partial(aggregation.aggregate, degrees=np.ones(1))
    for kernel in (adjacency.is_symmetric, edges.triangles, aggregate):
        with pytest.raises(TypeError, match="float64 weights"):
            kernel(single)
