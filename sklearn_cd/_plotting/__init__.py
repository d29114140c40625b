"""Plots of fits, in the manner of scikit-learn's `Display` classes."""

from sklearn_cd._plotting.convergence import ConvergenceDisplay
from sklearn_cd._plotting.path import PathDisplay

__all__ = ["ConvergenceDisplay", "PathDisplay"]
