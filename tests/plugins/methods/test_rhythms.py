"""`auto` on small systems with rhythms, chaos and nonlinear links."""

import math

import numpy as np
import pytest

import lagnet
from lagnet_plugins.dynamics.leaky import Leaky
from support import in_most_draws, network

WEIGHTS = np.zeros((5, 5))
WEIGHTS[[0, 1, 0, 3, 4], [1, 2, 3, 2, 0]] = [0.6, 0.5, 0.55, 0.6, 0.5]
LINKED, LAGS = WEIGHTS > 0, np.random.default_rng(0).uniform(2, 12, (5, 5))
FREQUENCIES = [2.0, 3.6, 5.0, 2.9, 4.3]


class Even(Leaky):
    def couple(self, own, other):
        return abs(other)


class Saturating(Leaky):
    def couple(self, own, other):
        return math.tanh(8 * other) / 2


def simulated(dynamics, parameters=None, dt=0.1, samples=10_000, **settings):
    dynamics = lagnet.create("dynamics", dynamics, **parameters or {}) if isinstance(dynamics, str) else dynamics
    settings = {"coupling": "neighbour", "strength": 1, "tau": LAGS * dt, "burn_in": 300 * dt} | settings
    return lagnet.simulate(WEIGHTS, dynamics, dt=dt, duration=samples * dt, **settings).values


def phases(**settings):
    return simulated("kuramoto", {"frequency": FREQUENCIES, "spread": 0}, **settings)


def check(result, within, lags=LAGS):
    assert result.adjacency[LINKED].all()
    assert result.adjacency.sum() <= LINKED.sum() + 1
    assert np.median(np.abs(result.delays / result.dt - lags)[LINKED]) < within


def said(remarks, words):
    return any(words in remark for remark in remarks)


@pytest.mark.parametrize(("coupling", "unit"), [("neighbour", None), ("laplacian", 2 * np.pi), ("neighbour", 360)])
def test_phases_that_do_not_lock(coupling, unit):
    values = phases(coupling=coupling)
    result = lagnet.infer(values * unit / (2 * np.pi) % unit if unit else values, 0.1)
    check(result, 0.3)
    assert result.coupling == coupling
    assert result.noise == pytest.approx(0.1, rel=0.05)
    np.testing.assert_allclose(result.weights[LINKED], WEIGHTS[LINKED], atol=0.07)
    angles, effects = result.curves["shape"][0, 1]
    np.testing.assert_allclose(effects, 0.6 * np.sin(angles), atol=0.07)
    assert not result.warnings


def test_a_phase_may_be_an_input():
    check(lagnet.infer(phases(), 0.1, inputs=[4]), 0.3)


def test_a_phase_lag_is_not_taken_for_a_delay():
    class Lagging(type(lagnet.create("dynamics", "kuramoto"))):
        def couple(self, own, other):
            return math.sin(other - own - 0.9)

    result = lagnet.infer(simulated(Lagging(FREQUENCIES[1], 1.0)), 0.1)
    check(result, 0.6)
    assert said(result.notes, "shift a rhythm's phase")


def test_a_steady_rhythm_hides_its_delay():
    time, rng = np.arange(6000), np.random.default_rng(0)
    source, target = 0.4 * time + 1e-3 * rng.normal(size=6000), np.zeros(6000)
    for t in time[1:]:
        target[t] = target[t - 1] + 0.25 + 0.05 * np.sin(0.4 * (t - 5.5) - target[t - 1]) + 0.1 * rng.normal()
    result = lagnet.infer(np.c_[source, target], 1.0, max_delay=40, read={"time": "none"})
    assert result.adjacency.tolist() == [[False, True], [False, False]]
    assert result.tau is None
    assert np.isnan(result.delays).all()
    assert said(result.warnings, "only up to the period")


@pytest.mark.parametrize(("dynamics", "strength"), [(Even(), 2), (Saturating(), 1)])
def test_the_shape_of_a_link_is_recovered_stored_and_drawn(dynamics, strength, tmp_path):
    values = simulated(dynamics, strength=strength)
    result = lagnet.infer(values, 0.1)
    check(result, 0.3)
    source, effects = result.curves["shape"][0, 1]
    true = strength * 0.6 * np.array([dynamics.couple(0, value) for value in source + values[:, 0].mean()])
    assert np.std(effects - true) < 0.3 * np.std(true)
    result.save(tmp_path)
    np.testing.assert_array_equal(lagnet.load(tmp_path).curves["shape"][0, 1], [source, effects])
    assert "Shape of 0 → 1" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "parameters", "settings"),
    [
        ("stuart_landau", {"frequency": FREQUENCIES, "growth": 1}, {}),
        ("wilson_cowan", {"drive_e": [1.15, 1.3, 1.5, 1.2, 1.4]}, {"noise": 1e-4, "strength": 1.5, "samples": 20_000}),
        ("swing", {}, {"strength": 4}),
        ("mackey_glass", {}, {"dt": 1, "samples": 3000, "noise": 1e-5, "strength": 0.04}),
    ],
)
@in_most_draws
def test_oscillators_seen_through_one_variable(name, parameters, settings, seed=0):
    dt, settings = settings.get("dt", 0.1), settings | {"seed": seed}
    check(lagnet.infer(simulated(name, parameters, **settings), dt), 0.5)
    apart = simulated(name, parameters, **settings | {"strength": 0, "samples": 3000})
    assert not lagnet.infer(apart, dt).adjacency.any()


def test_linear_nodes_get_no_nonlinear_term():
    result = lagnet.infer(simulated("leaky"), 0.1)
    assert said(result.notes, "no such term pays")
    assert "shape" not in result.curves


@pytest.mark.parametrize("seed", [1, 3])
def test_linear_nodes_that_wander_in_unlike_units_are_not_read_as_phases(seed):
    values = lagnet.simulate(network("random", nodes=20, degree=4), seed=seed).values
    assert not said(lagnet.infer(values * np.geomspace(1e-3, 30, 20), 0.1).notes, "as phases")


def test_growing_totals_are_not_read_as_phases():
    result = lagnet.infer((simulated("leaky") + np.linspace(0.1, 0.5, 5)).cumsum(axis=0), 0.1)
    assert not said(result.notes, "as phases")
    check(result, 0.5)


def test_nodes_that_move_as_one_are_named():
    rng = np.random.default_rng(0)
    lone = simulated("mackey_glass", dt=1, samples=2000, noise=1e-5, strength=0)
    values = lone[:, [0, 0, 0, 1]] + 0.01 * rng.normal(size=(2000, 4))
    assert said(
        lagnet.infer(values, 1).warnings,
        "who drives whom, so links among them may be missing, false or reversed: 0, 1, 2.",
    )
    assert not said(lagnet.infer(lone + 0.01 * rng.normal(size=lone.shape), 1).warnings, "synchronised")
