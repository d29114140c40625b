"""One estimator of ours as one of scikit-learn's: its class, parameters and fitted state."""

from collections.abc import Callable
from inspect import signature
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse
from sklearn import linear_model, semi_supervised, svm
from sklearn.base import is_regressor
from sklearn.neighbors import NearestNeighbors
from sklearn.preprocessing import LabelBinarizer

from sklearn_cd._estimators.groups import GroupLasso, GroupLogisticRegression
from sklearn_cd._estimators.linear.logistic import FIXED_RATIOS
from sklearn_cd._estimators.parameters import SOLVER_CONSTRAINTS, given
from sklearn_cd._estimators.path_functions.grids import C_and_alpha_grids
from sklearn_cd._interop.names import COUNTERPARTS
from sklearn_cd._matrix.products import EPS

Values: TypeAlias = dict[str, Any]

#: For a class that inherits from no namesake, the one that predicts the same.
NEAREST: dict[type, type] = {
    GroupLasso: linear_model.Lasso,
    GroupLogisticRegression: linear_model.LogisticRegression,
}
#: Parameters that leave the model as it is.
INCIDENTAL = {*SOLVER_CONSTRAINTS, "solver", "use_legacy_attributes"}
#: Parameters of the logistic models that every version of scikit-learn can spell in some way.
RESPELLED = {"penalty", "alpha", "alphas"}
#: Fitted attributes that scikit-learn lacks. Some would make a model pass for a kernel machine.
OUR_ATTRIBUTES = {
    "converged_",
    "dual_coef_",
    "history_",
    "objective_",
    "partition_",
    "route_",
    "support_",
}
#: Whether scikit-learn is 1.10 or later, which retires C for its inverse.
HAS_LOGISTIC_ALPHA = "alpha" in signature(linear_model.LogisticRegression).parameters
#: What `set_fit_request` and its like have stored.
REQUESTS = "_metadata_request"


def translate(ours: Any) -> Any:
    """Return scikit-learn's estimator, which shares its values with ours."""
    cls = _their_class(type(ours))
    defaults = _defaults(cls)
    parameters = _common_parameters(ours, defaults)
    for base, adapt in PARAMETER_RULES.items():
        if issubclass(cls, base):
            parameters |= adapt(ours, defaults)
    theirs = cls(**{name: parameters[name] for name in parameters if name in defaults})
    vars(theirs).update(
        (name, value)
        for name, value in vars(ours).items()
        if name == REQUESTS or (name.endswith("_") and name not in OUR_ATTRIBUTES)
    )
    if cls in STATE_RULES and is_fitted(ours):
        vars(theirs).update(STATE_RULES[cls](ours))
    return theirs


def is_fitted(ours: Any) -> bool:
    return any(name.endswith("_") for name in vars(ours))


def lost_in_translation(ours: Any) -> list[str]:
    """Return the parameters for want of which scikit-learn's estimator would fit another model."""
    if type(ours) in NEAREST:
        return ["groups"]
    theirs = _defaults(_their_class(type(ours)))
    if isinstance(ours, svm.LinearSVC):
        return list(_svc_substitutes(ours))
    carried = theirs.keys() | INCIDENTAL | RESPELLED
    return [
        name
        for name, default in _defaults(type(ours)).items()
        if name not in carried and not np.array_equal(vars(ours)[name], default)
    ]


def _their_class(cls: type) -> type:
    if cls.__module__ != "sklearn_cd":
        raise TypeError(
            f"to_sklearn cannot convert {cls.__name__}: it is a subclass of a sklearn_cd "
            "estimator, whose own methods would be lost."
        )
    return NEAREST.get(cls) or next(base for base in cls.__mro__ if base in COUNTERPARTS)


def _defaults(cls: type) -> Values:
    return {name: parameter.default for name, parameter in signature(cls).parameters.items()}


