"""The statistics of `compare`, `track` and the check of the halves."""

import itertools

import numpy as np
import pytest
import scipy

import lagnet
from lagnet_plugins.models.checks.halves import Break
from lagnet_plugins.models.transfer.delays.smoothing import _chain
from support import in_most_draws

SAMPLES = 6000


def recorded(seed, lag=3.0, weight=0.4, noise=1.0):
    """0 → 1 → 2, and node 3 alone. The first link's lag and weight, and the noise, may vary in time."""
    times = np.arange(SAMPLES)
    values = np.random.default_rng(seed).normal(size=(4, SAMPLES)) * noise
    for target in range(4):
        if target in (1, 2):
            delay, size = (lag, weight) if target == 1 else (5, 0.4)
            values[target] += size * np.interp(times - delay, times, values[target - 1])
        values[target] = scipy.signal.lfilter([1], [1, -0.6], values[target])
    return values.T


def changes(a, b):
    table = lagnet.compare(a, b, 1.0).to_pandas()
    rows = table[table["weight_changed"] | table["delay_changed"]]
    return rows[["source", "target", "weight_changed", "delay_changed"]].to_numpy().tolist(), table


@pytest.mark.parametrize(
    ("other", "expected"),
    [
        ({}, []),
        ({"noise": 3.0}, []),
        ({"lag": 7}, [[0, 1, False, True]]),
        ({"weight": 0.25}, [[0, 1, True, False]]),
        ({"weight": 0.0}, [[0, 1, True, False]]),
        ({"weight": -0.4}, [[0, 1, True, False]]),
    ],
)
def test_compare_names_what_changed_and_no_more(other, expected):
    found, table = changes(recorded(0), recorded(1, **other))
    assert found == expected
    first = table.iloc[0]
    assert (first["weight_a"], first["weight_b"]) == pytest.approx((0.4, other.get("weight", 0.4)), abs=0.04)
    told = np.nan if other.get("weight") == 0 else other.get("lag", 3)
    assert (first["delay_a"], first["delay_b"]) == pytest.approx((3, told), nan_ok=True)


def test_links_within_a_sample_are_compared_by_weight():
    def mixed(seed, weight):
        values = np.random.default_rng(seed).normal(size=(1500, 6))
        for source, size in enumerate([weight, 0.5, 0.5, 0.5, 0.5]):
            values[:, source + 1] += size * values[:, source]
        return values

    found, table = changes(mixed(0, 0.5), mixed(1, 0.0))
    assert found == [[0, 1, True, False]]
    assert table["delay_a"].isna().all()


def test_a_record_is_compared_with_a_part_of_it_under_a_warning():
    comparison = lagnet.compare(recorded(0)[:1000], recorded(0)[200:800])
    assert any("wholly inside" in warning for warning in comparison.warnings)


def test_a_record_is_not_compared_with_itself():
    with pytest.raises(lagnet.LagnetError, match=r"Nothing is left of one of the conditions.*repeat"):
        lagnet.compare(recorded(0)[:500], recorded(0)[:500])


SHARES = np.linspace(0, 1, SAMPLES)


@pytest.mark.parametrize("course", [3 + 4.0 * (SHARES >= 0.5), 3 + 4 * SHARES], ids=["step", "ramp"])
def test_track_follows_a_delay_within_a_sample(course):
    track = lagnet.track(recorded(2, lag=course), 0.5, window=300, step=300)
    table = track.to_pandas().set_index(["source", "target"])
    assert table.loc[0, 1]["time"].tolist() == list(range(150, 3000, 300))
    errors = [table.loc[link]["delay"] / 0.5 - true for link, true in (((0, 1), course[300::600]), ((1, 2), 5))]
    assert np.abs(errors).max() < 1
    assert not track.warnings


def test_track_keeps_the_clock_across_a_hole_and_gives_no_delay_without_a_link():
    values = recorded(3, weight=0.4 * (SHARES < 0.5))
    values[1000:2000] = np.nan
    table = lagnet.track(values, 1.0, window=1000, step=1000).to_pandas().set_index(["source", "target"]).loc[0, 1]
    np.testing.assert_allclose(table["weight"], [0.4, np.nan, 0.4, 0, 0, 0], atol=0.1)
    np.testing.assert_array_equal(table["delay"], [3, np.nan, 3, np.nan, np.nan, np.nan])


def test_too_short_a_window_is_told_what_it_needs():
    with pytest.raises(lagnet.LagnetError, match=r"too short: to fit these links takes \d+ samples"):
        lagnet.track(recorded(0)[:1000], window=20)


@pytest.mark.parametrize(
    ("varying", "warns"),
    [
        ({"lag": 3 + 4.0 * (SHARES >= 0.5)}, True),
        ({"weight": 0.4 * (SHARES < 0.5)}, True),
        ({"noise": 1 + SHARES}, False),
        ({"weight": 0.4 + 0.08 * (SHARES < 0.5)}, False),
    ],
)
@in_most_draws
def test_infer_warns_if_the_halves_clearly_disagree(varying, warns, seed=0):
    warnings = lagnet.infer(recorded(4 + seed, **varying), 1.0).warnings
    assert any("halves disagree on 1 of the links: '0 → 1'" in each for each in warnings) == warns


def test_the_test_of_a_break_holds_its_level_under_bursts():
    rng = np.random.default_rng(0)
    series = rng.normal(size=(400, 2, 1000)) * np.repeat(rng.lognormal(0, 0.5, (400, 1, 200)), 5, axis=2)
    p_values = np.array([Break.along(source[None], target).p_value for source, target in series])
    assert scipy.stats.kstest(p_values, "uniform").pvalue > 0.01


def test_the_chain_agrees_with_a_sum_over_all_paths():
    likelihood, drift = np.random.default_rng(0).random((4, 3)), 0.7
    moves = 0.8 * scipy.ndimage.gaussian_filter1d(np.eye(3), drift) + 0.2 / 3
    joint = np.zeros((4, 3))
    for path in map(np.array, itertools.product(range(3), repeat=4)):
        joint[range(4), path] += likelihood[range(4), path].prod() * moves[path[:-1], path[1:]].prod() / 3
    posterior, evidence = _chain(likelihood, drift)
    np.testing.assert_allclose(posterior, joint / joint[0].sum())
    assert evidence == pytest.approx(np.log(joint[0].sum()))
