"""Conjugate gradients on several systems at once, which share each product with the matrix."""

from collections.abc import Callable

import numpy as np

from sklearn_cd._typing import Floats, Indices

#: The pace is judged this often. The steps end if it is under this share of what is needed.
PACE_STEPS, LEAST_PACE = 50, 0.5
#: NumPy is slow along rows of up to this many entries.
SHORT_ROW = 2

Product = Callable[[Floats, Indices], Floats]


def column_dots(a: Floats, b: Floats) -> Floats:
    if a.shape[1] <= SHORT_ROW:
        return (a.T @ b).diagonal().copy()
    return np.einsum("ik,ik->k", a, b)


def solve_columns(
    product: Product,
    inverse_diagonal: Floats | None,
    rhs: Floats,
    reductions: Floats,
    max_steps: int,
) -> tuple[Floats, int, bool]:
    """Cut each column's squared preconditioned residual by its reduction. `rhs` is overwritten.

    `product` is also told which columns are left. Return the solutions, the steps taken, and
    whether all columns got there.
    """
    solutions, columns = np.zeros_like(rhs), np.arange(rhs.shape[1], dtype=np.intp)
    residual, found = rhs, np.zeros_like(rhs)
    direction = np.array(rhs if inverse_diagonal is None else rhs * inverse_diagonal)
    first = size = column_dots(residual, direction)
    goal, n_steps = reductions * size, 0
    while n_steps < max_steps:
        if not (is_open := size > goal).all():
            solutions[:, columns[~is_open]] = found[:, ~is_open]
            if not is_open.any():
                return solutions, n_steps, bool(np.isfinite(size).all())
            found, residual, direction = (
                each.compress(is_open, 1) for each in (found, residual, direction)
            )
            columns, first, size, goal = (
                columns[is_open],
                first[is_open],
                size[is_open],
                goal[is_open],
            )
        image = product(direction, columns)
        length = size / column_dots(direction, image)
        residual -= np.multiply(image, length, out=image)
        found += np.multiply(direction, length, out=image)
        scaled = (
            residual
            if inverse_diagonal is None
            else np.multiply(residual, inverse_diagonal, out=image)
        )
        size, previous = column_dots(residual, scaled), size
        direction *= size / previous
        direction += scaled
        n_steps += 1
        if n_steps % PACE_STEPS == 0:
            shares = np.log(size / first) / np.log(goal / first)
            if not np.median(shares) >= LEAST_PACE * n_steps / max_steps:
                break
    solutions[:, columns] = found
    return solutions, n_steps, False
