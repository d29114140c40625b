"""The parts of docstrings that the paths and the cross-validated estimators share."""

from sklearn_cd._estimators.docstrings import sharing_docs

SHARED = {
    "eps": """
eps : float, default=1e-3
    The smallest alpha of an automatic grid, as a share of the largest.
""",
    "alphas": """
alphas : int or array-like, default=100
    The strengths, or their number on a geometric grid down from the alpha at which the first
    penalised feature enters the model.
precompute : "auto", bool or array-like, default="auto"
    Ignored: a Gram matrix is formed wherever it pays.
""",
    "path_parameters": """
n_alphas : int, default=None
    The older spelling of an integer ``alphas``.
$alphas
Xy : array-like, default=None
    Ignored.
$copy_X
coef_init : array-like of shape (n_features,) or (n_targets, n_features), default=None
    Where the first fit starts.
verbose : int, default=0
    If positive, show a progress bar.
return_n_iter : bool, default=False
    Whether to return the iteration counts too.
""",
    "path_options": """
**params : dict
    ``sample_weight``, and any of the estimator's ``tol``, ``max_iter``, ``penalty_weights``,
    ``bounds``, ``solver`` and its settings. ``do_screening=False`` makes ``"auto"`` work on
    all the features at every point.
""",
    "path_returns": """
alphas : ndarray of shape (n_alphas,)
    The strengths, from the largest down.
coefs : ndarray of shape (n_features, n_alphas) or (n_targets, n_features, n_alphas)
    The coefficients.
dual_gaps : ndarray of shape (n_alphas,)
    A bound on how far each point's objective is above its optimum.
n_iters : list of int
    The epochs or outer steps at each point. Only with ``return_n_iter``.
""",
    "Cs": """
Cs : int or array-like, default=10
    The inverse strengths, or their number on a geometric grid from 1e-4 to 1e4.
""",
    "cv": """
cv : int, splitter or iterable of (train, test), default=None
    The folds. A number of them is stratified for a classifier, and None is 5.
""",
    "n_jobs": """
n_jobs : int, default=None
    The number of folds to fit at once, through joblib. With None, small folds share the threads
    that a single fit would use.
""",
    "one_standard_error": """
one_standard_error : bool, default=False
    Whether to choose the strongest penalty whose mean score is within one standard error of
    the best, at the best point's L1 share.
""",
    "cv_regression_parameters": """
$eps
$alphas
$fit_intercept
$max_iter
$tol
""",
    "cv_solver_parameters": """
$verbose
$n_jobs
$positive
$random_state
$selection
$penalty_weights
$bounds
$one_standard_error
$solver
$solver_parameters
""",
    "cv_regression_attributes": """
alpha_ : float
    The strength that was chosen.
coef_ : ndarray of shape (n_features,)
    The coefficients of the final fit, on all the samples.
intercept_ : float
    Its intercept.
n_iter_ : int
    Its epochs or outer steps.
""",
}
with_path_docs = sharing_docs(SHARED)
