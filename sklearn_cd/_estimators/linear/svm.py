"""Linear support vector classification."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from sklearn import svm

from sklearn_cd._estimators.docstrings import with_shared_docs
from sklearn_cd._estimators.linear.classifier import LinearClassifier
from sklearn_cd._estimators.parameters import BOOLEAN, FRACTION, POSITIVE, Constraint, among, either
from sklearn_cd._estimators.run import Run
from sklearn_cd._inputs.dask import MODELS
from sklearn_cd._models.classification import Hinge
from sklearn_cd._models.family import Model
from sklearn_cd._models.samples import Samples
from sklearn_cd._models.spec import NO_INTERCEPT, Intercept
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._solvers.outputs.results import Results
from sklearn_cd._solvers.table import SOLVERS
from sklearn_cd._typing import Bool, Data, Float, Floats, Int


@with_shared_docs
class LinearSVC(LinearClassifier, svm.LinearSVC):
    """Linear support vector classification.

    Minimises, for labels y of -1 and 1, weights s, and r the L1 share of the penalty::

        C sum_i s_i loss(y_i (x_i @ w + b)) + r |v|_1 + (1 - r) |v|^2 / 2

    As in scikit-learn the intercept is penalised: v is w followed by ``b / intercept_scaling``.

    Parameters
    ----------
    penalty : {"l2", "l1", "elasticnet"}, default="l2"
        The penalty. Each goes with every loss.
    loss : {"squared_hinge", "hinge", "smoothed_hinge"}, default="squared_hinge"
        The hinge is ``max(0, 1 - margin)``. The smoothed hinge rounds its corner with a parabola
        between the margins ``1 - smoothing`` and 1.
    dual : "auto" or bool, default="auto"
        A hint to ``solver="auto"``.
    $tol
    C : float, default=1.0
        The inverse of the penalty's strength.
    multi_class : {"ovr", "crammer_singer"}, default="ovr"
        ``"ovr"`` fits each class against the rest. ``"crammer_singer"`` fits one joint hinge loss
        with the L2 penalty: it ignores ``loss`` and ``penalty``, and takes only ``"auto"`` and
        the solvers among which that chooses.
    $fit_intercept
    intercept_scaling : float, default=1
        The value of the constant feature whose coefficient gives the intercept. The larger it
        is, the less the intercept is penalised.
    $class_weight
        Against the rest, only the class that is singled out is weighted.
    $verbose
    $random_state
    $max_iter
    l1_ratio : float, default=0.5
        The L1 share of ``penalty="elasticnet"``.
    smoothing : float, default=1.0
        The width of the corner of ``loss="smoothed_hinge"``.
    $solver
    $solver_parameters
    $warm_start

    Attributes
    ----------
    $classifier_attributes
    support_ : ndarray of shape (n_support,)
        The samples that have a dual variable other than zero. Only set with an L2 term.
    dual_coef_ : ndarray of shape (1, n_support) or (n_classes, n_support)
        Their dual variables times their labels. Under the L2 penalty, ``coef_`` is
        ``dual_coef_ @ X[support_]``, to within the tolerance.
    n_iter_ : int
        The most epochs or outer steps that a problem took.
    $certificate_attributes
    $input_attributes

    Examples
    --------
    >>> from sklearn_cd import LinearSVC
    >>> model = LinearSVC(loss="hinge").fit([[-3.0], [-1.0], [1.0], [3.0]], [0, 0, 1, 1])
    >>> model.support_
    array([1, 2])
    """

    _constraints: ClassVar[Mapping[str, Constraint]] = {
        **LinearClassifier._constraints,
        "penalty": among(["l1", "l2", "elasticnet"]),
        "loss": among(["hinge", "squared_hinge", "smoothed_hinge"]),
        "dual": either(among(["auto"]), BOOLEAN),
        "C": POSITIVE,
        "multi_class": among(["ovr", "crammer_singer"]),
        "l1_ratio": FRACTION,
        "smoothing": POSITIVE,
    }
    _keeps_duals = True

    def __init__(
        self,
        penalty: str = "l2",
        loss: str = "squared_hinge",
        *,
        dual: Bool | str = "auto",
        tol: Float = 1e-4,
        C: Float = 1.0,
        multi_class: str = "ovr",
        fit_intercept: Bool = True,
        intercept_scaling: Float = 1,
        class_weight: Any = None,
        verbose: Int = 0,
        random_state: Any = None,
        max_iter: Int | None = None,
        l1_ratio: Float = 0.5,
        smoothing: Float = 1.0,
        solver: str = "auto",
        inner_solver: str | None = None,
        n_partitions: Int = 8,
        partitioner: Any = "kmeans",
        batch_size: Int | None = None,
        solver_options: dict[str, Any] | None = None,
        warm_start: Bool = False,
    ) -> None:
        self.penalty = penalty
        self.loss = loss
        self.dual = dual
        self.tol = tol
        self.C = C
        self.multi_class = multi_class
        self.fit_intercept = fit_intercept
        self.intercept_scaling = intercept_scaling
        self.class_weight = class_weight
        self.verbose = verbose
        self.random_state = random_state
        self.max_iter = max_iter
        self.l1_ratio = l1_ratio
        self.smoothing = smoothing
        self.solver = solver
        self.inner_solver = inner_solver
        self.n_partitions = n_partitions
        self.partitioner = partitioner
        self.batch_size = batch_size
        self.solver_options = solver_options
        self.warm_start = warm_start

    def _traits(self) -> set[str]:
        return super()._traits() - ({"smooth loss"} if self.loss == "hinge" else set())

    def _available_solvers(self) -> list[str]:
        if self.multi_class == "crammer_singer":
            return ["auto", *(name for name, entry in SOLVERS.items() if entry.is_auto)]
        return super()._available_solvers()

    def _intercept(self) -> Intercept:
        return Intercept(float(self.intercept_scaling), 1.0) if self.fit_intercept else NO_INTERCEPT

    def _keeps_float32(self) -> bool:
        return False

    def _family(self) -> Hinge:
        is_joint = self.multi_class == "crammer_singer"
        smoothing, cap = {
            "hinge": (0.0, 1.0),
            "squared_hinge": (0.5, np.inf),
            "smoothed_hinge": (float(self.smoothing), 1.0),
        }["hinge" if is_joint else self.loss]
        return Hinge(self.class_weight, smoothing, cap, is_joint)

    def _strengths(self) -> tuple[float, float]:
        if self.multi_class == "crammer_singer":
            return 0.0, 1 / (self._rows_merged() * float(self.C))
        ratio = {"l1": 1.0, "l2": 0.0}.get(self.penalty, float(self.l1_ratio))
        return ratio / float(self.C), (1 - ratio) / float(self.C)

    def _rows_merged(self) -> int:
        """Two joint rows are -w / 2 and w / 2: a plain hinge in w, with half the penalty."""
        return 2 if self.multi_class == "crammer_singer" and len(self.classes_) == 2 else 1

    def _objective_scale(self, total_weight: float) -> float:
        return float(self.C)

    def _fit_samples(self, run: Run, samples: Samples) -> None:
        """Where samples are the coordinates, a partition speaks of all rows, dropped or not."""
        if samples.rows is None or not (self._strengths()[1] or self.loss == "hinge"):
            return super()._fit_samples(run, samples)
        if np.shape(blocks := run.settings.partitioner) == (samples.n_given,):
            settings = replace(run.settings, partitioner=np.asarray(blocks)[samples.rows])
            run = replace(run, settings=settings)
        super()._fit_samples(run, samples)
        if hasattr(self, "partition_"):
            kept, self.partition_ = self.partition_, np.full(samples.n_given, -1, np.intp)
            self.partition_[samples.rows] = kept

    def _fit_dask(self, run: Run, *data: Data) -> None:
        if self.multi_class == "crammer_singer":
            raise ValueError(
                f"multi_class='crammer_singer' has no distributed form. {MODELS} with "
                "multi_class='ovr' take a Dask collection."
            )
        super()._fit_dask(run, *data)

    def _format_model(self, samples: Samples, model: Model) -> tuple[Any, Any]:
        return model if self.fit_intercept or model[1].any() else (model[0], 0.0)

    def _set_solution(
        self, samples: Samples, problems: Sequence[LinearProblem], results: Results
    ) -> None:
        super()._set_solution(samples, problems, results)
        for name in ("support_", "dual_coef_"):
            self.__dict__.pop(name, None)
        if problems[0].penalty.l2.any():
            self._set_duals(
                samples, [_dual_point(each, results, k) for k, each in enumerate(problems)]
            )

    def _set_duals(self, samples: Samples, points: Sequence[Floats]) -> None:
        found = np.concatenate([point.T for point in points])
        support = np.flatnonzero(found.any(axis=0))
        factor = -self.C * self._rows_merged()
        self.dual_coef_ = np.zeros((len(self.coef_), len(support)))
        self.dual_coef_[self._family().fitted_rows(samples)] = factor * found.take(support, axis=1)
        self.support_ = support if samples.rows is None else samples.rows[support]


def _dual_point(problem: LinearProblem, results: Results, output: int) -> Floats:
    if output in results.duals:
        return results.duals[output]
    return problem.expand(np.ascontiguousarray(results.solution(output))).derivative
