import numpy as np
import pytest

from lagnet import Moments


@pytest.mark.parametrize("centred", [False, True])
@pytest.mark.parametrize("missing", [0, 0.1])
def test_variances_are_the_covariance_s_diagonal(centred, missing):
    rng = np.random.default_rng(0)
    trials = [rng.normal(size=(length, 4)) * [1, 2, 3, 4] + rng.normal(size=(length, 1)) for length in (200, 70)]
    trials = [np.where(rng.random(trial.shape) < missing, np.nan, trial) for trial in trials]
    moments = Moments(trials, list("abcd"), 1.0, missing_share=missing)
    before = moments.variances(centred=centred)
    expected = np.diag(moments.covariance(centred=centred))
    np.testing.assert_allclose(before, expected)
    np.testing.assert_allclose(moments.variances(centred=centred), expected)
