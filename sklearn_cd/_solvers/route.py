"""The methods that a solve goes through. Each announces itself, however deep it is called."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_ROUTE: ContextVar[dict[str, None]] = ContextVar("route")


def record(*methods: str) -> None:
    """Add methods to the route of the solve under way, unless they are on it."""
    _ROUTE.get({}).update(dict.fromkeys(methods))


@contextmanager
def recording() -> Iterator[dict[str, None]]:
    """Collect a route, as the keys of a dict. It then becomes part of any route around it."""
    route: dict[str, None] = {}
    token = _ROUTE.set(route)
    try:
        yield route
    finally:
        _ROUTE.reset(token)
        record(*route)
