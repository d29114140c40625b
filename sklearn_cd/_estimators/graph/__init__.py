"""The graph estimators."""

__all__: list[str] = []
