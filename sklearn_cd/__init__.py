"""Fast, certified coordinate-descent estimators for scikit-learn."""

from sklearn_cd._estimators.graph import *  # noqa: F403
from sklearn_cd._estimators.linear import *  # noqa: F403
from sklearn_cd._estimators.paths import *  # noqa: F403
from sklearn_cd._plotting import *  # noqa: F403

__version__ = "0.1.0"
