"""A family of solvers."""

from sklearn_cd._solvers.base import Entry, Option

SOLVERS: dict[str, Entry] = {}
OPTIONS: dict[str, Option] = {}
