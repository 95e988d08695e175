"""What passes between the user, the plugins and the result."""

import dataclasses
import gc

import networkx as nx
import numpy as np
import pytest

import lagnet
from lagnet.pipeline import Pipeline
from lagnet_plugins.models.study import Study
from support import table

VALUES = np.random.default_rng(0).normal(size=(500, 4))
LINKS = np.array([[0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 0], [0, 0, 0, 0]], dtype=bool)
DELAYS = np.arange(16.0).reshape(4, 4)
INTERVALS = np.stack([DELAYS - 0.25, DELAYS + 0.5], axis=-1)


class Scripted:
    """A method, a threshold and an estimator that give the answers they were handed."""

    def __init__(self, together=None, **estimate):
        self.together, self.answer, self.given = together, estimate, []

    def score(self, moments, given):
        self.given.append(given)
        return lagnet.Evidence(scores=LINKS * 1.0, directed=True, simultaneous=self.together)

    def select(self, evidence):
        return evidence.scores > 0

    def estimate(self, moments, evidence, adjacency, given):
        self.given.append(given)
        return lagnet.DelayEstimate(**self.answer)


def run(plugin, values=VALUES, **keywords):
    return lagnet.infer(values, 1.0, method=plugin, threshold=plugin, estimator=plugin, **keywords)


def test_each_links_interval_reaches_every_output(tmp_path):
    result = run(Scripted(tau=3.5, tau_interval=(3, 4), delays=DELAYS, delay_intervals=INTERVALS))
    expected = [[0.75, 1.5], [5.75, 6.5]]
    assert result.delay_intervals[LINKS].tolist() == expected
    assert np.isnan(result.delay_intervals[~LINKS]).all()
    assert result.to_pandas()[["delay_low", "delay_high"]].to_numpy().tolist() == expected
    result.save(tmp_path)
    assert [[float(row["delay_low"]), float(row["delay_high"])] for row in table(tmp_path / "edges.csv")] == expected
    for graph in (result.graph, nx.read_graphml(tmp_path / "graph.graphml")):
        assert [[link["delay_low"], link["delay_high"]] for *_, link in graph.edges(data=True)] == expected
    assert "<td>5.75</td><td>6.5</td>" in (tmp_path / "report.html").read_text(encoding="utf-8")
    np.testing.assert_array_equal(lagnet.load(tmp_path).delay_intervals, result.delay_intervals)


@pytest.mark.parametrize(
    ("estimate", "expected"),
    [
        ({"tau": 2, "tau_interval": (1, 3)}, [[1, 3], [1, 3]]),
        ({"tau": 2, "tau_interval": (1, 3), "delays": np.full((4, 4), 2.0)}, [[1, 3], [1, 3]]),
        ({"tau": 3.5, "tau_interval": (3, 4), "delays": DELAYS}, np.nan),
        ({"tau": 2}, np.nan),
        ({"delay_intervals": INTERVALS}, np.nan),
        (
            {"delays": DELAYS, "delay_intervals": np.where(INTERVALS > 6, np.inf, INTERVALS)},
            [[0.75, 1.5], [np.nan, np.nan]],
        ),
    ],
)
def test_only_a_shared_delay_lends_its_interval_to_the_links(estimate, expected):
    np.testing.assert_array_equal(run(Scripted(**estimate)).delay_intervals[LINKS], expected)


def test_pairs_taken_for_links_are_not_simultaneous(tmp_path):
    together = np.zeros((4, 4), bool)
    together[1, 0] = together[0, 3] = together[2, 2] = True
    result = run(Scripted(together))
    assert np.argwhere(result.simultaneous).tolist() == [[0, 3], [3, 0]]
    assert "1 pair moves together within a sample" in repr(result)
    np.testing.assert_array_equal(lagnet.load(result.save(tmp_path)).simultaneous, result.simultaneous, strict=True)
    assert "4 pairs move together within a sample" in repr(run(Scripted(np.ones((4, 4)))))
    assert "together" not in repr(run(Scripted()))


def test_a_dropped_channel_keeps_its_place():
    plugin = Scripted(np.ones((4, 4)), delays=DELAYS, delay_intervals=INTERVALS)
    result = run(plugin, np.insert(VALUES, 1, 7.0, axis=1))
    assert result.delay_intervals.shape == (5, 5, 2)
    assert result.delay_intervals[2, 3].tolist() == [5.75, 6.5]
    assert result.simultaneous.sum(axis=0).tolist() == [2, 0, 1, 2, 3]


@pytest.mark.parametrize(
    ("plugin", "message"),
    [
        (Scripted(np.ones(4)), "simultaneous pairs must be 4×4"),
        (Scripted(delays=DELAYS, delay_intervals=DELAYS), "delay_intervals must be 4×4×2"),
        (Scripted(delays=DELAYS, delay_intervals=INTERVALS[..., ::-1]), "low end first"),
    ],
)
def test_a_plugins_bad_answer_is_named(plugin, message):
    with pytest.raises(lagnet.LagnetError, match=message):
        run(plugin)


