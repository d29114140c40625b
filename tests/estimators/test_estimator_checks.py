"""scikit-learn's common checks, on every public estimator."""

from itertools import cycle, islice

import pytest
from public_classes import ESTIMATORS, data_for
from sklearn.base import clone
from sklearn.utils import estimator_checks
from sklearn.utils.estimator_checks import parametrize_with_checks

from examples import examples
from sklearn_cd import (
    HuberRegressor,
    LinearRegression,
    LinearSVC,
    LogisticRegression,
    available_solvers,
)

#: One solver of each scheme.
SCHEMES = [
    "hybrid",
    "accelerated-random",
    "block-newton",
    "pcdm",
    "sdca",
    "sdna",
    "spdc",
    "svrg",
    "fista",
]

# The checks fit degenerate data on purpose, and assert the warnings that matter to them.
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def by_default(cls):
    """Return the default estimator, but for a shorter search in the cross-validated ones."""
    estimator = cls()
    short = {"cv": 2} | ({"Cs": [0.1, 1.0]} if hasattr(estimator, "Cs") else {"alphas": 4})
    return estimator.set_params(**{key: short[key] for key in short if hasattr(estimator, key)})


@parametrize_with_checks([by_default(cls) for cls in ESTIMATORS])
def test_with_default_arguments(estimator, check):
    check(estimator)


@pytest.mark.slow
@parametrize_with_checks(
    [
        LogisticRegression(solver="liblinear"),
        LogisticRegression(l1_ratio=0.5),
        LinearSVC(loss="hinge"),
        LinearSVC("elasticnet", "smoothed_hinge"),
        LinearSVC(multi_class="crammer_singer"),
    ]
)
def test_other_models(estimator, check):
    check(estimator)


def under_schemes():
    """Deal two schemes to each estimator in turn, or all of them in a run with more examples."""
    schemes = cycle(SCHEMES)
    for cls in ESTIMATORS:
        suitable = set(SCHEMES) & set(available_solvers(cls()))
        count = min(examples(2), len(suitable))
        for solver in islice(filter(suitable.__contains__, schemes), count):
            yield by_default(cls).set_params(solver=solver, tol=1e-20, max_iter=50)


@pytest.mark.slow
@parametrize_with_checks(list(under_schemes()))
def test_under_each_scheme(estimator, check):
    name = check.func.__name__
    if "equivalence" in name and isinstance(estimator, LinearRegression):
        pytest.skip("the data are wide, and only auto picks the shortest of their solutions")
    if name == "check_regressors_train" and isinstance(estimator, HuberRegressor):
        estimator = clone(estimator).set_params(max_iter=1000)  # its scales share the epochs
    if "equivalence" in name:
        # Only these checks need the optimum. Others have raw data, on which that takes long.
        estimator = clone(estimator).set_params(max_iter=100_000)
        if hasattr(estimator, "cv") and estimator.solver in ("sdca", "sdna", "spdc", "svrg"):
            # Each point of a search would spend the whole cap on the last digits of its gap.
            estimator.set_params(max_iter=30_000 if estimator.solver == "svrg" else 3000)
        if hasattr(estimator, "eps") and estimator.max_iter < 100_000:
            # At weaker penalties the tiny folds are interpolated, and rounding error is far off.
            estimator.set_params(eps=0.1)
    check(estimator)


@pytest.mark.parametrize("cls", ESTIMATORS)
def test_column_names_are_checked(cls):
    estimator_checks.check_dataframe_column_names_consistency(cls.__name__, by_default(cls))


@pytest.mark.parametrize("cls", ESTIMATORS)
def test_every_parameter_is_checked(cls):
    X, y = data_for(cls())
    for name in cls().get_params():
        with pytest.raises(ValueError, match=name):
            cls(**{name: object()}).fit(X, y)
