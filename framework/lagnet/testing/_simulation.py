"""The contracts of networks, dynamics, couplings, delays and instruments."""

from collections.abc import Callable
from typing import Any

import networkx as nx
import numpy as np

from lagnet.arrays import Array
from lagnet.errors import require
from lagnet.links import Links
from lagnet.simulation.api import simulate
from lagnet.simulation.compiler import compile_equations, rates_at
from lagnet.simulation.measurement import measure
from lagnet.simulation.model import Model

_SEEDED = "The same seed must give the same {}: draw random numbers only from `rng`."


def _network(network: Any) -> None:
    first, again = (Links.from_graph(network.build(np.random.default_rng(0))) for _ in range(2))
    require(not (first.delays < 0).any(), "No link's delay may be negative.")
    same = all(np.array_equal(_values(first, name), _values(again, name), True) for name in ("weights", "delays"))
    require(first.nodes == again.nodes and same, _SEEDED.format("graph"))


def _values(links: Links, name: str) -> Array:
    return np.c_[links.sources, links.targets, getattr(links, name)]


def _short_run(**settings: Any) -> Array:
    return simulate(nx.cycle_graph(5), duration=5, burn_in=0, **settings).values


def _dynamics(dynamics: Any) -> None:
    for coupling in ("laplacian", "neighbour"):
        first, again = (_short_run(dynamics=dynamics, coupling=coupling) for _ in range(2))
        require(np.array_equal(first, again), _SEEDED.format("samples") + " lagnet adds the noise itself.")
    model, rng = Model.of(dynamics), np.random.default_rng(0)
    state = model.initial_state(8, rng) + rng.uniform(0, 0.1, (len(model.rows), 8))
    order = [model.rows.index(name) for name in model.variables]
    written = np.reshape([dynamics.drift(*node) for node in state[order].T], (8, -1)).T
    require(
        np.allclose(rates_at(compile_equations(model), state)[order], written, 1e-9, 1e-12),
        "The compiled drift differs from the Python one. It may depend only on the state and the parameters.",
    )


def _coupling(coupling: Any) -> None:
    delays = np.array([0.0, 0.03, 0.5])
    coupling.own_delays(handed := delays.copy())
    require(np.array_equal(handed, delays), "own_delays must not change its argument.")
    first, again = (_short_run(coupling=coupling) for _ in range(2))
    require(np.array_equal(first, again), "own_delays must give the same answer each time.")


def _delay(delay: Any) -> None:
    for links in (0, 1, 50):
        first, again = (np.asarray(delay.draw(links, np.random.default_rng(0)), dtype=float) for _ in range(2))
        require(first.shape == (links,), f"draw({links}, rng) must return {links} delays, not shape {first.shape}.")
        require(np.isfinite(first).all() and (first >= 0).all(), "Every delay must be finite and not negative.")
        require(np.array_equal(first, again), _SEEDED.format("delays"))


def _instrument(instrument: Any) -> None:
    for shape in ((2000, 5), (200, 2)):
        values = np.random.default_rng(0).standard_normal(shape)
        first, again = (measure(values.copy(), [instrument], 0.1, 0) for _ in range(2))
        require(not np.isnan(first).all(), "measure must leave some values that are not missing.")
        require(np.array_equal(first, again, equal_nan=True), _SEEDED.format("samples"))


CHECKS: dict[str, Callable[[Any], None]] = {
    "network": _network,
    "dynamics": _dynamics,
    "coupling": _coupling,
    "delay": _delay,
    "instrument": _instrument,
}
