"""From `penalty_weights`, `bounds` and `positive` to a penalty."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from sklearn_cd._problems.penalties.base import Penalty, times_strength
from sklearn_cd._problems.penalties.elastic_net import ElasticNetPenalty
from sklearn_cd._typing import Floats, Indices


class PenaltySpec(ABC):
    """The shape of a penalty, at any strength."""

    @abstractmethod
    def build(
        self, n_features: int, l1: float, l2: float, width: int, intercept_factor: float | None
    ) -> Penalty:
        """Return the penalty. Unless `intercept_factor` is None, an intercept comes last."""

    def order(self, n_features: int) -> Indices | None:
        """Return the features in the order that the penalty needs, if that is not the user's."""
        return None


@dataclass(frozen=True, eq=False)
class ElasticNetSpec(PenaltySpec):
    """l1 |w|_1 + l2 |w|^2 / 2. The fields are the user's parameters, not yet checked."""

    penalty_weights: Any = None
    bounds: Any = None
    positive: bool = False

    @classmethod
    def from_parameters(cls, parameters: Mapping[str, Any]) -> Self:
        get = parameters.get
        return cls(get("penalty_weights"), get("bounds"), bool(get("positive")))

    def terms(self, n_features: int) -> "FeatureTerms":
        return FeatureTerms.from_parameters(
            n_features, self.penalty_weights, self.bounds, self.positive
        )

    def build(
        self, n_features: int, l1: float, l2: float, width: int, intercept_factor: float | None
    ) -> Penalty:
        return self.terms(n_features).penalty(l1, l2, width, intercept_factor)


@dataclass(frozen=True)
class FeatureTerms:
    """The factor on each feature's penalty, which is finite, and the limits on its coefficients."""

    factors: Floats
    limits: tuple[Floats, Floats] | None = None

    @classmethod
    def from_parameters(
        cls, n_features: int, penalty_weights: Any, bounds: Any, positive: bool = False
    ) -> Self:
        factors = check_penalty_weights(penalty_weights, n_features)
        if penalty_weights is None and bounds is None and not positive:
            return cls(factors)
        lower, upper = _check_bounds(bounds, n_features)
        if positive:
            if upper.min() < 0:
                raise ValueError("positive=True contradicts bounds that are below zero.")
            lower = np.maximum(lower, 0)
        dropped = np.isinf(factors)
        if ((lower > 0) | (upper < 0))[dropped].any():
            raise ValueError("penalty_weights drops a feature whose bounds exclude zero.")
        factors[dropped] = lower[dropped] = upper[dropped] = 0
        is_bounded = np.isfinite(lower).any() or np.isfinite(upper).any()
        return cls(factors, (lower, upper) if is_bounded else None)

    def penalty(self, l1: float, l2: float, width: int, intercept_factor: float | None) -> Penalty:
        factors, limits = self.factors, self.limits
        if intercept_factor is not None:
            factors = np.concatenate([factors, [intercept_factor]])
            if limits:
                limits = np.append(limits[0], -np.inf), np.append(limits[1], np.inf)
        return ElasticNetPenalty(
            times_strength(factors, l1), times_strength(factors, l2), width, *(limits or ())
        )


def check_penalty_weights(weights: Any, count: int, unit: str = "feature") -> Floats:
    """Return a new array of `count` weights that are not negative, and may be infinite."""
    if weights is None:
        return np.ones(count)
    weights = _as_floats(weights, "penalty_weights")
    if weights.shape != (count,):
        raise ValueError(
            f"penalty_weights must have one value for each {unit}, {count} in all. Got an array "
            f"of shape {weights.shape}."
        )
    if not weights.min() >= 0:
        raise ValueError("penalty_weights must not be negative or NaN.")
    return weights


def _check_bounds(bounds: Any, n_features: int) -> tuple[Floats, Floats]:
    if hasattr(bounds, "lb"):
        bounds = bounds.lb, bounds.ub
    try:
        lower, upper = (None, None) if bounds is None else bounds
    except (TypeError, ValueError):
        raise ValueError(f"bounds must be a pair (lower, upper). Got {bounds!r}.") from None
    lower, upper = _check_side(lower, -np.inf, n_features), _check_side(upper, np.inf, n_features)
    if not ((lower <= upper) & (lower < np.inf) & (upper > -np.inf)).all():
        raise ValueError(
            "bounds must leave each coefficient a finite value: no lower bound may be above its "
            "upper bound, and none may be NaN."
        )
    return lower, upper


def _check_side(limit: Any, default: float, n_features: int) -> Floats:
    values = _as_floats(default if limit is None else limit, "bounds")
    if values.shape not in ((), (1,), (n_features,)):
        raise ValueError(
            f"Each side of bounds must be a scalar or have one value for each of the {n_features} "
            f"features. Got an array of shape {values.shape}."
        )
    return np.full(n_features, values)


def _as_floats(values: Any, name: str) -> Floats:
    try:
        return np.array(values, np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must hold numbers. Got {values!r}.") from None
