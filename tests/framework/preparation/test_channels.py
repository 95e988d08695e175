"""Recordings with the faults of real ones give the clean answer, and say what was done."""

import functools

import numpy as np
import pytest

import lagnet
from support import network, scored

GRAPH = network("random", nodes=30, degree=5)
RAMP = np.linspace(0, 1, 20_000)[:, None]


@pytest.fixture(scope="module")
def values():
    return lagnet.simulate(GRAPH, tau=0.09, seed=3).values


@pytest.fixture(scope="module")
def unspoiled(values):
    return functools.cache(lambda method: lagnet.infer(values, 0.1, method=method))


def said(result):
    return " ".join(result.data["notes"] + result.warnings)


def away(x, rng):
    x = x.copy()
    x[:6000, 3] = x[12_000:14_000, 7] = x[rng.random(len(x)) < 0.5, 11] = np.nan
    return x


FAULTS = {
    "none": (lambda x, rng: x, ""),
    "offsets": (lambda x, rng: x + rng.uniform(-1e8, 1e8, 30), ""),
    "units": (lambda x, rng: x * 10 ** rng.uniform(-3, 3, 30), "scale of"),
    "one unit": (lambda x, rng: x * np.where(np.arange(30) == 4, 1000, 1), "scale of 4 was"),
    "trends": (lambda x, rng: x + 30 * RAMP * rng.normal(size=30), "straight line"),
    "drift": (lambda x, rng: x + 8 * RAMP**2 * rng.normal(size=30), "slow drift"),
    "radians": (lambda x, rng: np.angle(np.exp(1j * (x + 2000 * RAMP))), "unwrapped"),
    "degrees": (lambda x, rng: np.degrees(x) % 360, "unwrapped"),
    "average reference": (lambda x, rng: (x - x.mean(axis=1, keepdims=True)).round(4), "one rank short"),
    "offsets by trial": (lambda x, rng: [part + rng.normal(size=30) for part in np.split(x, 10)], "each was centred"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_mended_and_named(fault, values):
    spoil, words = FAULTS[fault]
    result = lagnet.infer(spoil(values, np.random.default_rng(0)), 0.1)
    assert scored(result, GRAPH)["f1"] >= 0.97
    assert result.tau == pytest.approx(0.09, rel=0.1)
    assert words in said(result) if words else not said(result)


def test_stretches_in_which_channels_are_away_are_cut_out(values):
    """Too little is left for the bounds above: the delay's standard error is a tenth of it."""
    result = lagnet.infer(away(values, np.random.default_rng(0)), 0.1)
    assert scored(result, GRAPH)["f1"] >= 0.95
    assert result.tau == pytest.approx(0.09, rel=0.35)
    assert "Long stretches are missing in 3" in said(result)


@pytest.mark.parametrize("spoil", ["missing", "trials"])
def test_the_default_case_survives_gaps_and_trials(spoil):
    graph, rng = network("scale_free", 4), np.random.default_rng(4)
    values = lagnet.simulate(graph, seed=4).values
    trials = [np.split(values, 20)[index] for index in rng.permutation(20)]
    result = lagnet.infer(
        trials if spoil == "trials" else np.where(rng.random(values.shape) < 0.05, np.nan, values), 0.1
    )
    assert scored(result, graph)["f1"] >= 0.97
    assert result.tau == pytest.approx(0.05, rel=0.1)


@pytest.mark.parametrize(
    ("extra", "words"),
    [
        (lambda x: np.full(len(x), 7.0), "constant, so they were dropped and get no links: 30"),
        (lambda x: np.full(len(x), np.nan), "missing in all or most samples"),
        (lambda x: np.where(RAMP[:, 0] < 0.3, x[::-1, 0], np.nan), "Missing for too long"),
        (lambda x: 5 - 3 * x[:, 2], "duplicates of others, so they were dropped and get no links: 30 of 2"),
        (lambda x: (x[:, 4] - x[:, 9]).round(5), "collinear: 4, 9, 30"),
    ],
)
@pytest.mark.parametrize("method", ["auto", "inverse_correlation"])
def test_a_useless_channel_keeps_its_place_and_changes_nothing(extra, words, method, values, unspoiled, tmp_path):
    result = lagnet.infer(np.c_[values, extra(values)], 0.1, method=method)
    assert words in said(result)
    assert (result.nodes, result.data["dropped"]) == (list(range(31)), [30])
    assert not result.adjacency[30].any()
    np.testing.assert_allclose(result.scores[:30, :30], unspoiled(method).scores, atol=1e-4)
    assert lagnet.load(result.save(tmp_path)).data["dropped"] == [30]


def test_a_mark_for_missing_values_is_pointed_out(values):
    marked = values.copy()
    marked[777, 5] = -999
    assert "in 5, such as -999" in said(lagnet.infer(marked, method="correlation"))


def test_phases_that_turn_too_fast_get_a_warning(values):
    assert "wrapped phases" in said(lagnet.infer((values + 62_000 * RAMP) % (2 * np.pi), method="correlation"))


def test_each_mending_can_be_turned_off(values):
    spoiled = (values + 30 * RAMP * np.arange(30)) % (2 * np.pi) * np.r_[1000, np.ones(29)]
    seen = []

    class Spy:
        def score(self, moments, given):
            seen.extend(moments.trials())
            return moments.covariance()

    lagnet.infer(
        spoiled,
        method=Spy(),
        read={"unwrap": False, "detrend": False, "rescale": False, "despike": False, "decycle": False, "deskew": False},
    )
    np.testing.assert_allclose(seen[0], spoiled - spoiled.mean(axis=0), atol=1e-8)


def test_fewer_samples_than_nodes_work_or_say_why_not(values):
    options = {"layout": "samples_by_nodes"}
    assert lagnet.infer(values[:20], 0.1, read=options).tau is None
    with pytest.raises(lagnet.LagnetError, match="more samples than nodes"):
        lagnet.infer(values[:20], method="inverse_correlation", read=options)
