"""The results of all the outputs of a fit, as arrays."""

from collections.abc import Sequence
from time import perf_counter
from typing import Self

import numpy as np

from sklearn_cd._problems.base import REPORTED_ROUNDING
from sklearn_cd._solvers.driver import Record, Result
from sklearn_cd._solvers.outputs.base import Checks
from sklearn_cd._typing import Floats, Indices


class Results:
    """Filled in as the outputs are solved. Each has the `solution` of a `Certificate`."""

    def __init__(self, solver: str, count: int) -> None:
        self.solver = solver
        self.objective, self.gap = np.zeros((2, count))
        self.n_iter, self._n_updates = np.zeros((2, count), np.int64)
        self.converged = np.zeros(count, bool)
        self.route: dict[str, None] = {}
        self.partition: Indices | None = None
        #: What the user should be warned of, and the dual points that are known, by output.
        self.warnings: dict[int, str] = {}
        self.duals: dict[int, Floats] = {}
        self._table: Floats | None = None
        self._singles: dict[int, Floats] = {}
        self._shared_rows: list[Floats] = []
        self._single_rows: list[tuple[float, ...]] = []

    @classmethod
    def of(cls, results: Sequence[Result]) -> Self:
        gathered = cls(results[0].solver, len(results))
        for output, result in enumerate(results):
            gathered.add(output, result)
        return gathered

    def __len__(self) -> int:
        return len(self.objective)

    def add(self, output: int, result: Result, keeps_dual: bool = False) -> None:
        """Enter the result of an output that was solved alone, in place of any checks of it."""
        found = result.certificate
        self._singles[output] = found.solution
        self.objective[output], self.gap[output] = found.objective, found.reported_gap
        self.n_iter[output], self.converged[output] = result.check.n_iter, result.converged
        self._single_rows += [(*record, output) for record in result.history]
        self.route.update(dict.fromkeys(result.route))
        self.duals.pop(output, None)
        if keeps_dual and found.dual is not None:
            self.duals[output] = found.dual
        if result.warning:
            self.warnings[output] = result.warning
        if output == 0:
            self.partition = result.check.partition

    def add_checks(self, checks: Checks, tol: float, started_at: float) -> None:
        outputs = checks.outputs
        if self._table is None:
            self._table = np.zeros((len(self), checks.solutions.shape[1]))
        self._table[outputs] = checks.solutions
        gap = np.maximum(checks.gap, REPORTED_ROUNDING * checks.rounding)
        self.objective[outputs], self.gap[outputs] = checks.objective, gap
        self.converged[outputs] = checks.meet(tol)
        self.n_iter[outputs] += 1
        self._n_updates[outputs] += checks.n_updates
        seconds = np.full(len(outputs), perf_counter() - started_at)
        columns = self._n_updates[outputs], seconds, checks.objective, gap, outputs
        self._shared_rows.append(np.array(columns).T)
        for output, dual in zip(outputs, checks.duals, strict=False):
            if dual is not None:
                self.duals[int(output)] = dual

    def solution(self, output: int) -> Floats:
        """Return where an output stands, once it has been checked."""
        if output in self._singles or self._table is None:
            return self._singles[output]
        return self._table[output, :, None]

    def solutions(self) -> Floats:
        """Return all the solutions, side by side."""
        if self._table is None:
            return np.concatenate([self._singles[each] for each in range(len(self))], axis=1)
        for output, solution in self._singles.items():
            self._table[output] = solution[:, 0]
        return self._table.T

    def history(self) -> Floats:
        """Return a row for each check, output by output: a `Record`, and then the output."""
        rows = np.array(self._single_rows, np.float64).reshape(-1, len(Record._fields) + 1)
        if not self._shared_rows:
            return rows
        shared = np.concatenate(self._shared_rows)
        if self._singles:
            shared = np.concatenate([shared[~np.isin(shared[:, -1], list(self._singles))], rows])
        return shared[np.argsort(shared[:, -1], kind="stable")]
