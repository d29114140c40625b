"""Dask frames whose rows come in no fixed order."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from truth import make_data

dd = pytest.importorskip("dask.dataframe")
pd = pytest.importorskip("pandas")
X, TARGETS, LABELS = make_data(300, 4)
FEATURES = list("abcd")
FRAME = pd.DataFrame(X, columns=FEATURES).assign(
    y=TARGETS, label=LABELS, w=np.arange(300) % 4, key=np.arange(300) * 7 % 30
)
KEYS = pd.DataFrame({"key": np.arange(30), "extra": np.arange(30.0)})


def scrambled(frame):
    """Each computation gives every partition a new order, and no index tells of it."""
    return frame.map_partitions(lambda part: part.sample(frac=1, ignore_index=True), meta=frame)


def merged(frame, broadcast=False, **options):
    return frame.merge(dd.from_pandas(KEYS, 2), on="key", broadcast=broadcast, **options)


SHUFFLES = {
    "merge": merged,
    "shuffle": lambda frame, **options: frame.shuffle("key", ignore_index=True, **options),
    "set_index": lambda frame, **options: frame.set_index("key", **options),
}


def assert_fits_and_scores(estimator, lazy, target="y", frame=FRAME):
    found, expected = (
        clone(estimator).fit(each[FEATURES], each[target], each["w"]) for each in (lazy, frame)
    )
    assert found.converged_
    assert_allclose(found.objective_, expected.objective_, rtol=1e-7)
    assert_allclose(found.coef_, expected.coef_, atol=1e-4)
    scores = [found.score(each[FEATURES], each[target], each["w"]) for each in (lazy, frame)]
    assert_allclose(*scores)
