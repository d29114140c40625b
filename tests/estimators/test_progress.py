"""The progress bar, and scikit-learn's callbacks."""

import re
import sys

import numpy as np
import pytest
import truth
from callback_cases import Recorder, needs_callbacks
from numpy.testing import assert_allclose, assert_array_equal
from public_classes import ESTIMATORS, data_for
from sklearn import config_context
from sklearn.exceptions import ConvergenceWarning

from sklearn_cd import Lasso, LinearSVC, LogisticRegression

X, TARGETS, LABELS = truth.make_data(n_classes=3)


def percentages(text):
    return [int(found) for found in re.findall(r"(\d+)%", text)]


def test_a_log_gets_a_few_whole_lines_that_rise_to_the_end(capsys):
    LinearSVC(solver="cyclic", verbose=1).fit(X, LABELS)
    text = capsys.readouterr().out
    shown = percentages(text)
    assert "\r" not in text
    assert 5 < len(shown) <= 12
    assert shown == sorted(shown)
    assert "100% 3/3" in text.splitlines()[-1]


def test_a_terminal_gets_one_line(capsys, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    LinearSVC(solver="cyclic", verbose=1).fit(X, LABELS)
    text = capsys.readouterr().out
    assert text.startswith("\r")
    assert text.count("\n") == 1
    assert percentages(text)[-1] == 100


def test_the_bar_stops_short_if_the_fit_does(capsys):
    with pytest.warns(ConvergenceWarning):
        LogisticRegression(solver="cyclic", max_iter=5, tol=1e-12, verbose=1).fit(X, LABELS)
    assert 0 < percentages(capsys.readouterr().out)[-1] < 100


@pytest.mark.parametrize("cls", ESTIMATORS)
def test_only_verbose_prints(cls, capsys):
    cls().fit(*data_for(cls(), n_classes=3))
    assert capsys.readouterr() == ("", "")
    cls(verbose=1).fit(*data_for(cls(), n_classes=3))
    assert percentages(capsys.readouterr().out)[-1] == 100


@needs_callbacks
@pytest.mark.parametrize("cls", ESTIMATORS)
def test_every_task_that_begins_ends(cls):
    recorder = Recorder()
    cls().set_callbacks(recorder).fit(*data_for(cls(), n_classes=3))
    assert recorder.events[:3] == ["setup", "begin", "begin"]
    assert recorder.events[-3:] == ["end", "end", "teardown"]
    assert recorder.events.count("begin") == recorder.events.count("end")


@needs_callbacks
def test_callbacks_see_the_model_of_each_check():
    recorder = Recorder()
    model = Lasso(alpha=0.01, solver="cyclic").set_callbacks(recorder).fit(X, TARGETS)
    seen = [truth.objective(each, X, TARGETS)[0] for each in recorder.models]
    assert_allclose(seen, [*model.history_["objective"], model.objective_])


@needs_callbacks
def test_a_callback_can_stop_a_fit_without_a_warning():
    recorder = Recorder(limit=2)
    model = LogisticRegression(solver="cyclic").set_callbacks(recorder).fit(X, LABELS)
    assert (model.n_iter_[0], model.converged_) == (2, False)
    assert_array_equal(model.predict_proba(X), recorder.models[1].predict_proba(X))


@needs_callbacks
def test_callbacks_are_torn_down_after_an_error():
    recorder = Recorder()
    with pytest.raises(ValueError, match="inconsistent"):
        Lasso().set_callbacks(recorder).fit(X, TARGETS[1:])
    assert recorder.events[-1] == "teardown"


@needs_callbacks
@pytest.mark.parametrize("routing", [False, True])
def test_callbacks_need_not_take_the_weights(routing):
    recorder, weights = Recorder(), np.linspace(1, 2, len(X))
    with config_context(enable_metadata_routing=routing):
        model = Lasso(0.01).set_callbacks(recorder).fit(X, TARGETS, weights)
    assert_allclose(recorder.models[-1].coef_, model.coef_)
