"""Schemes that move a batch of coordinates at once. base.pxd is what they share."""

from sklearn_cd._solvers.minibatch.fista import Fista
from sklearn_cd._solvers.minibatch.newton import BlockNewton, ExpectedNewton
from sklearn_cd._solvers.minibatch.parallel import Parallel

__all__ = ["BlockNewton", "ExpectedNewton", "Fista", "Parallel"]
