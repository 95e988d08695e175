import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.covariance import LedoitWolf
from sklearn.metrics import roc_auc_score

import lagnet
from support import holds_in_most, in_most_draws, network, scored, stepped, with_delays


def warned(result, words):
    return any(words in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("name", "simulation", "f1", "error", "term"),
    [
        ("scale_free", {"tau": 0.05}, 0.99, 0.05, ""),
        ("random", {"tau": 0.09, "dynamics": "kuramoto"}, 0.99, 0.05, ""),
        ("random", {"tau": 0.09, "dynamics": "rossler"}, 0.97, 0.2, "hidden variable"),
        ("random", {"tau": 0.3}, 0.99, 0.03, ""),
        ("random", {"tau": 0.05, "dt": 0.5, "duration": 5000}, 0.99, 0.1, ""),
        ("scale_free", {"tau": 0.05, "dt": 0.5, "duration": 5000}, 0.99, 0.1, ""),
        ("random", {"tau": 0.09, "measurement_noise": 0.05}, 0.97, 0.15, "measurement noise (s.d. 0.05"),
        ("random", {"tau": 0.09, "coupling": "neighbour"}, 0.98, 0.15, ""),
        ("scale_free", {"tau": 0.09, "coupling": "neighbour"}, 0.98, 0.15, ""),
        ("random", {"tau": 2, "coupling": "neighbour"}, 0.95, 0.03, ""),
    ],
)
def test_links_and_delay_from_the_samples_alone(name, simulation, f1, error, term):
    # Under measurement noise, a smaller network misses these bounds on some seeds.
    graph = network(name, seed=7, nodes=100 if "measurement_noise" in simulation else 40)
    result = lagnet.infer(lagnet.simulate(graph, seed=7, **simulation))
    assert scored(result, graph)["f1"] >= f1
    assert not result.directed
    assert result.tau == pytest.approx(simulation["tau"], rel=error)
    assert result.tau_interval[0] < result.tau < result.tau_interval[1]
    assert result.coupling == simulation.get("coupling", "laplacian")
    assert (result.strength, result.noise) == pytest.approx((0.2, 0.1), rel=0.1 if term else 0.05)
    assert term in " ".join(result.notes)


def test_oscillators_that_are_kicked_apart_give_their_links_and_delay(karate):
    # Without max_delay this takes several times as long. The benchmark `nonlinear` covers that.
    result = lagnet.infer(lagnet.simulate(karate, "rossler"), max_delay=2)
    assert scored(result, karate)["f1"] >= 0.95
    assert result.tau == pytest.approx(0.05, rel=0.2)
    assert np.ptp(result.tau_interval) < 0.015
    assert "kicks" in " ".join(result.notes)


def test_no_regression_is_made_where_the_diffusive_model_leaves_nothing(karate):
    def needs_none(seed):
        result = lagnet.infer(lagnet.simulate(karate, tau=0.1, seed=seed))
        return "nothing was left to explain" in result.notes[0] and scored(result, karate)["f1"] > 0.98

    assert holds_in_most(needs_none, draws=5)


def test_a_change_of_the_links_is_seen_without_the_regressions(karate):
    weakened = nx.Graph(karate)
    nx.set_edge_attributes(weakened, {(5, 6): 0.0, (24, 25): 0.0}, "weight")
    nx.set_edge_attributes(karate := nx.Graph(karate), {(5, 6): 2.0, (24, 25): 2.0}, "weight")
    halves = [lagnet.simulate(g, tau=0.1, duration=1500, seed=s).values for s, g in enumerate((karate, weakened))]
    assert warned(lagnet.infer(halves, 0.1), "halves disagree")


@pytest.mark.parametrize("method", ["auto", "lagged"])
def test_samples_too_far_apart_give_no_delay(method):
    recording = lagnet.simulate(network("random", nodes=30, degree=8), tau=0.1, dt=2, duration=6000)
    result = lagnet.infer(recording, method=method)
    assert result.adjacency.any()
    assert result.tau is None
    assert warned(result, "Sample faster")


@in_most_draws
def test_a_shared_rhythm_does_not_hide_the_delay(seed=0):
    result = lagnet.infer(lagnet.simulate(network("random", nodes=40, degree=5), "rossler", seed=seed))
    assert result.tau == pytest.approx(0.05, rel=0.2)


def test_a_short_record_ranks_pairs_as_well_as_the_papers_method(karate):
    def ranks_well(seed):
        recording = lagnet.simulate(karate, duration=200, seed=seed)
        ours, papers = (scored(lagnet.infer(recording, method=m), karate) for m in ("auto", "inverse_correlation"))
        return ours["average_precision"] > max(papers["average_precision"] - 0.1, 0.6)

    assert holds_in_most(ranks_well)


