"""The choice of a point from its scores on the folds."""

import numpy as np

from sklearn_cd._typing import Floats


def first_best(scores: Floats) -> tuple[int, int]:
    """Return the row and column of the highest score. Ties go to the first C; NaN never wins."""
    column, row = divmod(int(np.where(np.isnan(scores), -np.inf, scores).T.argmax()), len(scores))
    return row, column


def within_one_standard_error(scores: Floats, best: int, strengths: Floats) -> int:
    """Return the strongest point that scores about as well as `best`. A row is a fold."""
    means = scores.mean(axis=0)
    if len(scores) < 2 or not np.isfinite(means[best]):
        return best
    error = scores[:, best].std(ddof=1) / np.sqrt(len(scores))
    close = np.flatnonzero(means >= means[best] - error)
    return int(close[strengths[close].argmax()])
