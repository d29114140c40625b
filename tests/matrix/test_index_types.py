"""On Windows, NumPy 1 makes 32-bit integers by default, which the kernels' indices are not."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.base import clone, is_classifier

import sklearn_cd as cd

rng = np.random.default_rng(0)
X = rng.normal(size=(30, 4))
Y = X @ [2, -1, 0, 0] + rng.normal(size=30)
LABELS = 2 * np.digitize(Y, [-1, 1])
GROUPS = [0, 0, 1, 2]


def narrowed(function, dtype_position):
    """Return `function` as it behaves where Python's integers become int32."""

    def call(*args, **kwargs):
        result = function(*args, **kwargs)
        is_typed = len(args) > dtype_position or kwargs.get("dtype") not in (None, int)
        source = args[function.__name__ == "full"] if args else None
        items = source if isinstance(source, list | tuple) else [source]
        is_kept = function.__name__ != "arange" and any(hasattr(each, "dtype") for each in items)
        return result if is_typed or is_kept or result.dtype != np.int64 else result.astype("i4")

    return call


@pytest.mark.parametrize("hold", [np.array, pytest.param(sparse.csr_array, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    "model",
    [
        cd.ElasticNet(0.1),
        cd.LogisticRegression(C=0.1),
        cd.LinearSVC(C=0.1, loss="hinge"),
        cd.GroupLasso(GROUPS, alpha=0.1),
        cd.LabelSpreading(gamma=0.5),
        cd.LassoCV(alphas=3, cv=2),
        cd.LogisticRegressionCV(Cs=[0.1], l1_ratios=[1], cv=2),
    ],
    ids=repr,
)
def test_no_index_has_the_default_type(model, hold, monkeypatch):
    data = hold(X), LABELS if is_classifier(model) else Y
    expected = clone(model).fit(*data).objective_
    for name, position in {"arange": 3, "full": 2, "array": 1, "asarray": 1}.items():
        monkeypatch.setattr(np, name, narrowed(getattr(np, name), position))
    for solver in cd.available_solvers(model):
        fit = clone(model).set_params(solver=solver, random_state=0).fit(*data)
        assert_allclose(fit.objective_, expected, rtol=1e-2, err_msg=solver)
