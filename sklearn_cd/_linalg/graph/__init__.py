"""Solvers for the linear systems of a graph."""
