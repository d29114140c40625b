"""Greedy descent whose candidates come from a maximum inner-product search.

Fang, Fang, Yu and Li, "Efficient Greedy Coordinate Descent via Variable Partitioning", 7.4.
"""

from types import ModuleType

import numpy as np
from scipy.linalg import pinv

from sklearn_cd._problems.base import Formulation
from sklearn_cd._solvers.coordinate.partition.kmeans import sample_rows
from sklearn_cd._solvers.coordinate.plain import Plain
from sklearn_cd._solvers.coordinate.rules import Shortlist
from sklearn_cd._typing import Floats, Indices

DIMENSIONS = 64
#: The index has the square root of the number of coordinates as cells, up to this many.
MAX_CELLS, PROBED_CELLS = 256, 4
ROWS_AT_ONCE = 1 << 14
#: Coordinates that a search returns for each sign of the gradient, and that an exact pass keeps.
N_FOUND, N_KEPT = 8, 32
#: The search has stalled once its best score is this share of the last exact pass's.
STALLED = 1 / 16


def import_faiss() -> ModuleType:
    try:
        import faiss
    except ImportError as error:
        raise ImportError(
            "solver='greedy-mips' needs faiss-cpu. Install the extra `mips`: "
            "pip install 'sklearn-cd[mips]'"
        ) from error
    return faiss


class GradientIndex:
    """Finds coordinates whose gradient is large, without computing every gradient.

    A gradient is the inner product of a column with the residual. The index holds a short sketch
    of each column, and the query is the vector that best reproduces the exact gradients of a few
    landmarks. That is exact up to a rank of DIMENSIONS, and never makes sparse data dense.
    """

    def __init__(self, form: Formulation, rng: np.random.Generator) -> None:
        self.coordinates = coordinates = form.coordinates
        curvatures = np.add(coordinates.lipschitz, coordinates.convexity)[: form.n_partitioned]
        scales = np.where(curvatures > 0, curvatures, np.inf)[:, None] ** -0.5
        vectors = form.sketch(DIMENSIONS, rng) * scales
        vectors /= np.abs(vectors).max() or 1.0
        self.landmarks = rng.permutation(len(vectors))[: 2 * DIMENSIONS].astype(np.intp)
        self.to_query = pinv(vectors[self.landmarks], rtol=1e-6) * scales[self.landmarks].T
        penalty = coordinates.penalty
        self.width = coordinates.max_size if penalty is None else penalty.width
        rows = np.diff(np.asarray(coordinates.offsets))[self.landmarks] // self.width
        self.first_rows = np.cumsum(rows, dtype=np.intp) - rows
        self._build(vectors.astype(np.float32), rng)

    def _build(self, vectors: Floats, rng: np.random.Generator) -> None:
        faiss = import_faiss()
        n_cells = min(int(len(vectors) ** 0.5), MAX_CELLS)
        self.index = faiss.index_factory(
            DIMENSIONS, f"IVF{n_cells},Flat", faiss.METRIC_INNER_PRODUCT
        )
        self.index.nprobe = PROBED_CELLS
        self.index.cp.niter, self.index.cp.min_points_per_centroid = 4, 1
        self.index.train(sample_rows(vectors, 32 * n_cells, rng))
        for start in range(0, len(vectors), ROWS_AT_ONCE):
            self.index.add(vectors[start : start + ROWS_AT_ONCE])

    def search(self) -> Indices:
        """Return candidates for both signs, in the class whose gradients are largest."""
        gradients = self.coordinates.gradients(self.landmarks).reshape(-1, self.width)
        queries = self.to_query @ np.add.reduceat(gradients, self.first_rows)
        sizes = np.abs(queries).max(axis=0)
        query = queries[:, sizes.argmax()] / (sizes.max() or 1.0)
        found = self.index.search(np.array([query, -query], np.float32), N_FOUND)[1].ravel()
        return found[found >= 0].astype(np.intp)


class IndexedDescent:
    """Takes the best of what the index finds, and of what the last exact pass found.

    The index knows nothing of penalties or bounds, so an exact pass is made when its candidates
    stall, and also whenever that adds only a quarter to the work. A search that finds nothing
    better than the last pass's leaders is repeated less often.
    """

    def __init__(self, form: Formulation, rng: np.random.Generator) -> None:
        self.coordinates, self.index = form.coordinates, GradientIndex(form, rng)
        self.rule = Shortlist(form.coordinates)
        self.plain = Plain(self.rule)
        self.epoch_length = self.plain.epoch_length
        self.n_kept = min(N_KEPT, -(-self.epoch_length // 8))
        self.steps_per_search, self.next_search, self.next_pass = 1, 0, 0
        self.n_passes, self.stalled_score = 0, 0.0
        self.leaders = np.zeros(0, np.intp)

    @property
    def n_updates(self) -> int:
        return self.plain.n_updates

    def run(self, n_updates: int) -> None:
        while self.n_updates < n_updates:
            if self.n_updates == self.next_search:
                self._search()
            self.plain.run(min(self.next_search, n_updates))

    def _search(self) -> None:
        if self.n_updates >= self.next_pass:
            self._exact_pass()
        found = self.index.search()
        scores = self.coordinates.scores(np.concatenate([self.leaders, found]))
        if scores.argmax() >= self.n_kept:
            self.steps_per_search = max(self.steps_per_search // 2, 1)
        else:
            self.steps_per_search = min(2 * self.steps_per_search, 2 * self.n_kept)
        if scores.max() <= self.stalled_score:
            self._exact_pass()
        self.rule.members = np.union1d(self.leaders, found)
        self.next_search = self.n_updates + self.steps_per_search

    def _exact_pass(self) -> None:
        scores = self.coordinates.scores()
        self.leaders = np.argpartition(scores, -self.n_kept)[-self.n_kept :]
        self.stalled_score = STALLED * scores.max()
        self.next_pass = self.n_updates + 4 * self.epoch_length // (self.n_kept + 2 * N_FOUND)
        self.n_passes += 1
