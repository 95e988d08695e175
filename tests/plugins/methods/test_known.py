"""What the user knows beforehand, and trials too brief to have a past."""

import networkx as nx
import numpy as np
import pytest
import scipy

import lagnet

# Source, target, lag and weight.
LINKS = [(0, 1, 2, 0.4), (1, 2, 1, -0.4), (0, 3, 2, 0.35), (4, 3, 1, 0.4)]
LAGS = np.full((5, 5), np.nan)
for _source, _target, _lag, _ in LINKS:
    LAGS[_source, _target] = _lag
TRUE = ~np.isnan(LAGS)


def recorded(samples, drive=0.0, seed=0):
    values = np.random.default_rng(seed).normal(size=(samples, 5)) + drive
    for target in (0, 4, 1, 2, 3):
        for source, _, lag, weight in (link for link in LINKS if link[1] == target):
            values[lag:, target] += weight * values[:-lag, source]
        values[:, target] = scipy.signal.lfilter([1], [1, -0.5], values[:, target])
    return values


RNG = np.random.default_rng(1)
DRIVERS = {
    "slow": scipy.signal.lfilter([0.6], [1, -0.9], RNG.normal(size=4000)),
    "blocks": 3.0 * (np.arange(4000) // 20 % 2),
    "pulses": 10.0 * (RNG.random(4000) < 0.02),
}


@pytest.mark.parametrize("kind", DRIVERS)
def test_a_driver_given_as_an_input_leaves_no_false_link(kind):
    driver, lags = DRIVERS[kind], [0, 5, 1, 7, 3]
    values = recorded(4000, np.transpose([np.roll(driver, lag) for lag in lags]))
    result = lagnet.infer(np.c_[values, driver], 1.0, inputs=[5])
    np.testing.assert_array_equal(result.delays[:5, :5], LAGS)
    assert result.delays[5, :5].tolist() == lags
    assert not result.adjacency[:, 5].any()
    assert (result.warnings, result.used["given"]["inputs"]) == ([], [5])


def test_the_same_driver_unrecorded_is_found_and_leaves_no_sure_false_link():
    values = recorded(4000, np.transpose([np.roll(DRIVERS["slow"], lag) for lag in [0, 5, 1, 7, 3]]))
    result = lagnet.infer(values, 1.0)
    assert result.confidence[~TRUE].max() < 0.95
    assert set(result.drivers["target"]) == set(range(5))


def test_a_pure_tone_tells_no_delay():
    tone = 2 * np.sin(np.arange(3000) / 7)
    result = lagnet.infer(np.c_[recorded(3000, np.outer(np.roll(tone, 9), np.ones(5))), tone], 1.0, inputs=[5])
    assert result.adjacency[5].any()
    assert np.isnan(result.delays[5]).all()
    assert "only up to the period" in " ".join(result.warnings)


def test_a_known_network_leaves_the_delays_and_a_wrong_one_is_doubted():
    values = recorded(2000)
    result = lagnet.infer(values, 1.0, allowed=TRUE)
    np.testing.assert_array_equal(result.delays, LAGS)
    assert not result.warnings
    wrong = lagnet.infer(values, 1.0, allowed=[(0, 2), (1, 2), (0, 3), (4, 3)])
    assert not wrong.adjacency[0, 1]
    assert "links that were not allowed, such as '0 → 1'" in " ".join(wrong.warnings)


@pytest.mark.parametrize("method", ["auto", "inverse_correlation"])
def test_any_method_keeps_to_the_allowed_pairs(method, karate, karate_recording):
    allowed = nx.to_numpy_array(karate) > 0
    allowed[0, 1] = allowed[1, 0] = False
    result = lagnet.infer(karate_recording, allowed=allowed, method=method)
    assert np.array_equal(result.adjacency, allowed)
    assert not result.directed
    assert result.scores[0, 1] <= result.scores[allowed].min()


def test_inputs_rule_out_an_undirected_network():
    with pytest.raises(lagnet.LagnetError, match="Inputs act one way"):
        lagnet.infer(recorded(100), inputs=[0], directed=False)


def test_2000_trials_of_4_samples_are_one_record():
    result = lagnet.infer(list(recorded(2000 * 12).reshape(2000, 12, 5)[:, :4]), 1.0)
    np.testing.assert_array_equal(result.delays, LAGS)
    np.testing.assert_allclose(result.weights[TRUE], [0.4, 0.35, -0.4, 0.4], atol=0.06)
    assert not result.warnings


def test_trials_too_brief_for_a_delay_say_so():
    result = lagnet.infer(list(recorded(600 * 12).reshape(600, 12, 5)[:, :3]), 1.0)
    assert result.tau is None
    assert "Record longer trials" in " ".join(result.warnings)
