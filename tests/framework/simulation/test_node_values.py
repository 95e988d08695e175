"""A value for each node, for any parameter of any dynamics."""

import math
from dataclasses import dataclass
from fractions import Fraction

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io

import lagnet
from lagnet.errors import SlowEquations
from support import table

pytestmark = pytest.mark.filterwarnings("error::lagnet.errors.SlowEquations")
ABC = nx.path_graph("abc")


@dataclass(frozen=True)
class Relaxing:
    """Written for numbers alone."""

    time: float = 1.0
    gain: float = 1.0
    power: int = 1
    rises: bool = False

    variables = ("x",)

    def __post_init__(self):
        if self.time <= 0:
            raise lagnet.LagnetError("time must be positive.")
        object.__setattr__(self, "rate", 1 / self.time)

    @property
    def max_step(self):
        return min(self.time / 50, 1)

    def initial(self, nodes, rng):
        return math.sqrt(self.time)

    def drift(self, x):
        return self.rises - self.rate * x**self.power

    def couple(self, own, other):
        return self.gain * other


def run(dynamics, graph=ABC, **settings):
    return lagnet.simulate(graph, dynamics, **{"duration": 2, "burn_in": 0} | settings)


def frequencies(value, graph=ABC, **settings):
    dynamics = lagnet.create("dynamics", "stuart_landau", frequency=value)
    return run(dynamics, graph, **settings).node_parameters["frequency"].tolist()


def test_each_node_has_its_own_equations_start_and_step():
    plugin = Relaxing()
    vars(plugin).update(time=[0.05, 4, 2], power=[1, 2, 1], rises=[0, 0, 1])
    t = 0.1 * np.arange(1, 21)
    exact = [0.05**0.5 * np.exp(-20 * t), 1 / (0.5 + t / 4), 2 + (2**0.5 - 2) * np.exp(-t / 2)]
    np.testing.assert_allclose(run(plugin, noise=0, strength=0).values.T, exact, rtol=4e-3)


@pytest.mark.parametrize("slow", [False, True])
def test_a_link_has_its_receivers_parameters(slow, recwarn):
    class Slow(Relaxing):
        def couple(self, own, other):
            return self.gain * other * float(Fraction(1))

    rng = np.random.default_rng(0)
    weights, delays, gains = rng.uniform(0, 1, (5, 5)), rng.uniform(0, 0.6, (5, 5)) ** 2, rng.uniform(-1, 2, 5)
    varied = run((Slow if slow else Relaxing)(gain=gains), weights, tau=delays).values
    np.testing.assert_allclose(varied, run(Relaxing(), weights * gains, tau=delays).values, atol=1e-12)
    assert [each.category for each in recwarn] == [SlowEquations] * slow


def test_a_function_that_differs_by_node_is_not_shared():
    @dataclass
    class Closed:
        rate: float = 1.0
        variables = ("x",)

        def __post_init__(self):
            rate = self.rate
            self.pull = lambda x: rate

        def drift(self, x):
            return self.pull(x)

    with pytest.warns(SlowEquations, match="self.pull is not the same function"):
        assert run(Closed([1, 2, 3]), noise=0, strength=0).values[-1] == pytest.approx([2, 4, 6])


@pytest.mark.parametrize(("name", "key", "value"), [("leaky", "high", 3.0), ("mackey_glass", "delay", 0.77)])
def test_equal_values_change_nothing(name, key, value):
    one, each = (run(lagnet.create("dynamics", name, **{key: v})).values for v in (value, [value] * 3))
    np.testing.assert_array_equal(one, each)


def test_each_node_reads_its_past_at_its_own_delay():
    def alone(delay):
        return run(lagnet.create("dynamics", "mackey_glass", delay=delay), strength=0, duration=40).values

    delays = [0.003, 5.555, 17]
    np.testing.assert_allclose(alone(delays).T, [alone(delay)[:, node] for node, delay in enumerate(delays)])


def test_a_generator_and_a_consumer_lock_at_the_angle_that_carries_the_power():
    grid = lagnet.create("dynamics", "swing", power=[0.3, -0.3], inertia=[1, 2])
    angles = run(grid, nx.path_graph(2), strength=0.5, noise=0, duration=100).values[-1]
    assert angles[0] - angles[1] == pytest.approx(math.asin(0.3 / 0.5), abs=1e-6)


@pytest.mark.parametrize(
    ("name", "scale", "mean", "deviation"),
    [("uniform", np.array, 1.5, 12**-0.5), ("normal", np.array, 1, 2), ("lognormal", np.log, 1, 2)],
)
def test_a_distribution_has_its_moments(name, scale, mean, deviation):
    dynamics = lagnet.create("dynamics", "kuramoto", frequency={name: [1, 2]})
    drawn = scale(run(dynamics, nx.empty_graph(900)).node_parameters["frequency"])
    assert (drawn.mean(), drawn.std()) == pytest.approx((mean, deviation), abs=0.12 * deviation)


