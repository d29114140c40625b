"""The graph estimators."""

from sklearn_cd._estimators.graph.propagation import LabelPropagation
from sklearn_cd._estimators.graph.spreading import LabelSpreading

__all__ = ["LabelPropagation", "LabelSpreading"]
