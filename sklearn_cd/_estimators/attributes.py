"""Fitted attributes that some release of scikit-learn defines as properties."""

from typing import Any, NoReturn


class PlainAttribute:
    """Hides a property of scikit-learn's class, so that an instance can hold its own value."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: Any, owner: type) -> NoReturn:
        raise AttributeError(f"{owner.__name__!r} object has no attribute {self._name!r}")