def test_weak_links_give_a_delay_that_holds_or_say_why_not(karate):
    def is_honest(seed):
        result = lagnet.infer(lagnet.simulate(karate, duration=200, seed=seed), method="lagged", max_delay=8)
        if result.tau is None:
            return warned(result, "Record for longer") or warned(result, "record for longer")
        return result.tau_interval[0] <= 0.05 <= result.tau_interval[1]

    assert holds_in_most(is_honest)


def test_repelling_links_keep_their_sign():
    graph = network("random", nodes=40, degree=8)
    repelling = list(graph.edges)[::16]
    nx.set_edge_attributes(graph, dict.fromkeys(repelling, -0.7), "weight")
    result = lagnet.infer(lagnet.simulate(graph))
    negative = set(map(tuple, np.argwhere(np.triu(result.weights < 0))))
    assert negative <= set(repelling)
    assert len(negative) >= 0.7 * len(repelling)
    assert result.tau == pytest.approx(0.05, rel=0.15)


@pytest.fixture(scope="module")
def directed():
    graph = with_delays(network("random", nodes=30, degree=4, directed=True), 0.2, 2)
    return graph, lagnet.simulate(graph, coupling="neighbour", duration=5000)


@pytest.mark.parametrize("method", ["auto", "lagged"])
def test_directed_links_each_get_their_delay(directed, method):
    graph, recording = directed
    result = lagnet.infer(recording, method=method)
    metrics = scored(result, graph)
    assert isinstance(result.graph, nx.DiGraph)
    assert metrics["f1"] >= 0.98
    assert metrics["delay_error"] <= 0.05
    assert np.median(result.weights[result.adjacency]) == pytest.approx(0.2, rel=0.1)
    assert result.coupling == "neighbour"


def test_a_delay_past_max_delay_is_flagged(directed):
    assert warned(lagnet.infer(directed[1], max_delay=1), "edge of the search")


@pytest.mark.parametrize("one_way", [True, False])
def test_the_user_can_settle_the_direction(one_way):
    ring = nx.cycle_graph(5, nx.DiGraph if one_way else nx.Graph)
    recording = lagnet.simulate(ring, coupling="neighbour", tau=0.3, strength=0.5, duration=500)
    assert lagnet.infer(recording).directed == one_way
    assert lagnet.infer(recording, directed=not one_way).directed != one_way


def test_spectral_refuses_what_its_model_cannot_explain(directed):
    for stated in (None, False):
        result = lagnet.infer(directed[1], method="lagged", estimator="spectral", directed=stated)
        assert result.tau is None
        assert warned(result, "per_link")


def test_spectral_works_on_another_methods_links(karate_recording):
    result = lagnet.infer(karate_recording, method="inverse_correlation", estimator="spectral")
    assert result.tau == pytest.approx(0.08, rel=0.08)


def test_no_delay_is_not_mistaken_for_one(karate):
    result = lagnet.infer(lagnet.simulate(karate, tau=0))
    assert result.tau_interval[0] == 0
    assert result.tau_interval[1] < 0.015
    assert result.coupling is None


def test_weights_are_recovered(karate):
    weighted = nx.Graph(karate)
    nx.set_edge_attributes(weighted, {link: 0.7 + index % 3 * 0.6 for index, link in enumerate(karate.edges)}, "weight")
    result = lagnet.infer(lagnet.simulate(weighted, tau=0.08, duration=8000))
    np.testing.assert_allclose(result.weights, 0.2 * nx.to_numpy_array(weighted), atol=0.08)


@pytest.mark.parametrize("kind", ["plain", "signed", "driven", "not travelling"])
def test_a_system_that_moves_in_steps_gets_whole_lags(kind):
    values, lags = stepped(kind)
    result = lagnet.infer(values)
    found = result.adjacency & (lags > 0)
    assert 2 * found.sum() / (result.adjacency.sum() + (lags > 0).sum()) >= 0.9
    np.testing.assert_array_equal(result.delays[found], lags[found])
    assert warned(result, "common driver") == (kind == "driven")


@pytest.mark.parametrize("kind", ["slow", "oscillating", "spiky", "short", "driven"])
def test_independent_series_have_no_links_and_no_delay(kind):
    rng = np.random.default_rng(3)
    shape = (300 if kind == "short" else 2500, 30)
    noise = rng.standard_t(3, shape) if kind == "spiky" else rng.normal(size=shape)
    values = scipy.signal.lfilter([1], [1, -1.7, 0.9] if kind == "oscillating" else [1, -0.9], noise, axis=0)
    if kind == "driven":
        values += np.outer(scipy.signal.lfilter([2], [1, -0.8], rng.normal(size=2500)), rng.uniform(0.3, 1.5, 30))
    result = lagnet.infer(values, 0.1)
    assert result.graph.number_of_edges() <= 1
    assert result.tau is None


