"""Products that take one pass over some lines, on as many threads as they deserve."""

from collections.abc import Callable
from functools import reduce
from operator import iadd

import numpy as np

from sklearn_cd._matrix import compressed
from sklearn_cd._matrix.lines import Lines
from sklearn_cd._matrix.threads import in_threads, split
from sklearn_cd._typing import Floats

#: The time that a sparse entry takes, in dense entries.
SPARSE_COST = 3


def _on_parts(
    lines: Lines, work: float, function: Callable[[Lines, slice], Floats]
) -> list[Floats]:
    parts = split(lines.n_lines, work * (SPARSE_COST if lines.is_sparse else 1))
    if len(parts) == 1:
        return [function(lines, parts[0])]
    return in_threads(lambda part: function(lines.part(part.start, part.stop), part), parts)


def _stacked(results: list[Floats], axis: int = 0) -> Floats:
    return results[0] if len(results) == 1 else np.concatenate(results, axis)


def _scattering(lines: Lines, width: int = 1) -> float:
    """Return the work to share out, given that each thread must clear and add up its own sums."""
    return (lines.n_entries - 4 * lines.length) * width


def dots(lines: Lines, V: Floats, squared: bool = False) -> Floats:
    """Return A @ V, or A**2 @ V, where the rows of A are the lines."""
    work = lines.n_entries * V.shape[1]
    return _stacked(_on_parts(lines, work, lambda part, _: part.dots(V, squared)))


def combine(lines: Lines, factors: Floats) -> Floats:
    """Return A.T @ factors."""
    work = _scattering(lines, factors.shape[1])
    return reduce(iadd, _on_parts(lines, work, lambda part, at: part.combine(factors[at])))


def normal_product(lines: Lines, weights: Floats, v: Floats, offset: float) -> Floats:
    """Return A.T @ r followed by the sum of r, where r = weights * (A @ v + offset)."""
    work = 2 * _scattering(lines)
    parts = _on_parts(lines, work, lambda part, at: part.normal_product(weights[at], v, offset))
    return reduce(iadd, parts)


def column_moments(lines: Lines, are_rows: bool, weights: Floats, pivots: Floats) -> Floats:
    """Return weights @ (X - pivots) and weights @ (X - pivots)**2, given X's rows or columns."""
    if are_rows:
        work = _scattering(lines, 2)
        parts = _on_parts(lines, work, lambda part, at: part.moments_across(weights[at], pivots))
        return reduce(iadd, parts)
    parts = _on_parts(
        lines, lines.n_entries, lambda part, at: part.moments_along(weights, pivots[at])
    )
    return _stacked(parts, axis=1)


def gram(lines: Lines, weights: Floats) -> Floats:
    """Return the sum over sparse lines of weight * outer(line, line)."""
    work = 4 * (lines.n_entries * np.count_nonzero(weights) / len(weights) - lines.length**2)
    half = reduce(
        iadd, _on_parts(lines, work, lambda part, at: compressed.half_gram(part, weights[at]))
    )
    return half + half.T


def transpose(lines: Lines) -> Lines:
    """Return the columns of sparse rows, or the rows of sparse columns."""
    slices = split(lines.n_lines, _scattering(lines, 4) * SPARSE_COST)
    parts = [lines.part(at.start, at.stop) for at in slices]
    counts = in_threads(compressed.count_across, parts)
    starts = np.zeros(lines.length + 1, np.int64)
    np.cumsum(sum(counts), out=starts[1:])
    values = np.empty(lines.n_entries, lines.values.dtype)
    indices = np.empty(lines.n_entries, np.int32)

    def fill(k: int) -> None:
        next_free = starts[:-1] + sum(counts[:k])
        compressed.scatter(parts[k], slices[k].start, next_free, indices, values)

    in_threads(fill, list(range(len(parts))))
    return Lines(values, lines.n_lines, indices, starts[:-1], starts[1:])