def _common_parameters(ours: Any, defaults: Values) -> Values:
    parameters = {name: value for name, value in vars(ours).items() if name in defaults}
    if ours.max_iter is None:
        parameters.pop("max_iter", None)
    if not _is_their_solver(ours):
        parameters.pop("solver", None)
    if isinstance(defaults.get("n_alphas"), int) and isinstance(ours.alphas, Integral):
        # Before scikit-learn 1.7 the size of the grid is a parameter of its own.
        parameters["n_alphas"] = parameters.pop("alphas")
    return parameters


def _is_their_solver(ours: Any) -> bool:
    # scikit-learn 1.10 added these, and gave "newton-cg" to its regressors.
    is_new = ours.solver.startswith("newton-cd") or (
        ours.solver == "newton-cg" and is_regressor(ours)
    )
    return ours.solver in ours._solver_aliases and (HAS_LOGISTIC_ALPHA or not is_new)


def _logistic_parameters(ours: Any, defaults: Values) -> Values:
    """Spell the penalty as the installed scikit-learn does, and name a solver that takes it."""
    penalty = getattr(ours, "penalty", "l1")
    is_search = "l1_ratios" in defaults
    if is_search:
        ratios = ours._ratios().tolist()
    else:
        ratios = [FIXED_RATIOS.get(penalty, ours.l1_ratio or 0.0)]
    kind = "l2" if not any(ratios) else "l1" if ratios == [1] else "elasticnet"
    solver = ours.solver if _is_their_solver(ours) else defaults["solver"]
    takes_l1 = solver in ("auto", "newton-cd", "newton-cd-gram", kind == "l1" and "liblinear")
    if kind != "l2" and not takes_l1:
        solver = "saga"
    is_dual = given(getattr(ours, "dual", False), False) and (solver, kind) == ("liblinear", "l2")
    parameters = _strength_parameters(ours, defaults) | {
        "solver": solver,
        "dual": is_dual or defaults["dual"],
    }
    if given(getattr(ours, "intercept_scaling", 1), 1) == 1:
        parameters["intercept_scaling"] = defaults["intercept_scaling"]
    name, shares = ("l1_ratios", ratios) if is_search else ("l1_ratio", ratios[0])
    if defaults.get("penalty") == "l2":  # before scikit-learn 1.8
        return parameters | {
            "penalty": penalty and kind,
            name: shares if kind == "elasticnet" else None,
        }
    if is_search and kind == "l2" and not ours._has_ratios():
        shares = defaults[name]
    return parameters | {"penalty": defaults.get("penalty"), name: shares}


def _strength_parameters(ours: Any, defaults: Values) -> Values:
    """Give C or its inverse, or their grid, whichever the installed scikit-learn prefers."""
    if "Cs" not in defaults:
        if HAS_LOGISTIC_ALPHA:
            return {"C": defaults["C"], "alpha": sum(ours._strengths())}
        C = ours._C() if hasattr(ours, "_C") else given(ours.C, 1.0)
        return {"C": C if defaults["penalty"] == "l2" or any(ours._strengths()) else np.inf}
    grids = C_and_alpha_grids(given(ours.Cs, 10), ours.alphas)
    is_count = all(isinstance(grid, (Integral, str)) for grid in (ours.Cs, ours.alphas))
    Cs, alphas = (len(grid) if is_count else grid for grid in grids)
    is_legacy = given(ours.use_legacy_attributes, False)
    if not HAS_LOGISTIC_ALPHA:
        return {"Cs": Cs, "use_legacy_attributes": is_legacy}
    return {
        "Cs": defaults["Cs"],
        "alphas": alphas,
        "use_legacy_attributes": is_legacy or "deprecated",
    }


def _ridge_parameters(ours: Any, defaults: Values) -> Values:
    """In scikit-learn "lbfgs" is the solver for `positive`, and for nothing else."""
    return {"solver": "auto"} if (ours.solver == "lbfgs") != bool(ours.positive) else {}


def _quantile_parameters(ours: Any, defaults: Values) -> Values:
    """Our options mean nothing to SciPy, and scikit-learn refuses the old interior-point method."""
    solver = {"solver": "highs-ipm"} if ours.solver == "interior-point" else {}
    return solver | {"solver_options": None}


