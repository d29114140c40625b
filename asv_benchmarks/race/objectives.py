"""The objective of a fitted model, computed apart in float64 NumPy."""

import numpy as np
from scipy.special import logsumexp
from sklearn.metrics import mean_pinball_loss, mean_tweedie_deviance


def objective(job, model):
    """NaN for models that choose their own penalty, and for graphs."""
    if job.name not in LOSSES:
        return float("nan")
    W = np.atleast_2d(np.asarray(model.coef_, float))
    scores = np.asarray(job.X.astype(float) @ W.T) + np.asarray(model.intercept_, float)
    return float(LOSSES[job.name](model, W, scores, np.asarray(job.y)))


def _elastic_net(W, ratio):
    return ratio * np.abs(W).sum() + (1 - ratio) * (W**2).sum() / 2


def _squares(scores, y):
    return ((scores - y.reshape(len(y), -1)) ** 2).sum()


def _signs(model, y):
    return np.where(y[:, None] == model.classes_, 1.0, -1.0)[:, len(model.classes_) == 2 :]


def _class_weights(model, y):
    codes = np.searchsorted(model.classes_, y)
    balanced = len(y) / (len(model.classes_) * np.bincount(codes))
    return balanced[codes] if model.class_weight == "balanced" else np.ones(len(y))


def _logistic(model, W, scores, y):
    if scores.shape[1] == 1:
        losses = np.logaddexp(0, -_signs(model, y) * scores)[:, 0]
    else:
        losses = logsumexp(scores, axis=1) - scores[_signs(model, y) > 0]
    if model.solver == "liblinear":
        W = np.c_[W, model.intercept_]
    return _class_weights(model, y) @ losses + _elastic_net(W, model.l1_ratio) / model.C


def _svm(model, W, scores, y):
    signs = _signs(model, y)
    if model.multi_class == "crammer_singer":
        loss = ((scores + (signs < 0)).max(axis=1) - scores[signs > 0]).sum()
    else:
        loss = (np.maximum(0, 1 - signs * scores) ** (1 if model.loss == "hinge" else 2)).sum()
    return model.C * loss + _elastic_net(np.c_[W, model.intercept_], model.penalty == "l1")


def _lasso(model, W, scores, y):
    ratio = getattr(model, "l1_ratio", 1.0)
    return _squares(scores, y) / (2 * len(y)) + model.alpha * _elastic_net(W, ratio)


def _svr(model, W, scores, y):
    loss = np.maximum(abs(y - scores[:, 0]) - model.epsilon, 0).sum()
    return model.C * loss + _elastic_net(np.c_[W, model.intercept_], 0)


def _glm(power):
    def value(model, W, scores, y):
        deviance = mean_tweedie_deviance(y, np.exp(scores[:, 0]), power=power or model.power)
        return deviance / 2 + model.alpha * _elastic_net(W, 0)

    return value


def _quantile(model, W, scores, y):
    return mean_pinball_loss(y, scores[:, 0], alpha=model.quantile) + model.alpha * np.abs(W).sum()


def _huber(model, W, scores, y):
    z, edge = abs(y - scores[:, 0]) / model.scale_, model.epsilon
    return (
        model.scale_ * (1 + np.where(z < edge, z**2, 2 * edge * z - edge**2)).sum()
        + model.alpha * (W**2).sum()
    )


def _multi_task(model, W, scores, y):
    return _squares(scores, y) / (2 * len(y)) + model.alpha * np.linalg.norm(W, axis=0).sum()


LOSSES = {
    "LinearRegression": lambda model, W, scores, y: _squares(scores, y),
    "RidgeClassifier": lambda model, W, scores, y: (
        _squares(scores, _signs(model, y)) + model.alpha * (W**2).sum()
    ),
    "MultiTaskLasso": _multi_task,
    "LinearSVR": _svr,
    "PoissonRegressor": _glm(1),
    "GammaRegressor": _glm(2),
    "TweedieRegressor": _glm(None),
    "QuantileRegressor": _quantile,
    "HuberRegressor": _huber,
    "LogisticRegression": _logistic,
    "LinearSVC": _svm,
    "Lasso": _lasso,
    "ElasticNet": _lasso,
    "Ridge": lambda model, W, scores, y: _squares(scores, y) + model.alpha * (W**2).sum(),
}
