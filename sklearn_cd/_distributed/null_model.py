"""The best constant score of a loss that a few pooled rows cannot stand in for."""

import numpy as np

from sklearn_cd._distributed.chunks import Chunks
from sklearn_cd._distributed.shard import Shard
from sklearn_cd._distributed.specs import LossSpec

#: The constants that one round tries.
N_TRIALS = 17
#: These many narrow the interval down to its last digit.
MAX_ROUNDS = 16
#: The search ends once the objective is known to this share.
ACCURACY = 1e-10


def best_constant(chunks: Chunks, loss: LossSpec, l1: float, l2: float) -> float:
    """Minimise loss(c) + l1 |c| + l2 c^2 / 2, by narrowing down where its slope changes sign.

    A sum of convex functions is least between the points where its terms are. A chunk may have no
    such point, and the interval is then widened until it holds the sign change.
    """
    ends = [each for each in chunks.ask(Shard.best_constant, loss)[0] if np.isfinite(each)]
    ends += [0.0] if l1 or l2 or not ends else []
    low, high = min(ends), max(ends)
    for _ in range(MAX_ROUNDS):
        trials = np.linspace(low, high, N_TRIALS)
        values, slopes = chunks.ask(Shard.at_constants, loss, constants=trials)
        values = values + l1 * np.abs(trials) + l2 / 2 * trials**2
        slopes = slopes + l1 * np.sign(trials) + l2 * trials
        best, n_falling = values.argmin(), np.count_nonzero(slopes < 0)
        if 0 < n_falling < N_TRIALS:
            low, high = trials[n_falling - 1 : n_falling + 1]
        else:
            reach = (N_TRIALS - 1) * (high - low or abs(low) or 1.0)
            low, high = (high, high + reach) if n_falling else (low - reach, low)
        if abs(slopes[best]) * (high - low) <= ACCURACY * abs(values[best]):
            break
    return float(trials[best])
