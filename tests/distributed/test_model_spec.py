"""A new loss needs only a small subclass, in memory and on Dask, with or without an offset."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from truth import make_data

from sklearn_cd import LogisticRegression, Ridge
from sklearn_cd._distributed.prefetch import RemoteLoss
from sklearn_cd._distributed.specs import LossSpec
from sklearn_cd._models.regression import Regression
from sklearn_cd._problems.losses import LogisticLoss, Loss

dask = pytest.importorskip("dask")
da = pytest.importorskip("dask.array")
cloudpickle = pytest.importorskip("cloudpickle")

X, TARGETS, LABELS = make_data(150, 5)
WEIGHTS = np.arange(150.0) % 3
OFFSET = 3 + np.sin(np.arange(150))
LAZY = da.from_array(X, ((40, 0, 1, 109), 5))


@pytest.fixture(autouse=True)
def synchronous():
    with dask.config.set(scheduler="synchronous"):
        yield


class OffsetRidge(Ridge):
    def fit(self, X, y, sample_weight=None, offset=None):
        return self._fit(X, y, sample_weight, offset)

    def predict(self, X, offset=None):
        return self._scores(X, offset)


def above(threshold, target, weights):
    return LogisticLoss(np.where(target > threshold, 1.0, -1.0), weights)


class Exceedance(Ridge):
    """The mean of the target says nothing of this loss's best intercept."""

    def _family(self):
        return Regression(partial(above, 1.0))


@pytest.mark.parametrize("features", [X, LAZY], ids=["memory", "dask"])
@pytest.mark.parametrize(
    "offset", [OFFSET, da.from_array(OFFSET, 70), 2.0], ids=["array", "lazy", "number"]
)
def test_an_offset_stays_with_its_rows(features, offset):
    expected = Ridge().fit(X, TARGETS - np.asarray(offset), WEIGHTS)
    found = OffsetRidge().fit(features, TARGETS, WEIGHTS, offset)
    assert_allclose(found.objective_, expected.objective_)
    predicted = np.asarray(found.predict(features, offset))
    assert_allclose(predicted, expected.predict(X) + np.asarray(offset), atol=1e-8)


@pytest.mark.parametrize("features", [X, LAZY], ids=["memory", "dask"])
@pytest.mark.parametrize("offset", [OFFSET[1:], OFFSET * np.nan, OFFSET[:, None]])
def test_a_bad_offset_is_named(features, offset):
    with pytest.raises(ValueError, match="offset"):
        OffsetRidge().fit(features, TARGETS, offset=offset)


@pytest.mark.parametrize("rows", [slice(None), np.argsort(TARGETS)], ids=["mixed", "sorted"])
def test_a_loss_that_cannot_be_pooled_has_its_null_model_on_dask(rows):
    features, y = da.from_array(X[rows], 40), TARGETS[rows]
    share = np.mean(y > 1)
    null = Exceedance(bounds=(0, 0)).fit(features, y)
    entropy = -share * np.log(share) - (1 - share) * np.log1p(-share)
    assert_allclose(null.history_["objective"][0], 2 * len(y) * entropy)
    found, expected = Exceedance(tol=1e-10).fit(features, y), LogisticRegression(tol=1e-10)
    assert found.converged_
    assert_allclose(found.coef_, expected.fit(X, TARGETS > 1).coef_[0], atol=1e-4)


def test_no_estimator_goes_to_a_worker():
    def sending(graph, keys, **options):
        graph = graph.__dask_graph__() if hasattr(graph, "__dask_graph__") else graph
        assert b"sklearn_cd._estimators.linear.logistic" not in cloudpickle.dumps(dict(graph))
        sent.append(keys)
        return dask.get(graph, keys)

    sent = []
    with dask.config.set(scheduler=sending):
        model = LogisticRegression().fit(LAZY, LABELS)
        assert_array_equal(model.predict(LAZY).compute(), model.predict(X))
        assert_allclose(model.score(LAZY, LABELS), model.score(X, LABELS))
    assert sent


def test_a_subclass_is_scored_by_its_own_predictions():
    class Doubled(Ridge):
        def predict(self, X):
            return 2 * super().predict(X)

    model = Doubled().fit(X, TARGETS)
    assert_allclose(model.score(LAZY, TARGETS), model.score(X, TARGETS))


def test_a_remote_loss_has_every_trait():
    loss = above(1.0, TARGETS, np.ones(150))
    remote = RemoteLoss(loss, LossSpec(0), None, None, True)
    traits = [name for name in dir(Loss) if name.startswith(("is_", "has_"))]
    assert traits
    assert [getattr(remote, name) for name in traits] == [getattr(loss, name) for name in traits]