def _liblinear_parameters(ours: Any, penalty: str, loss: str) -> Values:
    """liblinear needs a positive `tol`, and solves some models only in the primal or the dual."""
    parameters: Values = {"tol": ours.tol or EPS}
    needs_primal, needs_dual = penalty == "l1", not loss.startswith("squared")
    if needs_primal if ours.dual else needs_dual:
        parameters["dual"] = "auto"
    return parameters


def _svr_parameters(ours: Any, defaults: Values) -> Values:
    return _liblinear_parameters(ours, "l2", ours.loss)


def _svc_parameters(ours: Any, defaults: Values) -> Values:
    model = {"penalty": ours.penalty, "loss": ours.loss} | _svc_substitutes(ours)
    return model | _liblinear_parameters(ours, **model)


def _svc_substitutes(ours: Any) -> Values:
    """Replace a loss or a penalty that scikit-learn lacks."""
    changes = {"penalty": "l2"} if ours.penalty == "elasticnet" else {}
    if ours.loss == "smoothed_hinge" or (ours.loss, ours.penalty) == ("hinge", "l1"):
        changes["loss"] = "squared_hinge"
    return changes


def _graph_parameters(ours: Any, defaults: Values) -> Values:
    if ours.kernel == "precomputed":
        raise ValueError(
            f"to_sklearn cannot convert {type(ours).__name__}(kernel='precomputed'): scikit-learn "
            "has no such kernel."
        )
    return {}


def _logistic_search_state(ours: Any) -> Values:
    """From scikit-learn 1.10, `C_` and `Cs_` are properties that read these."""
    return {"_C_": ours.C_, "_Cs_": ours.Cs_} if HAS_LOGISTIC_ALPHA else {}


def _ridge_classifier_state(ours: Any) -> Values:
    y = np.eye(len(ours.classes_), dtype=int) if ours._is_multilabel else ours.classes_
    y = sparse.csr_array(y) if ours._has_sparse_labels else y
    return {"_label_binarizer": LabelBinarizer(neg_label=-1).fit(y)}


def _graph_state(ours: Any) -> Values:
    votes = ours.label_distributions_.copy()
    votes[ours._unreached] = 0
    if ours.kernel != "knn":
        return {"label_distributions_": votes}
    index = NearestNeighbors(n_neighbors=ours.n_neighbors, n_jobs=ours.n_jobs).fit(ours.X_)
    return {"label_distributions_": votes, "nn_fit": index}


def _glm_state(ours: Any) -> Values:
    """scikit-learn keeps the link in private state, which a fit on two samples makes."""
    theirs = _their_class(type(ours))
    family = {name: vars(ours)[name] for name in ("power", "link") if name in vars(ours)}
    fitted = theirs(**family).fit([[0.0], [0.0]], [1.0, 1.0])
    return {name: value for name, value in vars(fitted).items() if name.startswith("_")}


#: For a class of scikit-learn and its subclasses, the parameters that a plain copy would get wrong.
PARAMETER_RULES: dict[type, Callable[[Any, Values], Values]] = {
    linear_model.LogisticRegression: _logistic_parameters,
    linear_model.QuantileRegressor: _quantile_parameters,
    linear_model.Ridge: _ridge_parameters,
    linear_model.RidgeClassifier: _ridge_parameters,
    svm.LinearSVC: _svc_parameters,
    svm.LinearSVR: _svr_parameters,
    semi_supervised.LabelPropagation: _graph_parameters,
    semi_supervised.LabelSpreading: _graph_parameters,
}
#: What a class of scikit-learn needs in order to predict, beyond our public attributes.
STATE_RULES: dict[type, Callable[[Any], Values]] = {
    linear_model.LogisticRegressionCV: _logistic_search_state,
    linear_model.GammaRegressor: _glm_state,
    linear_model.PoissonRegressor: _glm_state,
    linear_model.TweedieRegressor: _glm_state,
    linear_model.RidgeClassifier: _ridge_classifier_state,
    linear_model.RidgeClassifierCV: _ridge_classifier_state,
    semi_supervised.LabelPropagation: _graph_state,
    semi_supervised.LabelSpreading: _graph_state,
}
