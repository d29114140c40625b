"""One-vs-rest SVMs on dense data, by working sets of samples.

Each class solves its dual on the kernel of its free support vectors and of the samples that most
violate their margins: Joachims, "Making Large-Scale SVM Learning Practical". Threads take whole
classes. Two products with X then serve all the classes, to certify them and to find new violators.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from sklearn_cd._problems.base import Certificate
from sklearn_cd._problems.linear.certificate import certify
from sklearn_cd._problems.linear.evaluation import DualPoint, LossEvaluation
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.penalties.elastic_net import ElasticNetPenalty
from sklearn_cd._runtime.costs import BLAS_SPEED
from sklearn_cd._runtime.threads import in_threads, split
from sklearn_cd._solvers.base import Settings
from sklearn_cd._solvers.outputs.base import Checks, SharedMethod, in_batches, stacked_checks
from sklearn_cd._solvers.quadratic.active_set import Quadratic
from sklearn_cd._solvers.route import record
from sklearn_cd._typing import Floats, Indices

#: A round admits this share of the support vectors' number, and at least this many samples.
GROWTH, LEAST_ENTRANTS = 0.7, 128
#: Beyond this many support vectors for each column, Newton steps in the primal are cheaper. The
#: second number holds while that makes only a small kernel.
SUPPORT_PER_COLUMN, SMALL_SUPPORT_PER_COLUMN, SMALL_SUPPORT = 2, 6, 500
#: This many keep a kernel and its factor within 100 MB.
MOST_SUPPORT = 1500
#: A class a quarter of the way to its limit will pass it, if the violators are this many times it.
HOPELESS_VIOLATORS = 3
MAX_ROUNDS = 40
#: A round solves its margins to this share of the relative gap, but no finer than the second.
FORCING, FINEST_ACCURACY = 0.03, 1e-13
#: The kernels that the classes of a batch keep between rounds have this many entries in all.
KEPT_ENTRIES = 1 << 22


class SupportVectors(SharedMethod):
    """The losses are piecewise quadratic, and one L2 term is on every column."""

    def __init__(self, problems: Sequence[LinearProblem], settings: Settings) -> None:
        self._problems, self._settings, self._design = problems, settings, problems[0].design
        self._l2 = float(problems[0].penalty.l2[0])
        size = self._design.n_columns
        small = min(SMALL_SUPPORT_PER_COLUMN * size, SMALL_SUPPORT)
        self._limit = min(max(SUPPORT_PER_COLUMN * size, small), MOST_SUPPORT)

    def batches(self, outputs: Indices) -> list[Indices]:
        return in_batches(outputs, 8 * self._design.n_rows, 10)

    def steps(self, outputs: Indices, starts: Floats | None) -> Iterator[Checks]:
        record("support-vector-sets")
        order = self._settings.rng.random(self._design.n_rows)
        sets = [
            _WorkingSet(self._problems[k], order, KEPT_ENTRIES // len(outputs)) for k in outputs
        ]
        for _ in range(MAX_ROUNDS):
            n_updates = self._improve(sets)
            checks = stacked_checks(
                outputs, self._certify(sets), self._settings.target_gap, n_updates
            )
            yield checks
            is_open = ~checks.is_done & [each.can_go_on(self._limit) for each in sets]
            if not is_open.any():
                return
            outputs, sets = outputs[is_open], [sets[k] for k in np.flatnonzero(is_open)]

    def _improve(self, sets: list["_WorkingSet"]) -> Indices:
        """The threads take the largest sets first, so that they end together."""
        sizes = np.array([each.choose() for each in sets], np.intp)
        queue = iter([sets[k] for k in np.argsort(-sizes)])
        work = float(np.square(sizes).sum()) * self._design.n_columns / BLAS_SPEED
        in_threads(lambda _: [each.solve() for each in queue], split(len(sets), work))
        return sizes

    def _certify(self, sets: list["_WorkingSet"]) -> list[Certificate]:
        gradients = self._design.rmatvec(np.column_stack([each.dual for each in sets]))
        scores = self._design.matvec(gradients / -self._l2)
        pairs = zip(np.array(gradients.T, order="C"), np.array(scores.T, order="C"), strict=True)
        return [each.certify(*pair) for each, pair in zip(sets, pairs, strict=True)]


class _WorkingSet:
    """One class. The conjugate of a sample's loss is tilt u + softness u**2 / 2 on an interval."""

    def __init__(self, problem: LinearProblem, order: Floats, most_kept: int) -> None:
        self._problem, self._most_kept = problem, most_kept
        self._tilts, self._softness, self._lower, self._upper = problem.loss.conjugate_terms()
        self._l2 = float(problem.penalty.l2[0])
        self.dual, self._scores = np.zeros((2, problem.design.n_rows))
        self._members, self._kernel = np.empty(0, np.intp), np.empty((0, 0))
        self._accuracy, self._has_moved = FORCING, True
        # At first all samples violate their margins alike. Both sides are to be drawn from.
        is_up = self._tilts > 0
        self._first_ranks: Floats | None = 1 / (
            order * np.where(is_up, is_up.mean(), 1 - is_up.mean())
        )

    def can_go_on(self, limit: int) -> bool:
        count = int(np.count_nonzero(self.dual))
        n_violators = int(np.count_nonzero(self._tilts * (self._tilts - self._scores) > 0))
        is_hopeless = 4 * count > limit and n_violators > HOPELESS_VIOLATORS * limit
        return self._has_moved and count <= limit and not is_hopeless

    def choose(self) -> int:
        """Keep the free members, admit the worst violators, and return how many they all are."""
        dual = self.dual
        slopes = self._tilts + self._softness * dual - self._scores
        violations = np.abs(slopes) * np.where(slopes > 0, dual > self._lower, dual < self._upper)
        if self._first_ranks is not None:
            violations, self._first_ranks = self._first_ranks, None
        is_free = (self._lower < dual) & (dual < self._upper)
        violations[is_free] = 0
        entrants = np.flatnonzero(violations)
        most = max(int(GROWTH * np.count_nonzero(dual)), LEAST_ENTRANTS)
        if len(entrants) > most:
            entrants = entrants[np.argpartition(violations[entrants], -most)[-most:]]
        self._staying = np.flatnonzero(is_free[self._members])
        self._members = np.r_[self._members[self._staying], entrants]
        return len(self._members)

    def solve(self) -> None:
        members = self._members
        kernel, old = self._new_kernel(), self.dual[members]
        # An L1 term, taken off the slope again, makes the solver measure residuals in margins.
        margins = np.abs(self._tilts[members])
        limits = self._lower[members], self._upper[members]
        model = Quadratic(kernel)
        model.restart(2 * self._tilts[members] - self._scores[members] - kernel @ old, old)
        model.minimise(
            ElasticNetPenalty(margins, self._softness[members], 1, *limits), self._accuracy
        )
        self._has_moved = bool((model.x != old).any()) or self._accuracy > FINEST_ACCURACY
        self.dual[members] = model.x
        self._kernel = kernel if kernel.size <= self._most_kept else np.empty((0, 0))

    def _new_kernel(self) -> Floats:
        design = self._problem.design
        rows = np.empty((len(self._members), design.n_columns))
        rows[:, : design.n_features] = design.rows.values[self._members]
        rows[:, design.n_features :] = design.constant
        known = len(self._staying) if self._kernel.size else 0
        if 2 * known <= len(rows):  # a symmetric product costs half
            return rows @ rows.T / self._l2
        kernel = np.empty((len(rows), len(rows)))
        kernel[:known, :known] = self._kernel[self._staying].take(self._staying, axis=1)
        kernel[known:] = rows[known:] @ rows.T / self._l2
        kernel[:known, known:] = kernel[known:, :known].T
        return kernel

    def certify(self, gradient: Floats, scores: Floats) -> Certificate:
        problem, gradient, self._scores = self._problem, gradient[:, None], scores
        point = LossEvaluation(problem.design, problem.loss, gradient / -self._l2, scores[:, None])
        found = certify(problem, point, DualPoint(point, self.dual[:, None].copy(), gradient))
        relative = found.gap / found.objective if found.gap < found.objective else 1.0
        self._accuracy = max(FORCING * relative, FINEST_ACCURACY)
        return found
