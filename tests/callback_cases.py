"""A callback that works on every scikit-learn that has them."""

import numpy as np
import pytest

try:
    from sklearn.callback import FitCallback
except ImportError:
    FitCallback = object

needs_callbacks = pytest.mark.skipif(FitCallback is object, reason="scikit-learn has no callbacks")


class Recorder(FitCallback):
    """A callback that keeps each task's model, and asks to stop after `limit` tasks."""

    def __init__(self, limit=np.inf):
        self.limit, self.events, self.models = limit, [], []

    def setup(self, estimator, context):
        self.events.append("setup")

    def on_fit_task_begin(self, estimator, context):
        self.events.append("begin")

    def on_fit_task_end(self, estimator, context, *, fitted_estimator=None):
        self.events.append("end")
        if fitted_estimator is not None:
            self.models.append(fitted_estimator)
        return len(self.models) >= self.limit

    def teardown(self, estimator, context):
        self.events.append("teardown")
