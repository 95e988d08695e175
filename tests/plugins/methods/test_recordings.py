"""`lagnet.infer` with its defaults, on what instruments and the world make of a network."""

import functools
import re

import numpy as np
import pandas as pd
import pytest
import scipy
from sklearn.metrics import roc_auc_score

import lagnet
from support import in_most_draws, standard_case

# Source, target: lag, weight.
LINKS = {(0, 1): (2, 0.4), (1, 2): (1, 0.4), (0, 3): (3, -0.4), (4, 5): (2, 0.4)}


def f1(found, true):
    return 2 * (found & true).sum() / (found.sum() + true.sum())


def links_of(result):
    return {(result.nodes[source], result.nodes[target]) for source, target in np.argwhere(result.adjacency)}


def six_nodes(length, links=LINKS, seed=0, mixing=None):
    """Each node keeps half of its last value. `mixing` correlates the noises."""
    drive = np.random.default_rng(seed).normal(size=(length + 100, 6))
    values = scipy.signal.lfilter([1], [1, -0.5], drive if mixing is None else drive @ mixing, axis=0)
    for (source, target), (lag, weight) in links.items():
        values[:, target] += scipy.signal.lfilter([0] * lag + [weight], [1, -0.5], values[:, source])
    return values[100:]


def assert_has_the_four_links(result):
    assert links_of(result) == set(LINKS)
    for ends, (lag, weight) in LINKS.items():
        assert result.delays[ends] == pytest.approx(lag, abs=0.3)
        assert np.sign(result.weights[ends]) == np.sign(weight)


SPOILED = {
    "plain": {},
    "coloured noise": {"noise_time": 0.5},
    "shared noise": {"noise_shared": 0.5},
    "bursts": {"burst_size": 5},
    **{name: {"instrument": name} for name in ("low_pass", "crosstalk", "hum", "glitches")},
}


@pytest.mark.parametrize("case", SPOILED)
def test_links_and_delays_survive_noise_and_instruments(case):
    recording, weights, delays = standard_case(**{"duration": 1200} | SPOILED[case])
    result, true = lagnet.infer(recording), weights != 0
    found = result.adjacency & true
    assert f1(result.adjacency, true) >= 0.95
    np.testing.assert_array_equal(np.sign(result.weights[found]), np.sign(weights[found]))
    assert np.median(np.abs(result.delays - delays)[found]) <= 0.3 * recording.dt
    low, high = result.delay_intervals[found].T
    assert np.mean((low <= delays[found]) & (delays[found] <= high)) >= 0.85
    assert not any("too short" in warning for warning in result.warnings)


SEEN_AS = {
    "rolling mean": lambda x, rng: scipy.signal.convolve(x, np.ones((60, 1)) / 60, "valid"),
    "shared drift": lambda x, rng: x + 0.3 * rng.normal(size=(len(x), 1)).cumsum(axis=0),
    "a tenth missing": lambda x, rng: np.where(rng.random(x.shape) < 0.1, np.nan, x),
    "summed": lambda x, rng: x.cumsum(axis=0),
}


@pytest.mark.parametrize("view", SEEN_AS)
@in_most_draws
def test_whole_lags_survive(view, seed=0):
    assert_has_the_four_links(
        lagnet.infer(SEEN_AS[view](six_nodes(6000, seed=seed), np.random.default_rng(100 + seed)).round(5))
    )


def test_a_band_pass_makes_no_link():
    taps = scipy.signal.firwin(401, [0.008, 0.32], pass_zero=False)
    assert links_of(lagnet.infer(scipy.signal.convolve(six_nodes(20_000, {}), taps[:, None], "same").round(5))) == set()


def test_a_cycle_makes_no_link_and_is_named():
    hours = np.arange(120 * 24)[:, None] + [0, 1, 3, 4, 6, 7]
    result = lagnet.infer(six_nodes(len(hours), {}) + np.cos(2 * np.pi * hours / 24))
    assert links_of(result) == set()
    period = re.search(r"cycle or hum of period (\S+)", " ".join(result.data["notes"]))[1]
    assert float(period) == pytest.approx(24, rel=0.005)


def test_a_one_way_pair_is_directed():
    result = lagnet.infer(six_nodes(500)[:, [3, 0]])
    assert links_of(result) == {(1, 0)}
    assert result.delays[1, 0] == pytest.approx(3, abs=0.3)


@functools.cache
def unspoiled(seed):
    return lagnet.infer(six_nodes(3000, seed=seed))


@pytest.mark.parametrize("place", [(0, 0), (1, 3), (1500, 1), (2999, 5), (700, slice(None))])
@in_most_draws
def test_one_missing_value_changes_no_answer(place, seed=0):
    values = six_nodes(3000, seed=seed)
    values[place] = np.nan
    result = lagnet.infer(values)
    assert_has_the_four_links(result)
    # About one standard error: a missing row cuts the record in two, and each part is tapered.
    np.testing.assert_allclose(result.weights, unspoiled(seed).weights, atol=0.02)
    np.testing.assert_allclose(result.delay_intervals, unspoiled(seed).delay_intervals, atol=0.05)
    assert result.warnings == unspoiled(seed).warnings


