"""X, y and the weights keep their rows together, in whatever order Dask delivers them."""

import numpy as np
import pytest
from frame_cases import (
    FEATURES,
    FRAME,
    LABELS,
    SHUFFLES,
    TARGETS,
    X,
    assert_fits_and_scores,
    dd,
    merged,
    pd,
    scrambled,
)
from numpy.testing import assert_allclose

from sklearn_cd import LassoCV, LinearSVC, LogisticRegression, Ridge, lasso_path

dask = pytest.importorskip("dask")
da = pytest.importorskip("dask.array")


@pytest.fixture(autouse=True)
def synchronous():
    with dask.config.set(scheduler="synchronous"):
        yield


@pytest.fixture
def lazy():
    return dd.from_pandas(FRAME, npartitions=3)


@pytest.mark.parametrize("share", [0.25, 0])
@pytest.mark.parametrize("reorder", [*SHUFFLES.values(), scrambled], ids=[*SHUFFLES, "scramble"])
def test_columns_of_one_frame_stay_in_step(lazy, reorder, share):
    with dask.config.set({"sklearn-cd.kept-share": share, "scheduler": "threads"}):
        assert_fits_and_scores(Ridge(), reorder(lazy))


def test_dual_variables_stay_with_rows_that_are_read_again(lazy):
    with dask.config.set({"sklearn-cd.kept-share": 0}):
        assert_fits_and_scores(LinearSVC(loss="hinge", C=0.01), scrambled(lazy), "label")


@pytest.mark.parametrize("reorder", SHUFFLES.values(), ids=SHUFFLES)
def test_columns_may_be_filtered_and_transformed(lazy, reorder):
    def fit(frame):
        frame = frame[frame["w"] > 0].assign(z=lambda each: 2 * each["y"])
        features = frame[FEATURES]
        return Ridge().fit(features - features.mean(), frame[["y", "z"]], frame["w"] + 1)

    found, expected = fit(reorder(scrambled(lazy))), fit(FRAME)
    assert_allclose(found.coef_, expected.coef_, atol=1e-8)
    assert_allclose(found.intercept_, expected.intercept_, atol=1e-8)


APART = {
    "arrays": lambda frame: (frame[FEATURES].values, frame["y"].to_dask_array(lengths=True)),
    "y an array": lambda frame: (frame[FEATURES], frame["y"].values),
    "y in memory": lambda frame: (frame[FEATURES], frame["y"].compute()),
    "weights in memory": lambda frame: (frame[FEATURES], frame["y"], frame["w"].compute()),
    "y cut anew": lambda frame: (frame[FEATURES], frame["y"].repartition(npartitions=2)),
}


@pytest.mark.parametrize("cut", APART.values(), ids=APART)
@pytest.mark.parametrize(
    "reorder",
    [
        *SHUFFLES.values(),
        lambda frame: frame.shuffle("key", shuffle_method="tasks"),
        lambda frame: frame.shuffle("key", shuffle_method="tasks", max_branch=2),
        lambda frame: merged(frame, broadcast=True, shuffle_method="tasks"),
    ],
    ids=[*SHUFFLES, "tasks", "stages", "broadcast"],
)
def test_a_shuffled_frame_must_be_persisted_to_pair_by_position(lazy, reorder, cut):
    expected, frame = Ridge().fit(FRAME[FEATURES], TARGETS), reorder(lazy)
    with pytest.raises(ValueError, match="Persist the frame"):
        Ridge().fit(*cut(frame))
    data = cut(frame.persist())
    if len(data) == 3:
        expected.fit(X, TARGETS, FRAME["w"])
    assert_allclose(Ridge().fit(*data).coef_, expected.coef_, atol=1e-8)


@pytest.mark.parametrize("reorder", SHUFFLES.values(), ids=SHUFFLES)
def test_a_shuffled_column_is_refused_beside_an_X_in_memory(lazy, reorder):
    frame, fitted = reorder(lazy), Ridge().fit(X, TARGETS)

    def path(X, y, weights=None):
        return lasso_path(X, y, sample_weight=weights)

    for data in [(frame["y"],), (frame["y"].values,), (TARGETS, frame["w"])]:
        for method in (Ridge().fit, LassoCV().fit, fitted.score, path):
            with pytest.raises(ValueError, match="Persist the frame"):
                method(X, *data)
    kept = frame.persist()
    found = Ridge().fit(kept[FEATURES].compute(), kept["y"])
    assert_allclose(found.coef_, fitted.coef_, atol=1e-8)


def test_rows_that_are_seen_to_differ_are_refused(lazy):
    fitted = Ridge().fit(FRAME[FEATURES], TARGETS)
    backwards = lazy["y"].map_partitions(lambda part: part[::-1])
    for data in [
        (scrambled(lazy)[FEATURES], TARGETS),
        (lazy[FEATURES], backwards),
        (lazy[FEATURES].persist(), backwards.persist()),
        (lazy.shuffle("key")[FEATURES], lazy.shuffle("w")["y"]),
    ]:
        for method in (Ridge().fit, fitted.score):
            with pytest.raises(ValueError, match="Persist the frame"):
                method(*data)


def test_a_frame_whose_rows_change_is_refused_unless_it_is_kept(lazy):
    drawn = lazy.assign(y=lazy["a"]).map_partitions(lambda part: part.sample(frac=0.5))
    assert_allclose(Ridge(0).fit(drawn[FEATURES], drawn["y"]).coef_, [1, 0, 0, 0], atol=1e-8)
    with dask.config.set({"sklearn-cd.kept-share": 0}), pytest.raises(ValueError, match="changed"):
        Ridge().fit(drawn[FEATURES], drawn["y"])


def from_parts(*parts):
    return dd.from_map(parts.__getitem__, [0, 1], meta=parts[0][:0], enforce_metadata=False)


def test_columns_are_matched_by_name():
    features = FRAME[FEATURES]
    lazy, expected = from_parts(features[:99], features.iloc[99:, ::-1]), Ridge().fit(X, TARGETS)
    found = Ridge().fit(lazy, TARGETS)
    assert_allclose(found.coef_, expected.coef_)
    assert_allclose(found.predict(lazy).compute(), expected.predict(X))
    assert_allclose(found.score(lazy, TARGETS), expected.score(X, TARGETS))
    assert_allclose(Ridge(0).fit(lazy, lazy).coef_, np.eye(4), atol=1e-8)
    with pytest.raises(ValueError, match="A partition has the columns"):
        Ridge().fit(from_parts(features[:99], features[99:].add_prefix("x")), TARGETS)


@pytest.mark.parametrize("dtype", [object, "string", "category"])
@pytest.mark.parametrize("reorder", [lambda frame: frame, scrambled], ids=["plain", "scramble"])
def test_a_missing_text_label_is_named(dtype, reorder):
    words = pd.Series([*np.array(["no", "yes"])[LABELS[1:]], None], dtype=dtype)
    lazy = reorder(dd.from_pandas(FRAME.assign(y=words), npartitions=3))
    with pytest.raises(ValueError, match="Input y contains NaN"):
        LogisticRegression().fit(lazy[FEATURES], lazy["y"])


def test_a_subclass_of_a_dask_array_is_not_gathered():
    class Table(da.Array):
        pass

    plain = da.from_array(X, (100, -1))
    table = Table(plain.dask, plain.name, plain.chunks, plain.dtype)
    found = Ridge().fit(table, TARGETS)
    assert "n_rounds" in found.history_
    assert_allclose(found.predict(table).compute(), Ridge().fit(X, TARGETS).predict(X))
