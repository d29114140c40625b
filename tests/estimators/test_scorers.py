"""`LogisticRegressionCV` gives each fold the score that the metric itself would."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit, softmax
from sklearn import metrics
from sklearn.metrics import make_scorer
from truth import make_data

from sklearn_cd import LogisticRegressionCV

WORDS = np.array(["maybe", "no", "yes"])
WEIGHTS = np.random.default_rng(0).integers(1, 4, 100).astype(float)


def scored(scoring, classes, weights=None, is_lacking=False):
    """Return the score of one fold, and its labels, predictions, probabilities and weights."""
    X, score = make_data()[:2]
    y = classes[np.argsort(np.argsort(score + X[:, 4])) * len(classes) // len(X)]
    train, test = np.arange(50), np.arange(50, 100)
    test = test[y[test] != classes[0]] if is_lacking else test
    model = LogisticRegressionCV(
        Cs=[0.3], cv=[(train, test)], scoring=scoring, use_legacy_attributes=False
    ).fit(X, y, weights)
    point = model.coefs_paths_[0, 0, 0]
    z = X[test] @ point[:, :-1].T + point[:, -1]
    p = expit(np.c_[-z, z]) if len(classes) == 2 else softmax(z, axis=1)
    weights = None if weights is None else weights[test]
    return model.scores_.item(), y[test], classes[p.argmax(axis=1)], p, weights


@pytest.mark.parametrize("weights", [None, WEIGHTS])
@pytest.mark.parametrize("classes", [WORDS[1:], np.array([1, 2]), np.array([False, True])])
@pytest.mark.parametrize("positive", [None, 0])
def test_the_second_class_is_positive_unless_the_scorer_says(classes, weights, positive):
    given = {} if positive is None else {"pos_label": classes[positive]}
    scorer = make_scorer(metrics.fbeta_score, beta=2, **given)
    before = repr(scorer)
    score, y, predicted, _, weights = scored(scorer, classes, weights)
    label = given.get("pos_label", classes[1])
    expected = metrics.fbeta_score(y, predicted, beta=2, pos_label=label, sample_weight=weights)
    assert_allclose(score, expected)
    assert repr(scorer) == before


def test_a_ranking_metric_takes_string_labels():
    score, y, _, p, _ = scored("average_precision", WORDS[1:])
    assert_allclose(score, metrics.average_precision_score(y == "yes", p[:, 1]))


LOG_LOSS = make_scorer(metrics.log_loss, greater_is_better=False, response_method="predict_proba")


@pytest.mark.parametrize("weights", [None, WEIGHTS])
@pytest.mark.parametrize("classes", [WORDS[1:], WORDS])
@pytest.mark.parametrize("scoring", ["neg_log_loss", LOG_LOSS])
def test_a_metric_knows_the_classes_that_a_fold_lacks(scoring, classes, weights):
    score, y, _, p, weights = scored(scoring, classes, weights, is_lacking=True)
    likelihoods = p[np.arange(len(y)), classes.searchsorted(y)]
    assert_allclose(score, np.average(np.log(likelihoods), weights=weights))


def rand_index(model, X, y):
    return metrics.adjusted_rand_score(y, model.predict(X))


@pytest.mark.parametrize(
    "scoring", ["adjusted_rand_score", make_scorer(metrics.adjusted_rand_score), rand_index]
)
def test_a_scorer_need_not_take_weights_when_a_fold_lacks_a_class(scoring):
    score, y, predicted, *_ = scored(scoring, WORDS, is_lacking=True)
    assert_allclose(score, metrics.adjusted_rand_score(y, predicted))


AVERAGED = [
    f"{name}_{average}"
    for name in ("precision", "recall", "f1")
    for average in ("macro", "micro", "weighted")
]
ANY_CLASSES = ["accuracy", "balanced_accuracy", "neg_log_loss", *AVERAGED]
TWO_CLASSES = [*ANY_CLASSES, "neg_brier_score", "roc_auc", "precision", "recall", "f1"]


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.UndefinedMetricWarning")
@pytest.mark.parametrize("weights", [None, WEIGHTS])
@pytest.mark.parametrize(
    ("scoring", "n_classes"), [*product(TWO_CLASSES, [2]), *product(ANY_CLASSES, [3])]
)
def test_a_whole_path_gets_the_scores_of_its_points(scoring, n_classes, weights):
    """Rounded features give ties, and the strongest penalty predicts a single class."""
    X, score = make_data()[:2]
    y = np.argsort(np.argsort(score + X[:, 4])) * n_classes // len(X)
    search = LogisticRegressionCV(Cs=[1e-6, 0.1, 1e3], cv=2, use_legacy_attributes=False)
    whole, single = (
        search.set_params(scoring=each).fit(X[:, :2].round(), y, weights).scores_
        for each in (scoring, metrics.get_scorer(scoring))
    )
    assert_allclose(whole, single, rtol=1e-10)
