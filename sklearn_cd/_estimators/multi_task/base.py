"""What the multi-task models share."""

from typing import Any, ClassVar

from sklearn.utils import Tags

from sklearn_cd._estimators.docstrings import sharing_docs
from sklearn_cd._estimators.linear.regressor import LeastSquaresRegressor
from sklearn_cd._estimators.path_functions.docstrings import SHARED as PATH_DOCS
from sklearn_cd._models.family import Model
from sklearn_cd._models.multi_task import JointLeastSquares, MultiTaskSpec
from sklearn_cd._models.samples import Samples
from sklearn_cd._typing import Data

SHARED = {
    "task_parameters": """
$fit_intercept
$copy_X
$max_iter
$tol
$warm_start
$random_state
$selection
$penalty_weights
$solver
$solver_parameters
$verbose
""",
    "task_cv_parameters": """
$eps
alphas : int or array-like, default=100
    The strengths, or their number on a geometric grid down from the alpha at which the first
    penalised feature enters the model.
$fit_intercept
$max_iter
$tol
""",
    "task_cv_solver_parameters": """
$verbose
$n_jobs
$random_state
$selection
$penalty_weights
$one_standard_error
$solver
$solver_parameters
""",
    "task_attributes": """
coef_ : ndarray of shape (n_targets, n_features)
    The coefficients.
intercept_ : ndarray of shape (n_targets,)
    The intercepts, or 0.0 without ``fit_intercept``.
n_iter_ : int
    The epochs or outer steps taken.
$certificate_attributes
$input_attributes
""",
    "eps_": """
eps_ : float
    ``tol`` times the targets' sum of squares, as in scikit-learn. The fit does not use it.
""",
}
with_task_docs = sharing_docs(PATH_DOCS | SHARED)


class MultiTaskModel(LeastSquaresRegressor):
    """All the targets are one problem, with one objective and one gap."""

    _averages_loss = True
    #: The class to which an error sends those who have one target.
    _single_task_name: ClassVar[str]

    penalty_weights: Data

    def _family(self) -> JointLeastSquares:
        return JointLeastSquares(is_centred=self._intercept().is_free)

    def _penalty(self) -> MultiTaskSpec:
        return MultiTaskSpec(self.penalty_weights)

    def _samples(self, X: Any, y: Data, sample_weight: Data, offset: Data = None) -> Samples:
        samples = self._family().samples(X, y, sample_weight, offset)
        if samples.y.ndim == 1:
            raise ValueError(f"For mono-task outputs, use {self._single_task_name}")
        return samples

    def _format_model(self, samples: Samples, model: Model) -> tuple[Any, Any]:
        return model[0], model[1] if self.fit_intercept else 0.0

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output, tags.target_tags.single_output = True, False
        return tags
