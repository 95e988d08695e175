"""Records of kinds that the accuracy tables lack, each of which one mechanism is there for."""

import networkx as nx
import numpy as np
import pytest
import scipy

import lagnet
from support import holds_in_most, in_most_draws, network


def f1(result, weights):
    return 2 * (result.adjacency & (weights != 0)).sum() / (result.adjacency.sum() + (weights != 0).sum())


def scale_free(nodes, links_per_node, seed):
    return nx.to_numpy_array(nx.barabasi_albert_graph(nodes, links_per_node, seed))


@pytest.mark.parametrize("nodes", [6, 24])
def test_a_driver_that_nodes_feel_unequally_makes_no_links(nodes):
    rng = np.random.default_rng(1)
    noise = rng.normal(size=(3000, nodes)) + rng.normal(size=(3000, 1)) * rng.uniform(0.5, 1.5, nodes)
    result = lagnet.infer(scipy.signal.lfilter([1], [1, -0.7], noise, axis=0))
    assert not result.adjacency.any()
    assert result.simultaneous.sum() == nodes * (nodes - 1)


def test_links_too_weak_to_show_one_way_at_a_time_are_found_undirected():
    scores = []
    for seed in range(4):
        weights = nx.to_numpy_array(network("random", seed, nodes=12, degree=3))
        result = lagnet.infer(lagnet.simulate(weights, duration=300, seed=seed))
        scores.append(f1(result, weights) * (not result.directed))
    assert np.median(scores) >= 0.85


def test_a_quarter_of_one_way_links_mostly_makes_a_network_directed():
    def is_found(seed):
        weights = scale_free(25, 2, seed)
        weights *= np.triu(np.random.default_rng(seed).random(weights.shape) > 0.25) + np.tri(25)
        result = lagnet.infer(lagnet.simulate(weights, "leaky", tau=0.5, strength=0.25, duration=2000, seed=seed))
        return result.directed and f1(result, weights) >= 0.93

    assert holds_in_most(is_found, draws=5)


def test_coarse_samples_of_hubs_do_not_pass_for_directed_links():
    def is_found(seed):
        weights = scale_free(30, 3, seed)
        result = lagnet.infer(lagnet.simulate(weights, tau=0.1, dt=0.5, duration=1500, seed=seed))
        return not result.directed and f1(result, weights) >= 0.97

    assert holds_in_most(is_found)


def test_repelling_links_at_hubs_leave_the_other_links_right():
    def is_found(seed):
        graph = nx.barabasi_albert_graph(30, 3, seed)
        nx.set_edge_attributes(graph, dict.fromkeys(list(graph.edges)[10::25], -0.7), "weight")
        weights = nx.to_numpy_array(graph)
        if np.linalg.eigvalsh(np.diag(weights.sum(axis=0)) - weights)[0] < -1e-9:  # the nodes would fly apart
            return False
        result = lagnet.infer(lagnet.simulate(weights, tau=0.2, duration=1200, seed=seed))
        return f1(result, weights) >= 0.97 and (result.weights[weights < 0] < 0).any()

    assert holds_in_most(is_found, draws=5)


def test_long_delays_between_oscillators_are_searched_for():
    rng = np.random.default_rng(1)
    weights = np.abs(nx.to_numpy_array(network("signed", seed=1, nodes=6, links=9)))
    dynamics = lagnet.create("dynamics", "wilson_cowan", drive_e={"uniform": [1.15, 1.5]})
    settings = {"strength": 1, "coupling": "neighbour", "noise": 1e-4, "duration": 600, "burn_in": 50, "seed": 1}
    result = lagnet.infer(lagnet.simulate(weights, dynamics, tau=rng.uniform(2, 8, (6, 6)), **settings))
    assert f1(result, weights) >= 0.9


def test_the_pull_of_many_weak_links_on_slipping_phases_does_not_link_all_pairs():
    def is_found_and_flagged(seed):
        weights = nx.to_numpy_array(nx.connected_watts_strogatz_graph(30, 6, 0.6, seed=seed))
        result = lagnet.infer(lagnet.simulate(weights, "kuramoto", tau=0.1, noise=0.6, duration=800, seed=seed))
        assert any("read as phases" in note for note in result.notes)
        return f1(result, weights) >= 0.75 and any("too short" in warning for warning in result.warnings)

    assert holds_in_most(is_found_and_flagged)


def test_links_at_the_edge_lengthen_a_search_that_the_scan_left_too_short(monkeypatch):
    monkeypatch.setattr("lagnet_plugins.models.transfer.panel.search.longest_lag", lambda *_: 0)
    noise, lags = np.random.default_rng(0).normal(size=(4000, 20)), np.array([3, 6, 10, 11, 15] * 2)
    noise[:, 10:] += 0.4 * np.transpose([np.roll(noise[:, source], lag) for source, lag in enumerate(lags)])
    values = scipy.signal.lfilter([1], [1, -0.5], noise, axis=0)
    np.testing.assert_allclose(np.diag(lagnet.infer(values, 1.0).delays, 10), lags, atol=1)
    assert not lagnet.infer(values, 1.0, max_delay=5).adjacency[4, 14]


@in_most_draws
def test_slipping_phases_too_short_to_tell_get_few_false_links(seed=0):
    weights = nx.to_numpy_array(nx.connected_watts_strogatz_graph(30, 6, 0.6, seed=seed))
    result = lagnet.infer(lagnet.simulate(weights, "kuramoto", tau=0.1, noise=0.6, duration=400, seed=seed))
    assert any("read as phases" in note for note in result.notes)
    assert (result.adjacency & (weights == 0)).sum() <= 0.05 * weights.sum()
    assert any("too short" in warning or "record for longer" in warning for warning in result.warnings)
