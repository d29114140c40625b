"""Penalties: sums of a convex function over blocks of the coefficients."""
