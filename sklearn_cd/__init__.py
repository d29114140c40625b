"""Fast, certified coordinate-descent estimators for scikit-learn."""

from sklearn_cd import _build_check  # noqa: F401
from sklearn_cd._estimators.base import available_solvers
from sklearn_cd._estimators.glm import GammaRegressor, PoissonRegressor, TweedieRegressor
from sklearn_cd._estimators.graph import LabelPropagation, LabelSpreading
from sklearn_cd._estimators.groups import GroupLasso, GroupLogisticRegression
from sklearn_cd._estimators.linear import (
    ElasticNet,
    L1LogisticRegression,
    Lasso,
    LinearSVC,
    LogisticRegression,
    Ridge,
)
from sklearn_cd._estimators.multi_task import (
    MultiTaskElasticNet,
    MultiTaskElasticNetCV,
    MultiTaskLasso,
    MultiTaskLassoCV,
)
from sklearn_cd._estimators.paths import (
    ElasticNetCV,
    LassoCV,
    LogisticRegressionCV,
    enet_path,
    lasso_path,
    logistic_path,
)
from sklearn_cd._estimators.ridge import (
    LinearRegression,
    RidgeClassifier,
    RidgeClassifierCV,
    RidgeCV,
)
from sklearn_cd._estimators.robust import HuberRegressor, LinearSVR, QuantileRegressor
from sklearn_cd._interop import names as _names
from sklearn_cd._interop.export import to_sklearn
from sklearn_cd._interop.patching import patch_sklearn, unpatch_sklearn
from sklearn_cd._plotting import ConvergenceDisplay, PathDisplay

__version__ = "0.2.0"

__all__ = [
    "ConvergenceDisplay",
    "ElasticNet",
    "ElasticNetCV",
    "GammaRegressor",
    "GroupLasso",
    "GroupLogisticRegression",
    "HuberRegressor",
    "L1LogisticRegression",
    "LabelPropagation",
    "LabelSpreading",
    "Lasso",
    "LassoCV",
    "LinearRegression",
    "LinearSVC",
    "LinearSVR",
    "LogisticRegression",
    "LogisticRegressionCV",
    "MultiTaskElasticNet",
    "MultiTaskElasticNetCV",
    "MultiTaskLasso",
    "MultiTaskLassoCV",
    "PathDisplay",
    "PoissonRegressor",
    "QuantileRegressor",
    "Ridge",
    "RidgeCV",
    "RidgeClassifier",
    "RidgeClassifierCV",
    "TweedieRegressor",
    "available_solvers",
    "enet_path",
    "lasso_path",
    "logistic_path",
    "patch_sklearn",
    "to_sklearn",
    "unpatch_sklearn",
]

_names.publish(globals()[name] for name in __all__)
