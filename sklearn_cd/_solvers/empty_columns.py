"""Spares a solver the columns that hold nothing, where they are most of X."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sklearn_cd._matrix.design import Design
from sklearn_cd._problems.base import Problem
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._solvers.base import Progress, Settings, Solver
from sklearn_cd._typing import Floats, Indices


def skipping_empty_columns(solver: Solver) -> Solver:
    """Return a solver that fits the other columns alone, and leaves zeros on the empty ones."""

    def solve(problem: Problem, start: Floats | None, settings: Settings) -> Iterator[Progress]:
        if isinstance(problem, LinearProblem) and isinstance(problem.design, Design):
            is_mostly_empty = 2 * np.count_nonzero(problem.squares) < len(problem.squares)
            if is_mostly_empty and len(blocks := _blocks_in_use(problem)):
                return solve_part(problem, blocks, start, settings)
        return solver(problem, start, settings)

    def solve_part(
        problem: LinearProblem, blocks: Indices, start: Floats | None, settings: Settings
    ) -> Iterator[Progress]:
        rows = problem.penalty.rows_of(blocks)
        part = problem.restricted(blocks)
        for check in solver(part, None if start is None else start[rows], settings):
            solution = np.zeros((problem.design.n_columns, problem.loss.width))
            solution[rows] = check.certificate.solution
            yield replace(check, certificate=replace(check.certificate, solution=solution))

    return solve


def _blocks_in_use(problem: LinearProblem) -> Indices:
    """Return the blocks that have entries, or whose bounds keep them from zero."""
    used = problem.squares > 0
    if problem.penalty.lower is not None:
        used |= problem.starting_coef(None).any(axis=1)
    blocks = np.flatnonzero(problem.penalty.block_sums(used.astype(np.float64)))
    cached = problem.cached_blocks()  # another output, or the last point of a path, left these
    return cached if cached is not None and np.array_equal(cached, blocks) else blocks
