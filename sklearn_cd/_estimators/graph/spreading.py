"""The label spreading estimator."""

from collections.abc import Callable
from typing import Any

from sklearn import semi_supervised

from sklearn_cd._estimators.graph.base import GraphModel
from sklearn_cd._estimators.graph.docstrings import with_graph_docs
from sklearn_cd._problems.graph import SpreadingProblem
from sklearn_cd._problems.graph.base import Labels
from sklearn_cd._typing import Bool, Float, Int


@with_graph_docs
class LabelSpreading(GraphModel, semi_supervised.LabelSpreading):
    """Semi-supervised classification on a normalised graph, in which given labels may change.

    The scores solve ``F = alpha * M @ F + (1 - alpha) * Y``, where ``M`` is the affinity matrix
    without its diagonal, divided on both sides by the roots of its column sums.

    Parameters
    ----------
    $kernel_parameters
    alpha : float, default=0.2
        How far a sample trusts its neighbours over its own label, strictly between 0 and 1.
    $fit_parameters

    Attributes
    ----------
    $graph_attributes

    Examples
    --------
    >>> from sklearn_cd import LabelSpreading
    >>> model = LabelSpreading(gamma=1).fit([[0], [1], [2], [3]], ["a", None, None, "b"])
    >>> model.transduction_.tolist()
    ['a', 'a', 'b', 'b']
    """

    def __init__(
        self,
        kernel: str | Callable[[Any, Any], Any] = "rbf",
        *,
        gamma: Float = 20,
        n_neighbors: Int = 7,
        alpha: Float = 0.2,
        max_iter: Int | None = None,
        tol: Float = 1e-3,
        n_jobs: Int | None = None,
        symmetrize: Bool = False,
        solver: str = "auto",
        n_partitions: Int = 8,
        partitioner: Any = "kmeans",
        batch_size: Int | None = None,
        solver_options: dict[str, Any] | None = None,
        random_state: Any = None,
        warm_start: Bool = False,
        verbose: Int = 0,
    ) -> None:
        self.kernel = kernel
        self.gamma = gamma
        self.n_neighbors = n_neighbors
        self.alpha = alpha
        self.max_iter = max_iter
        self.tol = tol
        self.n_jobs = n_jobs
        self.symmetrize = symmetrize
        self.solver = solver
        self.n_partitions = n_partitions
        self.partitioner = partitioner
        self.batch_size = batch_size
        self.solver_options = solver_options
        self.random_state = random_state
        self.warm_start = warm_start
        self.verbose = verbose

    def _problem(self, weights: Any, labels: Labels, n_classes: int) -> SpreadingProblem:
        return SpreadingProblem(weights, labels, n_classes, float(self.alpha))
