"""Solves the independent outputs of a model, its targets or one-vs-rest classes, together."""
