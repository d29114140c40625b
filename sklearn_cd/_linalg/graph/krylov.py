"""Krylov methods for many right-hand sides at once, each column with its own step lengths.

Both yield the solution and its residual after every step, in arrays that they go on to change.
"""

from collections.abc import Callable, Iterator

import numpy as np

from sklearn_cd._matrix.graph.tables import add_scaled, column_dots
from sklearn_cd._matrix.graph.transitions import scattered
from sklearn_cd._typing import Floats

#: Returns new arrays: an approximate solution x of A x = rhs, and A x.
Preconditioner = Callable[[Floats], tuple[Floats, Floats]]


def conjugate_gradients(
    precondition: Preconditioner, rhs: Floats, weights: Floats
) -> Iterator[tuple[Floats, Floats]]:
    """For a matrix that is symmetric once its rows are multiplied by `weights`."""
    x, residual = np.zeros(rhs.shape), rhs.copy()
    direction, image = precondition(residual)
    size = column_dots(residual, direction, weights)
    while True:
        length = _ratio(size, column_dots(direction, image, weights))
        add_scaled(x, length, direction)
        add_scaled(residual, -length, image)
        yield x, residual
        fresh, fresh_image = precondition(residual)
        size, previous = column_dots(residual, fresh, weights), size
        momentum = _ratio(size, previous)
        add_scaled(fresh, momentum, direction)
        add_scaled(fresh_image, momentum, image)
        direction, image = fresh, fresh_image


def bicgstab(
    precondition: Preconditioner, rhs: Floats, weights: Floats
) -> Iterator[tuple[Floats, Floats]]:
    """Van der Vorst's stabilised biconjugate gradients, for any matrix."""
    x, residual, search = np.zeros(rhs.shape), rhs.copy(), rhs.copy()
    # The usual choice, the right-hand side, breaks down when that has few nonzeros.
    shadow = scattered(rhs.size).reshape(rhs.shape)
    size = column_dots(shadow, residual, weights)
    while True:
        direction, image = precondition(search)
        length = _ratio(size, column_dots(shadow, image, weights))
        add_scaled(x, length, direction)
        add_scaled(residual, -length, image)
        yield x, residual
        direction, bend = precondition(residual)
        damping = _ratio(column_dots(bend, residual, weights), column_dots(bend, bend, weights))
        add_scaled(x, damping, direction)
        add_scaled(residual, -damping, bend)
        yield x, residual
        size, previous = column_dots(shadow, residual, weights), size
        add_scaled(search, -damping, image)
        search, earlier = residual.copy(), search
        add_scaled(search, _ratio(size * length, previous * damping), earlier)


def _ratio(above: Floats, below: Floats) -> Floats:
    """A column that is solved, or has broken down, stands still."""
    ratio = above / below
    return np.where(np.isfinite(ratio), ratio, 0.0)
