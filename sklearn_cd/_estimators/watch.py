"""Shows each check of a fit to the progress bar and to the callbacks."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sklearn_cd._estimators.progress import ProgressBar
from sklearn_cd._solvers.base import Progress
from sklearn_cd._solvers.outputs.base import Checks
from sklearn_cd._typing import Floats


@dataclass(frozen=True)
class FitWatcher:
    bar: ProgressBar
    #: Where each output stands, for the callbacks.
    points: list[Floats | None]
    next_task: Callable[[], bool]

    def see(self, output: int, check: Progress) -> bool:
        self.bar.observe(check)
        self.points[output] = check.certificate.solution
        return self.next_task()

    def see_all(self, checks: Checks, n_iter: int) -> bool:
        relative = np.zeros(len(checks.gap))
        np.divide(checks.gap, checks.scale, out=relative, where=checks.scale > 0)
        self.bar.show(float(relative.max()), n_iter)
        for output, solution in zip(checks.outputs, checks.solutions, strict=True):
            self.points[output] = np.array(solution[:, None], np.float64)
        return self.next_task()

    def finish(self, count: int, converged: bool) -> None:
        self.bar.advance(converged, count)