@pytest.mark.parametrize(
    ("keywords", "expected"),
    [
        ({}, (None, True)),
        ({"simultaneous": "links", "read": {"unmix": True}}, ("links", True)),
        ({"simultaneous": "nuisance", "read": {"unmix": False}}, ("nuisance", False)),
    ],
)
def test_method_and_estimator_hear_what_the_user_stated(keywords, expected):
    run(plugin := Scripted(), **keywords)
    assert [(given.simultaneous, given.unmix) for given in plugin.given] == [expected] * 2


def test_the_config_states_the_same(cli):
    np.save("values.npy", VALUES)
    words = ["infer", "values.npy", "method=correlation", "--out", "run"]
    status, _, errors = cli(*words, "inference.simultaneous=link")
    assert status == 2
    assert "Did you mean 'links'" in errors
    assert cli(*words, "inference.simultaneous=nuisance", "data.unmix=false")[0] == 0
    assert lagnet.load("run").used["given"].items() >= {"simultaneous": "nuisance", "unmix": False}.items()


@pytest.mark.parametrize("value", ["link", True, 1, np.ones((4, 4))])
def test_any_other_meaning_of_simultaneous_is_refused(value):
    with pytest.raises(lagnet.LagnetError, match="simultaneous must be 'links', 'nuisance' or unset"):
        lagnet.infer(VALUES, simultaneous=value)


def test_a_result_can_be_made_without_the_newer_fields():
    result = run(Scripted(tau=2, tau_interval=(1, 3)))
    names = {each.name for each in dataclasses.fields(result)} - {"delay_intervals", "simultaneous"}
    made = lagnet.Reconstruction(**{name: getattr(result, name) for name in names})
    np.testing.assert_array_equal(made.delay_intervals, result.delay_intervals)
    np.testing.assert_array_equal(made.simultaneous, np.zeros((4, 4), bool), strict=True)


@pytest.mark.parametrize(
    ("nodes", "max_delay", "cause"),
    [(4, 1e9, "past the limit"), (10**6, None, "1,000,000 nodes"), (10**6, 500, "max_delay")],
)
def test_limits_are_checked_from_the_sizes_alone(nodes, max_delay, cause):
    method = lagnet.create("method", "auto")
    Pipeline(method, None, None, lagnet.Given(max_delay=10)).check(20, 1.0)
    with pytest.raises(lagnet.LagnetError, match=cause):
        Pipeline(method, None, None, lagnet.Given(max_delay=max_delay)).check(nodes, 1.0)


def test_a_numerical_failure_is_named(monkeypatch):
    monkeypatch.setattr(lagnet.Moments, "sums", lambda self, lags: -np.ones((lags + 1, 5, 5)))
    with pytest.raises(lagnet.LagnetError, match="failed numerically"):
        lagnet.infer(VALUES, 1.0)


def test_a_straight_line_is_no_node():
    result = lagnet.infer(np.c_[VALUES, 0.5 * np.arange(500)], 1.0, read={"time": "none", "columns": [0, 1, 2, 3, 4]})
    assert result.data["dropped"] == [4]
    assert any("straight line" in warning for warning in result.warnings)


DEGENERATE = {
    "sine": lambda rng, t: np.sin(rng.uniform(0.1, 3) * t),
    "step": lambda rng, t: 1.0 * (t > rng.integers(len(t))),
    "spikes": lambda rng, t: 1.0 * (rng.random(len(t)) < 0.02),
    "growth": lambda rng, t: np.exp(rng.uniform(5, 60) * t / len(t)),
    "parabola": lambda rng, t: t**2.0,
    "tiny": lambda rng, t: 1e-120 * rng.normal(size=len(t)),
    "huge": lambda rng, t: 1e30 * rng.normal(size=len(t)),
    "walk": lambda rng, t: rng.normal(size=len(t)).cumsum(),
}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", range(12))
def test_degenerate_channels_give_a_result_or_a_clear_refusal(seed):
    rng = np.random.default_rng(seed)
    time = np.arange(rng.choice([12, 60, 400]))
    values = np.transpose([DEGENERATE[kind](rng, time) for kind in rng.choice(list(DEGENERATE), rng.integers(2, 7))])
    try:
        result = lagnet.infer(values, 1.0, method=["auto", "partial_correlation", "lagged"][seed % 3])
    except lagnet.LagnetError as error:
        assert "channels" in str(error).lower()
    else:
        assert np.isfinite(result.scores).all()
        assert np.isfinite(result.weights).all()


def test_a_fit_is_freed_without_the_collector_while_its_result_is_held(karate_recording):
    def studies():
        return sum(type(each) is Study for each in gc.get_objects())

    gc.collect()
    gc.disable()
    try:
        before, result = studies(), lagnet.infer(karate_recording, method="lagged")
        assert studies() == before
    finally:
        gc.enable()
    assert result.adjacency.any()
