"""Dual coordinate ascent, as `auto` runs it."""
