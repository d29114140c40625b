"""Steps in the dual on all the samples at once that coordinate descent moves too slowly.

Under a weak L2 term, nearly equal rows with different targets have large dual variables whose
effects on the coefficients cancel. Alone, each can move only until its own score objects, so the
epochs that they need grow with C. A Newton step on their Gram matrix takes them all the way.
"""

import numpy as np

from sklearn_cd._kernels.vectors import inner
from sklearn_cd._linalg.solves import damped_solver
from sklearn_cd._matrix.sparse import SparseDesign
from sklearn_cd._problems.formulations.dual import DualFormulation
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.losses import Loss
from sklearn_cd._problems.oracles.gram import GramOracle
from sklearn_cd._problems.penalties.elastic_net import ElasticNetPenalty
from sklearn_cd._problems.penalties.ranking import lowest
from sklearn_cd._runtime.costs import factor_cost
from sklearn_cd._runtime.memory import can_factorise
from sklearn_cd._solvers.quadratic.active_set import subspace_minimise
from sklearn_cd._typing import Floats, Indices

#: A mass of a logistic loss is heavy if it shifts its own sample's score by more than this.
HEAVY = 4.0
#: On a hinge or a square, a variable that moved less than this share of the most is left out.
LEAST_MOVE = 0.05
#: A step takes as many variables as can have their Gram matrix factorised in this many passes.
STEP_PASSES, MIN_CAPACITY = 8, 32
MAX_FACTORISATIONS = 3
#: A step leaves every class at least this share of its mass.
LEAST_KEPT = 0.05
#: The entropy is near enough to its quadratic model if no mass changes by more than this share.
SMALL_CHANGE = 0.3
MAX_HALVINGS = 10


def has_block_newton(problem: LinearProblem) -> bool:
    """The steps need a sparse X and an L2 term on every feature, with no other penalty."""
    design, loss, penalty = problem.design, problem.loss, problem.penalty
    return (
        isinstance(design, SparseDesign)
        and (_has_conjugate_terms(loss) or _has_class_masses(loss))
        and penalty.is_smooth()
        and bool(penalty.l2[: design.n_features].all())
    )


def _has_conjugate_terms(loss: Loss) -> bool:
    return (loss.is_quadratic and loss.width == 1) or loss.is_piecewise_quadratic


def _has_class_masses(loss: Loss) -> bool:
    return loss.is_log_loss or (loss.is_shift_invariant and not loss.is_differentiable)


def block_newton_step(form: DualFormulation, earlier: Floats) -> tuple[Indices, Floats]:
    """Return some samples, and better dual variables for them while the rest are held.

    `earlier` is the dual point of a few sweeps ago.
    """
    if _has_class_masses(form.problem.loss):
        return _transfer_step(form, earlier)
    return _quadratic_step(form, earlier)


def _foremost(problem: LinearProblem, priorities: Floats, floor: float) -> Indices:
    """Return, in order, where the highest priorities are: all above `floor` that fit a step."""
    found = np.flatnonzero(priorities > floor)
    return found[lowest(-priorities[found], _capacity(problem))] if len(found) else found


def _capacity(problem: LinearProblem) -> int:
    """Return how many variables a step can afford."""
    design, size = problem.design, MIN_CAPACITY
    pair_cost, budget = design.row_gram_cost() / design.n_rows**2, STEP_PASSES * problem.n_entries
    while pair_cost * size**2 + factor_cost(size) < budget and can_factorise(2 * size):
        size += size // 8
    return size


def _kernel_and_scores(form: DualFormulation, samples: Indices) -> tuple[Floats, Floats]:
    design, coordinates = form.problem.design, form.coordinates
    assert isinstance(design, SparseDesign)
    part = design.take_rows(samples)
    coef = np.asarray(coordinates.coef).reshape(-1, coordinates.width)
    return part.row_gram(1 / coordinates.augmented.l2), part.matvec(coef)


def _movers(form: DualFormulation, moves: Floats) -> Indices:
    """Return the variables that moved most: nearly equal rows drift together."""
    sizes = (np.abs(moves) * np.sqrt(form.coordinates.lipschitz)[:, None]).ravel()
    return _foremost(form.problem, sizes, LEAST_MOVE * sizes.max())


def _minimise_in_box(
    hessian: Floats,
    gradient: Floats,
    start: Floats,
    convexities: Floats,
    *limits: Floats,
    kink: float = 0.0,
) -> Floats:
    box = ElasticNetPenalty(np.full(len(start), kink), convexities, 1, *limits)
    model = GramOracle(hessian, gradient, start, box, hessian.diagonal().copy())
    subspace_minimise(model, MAX_FACTORISATIONS)
    return np.asarray(model.x)


