"""Losses, penalties and the problems made of them, each with its certificate."""
