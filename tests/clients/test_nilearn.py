"""nilearn, which recognises models by class, tunes ours as it does scikit-learn's."""

import nibabel
import numpy as np
import pytest
from nilearn.decoding import Decoder
from numpy.testing import assert_allclose, assert_array_equal
from public_classes import NAMESAKES

from sklearn_cd import LinearSVC, LogisticRegressionCV


def decode(estimator):
    rng, y = np.random.default_rng(0), np.arange(60) % 2
    volumes = rng.normal(size=(3, 3, 3, len(y)))
    volumes[0, 0] += y
    images = nibabel.Nifti1Image(volumes, np.eye(4))
    mask = nibabel.Nifti1Image(np.ones((3, 3, 3), np.int8), np.eye(4))
    decoder = Decoder(estimator, mask=mask, cv=2, screening_percentile=100).fit(images, y)
    return decoder.cv_params_, decoder.decision_function(images), decoder.predict(images)


@pytest.mark.parametrize(
    ("cls", "parameters", "tuned"),
    [(LinearSVC, {}, "C"), (LogisticRegressionCV, {"solver": "newton-cg", "cv": 2}, "Cs")],
)
def test_a_decoder_tunes_our_model(cls, parameters, tuned):
    parameters = parameters | {"tol": 1e-10, "max_iter": 100_000}
    (choices, scores, labels), theirs = (
        decode(each(**parameters)) for each in (cls, NAMESAKES[cls])
    )
    for label, chosen in choices.items():
        assert_allclose(chosen[tuned], theirs[0][label][tuned])
    assert_allclose(scores, theirs[1], atol=1e-4)
    assert_array_equal(labels, theirs[2])
