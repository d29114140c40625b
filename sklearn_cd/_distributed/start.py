"""A starting point for one cheap round: the average of rough fits to a few rows of a few chunks.

Where rows far outnumber coefficients, it spares the early Newton steps and their line searches.
"""

from sklearn_cd._distributed.problem import RemoteProblem
from sklearn_cd._distributed.shard import Shard
from sklearn_cd._typing import Floats

N_CHUNKS = 4
#: The rows of a rough fit, for each coefficient: at least, and at most.
FEWEST_ROWS, MOST_ROWS = 20, 400
#: Between those limits, a rough fit takes this share of all the rows.
ROW_SHARE = 0.01
MAX_SIZE = 2000


def rough_start(problem: RemoteProblem) -> Floats | None:
    """Return a point that is better than the intercept alone, or None."""
    chunks, size, n_rows = problem.loss.chunks, problem.null_coef.size, problem.design.n_rows
    if problem.is_quadratic or size > MAX_SIZE or n_rows < 2 * N_CHUNKS * FEWEST_ROWS * size:
        return None
    wanted = int(min(max(ROW_SHARE * n_rows, FEWEST_ROWS * size), MOST_ROWS * size))
    answer = chunks.ask(Shard.rough_fit, problem.loss.recipe, among=N_CHUNKS, n_rows=wanted)
    if answer is None:
        return None
    coef = problem.starting_coef(answer[0] / answer[1])
    # Chunks of sorted data can mislead.
    return coef if problem.objective(problem.expand(coef)) < problem.null_objective else None