def with_shared_noise():
    """Nodes 2 and 4, which no link joins, move together within a sample."""
    mixing = np.eye(6)
    mixing[2, 4] = 0.6
    return six_nodes(5000, mixing=mixing)


@pytest.mark.parametrize("simultaneous", [None, "nuisance"])
def test_a_pair_that_shares_noise_is_reported_apart_from_the_links(simultaneous):
    result = lagnet.infer(with_shared_noise(), simultaneous=simultaneous)
    assert_has_the_four_links(result)
    assert np.argwhere(result.simultaneous).tolist() == [[2, 4], [4, 2]]


def test_a_simultaneous_pair_is_a_link_without_a_delay_on_request():
    result = lagnet.infer(with_shared_noise(), simultaneous="links")
    assert links_of(result) == {*LINKS, (2, 4), (4, 2)}
    assert not result.simultaneous.any()
    assert np.isnan(result.delays[2, 4])
    assert result.delays[0, 3] == pytest.approx(3, abs=0.3)


@in_most_draws
def test_a_network_within_a_sample_is_links_unless_called_a_nuisance(seed=0):
    ring = np.roll(np.eye(8), 1, axis=0) + np.roll(np.eye(8), -1, axis=0)
    values = np.random.default_rng(seed).multivariate_normal(np.zeros(8), np.linalg.inv(np.eye(8) - 0.3 * ring), 3000)
    result, nuisance = lagnet.infer(values), lagnet.infer(values, simultaneous="nuisance")
    assert f1(result.adjacency, ring > 0) >= 0.9
    assert result.tau is None
    assert not nuisance.adjacency.any()
    assert nuisance.simultaneous[ring > 0].all()


def with_crosstalk(length, seed=0):
    return six_nodes(length, seed=seed) @ (np.eye(6) + 0.2 * np.eye(6, k=1) + 0.2 * np.eye(6, k=-1))


@in_most_draws
def test_crosstalk_is_undone(seed=0):
    undone = lagnet.infer(with_crosstalk(10_000, seed))
    assert_has_the_four_links(undone)
    assert "data.unmix=false" in " ".join(undone.notes)


def test_crosstalk_that_may_not_be_undone_passes_for_links():
    kept = lagnet.infer(with_crosstalk(4000), read={"unmix": False})
    assert "data.unmix" not in " ".join(kept.notes)
    assert links_of(kept) - set(LINKS)


@pytest.mark.parametrize("trials", [[500, 503, 520, 600], 100], ids=["uneven", "short"])
def test_trials_of_any_length_give_the_links(trials):
    assert_has_the_four_links(lagnet.infer(np.split(six_nodes(2000), trials), read={"layout": "samples_by_nodes"}))


@pytest.mark.parametrize(("run", "transit"), [("150801", 67.4), ("151202", 142.5), ("160104_2", 336.6)])
def test_a_pipe_has_its_transit_time(run, transit, public_data):
    result = lagnet.infer(public_data / f"measured/pipes/{run}.csv")
    assert links_of(result) == {("inlet", "outlet")}
    assert result.tau == pytest.approx(transit, rel=0.15)


def test_the_hair_dryer_heats_the_air_three_samples_later(public_data):
    result = lagnet.infer(public_data / "measured/hair_dryer.csv", 0.08)
    assert links_of(result) == {("heater", "temperature")}
    assert result.tau / 0.08 == pytest.approx(3, abs=0.75)


def test_heaters_act_on_their_sensors_and_nothing_acts_on_them(public_data):
    links = links_of(lagnet.infer(public_data / "measured/tclab.csv"))
    assert links >= {("Q1", "T1"), ("Q2", "T2")}
    assert {target for _, target in links} == {"T1", "T2"}


def test_cars_follow_the_car_ahead(public_data):
    results = [lagnet.infer(path) for path in sorted(public_data.glob("measured/cars/part*.csv"))]
    assert np.median([f1(each.adjacency, np.eye(len(each.nodes), k=1, dtype=bool)) for each in results]) >= 0.75


def ranking(result, links):
    """The area under the ROC curve of the pairs, whatever their direction."""
    true, pairs = np.zeros_like(result.adjacency), np.triu_indices(len(result.nodes), 1)
    for source, target in links.to_numpy()[:, :2]:
        true[result.nodes.index(source), result.nodes.index(target)] = True
    return roc_auc_score((true | true.T)[pairs], np.maximum(result.scores, result.scores.T)[pairs])


def test_feedback_loops_in_fmri_are_ranked_well(public_data):
    areas = [
        ranking(lagnet.infer(path), pd.read_csv(path.with_name(f"{path.stem[:-1]}truth.csv")))
        for path in sorted(public_data.glob("feedback/*_1.csv"))  # the benchmark `measured` has all runs
    ]
    assert np.mean(areas) >= 0.95


def test_a_brain_is_ranked_above_chance_and_given_no_delay(public_data):
    path = min(public_data.glob("measured/brain/*.npy"))
    result = lagnet.infer(path)
    assert ranking(result, pd.read_csv(path.with_name(f"{path.stem}_truth.csv"))) >= 0.68
    assert result.tau is None
    assert np.isnan(result.delays).all()