def test_a_short_record_is_told_how_long_to_be(karate):
    """Of records at the brink, over half get the advice. The others show no link at all, or nearly every one."""
    results = (lagnet.infer(lagnet.simulate(karate, duration=170, seed=seed)) for seed in range(8))
    advice = next(warning for result in results for warning in result.warnings if "too short" in warning)
    duration = float(advice.rpartition("duration of ")[2].rstrip(")."))
    assert scored(lagnet.infer(lagnet.simulate(karate, duration=duration, seed=10)), karate)["f1"] > 0.97


def test_drift_is_flagged(karate_recording):
    values = karate_recording.values.copy()
    assert not warned(lagnet.infer(values, 0.1), "drift")
    values[:, 3] += 3 * np.sin(np.linspace(0, 5, len(values)))
    assert warned(lagnet.infer(values, 0.1), "drift")


@pytest.fixture(scope="module", params=["auto", "lagged"])
def as_simulated(request):
    values = lagnet.simulate(network("scale_free", nodes=12, degree=4), tau=0.15, strength=0.4, duration=1000).values
    return request.param, values, lagnet.infer(values, 0.1, method=request.param)


@settings(max_examples=3)
@given(st.permutations(range(12)), st.integers(-6, 6), st.integers(-9, 9))
def test_order_and_units_change_the_answer_only_as_they_should(as_simulated, order, clock, gain):
    (method, values, plain), clock, gain = as_simulated, 3.0**clock, 7.0**gain
    assert plain.adjacency.any()
    changed = lagnet.infer(gain * values[:, order], 0.1 * clock, method=method)
    np.testing.assert_array_equal(changed.adjacency, plain.adjacency[np.ix_(order, order)])
    np.testing.assert_allclose(changed.scores, plain.scores[np.ix_(order, order)], atol=1e-3)
    back = (changed.tau / clock, changed.strength * clock, changed.noise * clock / gain**2)
    assert back == pytest.approx((plain.tau, plain.strength, plain.noise), rel=1e-4)


@settings(max_examples=12)
@given(st.integers(2, 8), st.integers(8, 300), st.sampled_from([0, 0.9, 1]), st.floats(0, 3), st.integers(0, 99))
def test_small_odd_records_give_a_finite_result(nodes, samples, memory, shared, seed):
    rng = np.random.default_rng(seed)
    noise = rng.normal(size=(samples, nodes)) + shared * rng.normal(size=(samples, 1))
    result = lagnet.infer(
        scipy.signal.lfilter([1], [1, -memory], noise, axis=0), 1, read={"layout": "samples_by_nodes"}
    )
    assert np.isfinite(result.weights).all()
    assert ((result.confidence >= 0) & (result.confidence <= 1)).all()
    assert result.tau is not None or result.warnings


def test_netsim_is_ranked_as_well_as_by_ledoit_wolf_and_gets_no_delay(public_data):
    gains = []
    for number in (1, 2, 5):  # the benchmark `measured` has the larger ones
        values = pd.read_csv(public_data / f"netsim/sim{number}.csv").to_numpy()
        true = np.zeros((values.shape[1],) * 2, dtype=bool)
        true[*pd.read_csv(public_data / f"netsim/sim{number}_truth.csv", header=None).to_numpy()[:, :2].T] = True
        precision, pairs = LedoitWolf().fit(values).precision_, np.triu_indices(len(true), 1)
        result, baseline = lagnet.infer(values), -precision / np.sqrt(np.outer(*[np.diag(precision)] * 2))
        ours, theirs = (roc_auc_score((true | true.T)[pairs], each[pairs]) for each in (result.scores, baseline))
        gains.append(ours - theirs)
        assert result.tau is None
    assert np.mean(gains) >= 0


def test_finance(cli, public_data):
    truth = ["--truth", public_data / "finance/truth.csv", "data.truth_columns=[source,target,delay]"]
    cli("infer", public_data / "finance/returns.csv", *truth, "--out", "run")
    metrics = lagnet.load("run").metrics
    assert metrics["scored_as_directed"]
    assert metrics["f1"] >= 0.9
    assert metrics["delay_error"] == 0


def test_the_wandering_mean_of_a_large_network_is_no_driver():
    result = lagnet.infer(lagnet.simulate(network("random", nodes=150), duration=1000, seed=1), method="lagged")
    assert result.adjacency.sum() > 1000
    assert not warned(result, "driver")


def test_a_hub_is_not_taken_for_the_mean_less_all_other_nodes(karate):
    result = lagnet.infer(lagnet.simulate(karate, tau=0), method="lagged")
    assert (result.weights < 0).sum() <= 4 < (result.weights > 0).sum()
    assert scored(result, karate)["f1"] >= 0.9


@pytest.mark.parametrize("directed", [False, True])
def test_links_shorter_than_a_coarse_sample_keep_their_direction(directed):
    graph = network("random", nodes=30, degree=6, directed=directed)
    result = lagnet.infer(lagnet.simulate(graph, dt=1, duration=5000))
    assert result.directed == directed
    assert scored(result, graph)["f1"] > 0.7
