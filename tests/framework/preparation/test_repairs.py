"""Each repair finds its fault, names it and undoes it, and leaves a sound record alone."""

import re

import numpy as np
import pytest
import scipy

import lagnet

LENGTH, SIZE = 6000, 4
TIMES = np.arange(LENGTH)[:, None]
KEYS = ("despike", "deskew", "deevoke", "decycle")


def series(rng, shocks=None, polynomial=(1, -0.9)):
    shocks = rng.normal(size=(LENGTH, SIZE)) if shocks is None else shocks
    return scipy.stats.zscore(scipy.signal.lfilter([1], polynomial, shocks, axis=0))


def prepared(data, **read):
    """The samples as a method gets them, and all that was said of them."""
    seen = []

    class Spy:
        def score(self, moments, given):
            seen.extend(moments.trials())
            return np.eye(moments.size)

    result = lagnet.infer(data, 0.5, method=Spy(), read=read)
    return np.concatenate(seen), " ".join(result.data["notes"] + result.warnings)


def likeness(values, clean):
    present = ~np.isnan(values).any(axis=1)
    return np.diag(np.corrcoef(values[present].T, clean[present].T)[:SIZE, SIZE:])


def glitchy(clean):
    values = clean.copy()
    values[100::500, 1] += 30
    values[300:302, 3] -= 20
    return values


def evoked(clean):
    response = [4, -4, 3, 5] * np.exp(-(((TIMES[:60] - [20, 24, 28, 35]) / 4) ** 2))
    return [trial + response for trial in np.split(clean, 100)]


FAULTS = {
    "glitches": ("despike", glitchy, "14 glitches in 1, 3"),
    "skew": ("deskew", lambda x: np.c_[np.exp(x[:, 0]), x[:, 1], -np.exp(-x[:, 2]), x[:, 3]], "straightened in 0, 2"),
    "evoked response": ("deevoke", evoked, "all trials share showed in all channels"),
    "cycle": (
        "decycle",
        lambda x: x + 2 * np.sin(2 * np.pi * TIMES / 48 + [0, 1, 2, 3]),
        r"period (24|24\.0\d|23\.9\d) showed",
    ),
    "hum": ("decycle", lambda x: x + [1, 1, 0, 0] * np.sin(TIMES * 2 + [0, 1, 2, 3]), "period 1.571 showed in 0, 1"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_named_and_undone(fault):
    key, spoil, words = FAULTS[fault]
    clean = series(np.random.default_rng(0))
    values, said = prepared(spoil(clean))
    assert re.search(words, said)
    assert [each for each in KEYS if f"data.{each}=false" in said] == [key]
    assert likeness(values, clean).min() > 0.99


@pytest.mark.parametrize("fault", FAULTS)
def test_its_key_forbids_a_repair(fault):
    key, spoil, _ = FAULTS[fault]
    clean = series(np.random.default_rng(0))
    values, said = prepared(spoil(clean), **{key: False})
    assert f"data.{key}" not in said
    assert likeness(values, clean).min() < 0.9


def test_only_the_glitches_go_missing():
    clean = series(np.random.default_rng(1))
    np.testing.assert_array_equal(np.isnan(prepared(glitchy(clean))[0]), glitchy(clean) != clean)


def test_a_recorded_stimulus_keeps_its_response():
    trials = [np.c_[trial, TIMES[:60] // 15 == 1] for trial in evoked(series(np.random.default_rng(2)))]
    assert "data.deevoke" not in prepared(trials)[1]


def bursts(rng):
    return np.repeat(np.where(rng.random((LENGTH // 100, 1)) < 0.2, 5, 1), 100, axis=0)


SOUND = {
    "clean": series,
    "white": lambda rng: rng.normal(size=(LENGTH, SIZE)),
    "bursty": lambda rng: series(rng, bursts(rng) * rng.normal(size=(LENGTH, SIZE))),
    "heavy-tailed": lambda rng: series(rng, rng.standard_t(2.5, (LENGTH, SIZE))),
    "one-sided shocks": lambda rng: series(rng, rng.exponential(size=(LENGTH, SIZE)) ** 2),
    "oscillating": lambda rng: series(rng, polynomial=(1, -1.8, 0.96)),
}


@pytest.mark.parametrize("trials", [1, 20])
@pytest.mark.parametrize("kind", SOUND)
def test_a_sound_record_is_left_alone(kind, trials):
    for seed in range(4):
        said = prepared(np.split(SOUND[kind](np.random.default_rng(seed)), trials))[1]
        assert [key for key in KEYS if f"data.{key}" in said] == [], seed


@pytest.mark.parametrize("read", [{}, {"rescale": True}])
@pytest.mark.parametrize("signs", [[1, 1, 1, 1], [1, -1, 1, 1], [-1, -1, 1, 1]])
def test_rescaling_flips_no_sign(signs, read):
    rng = np.random.default_rng(3)
    clean = (series(rng) + 0.3 * rng.normal(size=(LENGTH, 1)).cumsum(axis=0)) * signs
    values, said = prepared(clean * [1, 1000, 0.001, 2], detrend=False, **read)
    assert "data.rescale" in said
    np.testing.assert_allclose(likeness(values, clean), 1)
