"""Finds out whether columns that a penalty hardly restrains are dependent, or nearly so.

A Gram matrix cannot tell the two apart, since its condition number is the square of theirs. So each
direction that it loses is tried on the columns themselves. If that gives more than the rounding
error of the data, the direction is real, and only an orthogonal factorisation can follow it.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve

from sklearn_cd._linalg.factorisations import pivoted_cholesky
from sklearn_cd._linalg.roots import PivotedRoot, gram_root
from sklearn_cd._linalg.solves import Operator
from sklearn_cd._matrix.accurate import AccurateDesign
from sklearn_cd._matrix.design import Design
from sklearn_cd._matrix.products import EPS
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._runtime.costs import factor_cost
from sklearn_cd._runtime.memory import can_factorise
from sklearn_cd._typing import Floats, Indices, Mask

#: A Gram matrix at unit diagonal serves while its pivots are above this.
LEAST_GRAM_PIVOT = 1e-11
#: A combination of columns is zero if it is under this share of its terms.
DATA_ROUNDING = 4 * EPS
#: More lost directions than this are tried in as many random mixtures.
MAX_PROBES = 16
#: A factorisation is always worth its time at this size.
SMALL_FACTOR = 1500


class Conditioning(IntEnum):
    #: A Gram matrix resolves every direction, but for those that are exactly dependent.
    GOOD = 0
    #: An orthogonal factorisation does.
    POOR = 1
    #: Nothing in double precision does.
    HOPELESS = 2


class Dependence(NamedTuple):
    #: The places, among the columns that were examined, of those that span the rest.
    independent: Indices
    conditioning: Conditioning


def faint_columns(problem: LinearProblem, l1_floor: Floats, l2_share: float) -> Mask:
    """Return the columns whose L1 term is within a floor, and L2 term a share of their squares."""
    penalty = problem.penalty
    is_faint = (penalty.thresholds() <= l1_floor) & (penalty.l2 <= l2_share * problem.norms**2)
    return is_faint & (problem.squares > 0)


def unrestrained_columns(problem: LinearProblem) -> Indices:
    """Return the columns whose penalty would let in a direction that a Gram matrix loses."""
    pulls = np.sqrt(0.02 * LEAST_GRAM_PIVOT * problem.null_objective) * problem.norms
    return np.flatnonzero(faint_columns(problem, pulls, 0.1 * LEAST_GRAM_PIVOT))


def is_ill_conditioned(problem: LinearProblem) -> bool:
    return dependence(problem, unrestrained_columns(problem)).conditioning > Conditioning.GOOD


def is_worth_factorising(problem: LinearProblem, size: int) -> bool:
    is_cheap = size <= SMALL_FACTOR or factor_cost(size) <= problem.design.gram_cost()
    return is_cheap and can_factorise(size)


def dependence(problem: LinearProblem, columns: Indices) -> Dependence:
    """Examine these columns under the sample weights, or assume the best if that is too dear."""
    is_local = problem.design.is_local
    if len(columns) < 2 or not (is_local and is_worth_factorising(problem, len(columns))):
        return Dependence(np.arange(len(columns)), Conditioning.GOOD)
    known = problem.cache.setdefault("dependence", {})
    if (key := columns.tobytes()) not in known:
        if len(known) > 4:  # under bounds, the columns change from check to check
            known.clear()
        known[key] = _examine(problem, columns)
    return known[key]


def _examine(problem: LinearProblem, columns: Indices) -> Dependence:
    design, weights = problem.design.take_columns(columns), problem.loss.weights
    is_whole = problem.is_quadratic and design is problem.design
    gram = problem.hessian(problem.null_point) if is_whole else design.gram(weights)
    kept, solve = _sound_columns(gram)
    test = _SpanTest(problem, columns, gram)
    if len(kept) == len(columns) or test.holds(design, kept, solve):
        return Dependence(np.sort(kept), Conditioning.GOOD)
    root = PivotedRoot(gram_root(design, weights))
    accurate = AccurateDesign(problem.design).take_columns(columns)
    is_resolved = not len(root.dropped) or test.holds(accurate, root.kept, root.solve)
    conditioning = Conditioning.POOR if is_resolved else Conditioning.HOPELESS
    return Dependence(np.sort(root.kept), conditioning)


def _sound_columns(gram: Floats) -> tuple[Indices, Operator]:
    """Return the columns with sound pivots, and a solver whose solutions are zero on the rest."""
    scales = 1 / np.sqrt(np.where(gram.diagonal() > 0, gram.diagonal(), np.inf))[:, None]
    factor = np.asfortranarray(gram * scales * scales.T)
    order, rank = pivoted_cholesky(factor, LEAST_GRAM_PIVOT)
    kept = order[:rank].astype(np.intp)

    def solve(rhs: Floats) -> Floats:
        solution = np.zeros_like(rhs)
        if rank:
            solution[kept] = cho_solve((factor[:rank, :rank], False), (rhs * scales)[kept])
        return solution * scales

    return kept, solve


class _SpanTest:
    """Tells whether some columns give all the others, to the rounding error of the data."""

    def __init__(self, problem: LinearProblem, columns: Indices, gram: Floats) -> None:
        self._weights, self._gram = problem.loss.weights, gram
        self._lengths = np.sqrt(gram.diagonal())[:, None]
        self._offsets = np.append(problem.design.shift, 0.0)[columns, None]
        # An offset coarsens the data. A penalty makes the optimum unique, and it must be found.
        is_free = (problem.penalty.l2 + problem.penalty.thresholds() == 0)[columns, None]
        coarse = EPS * np.sqrt(self._weights.sum()) * self._offsets * is_free
        self._roundings = np.hypot(DATA_ROUNDING * self._lengths, coarse)

    def holds(self, design: Design, kept: Indices, solve: Operator) -> bool:
        probes = self._probes(kept)
        probes -= solve(self._gram @ probes)
        for _ in range(6):  # iterative refinement, until the misfits are their least
            misfits = design.matvec(probes)
            lengths = np.sqrt(np.einsum("ik,ik,i->k", misfits, misfits, self._weights))
            if (lengths <= np.linalg.norm(self._roundings * probes, axis=0)).all():
                return cancels_in_every_row(
                    design, probes, self._lengths[:, 0], self._offsets[:, 0]
                )
            probes -= solve(design.rmatvec(self._weights[:, None] * misfits))
        return False

    def _probes(self, kept: Indices) -> Floats:
        rest = np.setdiff1d(np.arange(len(self._gram), dtype=np.intp), kept)
        mixtures = np.eye(min(len(rest), MAX_PROBES))
        if len(rest) > MAX_PROBES:
            mixtures = np.random.default_rng(0).standard_normal((len(rest), MAX_PROBES))
        probes = np.zeros((len(self._gram), mixtures.shape[1]))
        probes[rest] = mixtures / np.where(self._lengths > 0, self._lengths, 1.0)[rest]
        return probes


def cancels_in_every_row(design: Design, probes: Floats, lengths: Floats, offsets: Floats) -> bool:
    """Columns that share a few huge entries are alike in length, but not in the other rows."""
    shares = np.abs(probes) * lengths[:, None]
    probes = np.where(shares > np.sqrt(EPS) / 10 * shares.max(axis=0), probes, 0.0)
    factors = np.square(probes).sum(axis=1)
    with np.errstate(divide="ignore"):
        terms = design.leverages(1 / factors) + factors @ np.square(offsets)
    return bool((np.square(design.matvec(probes)).sum(axis=1) <= 1e-4 * terms).all())
