"""The solvers that step on a batch of coordinates, on all of them, or on one sample."""

from collections.abc import Iterator
from numbers import Integral, Real
from typing import Any

import numpy as np

from sklearn_cd._problems.base import Formulation, Problem
from sklearn_cd._problems.formulations.choice import formulate
from sklearn_cd._problems.formulations.curvature import has_quadratic_psi, majorant_of
from sklearn_cd._problems.formulations.dual import DualFormulation, starting_dual
from sklearn_cd._problems.formulations.features import FeatureFormulation
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._solvers.base import OptionSpec, Progress, Settings, SolverSpec
from sklearn_cd._solvers.coordinate.budget import Costs
from sklearn_cd._solvers.coordinate.plain import Plain
from sklearn_cd._solvers.coordinate.rules import Sampled
from sklearn_cd._solvers.coordinate.scheme import Scheme
from sklearn_cd._solvers.minibatch import BlockNewton, ExpectedNewton, Fista, Parallel
from sklearn_cd._solvers.minibatch.newton import ACCURACY
from sklearn_cd._solvers.samplewise import (
    SamplewiseFormulation,
    Spdc,
    Svrg,
    spdc_in_stages,
    svrg_in_stages,
)
from sklearn_cd._typing import Floats

DEFAULT_BATCH_SIZE = 16


def block_newton(problem: Problem, start: Floats | None, settings: Settings) -> Iterator[Progress]:
    form = formulate(problem, start, needs_energy=True, options=settings.options)
    coordinates, size = form.coordinates, _batch_size(form, settings, DEFAULT_BATCH_SIZE)
    arguments = coordinates, majorant_of(form), size, has_quadratic_psi(form), settings.seed
    if settings.options.get("curvature") == "expected":
        # Every step reads the whole gradient.
        n_products = coordinates.n_coordinates // size
        return _run(
            problem, form, ExpectedNewton(*arguments, _block_tol(settings)), settings, n_products
        )
    search = _may_search(settings) and not coordinates.is_quadratic
    scheme = BlockNewton(*arguments, search, _block_tol(settings))
    return _run(problem, form, scheme, settings, _gram_products(form, size))


def pcdm(problem: Problem, start: Floats | None, settings: Settings) -> Iterator[Progress]:
    form = formulate(problem, start, needs_energy=True, options=settings.options)
    size = _batch_size(form, settings, DEFAULT_BATCH_SIZE)
    search = _may_search(settings) and not form.coordinates.is_quadratic
    scheme = Parallel(form.coordinates, majorant_of(form), size, settings.seed, search)
    return _run(problem, form, scheme, settings)


def ista(problem: Problem, start: Floats | None, settings: Settings) -> Iterator[Progress]:
    form = formulate(problem, start, needs_energy=True, options=settings.options)
    size = form.coordinates.n_coordinates
    scheme = Parallel(form.coordinates, majorant_of(form), size, 0, _may_search(settings))
    return _run(problem, form, scheme, settings)


def fista(problem: Problem, start: Floats | None, settings: Settings) -> Iterator[Progress]:
    form = formulate(problem, start, needs_energy=True, options=settings.options)
    restart = settings.options.get("restart", True)
    scheme = Fista(form.coordinates, majorant_of(form), _may_search(settings), restart)
    return _run(problem, form, scheme, settings)


def sdca(problem: LinearProblem, start: Floats | None, settings: Settings) -> Iterator[Progress]:
    form = DualFormulation(problem, problem.starting_coef(start), warm=start is not None)
    size = _batch_size(form, settings, 1)
    if size == 1:
        return _run(problem, form, _serial(form, settings), settings)
    scheme = Parallel(form.coordinates, majorant_of(form), size, settings.seed)
    return _run(problem, form, scheme, settings)


def sdna(problem: LinearProblem, start: Floats | None, settings: Settings) -> Iterator[Progress]:
    form = DualFormulation(problem, problem.starting_coef(start), warm=start is not None)
    size = _batch_size(form, settings, DEFAULT_BATCH_SIZE)
    if size == 1:
        return _run(problem, form, _serial(form, settings), settings)
    majorant, is_quadratic = majorant_of(form), has_quadratic_psi(form)
    scheme = BlockNewton(
        form.coordinates, majorant, size, is_quadratic, settings.seed, accuracy=_block_tol(settings)
    )
    return _run(problem, form, scheme, settings, _gram_products(form, size))


