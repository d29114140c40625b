"""The paths estimators."""

__all__: list[str] = []
