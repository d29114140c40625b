"""The parts of docstrings that the ridge models share."""

from sklearn_cd._estimators.docstrings import sharing_docs

with_ridge_docs = sharing_docs(
    {
        "ridge_class_weight": """
class_weight : dict or "balanced", default=None
    A factor on the weights of each class's samples. ``"balanced"`` makes it inversely
    proportional to their number.
""",
        "ridge_classifier_attributes": """
classes_ : ndarray of shape (n_classes,)
    The labels, or the numbers of the columns of a multilabel y.
coef_ : ndarray of shape (n_features,) or (n_classes, n_features)
    The coefficients: a vector for two classes, and otherwise a row for each class.
intercept_ : float or ndarray of shape (1,) or (n_classes,)
    The intercepts, or 0.0 without ``fit_intercept``.
""",
        "search_parameters": """
alphas : array-like of shape (n_alphas,), default=(0.1, 1.0, 10.0)
    The strengths to try. Leave-one-out needs them positive.
$fit_intercept
scoring : str or callable, default=None
    The score to maximise. None is minus the squared error for leave-one-out, and the model's own
    ``score`` on folds.
cv : int, splitter or iterable, default=None
    The folds. None is exact leave-one-out, for about the cost of one decomposition of X.
""",
        "store_cv_results": """
store_cv_results : bool, default=False
    Whether to keep ``cv_results_``. It needs ``cv=None``.
""",
        "final_fit_parameters": """
$penalty_weights
$bounds They need ``cv`` to be given.
tol : float, default=1e-6
    The largest duality gap allowed, as a share of the objective, on folds and in the final fit.
$max_iter
$solver
$random_state
$solver_parameters
$verbose
""",
        "search_attributes": """
cv_results_ : ndarray of shape (n_samples, n_alphas) or (n_samples, n_targets, n_alphas)
    With ``store_cv_results``: each sample's weighted squared error when it is left out, or its
    prediction if there is a ``scoring``.
n_iter_ : ndarray of shape (n_targets,)
    The epochs or outer steps of the final fit.
$certificate_attributes
$input_attributes
""",
    }
)
