"""Many threads must not multiply the memory that a Gram matrix takes."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from sklearn_cd._matrix.build import Centring, build_design
from sklearn_cd._runtime import thread_memory, threads

SIZE, LENGTH = 600, 1500


@pytest.mark.parametrize("kind", ["dense", "sparse", "rows"])
def test_a_gram_matrix_takes_four_squares_on_32_threads(kind, monkeypatch):
    monkeypatch.setattr(type(threads.borrowed_threads), "count", lambda _: 32)
    # As for a matrix too large to be let through unchecked.
    monkeypatch.setattr(thread_memory, "ALWAYS_FITS", 1 << 10)
    A = np.random.default_rng(0).normal(size=(LENGTH, SIZE))
    X = {"dense": A, "sparse": sparse.csr_array(A), "rows": A.T}[kind]
    design = build_design(X, np.ones(X.shape[0]), 0.0, Centring.NONE).design
    tracemalloc.start()
    try:
        gram = (design.row_gram if kind == "rows" else design.gram)(np.ones(LENGTH))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak <= 8 * (4 * SIZE**2 + 1024 * SIZE * (kind == "rows"))
    assert_allclose(gram, A.T @ A, atol=1e-9)
