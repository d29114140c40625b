"""Compiled loops over the rows or columns of a matrix, whatever its storage."""
