"""What a step costs under each selection rule, with and without momentum, as ratios."""

from time import process_time

import numpy as np
from threadpoolctl import threadpool_limits

from sklearn_cd._matrix.build import Centring, build_design
from sklearn_cd._problems.formulations.cached import CachedFormulation
from sklearn_cd._problems.formulations.choice import formulate
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.losses import LogisticLoss, SquaredLoss
from sklearn_cd._problems.penalties.elastic_net import ElasticNetPenalty
from sklearn_cd._solvers.coordinate.acceleration.iterates import Iterates
from sklearn_cd._solvers.coordinate.acceleration.momentum import Momentum
from sklearn_cd._solvers.coordinate.partition.partitioners import partition
from sklearn_cd._solvers.coordinate.plain import Plain
from sklearn_cd._solvers.coordinate.rules import Greedy, Hybrid, Representative, Sampled


def make_form(n, p, loss=LogisticLoss):
    """Return a dense problem whose correlated columns keep every step from being idle."""
    rng = np.random.default_rng(0)
    X = np.asfortranarray(rng.standard_normal((n, p)) + 3 * rng.standard_normal((n, 1)))
    design, squares = build_design(X, np.ones(n), 0.0, Centring.NONE)
    loss = loss(rng.choice([-1.0, 1.0], n), np.ones(n))
    return formulate(
        LinearProblem(design, loss, ElasticNetPenalty(np.zeros(p), np.ones(p)), squares), None
    )


def make_scheme(solver, form):
    accelerated = solver.startswith("accelerated")
    coordinates = Iterates(form.coordinates) if accelerated else form.coordinates
    x_rule, z_rule = Sampled(coordinates), None
    if solver.endswith("hybrid"):
        x_rule = Hybrid(coordinates, 0, np.arange(coordinates.n_coordinates) % 8)
        z_rule = Representative(x_rule, 1)
    return Momentum(x_rule, z_rule) if accelerated else Plain(x_rule)


@threadpool_limits.wrap(1)
def least_time(work):
    times = []
    for _ in range(5):
        start = process_time()
        work()
        times.append(process_time() - start)
    return min(times)


def step_time(scheme, count=10_000):
    return least_time(lambda: scheme.run(scheme.n_updates + count)) / count


class TenfoldCoordinates:
    """A step's time with 2,000 coordinates, over that with 200. It should be under 2."""

    params = ("random", "hybrid", "accelerated-random", "accelerated-hybrid")
    param_names = ("solver",)
    unit = "ratio"

    def track_step(self, solver):
        few, many = (step_time(make_scheme(solver, make_form(500, p))) for p in (200, 2000))
        return many / few


class StepCosts:
    unit = "ratio"

    def track_hybrid_over_random(self):
        """With 8 blocks, on dense logistic regression. It should be under 4."""
        hybrid, random = (make_scheme(name, make_form(500, 1000)) for name in ("hybrid", "random"))
        return step_time(hybrid) / step_time(random)

    def track_cached_greedy_with_tenfold_samples(self):
        """It should be near 1."""
        forms = (CachedFormulation(make_form(n, 300, SquaredLoss)) for n in (300, 3000))
        few, many = (step_time(Plain(Greedy(form.coordinates)), 50_000) for form in forms)
        return many / few


class DefaultPartition:
    """The time of k-means, over that of one product with X. It should be under 20."""

    params = ("50 x 5000", "2000 x 1000")
    param_names = ("shape",)
    unit = "passes"

    def track_passes(self, shape):
        n, p = map(int, shape.split(" x "))
        form, rng, vector = make_form(n, p), np.random.default_rng(0), np.ones((n, 1))
        one_pass = least_time(lambda: form.problem.design.rmatvec(vector))
        return least_time(lambda: partition(form, "kmeans", 8, rng)) / one_pass
