"""A wide record: its screen, the products of a few channels, and the same answer on any number of workers."""

import joblib
import numpy as np
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st

import lagnet
from lagnet_plugins.models.transfer.fit import Fit
from lagnet_plugins.models.transfer.fit.pairs import Pairs, lagged_sums
from lagnet_plugins.models.transfer.panel import budget, search
from lagnet_plugins.models.transfer.panel.coherence import Coherence
from lagnet_plugins.models.transfer.panel.products import Products
from lagnet_plugins.models.transfer.panel.whitening import ages, short_filters
from lagnet_plugins.models.transfer.panel.whole import WholePanel
from lagnet_plugins.models.transfer.regression.screen import Screen
from support import in_most_draws


@given(lengths=st.lists(st.integers(1, 25), max_size=4), depth=st.integers(1, 9))
def test_the_products_of_a_few_series_are_those_of_the_rows_with_a_whole_past(lengths, depth):
    lengths = [*lengths[:2], 30, *lengths[2:]]
    series = np.random.default_rng(depth).normal(size=(3, sum(lengths))).astype("f4")
    products, rows = Products.of_series(series, ages(lengths), depth), np.flatnonzero(ages(lengths) >= depth)
    channels, lags = np.divmod(np.arange(3 * (depth + 1)), depth + 1)
    columns = series[channels[:, None], rows - lags[:, None]].astype(float)
    assert products.count == len(rows)
    np.testing.assert_allclose(products.gram(channels, lags), columns @ columns.T, atol=1e-9)


def test_short_filters_are_least_squares_within_each_piece():
    series, lengths = np.random.default_rng(0).normal(size=(2, 90)).cumsum(axis=1), [40, 2, 48]
    rows = np.flatnonzero(ages(lengths) >= 3)
    for values, polynomial in zip(series, short_filters(series, lengths, 3), strict=True):
        expected = np.linalg.lstsq(values[rows[:, None] - [1, 2, 3]], values[rows])[0]
        np.testing.assert_allclose(-polynomial[1:], expected, atol=1e-7)


@pytest.mark.parametrize("lags", [20, 80], ids=["by a matrix", "by FFT"])
def test_the_coherence_of_white_series_is_their_correlation(lags):
    series = np.random.default_rng(1).normal(size=(5, 20_000)).astype("f4")
    series[3, 7:] += 0.2 * series[1, :-7]
    coherence = Coherence.of(series, [20_000], lags)
    ((_, sizes, _),) = coherence.tiles(coherence.spectra(series[[3]]), lags)
    expected = np.corrcoef(series[3, 7:], series[1, :-7])[0, 1] * np.sqrt(20_000) * (1 - 7 / 320)
    assert sizes[0, 7, 0, 1] == pytest.approx(expected, rel=0.05)
    assert np.sqrt(np.mean(sizes[:, 1:, 0, [0, 2, 4]] ** 2)) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("lags", [20, 80], ids=["by a matrix", "by FFT"])
def test_one_product_gives_the_coherence_both_ways(lags):
    series = np.random.default_rng(1).normal(size=(7, 3000)).astype("f4")
    series[3, 7:] += 0.3 * series[5, :-7]
    coherence = Coherence.of(series, [3000], lags)
    ((_, sizes, _),) = coherence.tiles(coherence.sources, lags, (0, 0.5))
    heights = sizes.max(axis=(0, 1))
    into, out = coherence.heights_both_ways(np.arange(2, 4), lags, (0, 0.5))
    assert into[1, 3] > 10 > out[1, 3]
    np.testing.assert_allclose([into, out], [heights[2:4, 2:], heights.T[2:4, 2:]], rtol=1e-3)


@pytest.mark.parametrize("left_over", [0, 1, 14, 40])
def test_a_short_last_segment_does_not_widen_the_coherence(left_over):
    series = np.random.default_rng(5).normal(size=(20, 128 * 100 + left_over)).astype("f4")
    coherence = Coherence.of(series, [series.shape[1]], 32)
    assert [width for *_, width in coherence.tiles(coherence.sources, coherence.lags)] == [pytest.approx(0.95, abs=0.1)]


def test_a_table_of_pairs_holds_each_way_back():
    pairs = Pairs.of(5, np.array([3, 0, 1]), np.array([1, 4, 3]))
    assert np.c_[pairs.sources, pairs.targets].tolist() == [[0, 4], [1, 3], [3, 1], [4, 0]]
    assert pairs.back.tolist() == [3, 2, 1, 0]
    assert pairs.places(np.array([3, 4, 2]), np.array([1, 3, 0])).tolist() == [2, -1, -1]
    series = np.random.default_rng(0).normal(size=(5, 50))
    expected = [series[0, 3 - lag : -lag] @ series[4, 3:] for lag in (1, 2, 3)]
    np.testing.assert_allclose(lagged_sums(series, series, [0], [4], 3)[:, 0], expected, rtol=1e-5)


@pytest.mark.parametrize(
    ("nodes", "lags", "samples", "screened"),
    [
        (100, 500, 2000, False),
        (2000, 12, 20_000, True),
        (1000, 6, 100_000, False),
        (384, 30, 10**7, False),
        (10_000, 6, 20_000, True),
    ],
)
def test_a_screen_is_used_where_it_saves_time_or_memory(nodes, lags, samples, screened):
    assert budget.prefers_screen(nodes, lags, lags + 18, samples) == screened


