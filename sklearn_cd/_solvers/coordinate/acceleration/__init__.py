"""Nesterov's momentum, for any selection rule."""
