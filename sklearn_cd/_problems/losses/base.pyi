from collections.abc import Iterator

from sklearn_cd._typing import Floats, Indices

class Loss:
    n_samples: int
    width: int
    weights: Floats
    curvature_bound: float
    coupling: float
    self_concordance: float
    has_asymptote: bool
    is_differentiable: bool
    is_quadratic: bool
    is_shift_invariant: bool
    is_piecewise_quadratic: bool
    is_log_loss: bool
    def __init__(
        self,
        weights: Floats,
        width: int = 1,
        *,
        is_differentiable: bool,
        curvature_bound: float,
        is_quadratic: bool,
        is_shift_invariant: bool,
        self_concordance: float = ...,
        has_asymptote: bool = False,
        is_piecewise_quadratic: bool = False,
        is_log_loss: bool = False,
    ) -> None: ...
    def conjugate_terms(self) -> tuple[Floats, Floats, Floats, Floats]: ...
    def conjugate_kink(self) -> float: ...
    def smoothed_around(self, dual: Floats, amount: float) -> Loss: ...
    def typical_curvature(self) -> float: ...
    def class_masses(self, dual: Floats) -> tuple[Floats, Indices]: ...
    def expand(self, scores: Floats) -> tuple[float, Floats, Floats]: ...
    def fenchel_gap(self, scores: Floats, dual: Floats, scale: float) -> float: ...
    def curvature_product(
        self, derivative: Floats, curvature: Floats, change: Floats
    ) -> Floats: ...
    def pair_curvatures(self, derivative: Floats) -> Iterator[tuple[int, int, Floats]]: ...
    def total_curvature(self, derivative: Floats) -> Floats: ...
    def pooled(self) -> Loss: ...
    def best_constant(self, l1: float = 0.0, l2: float = 0.0) -> Floats: ...

def pool_by_sign(signs: Floats, weights: Floats) -> tuple[Floats, Floats]: ...
