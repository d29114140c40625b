"""The linear estimators."""

__all__: list[str] = []
