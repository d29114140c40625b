"""Plots of fits."""

__all__: list[str] = []
