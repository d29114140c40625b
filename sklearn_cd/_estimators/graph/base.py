"""The steps of a graph model's fit: labels, affinities, problem, distributions."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from sklearn_cd._estimators import parameters
from sklearn_cd._estimators.base import SolverEstimator
from sklearn_cd._estimators.graph import kernels
from sklearn_cd._estimators.graph.labels import check_partial_labels
from sklearn_cd._estimators.run import Run
from sklearn_cd._inputs.checks import check_features, check_finite, require_targets
from sklearn_cd._matrix.graph import tables
from sklearn_cd._matrix.graph.transitions import USE_KNN
from sklearn_cd._problems.graph.base import GraphProblem, Labels
from sklearn_cd._runtime.memory import require_memory
from sklearn_cd._runtime.warn import warn_user
from sklearn_cd._solvers.outputs.solve import Outputs
from sklearn_cd._typing import Bool, Data, Float, Floats, Indices, Int


class GraphModel(SolverEstimator, ClassifierMixin, BaseEstimator, ABC):
    _constraints: ClassVar[Mapping[str, parameters.Constraint]] = {
        **parameters.SOLVER_CONSTRAINTS,
        "kernel": parameters.either(
            parameters.among(["knn", "rbf", "precomputed"]), parameters.CALLABLE
        ),
        "gamma": parameters.real(0),
        "n_neighbors": parameters.integer(1),
        "alpha": parameters.real(0, 1, "()"),
        "n_jobs": parameters.N_JOBS,
        "symmetrize": parameters.BOOLEAN,
    }

    kernel: str | Callable[[Any, Any], Any]
    gamma: Float
    n_neighbors: Int
    n_jobs: Int | None
    symmetrize: Bool
    classes_: NDArray[Any]
    label_distributions_: Floats
    X_: Any
    _unreached: Indices

    def fit(self, X: Data, y: Data) -> Self:
        """Infer the labels of the unlabelled samples.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The samples, or the square matrix of their affinities if ``kernel="precomputed"``.
        y : array-like of shape (n_samples,)
            The labels. -1, ``"-1"`` and None mark a sample as unlabelled.

        Returns
        -------
        self
            The fitted estimator.
        """
        with self._fitting(X, y) as run:
            require_targets(self, y)
            X = self._check_samples(X, reset=True)
            classes, labels = check_partial_labels(y, X.shape[0])
            problem = self._problem(self._graph(X), labels, len(classes))
            self._warn_of_unreached(len(problem.unreached), len(labels), "samples")
            attributes = partial(_attributes, X, classes, problem)
            outputs = Outputs([problem], [self._start(problem)])
            results = self._solve(_with_node_blocks(run, problem), outputs, attributes)
            self.__dict__.update(attributes([results.solution(0)]))
            self._report(results)
        return self

    def predict_proba(self, X: Data) -> Floats:
        """Return the mean of the training samples' distributions, weighted by affinity.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_queries, n_features)
            The queries, or their affinities to the training samples if ``kernel="precomputed"``.

        Returns
        -------
        ndarray of shape (n_queries, n_classes)
            The probability of each class; uniform for a query that no label reaches.
        """
        check_is_fitted(self, "label_distributions_")
        X = self._check_samples(X, reset=False)
        votes = self.label_distributions_.copy()
        votes[self._unreached] = 0
        totals = self._tally(X, votes)
        self._warn_of_unreached(int((~totals.any(axis=1)).sum()), len(totals), "queries")
        return tables.normalised(np.ascontiguousarray(totals))

    def predict(self, X: Data) -> NDArray[Any]:
        """Return the likeliest class of each query.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_queries, n_features)
            The queries, or their affinities to the training samples if ``kernel="precomputed"``.

        Returns
        -------
        ndarray of shape (n_queries,)
            The labels. For the training samples these may differ from ``transduction_``.
        """
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]

    @abstractmethod
    def _problem(self, weights: Any, labels: Labels, n_classes: int) -> GraphProblem: ...

    def _traits(self) -> set[str]:
        return {"smooth loss", "bounded curvature"}

    def _check_samples(self, X: Data, reset: bool) -> Any:
        if reset and self.kernel == "precomputed" and kernels.is_clean_graph(X):
            self.__dict__.pop("feature_names_in_", None)
            self.n_features_in_ = X.shape[1]
            return X
        X = check_features(self, X, reset=reset)
        if self.kernel != "precomputed":
            check_finite(self, X)
            return X
        kernels.check_signs(X, "X")
        if reset and X.shape[0] != X.shape[1]:
            raise ValueError(f"A precomputed kernel must be a square matrix; got shape {X.shape}.")
        return X

    def _graph(self, X: Any) -> Any:
        size, weights = X.shape[0], X
        if self.kernel == "rbf":
            require_memory(2 * size**2, f"The 'rbf' kernel on {size} samples", USE_KNN)
            return kernels.rbf_graph(X, float(self.gamma))
        if self.kernel == "knn":
            weights = kernels.knn_graph(X, self.n_neighbors, self.n_jobs)
        elif callable(self.kernel):
            weights = kernels.called(self.kernel, X, X)
        if not sparse.issparse(weights):
            require_memory(2 * size**2, f"A dense graph on {size} samples", USE_KNN)
        return kernels.undirected(weights) if self.symmetrize else weights

    def _tally(self, queries: Any, votes: Floats) -> Floats:
        """Return the sum of the training samples' votes, weighted by affinity, for each query."""
        if self.kernel == "rbf":
            return kernels.rbf_votes(queries, self.X_, float(self.gamma), votes)
        if self.kernel == "knn":
            return kernels.knn(queries, self.X_, self.n_neighbors, self.n_jobs) @ votes
        if callable(self.kernel):
            return kernels.called(self.kernel, self.X_, queries).T @ votes
        return queries @ votes

    def _start(self, problem: GraphProblem) -> Floats | None:
        earlier = getattr(self, "label_distributions_", None) if self.warm_start else None
        shape = len(problem.labels), problem.rhs.shape[1]
        return earlier if earlier is not None and earlier.shape == shape else None

    def _warn_of_unreached(self, count: int, total: int, what: str) -> None:
        if not count:
            return
        advice = "Label more samples, or connect the graph"
        if self.kernel == "rbf":
            advice = f"Their affinities underflow at gamma={self.gamma}: lower gamma, or scale X"
        elif self.kernel == "knn":
            advice = "Raise n_neighbors, or label more samples"
        warn_user(
            f"{count} of {total} {what} are connected to no labelled sample, and get uniform "
            f"probabilities. {advice}."
        )

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        is_precomputed = isinstance(self.kernel, str) and self.kernel == "precomputed"
        tags.input_tags.pairwise = tags.input_tags.positive_only = is_precomputed
        return tags


def _attributes(
    X: Any, classes: NDArray[Any], problem: GraphProblem, points: Sequence[Floats | None]
) -> dict[str, Any]:
    """Return the attributes of a solution. Before the first there are only the given labels."""
    distributions = points[0]
    if distributions is None:
        distributions = problem.solution(tables.normalised(problem.starting_scores(None)))
    return {
        "X_": X,
        "classes_": classes,
        "label_distributions_": distributions,
        "transduction_": classes.take(tables.row_argmax(distributions)),
        "_unreached": problem.unreached,
    }


def _with_node_blocks(run: Run, problem: GraphProblem) -> Run:
    """If the partitioner has a label for every sample, keep those of the coordinates."""
    blocks = run.settings.partitioner
    if isinstance(blocks, str) or not hasattr(blocks, "__len__") or hasattr(blocks, "fit"):
        return run
    if len(blocks) != len(problem.labels):
        return run
    return replace(
        run, settings=replace(run.settings, partitioner=np.asarray(blocks)[problem.nodes])
    )
