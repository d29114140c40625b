"""The label propagation estimator."""

from collections.abc import Callable
from typing import Any

from sklearn import semi_supervised

from sklearn_cd._estimators.graph.base import GraphModel
from sklearn_cd._estimators.graph.docstrings import with_graph_docs
from sklearn_cd._problems.graph import PropagationProblem
from sklearn_cd._problems.graph.base import Labels
from sklearn_cd._typing import Bool, Float, Int


@with_graph_docs
class LabelPropagation(GraphModel, semi_supervised.LabelPropagation):
    """Semi-supervised classification in which labels are held fixed and diffuse over a graph.

    Each unlabelled sample's distribution is the mean of its neighbours', weighted by affinity.

    Parameters
    ----------
    $kernel_parameters
    $fit_parameters

    Attributes
    ----------
    $graph_attributes

    Examples
    --------
    >>> from sklearn_cd import LabelPropagation
    >>> model = LabelPropagation(gamma=1).fit([[0], [1], [2], [3]], ["a", None, None, "b"])
    >>> model.transduction_.tolist()
    ['a', 'a', 'b', 'b']
    """

    def __init__(
        self,
        kernel: str | Callable[[Any, Any], Any] = "rbf",
        *,
        gamma: Float = 20,
        n_neighbors: Int = 7,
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

    def _problem(self, weights: Any, labels: Labels, n_classes: int) -> PropagationProblem:
        return PropagationProblem(weights, labels, n_classes)