def feed_forward(nodes, samples=3000):
    """Each node feels the two before it, but in every tenth place."""
    rng, lags = np.random.default_rng(2), np.full((nodes, nodes), np.nan)
    values = rng.normal(size=(samples, nodes))
    for target in range(nodes):
        for source in range(target - min(target % 10, 2), target):
            lags[source, target] = lag = rng.integers(1, 6)
            values[lag:, target] += rng.choice([-0.3, 0.3]) * values[:-lag, source]
        values[:, target] = scipy.signal.lfilter([1], [1, -0.4], values[:, target])
    return values, lags


@pytest.fixture
def screened(monkeypatch):
    """As if the record were wide."""
    monkeypatch.setattr("lagnet_plugins.models.joint.model.MOST_CHANNELS", 0)
    for module in (budget, search):
        monkeypatch.setattr(module, "prefers_screen", lambda *_: True)


def test_a_screen_changes_no_link(request):
    values, lags = feed_forward(30)
    whole = lagnet.infer(values, 1.0)
    request.getfixturevalue("screened")
    result = lagnet.infer(values, 1.0)
    true = np.isfinite(lags)
    np.testing.assert_array_equal(result.delays[true], lags[true])
    np.testing.assert_allclose(result.weights[true], whole.weights[true], atol=0.005)
    assert result.adjacency[~true].sum() <= max(2, 0.1 * true.sum())  # twice the rate that is promised
    assert result.scores[result.adjacency].min() > result.scores[~result.adjacency].max()
    assert (result.confidence > 0).sum() < (whole.confidence > 0).sum() / 2
    assert not result.warnings


@in_most_draws
def test_a_link_that_another_path_cancels_shows_in_the_residuals(screened, seed=0):
    values = np.random.default_rng(seed).normal(size=(4000, 20))
    values[2:, 1] += 0.7 * values[:-2, 0]
    values[3:, 2] += 0.7 * values[:-3, 1]
    values[5:, 2] -= 0.49 * values[:-5, 0]
    assert abs(np.corrcoef(values[5:, 2], values[:-5, 0])[0, 1]) < 0.06
    table = lagnet.infer(values, 1.0).to_pandas()
    assert table[["source", "target", "delay"]].to_numpy().tolist() == [[0, 1, 2], [0, 2, 5], [1, 2, 3]]


def test_a_way_back_that_no_screen_offered_has_the_regressions_z_score(screened):
    values = np.random.default_rng(6).normal(size=(20_000, 12))
    values[:, 0] = scipy.signal.lfilter([1], [1, -0.8], values[:, 0])
    values[3:, 1] += 0.04 * values[:-3, 0]
    fit = Fit.of(WholePanel(lagnet.Moments([values], list(range(12)), 1.0), lagnet.Given()))
    regressed = fit.regressions[1].z_of(0)[2]
    # As if the link had been left in the target's innovations.
    fit.innovations[1] = fit.panel.whole_past(fit.panel.probe[1])
    assert fit._unoffered_z(np.array([0]), np.array([1]))[2, 0] == pytest.approx(regressed, rel=0.1)


def test_a_link_past_the_scan_of_a_few_targets_lengthens_the_search(screened, monkeypatch):
    monkeypatch.setattr(search.SourceLags, "_scan", lambda *_: 0)
    values = np.random.default_rng(4).normal(size=(3000, 15))
    values[25:, 7] += 0.4 * values[:-25, 3]
    assert lagnet.infer(values, 1.0).delays[3, 7] == 25


def test_a_screened_record_serves_other_thresholds_known_pairs_and_comparisons(screened):
    values, lags = feed_forward(14)
    true = ~np.isnan(lags)
    ranked = lagnet.infer(values, 1.0, threshold=lagnet.create("threshold", "top_k", k=120))
    assert ranked.adjacency.sum() == 120
    assert np.abs(ranked.weights[true]).min() > 2 * np.abs(ranked.weights[~true]).max()
    np.testing.assert_array_equal(lagnet.infer(values, 1.0, allowed=true).delays, lags)
    table = lagnet.compare(values[:1500], values[1500:], 1.0).to_pandas()
    np.testing.assert_array_equal(table["delay_b"], lags[true])


def test_workers_give_the_same_answer(screened, monkeypatch):
    monkeypatch.setattr("lagnet.machine.workers._WORTH_STARTING", 0)
    monkeypatch.setattr("lagnet_plugins.models.transfer.regression.tiles.TILE_TARGETS", 8)
    monkeypatch.setattr("lagnet_plugins.models.transfer.delays.fitting.TILE_TARGETS", 8)
    values = feed_forward(20)[0]
    alone = lagnet.infer(values, 1.0)
    with joblib.parallel_config(n_jobs=2):
        shared = lagnet.infer(values, 1.0)
    assert shared.to_pandas().equals(alone.to_pandas())
    assert np.array_equal(shared.scores, alone.scores)


@pytest.mark.parametrize("kept", [0.0, 0.9])
def test_the_screen_keeps_weak_links_of_quick_and_of_smooth_nodes(kept):
    """At a z-score of 6, chance alone hides under one in twenty."""
    rng, pairs = np.random.default_rng(0), 60
    values = scipy.signal.lfilter([1], [1, -kept], rng.normal(size=(4000, 2 * pairs)), axis=0)
    weight = 6 * np.sqrt((1 - kept**2) / len(values))
    values[:, pairs:] += scipy.signal.lfilter([0] * 5 + [weight], [1, -kept], values[:, :pairs], axis=0)
    panel = WholePanel(lagnet.Moments([values], list(range(2 * pairs)), 1.0), lagnet.Given(max_delay=8))
    candidates = Screen.of(panel).candidates(np.split(np.arange(2 * pairs), 2), allowed=None, seconds=0)[pairs:]
    assert np.mean([source in each for source, each in enumerate(candidates)]) >= 0.85
    assert np.mean([*map(len, candidates)]) < 8
