"""Helpers that several test files use."""

import csv
import functools
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np

import lagnet
from lagnet.network.links import Links
from lagnet.results.metrics import score_against

ROOT = Path(__file__).resolve().parents[1]
PUBLIC_DATA = ROOT.parent / "shared" / "data"
EXAMPLES = ROOT / "examples"
SMALL = ["network=random", "network.nodes=12", "network.degree=3", "simulation.duration=300"]
LAGNET = [sys.executable, "-m", "lagnet"]


def network(name, seed=0, **parameters):
    return lagnet.create("network", name, **parameters).build(np.random.default_rng(seed))


def standard_case(seed=0, **settings):
    """20 leaky nodes under 50 signed links: the recording, and the true weights and delays (NaN off the links)."""
    rng = np.random.default_rng(seed)
    graph = lagnet.create("network", "signed").build(rng)
    delays = lagnet.create("delay", "uniform", tau=0.85, spread=13 / 17).draw(400, rng).reshape(20, 20)
    recording = lagnet.simulate(graph, "leaky", tau=delays, strength=1, seed=seed, **settings)
    weights = nx.to_numpy_array(graph)
    return recording, weights, np.where(weights != 0, delays, np.nan)


def scored(result, graph):
    score_against(result, Links.from_graph(graph))
    return result.metrics


def laplacian_of(graph):
    return nx.laplacian_matrix(graph).toarray().astype(float)


def mode_variance(rate, tau, noise=0.1):
    return noise * (1 + np.sin(rate * tau)) / (2 * rate * np.cos(rate * tau))


def table(path, drop=()):
    with Path(path).open(encoding="utf-8", newline="") as stream:
        return [{key: value for key, value in row.items() if key not in drop} for row in csv.DictReader(stream)]


def command(*words, **options):
    return subprocess.run([*LAGNET, *map(str, words)], capture_output=True, text=True, timeout=300, **options)


def with_delays(graph, low, high):
    rng = np.random.default_rng(0)
    nx.set_edge_attributes(graph, {link: rng.uniform(low, high) for link in graph.edges}, "delay")
    return graph


def stepped(kind, samples=4000, nodes=25):
    """A system in discrete time, and each link's lag."""
    rng = np.random.default_rng(5)
    lags = np.triu(rng.random((nodes, nodes)) < 0.09, 1) * rng.integers(1, 5, (nodes, nodes))
    weights = rng.uniform(0.4, 0.8, lags.shape) * (rng.choice([-1, 1], lags.shape) if kind == "signed" else 1)
    noise = rng.normal(size=(samples, nodes))
    values = noise.copy()
    for source, target in np.argwhere(lags):
        lag, cause = lags[source, target], noise if kind == "not travelling" else values
        values[lag:, target] += weights[source, target] * cause[:-lag, source]
    if kind == "driven":
        values += rng.normal(size=(samples, 2)) @ rng.uniform([[1.5], [-1]], [[2.5], [1.5]], (2, nodes))
    return values, lags


def holds_in_most(check, draws=3):
    """Is `check(seed)` true for most of so many seeds? It stops once that is settled."""
    outcomes = []
    while max(outcomes.count(True), outcomes.count(False)) <= draws / 2:
        outcomes.append(bool(check(len(outcomes))))
    return outcomes.count(True) > draws / 2


def in_most_draws(test):
    """Run a test with a `seed` argument as `holds_in_most` runs a check."""

    @functools.wraps(test)
    def run(*arguments, **keywords):
        failures = []

        def passes(seed):
            try:
                test(*arguments, **keywords, seed=seed)
            except AssertionError as failure:
                failures.append(f"seed {seed}: {failure}")
                return False
            return True

        assert holds_in_most(passes), "\n".join(failures)

    return run
