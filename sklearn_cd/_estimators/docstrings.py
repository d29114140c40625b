"""The parts of docstrings that several estimators share."""

import inspect
from collections.abc import Callable, Mapping
from string import Template
from typing import TypeVar

Documented = TypeVar("Documented")

SHARED = {
    "X": """
X : {array-like, sparse matrix} of shape (n_samples, n_features)
    The training data.
""",
    "X_or_dask": """
$X It may be a Dask array or data frame: see :doc:`/dask`.
""",
    "y": """
y : array-like of shape (n_samples,) or (n_samples, n_targets)
    The labels of a classifier, or the targets of a regression.
""",
    "sample_weight": """
sample_weight : float or array-like of shape (n_samples,), default=None
    Weights that are not negative. An integer weight acts as that many copies of a row.
""",
    "fitted": """
self
    The fitted estimator.
""",
    "solver": """
solver : str, default="auto"
    The algorithm. It changes the time that a fit takes, never the model. ``"auto"`` picks the
    fastest for the data; :func:`available_solvers` lists the others. scikit-learn's names for
    this model's solvers are accepted, and run ``"auto"``.
""",
    "scheme_parameters": """
n_partitions : int, default=8
    The number of blocks of the hybrid solvers.
partitioner : str, clusterer or array-like, default="kmeans"
    How the hybrid solvers form their blocks: ``"kmeans"``, ``"minibatch-kmeans"``,
    ``"spectral"``, ``"random"``, a scikit-learn clusterer, or a label for each coordinate.
batch_size : int, default=None
    The coordinates or samples in a step of ``"pcdm"``, ``"block-newton"``, ``"sdca"`` and
    ``"sdna"``. None is 1 for ``"sdca"`` and 16 for the others.
solver_options : dict, default=None
    The solvers' rarer settings: see :doc:`/algorithms`. Keys of other solvers are ignored.
""",
    "solver_parameters": """
inner_solver : str, default=None
    A coordinate solver, from ``"cyclic"`` to ``"accelerated-hybrid"``, for ``"auto"`` and the
    solvers behind it to run on their subproblems. None is their own choice.
$scheme_parameters
""",
    "tol": """
tol : float, default=1e-4
    The fit stops once the duality gap is at most ``tol`` times the objective, or times the
    objective's fall from the intercept-only model if that is less.
""",
    "max_iter": """
max_iter : int, default=None
    The most epochs allowed, or outer steps for the working-set and Newton solvers. None is the
    solver's own cap.
""",
    "random_state": """
random_state : int or RandomState instance, default=None
    Seeds the solvers that make random choices. ``"auto"`` is repeatable without it.
""",
    "warm_start": """
warm_start : bool, default=False
    Whether to start from the previous fit, where it suits the new data and parameters.
""",
    "verbose": """
verbose : int, default=0
    If positive, show a progress bar that follows the gap down to ``tol``.
""",
    "fit_intercept": """
fit_intercept : bool, default=True
    Whether the model has an intercept.
""",
    "copy_X": """
copy_X : bool, default=True
    Ignored: X is never changed.
""",
    "positive": """
positive : bool, default=False
    Whether the coefficients must be at least zero.
""",
    "precompute": """
precompute : bool or array-like, default=False
    A hint to ``"auto"`` that the Gram matrix will pay. A given matrix is only checked.
""",
    "selection": """
selection : {"cyclic", "random"}, default="cyclic"
    Ignored: ``solver`` chooses the selection rule.
""",
    "class_weight": """
class_weight : dict or "balanced", default=None
    A factor on the weights of each class's samples. ``"balanced"`` gives every class the same
    total weight.
""",
    "penalty_weights": """
penalty_weights : array-like of shape (n_features,), default=None
    A factor on each feature's whole penalty. 0 frees a feature and ``inf`` drops it.
""",
    "bounds": """
bounds : tuple (lower, upper), default=None
    Limits on the coefficients, each a scalar, an array of shape (n_features,) or None.
""",
    "status_attributes": """
converged_ : bool
    Whether ``tol`` was met.
history_ : dict of ndarray
    A row for each convergence check, with the keys ``n_updates``, ``time``, ``objective``,
    ``gap`` and ``problem``.
""",
    "certificate_attributes": """
solver_ : str
    The solver that was named, or the one that ``"auto"`` chose.
route_ : tuple of str
    The methods that the fit went through, in order: see :doc:`/auto`.
objective_ : float or ndarray
    The objective at the solution, for each target or one-vs-rest problem.
dual_gap_ : float or ndarray
    A bound on how far ``objective_`` is above the optimum. Without a penalty it may be an
    estimate.
$status_attributes
partition_ : ndarray of int
    Each coordinate's block, or -1 for one that took no part. Only set by the hybrid solvers.
""",
    "input_attributes": """
n_features_in_ : int
    The number of features seen in ``fit``.
feature_names_in_ : ndarray of shape (n_features_in_,)
    Their names. Only set if X has column names that are all strings.
""",
    "logistic_parameters": """
dual : bool, default=False
    A hint to ``"auto"``.
$tol
$fit_intercept
intercept_scaling : float, default=1
    Only for ``solver="liblinear"``, which names a model whose intercept is the penalised
    coefficient of a constant feature with this value.
$class_weight
$random_state
$solver
$max_iter
$verbose
$warm_start
n_jobs : int, default=None
    Ignored, as in scikit-learn.
$penalty_weights
$bounds
$solver_parameters
""",
    "elastic_net_parameters": """
$fit_intercept
$precompute
$max_iter
$copy_X
$tol
$warm_start
$positive
$random_state
$selection
$penalty_weights
$bounds
$solver
$solver_parameters
$verbose
""",
    "classifier_attributes": """
classes_ : ndarray of shape (n_classes,)
    The labels.
coef_ : ndarray of shape (1, n_features) or (n_classes, n_features)
    The coefficients: one row for two classes, and otherwise a row for each class.
intercept_ : ndarray of shape (1,) or (n_classes,)
    The intercepts.
""",
    "regressor_attributes": """
coef_ : ndarray of shape (n_features,) or (n_targets, n_features)
    The coefficients.
intercept_ : float or ndarray of shape (n_targets,)
    The intercept.
""",
    "logistic_attributes": """
$classifier_attributes
n_iter_ : ndarray of shape (1,)
    The epochs or outer steps taken.
$certificate_attributes
$input_attributes
""",
    "elastic_net_attributes": """
$regressor_attributes
n_iter_ : int or list of int
    The epochs or outer steps taken, for each target.
$certificate_attributes
$input_attributes
""",
}


def sharing_docs(extra: Mapping[str, str]) -> Callable[[Documented], Documented]:
    """Return a decorator that replaces each ``$name`` in a docstring by that entry.

    The entries are those of `SHARED` and `extra`. One may name others that come before it.
    """
    parts: dict[str, str] = {}
    for name, text in [*SHARED.items(), *extra.items()]:
        parts[name] = Template(text.strip()).substitute(parts)

    def fill(target: Documented) -> Documented:
        if target.__doc__:
            target.__doc__ = Template(inspect.cleandoc(target.__doc__)).substitute(parts)
        return target

    return fill


with_shared_docs = sharing_docs({})