def _quadratic_step(form: DualFormulation, earlier: Floats) -> tuple[Indices, Floats]:
    """The conjugate of a hinge or a square is target * u + convexity * u^2 / 2, in a box."""
    dual = form.dual()
    samples = _movers(form, (dual - earlier) * (dual != 0))
    if not len(samples):
        return samples, dual[samples]
    kernel, scores = _kernel_and_scores(form, samples)
    targets, *terms = (term[samples] for term in form.problem.loss.conjugate_terms())
    kink = form.problem.loss.conjugate_kink()
    found = _minimise_in_box(kernel, targets - scores[:, 0], dual[samples, 0], *terms, kink=kink)
    return samples, found[:, None]


def _transfer_step(form: DualFormulation, earlier: Floats) -> tuple[Indices, Floats]:
    """The dual variables of a log loss or a multiclass hinge spread a weight over the classes.

    A step moves mass between a sample's top class and some others: its heavy ones, or on the hinge
    those that moved. With two classes, the first has no score of its own.
    """
    loss, dual = form.problem.loss, form.dual()
    masses, labels = loss.class_masses(dual)
    tops, others = masses.argmax(axis=1), masses.copy()
    others[np.arange(len(tops), dtype=np.intp), tops] = 0
    if loss.is_log_loss:
        others *= np.asarray(form.coordinates.lipschitz)[:, None]
        chosen = _foremost(form.problem, others.ravel(), HEAVY)
    else:
        chosen = _movers(form, (dual - earlier) * (others > 0))
    rows, classes = np.divmod(chosen, masses.shape[1])
    samples, owners = np.unique(rows, return_inverse=True)
    if not len(samples):
        return samples, dual[samples]
    scored = np.arange(masses.shape[1], dtype=np.intp)[-dual.shape[1] :]
    directions = 1.0 * (scored == classes[:, None]) - (scored == tops[rows, None])
    kernel, scores = _kernel_and_scores(form, samples)
    hessian = kernel.take(owners, axis=0).take(owners, axis=1) * (directions @ directions.T)
    slope = -np.einsum("ak,ak->a", directions, scores[owners])
    takers, givers = masses[rows, classes], masses[rows, tops[rows]]
    if loss.is_log_loss:
        amounts = _Transfers(hessian, slope, takers, givers, owners).solve()
    else:
        slope += directions[np.arange(len(rows), dtype=np.intp), labels[rows]]
        limits = -takers, givers / np.bincount(owners)[owners]
        amounts = _minimise_in_box(hessian, slope, *np.zeros((2, len(rows))), *limits)
    np.add.at(dual, rows, directions * amounts[:, None])
    return samples, dual[samples]


class _Transfers:
    """Minimises slope @ t + t @ hessian @ t / 2 + the sum of m log m over the masses m.

    Transfer a adds t[a] to a mass of `takers`, and takes it from a mass of `givers`, which it
    shares with the transfers of the same owner.
    """

    def __init__(
        self, hessian: Floats, slope: Floats, takers: Floats, givers: Floats, owners: Indices
    ) -> None:
        self._hessian, self._slope, self._owners = hessian, slope, owners
        self._takers, self._givers = takers, givers

    def solve(self) -> Floats:
        amounts = np.zeros(len(self._slope))
        for _ in range(MAX_FACTORISATIONS):
            direction = self._newton_direction(amounts)
            amounts += self._step_length(amounts, direction) * direction
            if (np.abs(direction) < SMALL_CHANGE * (self._takers + amounts)).all():
                break
        return amounts

    def _given(self, amounts: Floats) -> Floats:
        return np.asarray(np.bincount(self._owners, amounts), np.float64)[self._owners]

    def _masses(self, amounts: Floats) -> tuple[Floats, Floats]:
        return self._takers + amounts, self._givers - self._given(amounts)

    def _gradient(self, amounts: Floats) -> Floats:
        takers, givers = self._masses(amounts)
        return self._slope + self._hessian @ amounts + np.log(takers / givers)

    def _newton_direction(self, amounts: Floats) -> Floats:
        takers, givers = self._masses(amounts)
        system = self._hessian.copy()
        firsts, seconds = np.nonzero(self._owners[:, None] == self._owners)
        system[firsts, seconds] += 1 / givers[firsts]
        system.flat[:: len(system) + 1] += 1 / takers
        return -damped_solver(system, 1e-14)(self._gradient(amounts)[:, None])[:, 0]

    def _step_length(self, amounts: Floats, direction: Floats) -> float:
        """Keep the masses positive, and do not go far past the lowest point."""
        takers, givers = self._masses(amounts)
        loss = max((-direction / takers).max(), (self._given(direction) / givers).max())
        step = (1 - LEAST_KEPT) / max(loss, 1 - LEAST_KEPT)
        fall = -inner(self._gradient(amounts), direction)
        for _ in range(MAX_HALVINGS):
            if inner(self._gradient(amounts + step * direction), direction) <= 0.5 * fall:
                return step
            step /= 2
        return 0.0