def spdc(problem: LinearProblem, start: Floats | None, settings: Settings) -> Iterator[Progress]:
    coef = problem.starting_coef(start)
    scheme = Spdc(problem, coef, starting_dual(problem, coef, start is not None), settings.seed)
    checks = _run(problem, SamplewiseFormulation(problem, scheme), scheme, settings)
    if scheme.is_strongly_convex or not settings.options.get("restart", True):
        return checks
    return spdc_in_stages(problem, scheme, checks)


def svrg(problem: LinearProblem, start: Floats | None, settings: Settings) -> Iterator[Progress]:
    options = settings.options
    length = options.get("epoch_length", "geometric")
    scheme = Svrg(
        problem,
        problem.starting_coef(start),
        settings.seed,
        step_size=options.get("step_size"),
        interval=0 if length == "geometric" else length,
        power=options.get("sampling_power", 1.0),
    )
    checks = _run(problem, SamplewiseFormulation(problem, scheme), scheme, settings)
    if problem.is_quadratic or options.get("step_size") or not _may_search(settings):
        return map(_refuse_divergence, checks)
    return map(_refuse_divergence, svrg_in_stages(problem, scheme, checks))


def _refuse_divergence(check: Progress) -> Progress:
    if check.certificate.objective == np.inf:
        raise ValueError("Solver 'svrg' diverged. Use a smaller step_size, or None.")
    return check


def _batch_size(form: Formulation, settings: Settings, default: int) -> int:
    return max(min(settings.batch_size or default, form.coordinates.n_coordinates), 1)


def _gram_products(form: Formulation, batch_size: int) -> int:
    """Return about how many inner products an update takes for its row of the batch's matrix."""
    if isinstance(form, FeatureFormulation):
        return 0  # the matrix is mostly kept whole
    if isinstance(form, DualFormulation) and form.problem.loss.is_piecewise_quadratic:
        return batch_size // 4  # only the support vectors move
    return batch_size


def _may_search(settings: Settings) -> bool:
    return bool(settings.options.get("line_search", True))


def _block_tol(settings: Settings) -> float:
    return float(settings.options.get("block_tol", ACCURACY))


def _serial(form: DualFormulation, settings: Settings) -> Scheme:
    """Return what SDCA and SDNA both are with one sample in a batch."""
    power = settings.options.get("sampling_power", 0.0)
    return Plain(Sampled(form.coordinates, settings.seed, power))


def _run(
    problem: Problem, form: Formulation, scheme: Scheme, settings: Settings, n_products: int = 0
) -> Iterator[Progress]:
    """Run a scheme whose update takes `n_products` more inner products than a plain one."""
    costs = Costs(problem, form, scheme.batch_size)
    if isinstance(scheme, Parallel) and isinstance(problem, LinearProblem):
        needs_scratch = isinstance(form, DualFormulation) and problem.loss.width > 1
        scheme.batch.use_threads(costs.line, 0 if needs_scratch else costs.line)
    return costs.run(scheme, settings, costs.update + n_products * costs.gradient)


SAMPLES, BOUNDED = frozenset({"samples"}), frozenset({"bounded curvature"})
SOLVERS = {
    "block-newton": SolverSpec(block_newton, needs=BOUNDED),
    "pcdm": SolverSpec(pcdm, needs=BOUNDED),
    "sdca": SolverSpec(sdca, needs=SAMPLES),
    "sdna": SolverSpec(sdna, needs=SAMPLES),
    "spdc": SolverSpec(spdc, needs=SAMPLES | BOUNDED),
    "svrg": SolverSpec(svrg, needs=SAMPLES | BOUNDED | {"smooth loss"}),
    "ista": SolverSpec(ista, needs=BOUNDED),
    "fista": SolverSpec(fista, needs=BOUNDED),
}


def _is_positive(value: Any, kind: Any) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool) and 0 < value < 2**62


def _is_one_of(value: object, *names: str) -> bool:
    return isinstance(value, str) and value in names


OPTIONS = {
    "curvature": OptionSpec(
        lambda value: _is_one_of(value, "sampled", "expected"), "'sampled' or 'expected'"
    ),
    "line_search": OptionSpec(lambda value: isinstance(value, bool | np.bool_), "True or False"),
    "block_tol": OptionSpec(
        lambda value: isinstance(value, Real) and 0 <= float(value) < 1, "a number in [0, 1)"
    ),
    "step_size": OptionSpec(
        lambda value: value is None or _is_positive(value, Real), "None or a positive number"
    ),
    "epoch_length": OptionSpec(
        lambda value: _is_one_of(value, "geometric") or _is_positive(value, Integral),
        "'geometric' or a positive integer",
    ),
}
