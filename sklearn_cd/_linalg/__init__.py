"""Factorisations and iterative solvers for linear systems."""