def test_draws_follow_the_seed_and_leave_the_others_alone():
    spread = {"uniform": [1, 2]}
    both = run(lagnet.create("dynamics", "stuart_landau", growth=spread, frequency=spread))
    drawn = both.node_parameters
    assert drawn["growth"].tolist() != drawn["frequency"].tolist() == frequencies(spread) != frequencies(spread, seed=1)
    np.testing.assert_array_equal(run(lagnet.create("dynamics", "stuart_landau", **drawn)).values, both.values)


@pytest.mark.parametrize(
    "text",
    [
        "1.5\n2\n3\n",
        "1.5 2 3\n",
        "frequency\n1.5\n2\n3\n",
        "c,3\na,1.5\nb,2\n",
        ",0\nc,3\na,1.5\nb,2\n",
        "c,a,b\n3,1.5,2\n",
        "Natural frequencies\n\nnode;Hz\nc;3\na;1,5\nb;2\n",
        "node,frequency,growth\nc,3,0\na,1.5,0\nb,2,0\n",
        "frequency,node\n3,c\n1.5,a\n2,b\n",
        "# growth frequency\n0.1 1.5\n0.2 2\n0.3 3\n",
    ],
)
def test_text_files(text, tmp_path):
    (tmp_path / "f.csv").write_text(text)
    assert frequencies(tmp_path / "f.csv") == [1.5, 2, 3]


def test_arrays_and_names(tmp_path):
    np.save(tmp_path / "f.npy", [[1.5], [2], [3]])
    labels = np.array(list("cab"), dtype=object)
    scipy.io.savemat(tmp_path / "f.mat", {"growth": [0, 0, 0], "frequency": [3, 1.5, 2], "labels": labels})
    named = {"c": 3, "a": 1.5, "b": 2}
    for value in (named, pd.Series(named), pd.Series([1.5, 2, 3]), tmp_path / "f.npy", str(tmp_path / "f.mat")):
        assert frequencies(value) == [1.5, 2, 3]


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ([1, 2], "dynamics.frequency has 2 values, but the network has 3 nodes"),
        (np.eye(3), "one value a node"),
        ([1, math.nan, 2], "At node 'b': dynamics.frequency must be a finite number"),
        ({"a": 1, "b": 2, "x": 3}, "the network lacks: 'x'. It has nothing for 'c'"),
        ({"a": 1, "b": 2}, "nothing for these nodes: 'c'"),
        ({"gauss": [0, 1]}, "Unknown distribution"),
        ({"uniform": 2}, r"\{uniform: \[low, high\]\}"),
        ({"uniform": [2, 1]}, "must not exceed"),
        ({"normal": [2, -1]}, "must not be negative"),
        ("absent.csv", "no file has that name"),
        (b"a,1\nb,2\nb,3\n", "names 'b' more than once"),
        (b"a,1\nb,2 Hz\nc,3\n", "line 2: '2 Hz' is not a finite number"),
        (b"node,Hz\na,NaN\nb,2\nc,3\n", "line 2: 'NaN' is not a finite number"),
        (b"a,1\nb\nc,3\n", "line 2"),
        (b"a,1,1\nb,2,2\nc,3,3\n", "none is headed 'frequency'"),
    ],
)
def test_a_mistake_is_named(value, message, tmp_path):
    if isinstance(value, bytes):
        (tmp_path / "f.csv").write_bytes(value)
        value = tmp_path / "f.csv"
    with pytest.raises(lagnet.LagnetError, match=message):
        frequencies(value)


def test_a_plugins_own_check_names_the_node():
    with pytest.raises(lagnet.LagnetError, match=r"At node 'c': dynamics\.low \(3\) must not exceed"):
        run(lagnet.create("dynamics", "leaky", low=[1, 2, 3]))


def test_the_command_line_writes_what_it_drew_and_a_sweep_notices_an_edit(cli, tmp_path):
    words = ["network=karate", "dynamics=stuart_landau", "simulation.duration=30", "method=correlation"]
    (tmp_path / "study").mkdir()
    assert cli("simulate", *words, "dynamics.frequency={uniform:[2,5]}", "--to", "study/x.npy")[0] == 0
    drawn = [float(row["frequency"]) for row in table(tmp_path / "study/x_nodes.csv")]
    (tmp_path / "study/s.yaml").write_text("sweep:\n  dynamics.frequency: [x_nodes.csv, {uniform: [2, 5]}]\n")
    assert cli("run", "study/s.yaml", *words, "--out", "out")[0] == 0
    first, second = (lagnet.load(file.parent) for file in tmp_path.glob("out/jobs/*/result.json"))
    assert first.data["node_parameters"] == second.data["node_parameters"] == {"frequency": drawn}
    (tmp_path / "study/x_nodes.csv").write_text("1\n" * 34)
    assert "holds another sweep" in cli("run", "study/s.yaml", *words, "--out", "out")[2]
    assert "'dynamics.frequency={uniform:[2,5]}'" in cli(*words, "dynamics.frequency=uniform(2,5)")[2]
