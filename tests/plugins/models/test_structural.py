"""Links within a sample, products, exact relations and flows."""

import itertools

import numpy as np
import pandas as pd
import pytest
import scipy

import lagnet
from lagnet_plugins.models.structural.flow import fit_flow, log_jacobian
from lagnet_plugins.models.structural.order import non_normality
from lagnet_plugins.models.structural.selection import Pool
from lagnet_plugins.models.structural.variables import Variables
from support import in_most_draws

SEEDS = range(5)


def links(result):
    return {(result.nodes[i], result.nodes[j]) for i, j in np.argwhere(result.adjacency)}


def exact_in_most(make, true, **options):
    """Two draws in five may have a chance link, and one may miss a link."""
    found = [links(lagnet.infer(make(np.random.default_rng(seed)), 1.0, **options)) for seed in SEEDS]
    assert sum(true <= each for each in found) >= len(SEEDS) - 1
    assert sum(each == true for each in found) >= len(SEEDS) - 2


def within_a_sample(noise, pairs, size):
    weights = np.zeros((size, size))
    weights[*np.transpose(pairs)] = 0.7
    return noise @ np.linalg.inv(np.eye(size) - weights)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_choice_is_the_least_squares_fit_and_no_single_term_improves_it(seed):
    rng = np.random.default_rng(seed)
    series, rows = rng.normal(size=(3, 300)), np.arange(3, 300)
    series[0, 2:] += rng.uniform(0.5, 1) * series[1, :-2] - rng.uniform(0.5, 1) * series[2, 1:-1]
    channels, lags = np.divmod(np.arange(12), 4)
    pool = Pool(Variables.lagged(series, rows, channels, lags), 0, series[0, rows], lags > 0)
    choice = pool.select(pool.beyond(lags > 0))

    def fitted(places):
        columns = np.c_[np.vander(rows, 3), np.transpose([series[channels[p], rows - lags[p]] for p in places])]
        coefficients, (residual,), *_ = np.linalg.lstsq(columns, series[0, rows])
        return coefficients[3:], residual

    coefficients, residual = fitted(choice.places)
    assert {(1, 2), (2, 1)} <= {(channels[place], lags[place]) for place in choice.places}
    np.testing.assert_allclose([*choice.coefficients, choice.residual], [*coefficients, residual], rtol=1e-4)
    for place in set(np.flatnonzero(lags > 0)) - set(choice.places):
        gain = len(rows) * np.log(residual / fitted([*choice.places, place])[1])
        assert 0 < choice.additions[place] < 2 * pool.prices.link - gain


def test_only_innovations_that_are_not_normal_gain_by_their_density():
    rng = np.random.default_rng(0)
    assert np.mean([non_normality(rng.normal(size=2000)) > 0 for _ in range(400)]) < 0.07
    # The negentropy of a uniform density is ln(2πe / 12) / 2, of which the formula sees a part.
    assert 0.2 < non_normality(rng.uniform(-1, 1, 20_000)) / 20_000 / np.log(2 * np.pi * np.e / 12) < 1


def test_the_flow_recovers_a_rotation_and_its_jacobian():
    times, rate = np.arange(400), 0.5
    series = np.sqrt(2) * np.array([np.cos(rate * times), np.sin(rate * times)])
    pools, choices = fit_flow(series, times[1:], np.ones((2, 2), bool))
    assert [pool.terms_of(choice) for pool, choice in zip(pools, choices, strict=True)] == [[(1,)], [(0,)]]
    np.testing.assert_allclose([choice.coefficients[0] for choice in choices], [-rate, rate], rtol=1e-3)
    # The denominator of Padé's approximant of order 2 to exp(iω).
    assert log_jacobian(pools, choices) == pytest.approx(np.log((1 - rate**2 / 12) ** 2 + rate**2 / 4), abs=1e-3)


def test_skewed_noise_directs_a_chain_within_a_sample():
    chain = [(2, 0), (0, 3), (3, 1)]
    exact_in_most(lambda rng: within_a_sample(rng.exponential(size=(1500, 4)), chain, 4), set(chain))


@pytest.mark.parametrize("seed", SEEDS)
def test_normal_noise_claims_no_direction_in_a_chain(seed):
    values = within_a_sample(np.random.default_rng(seed).normal(size=(1500, 3)), [(0, 1), (1, 2)], 3)
    table = lagnet.infer(values, 1.0).to_pandas().query("abs(source - target) == 1")
    assert len(table) >= 2
    assert table["undirected"].all()


@in_most_draws
def test_a_collider_is_directed_and_a_pair_beside_it_is_not(tmp_path, seed=0):
    values = within_a_sample(np.random.default_rng(seed).normal(size=(2000, 5)), [(0, 2), (1, 2), (3, 4)], 5)
    result, tmp_path = lagnet.infer(values, 1.0), tmp_path / str(seed)
    assert links(result) == {(0, 2), (1, 2), (3, 4), (4, 3)}
    assert result.confidence[3, 4] + result.confidence[4, 3] == pytest.approx(1, abs=0.01)
    assert "2 directed and 1 undirected links" in repr(result)
    stored = lagnet.load(result.save(tmp_path))
    for table in (stored.to_pandas(), pd.read_csv(tmp_path / "edges.csv")):
        assert table["undirected"].tolist() == [False, False, True, True]
    assert not lagnet.infer(values, 1.0, simultaneous="nuisance").adjacency[[0, 1, 3], [2, 2, 4]].any()


@pytest.mark.parametrize("second", [1, 2])
def test_a_product_is_found_though_neither_factor_shows_alone(second):
    def make(rng):
        values = rng.normal(size=(800, 4))
        for now in range(9, len(values)):
            values[now, 2] += 0.5 * values[now - 9, 0] * values[now - 1, second]
        return values

    exact_in_most(make, {(0, 2), (second, 2)} - {(2, 2)})
    assert lagnet.infer(make(np.random.default_rng(0)), 0.5).delays[0, 2] == 4.5


def test_a_chain_of_maps_without_noise_has_no_further_links():
    def make(rng):
        values = rng.uniform(0.2, 0.6, (600, 3))
        for now in range(2, len(values)):
            values[now] = values[now - 1] * (np.array([3.9, 3.7, 3.8]) * (1 - values[now - 1]))
            values[now, 1:] -= 0.2 * values[now - 1, 1:] * values[now - 2, :-1]
        return values[100:]

    exact_in_most(make, {(0, 1), (1, 2)})


def test_a_coarsely_sampled_flow_has_only_its_own_links():
    def rates(_, x):
        return (np.roll(x, -1) - np.roll(x, 2)) * np.roll(x, 1) - x + 10

    rng, times = np.random.default_rng(0), 10 + 0.1 * np.arange(400)
    values = scipy.integrate.solve_ivp(rates, (0, times[-1]), rng.normal(size=7), t_eval=times, rtol=1e-6).y.T
    result = lagnet.infer(values + 0.1 * rng.normal(size=values.shape), 0.1)
    assert links(result) == {((j + shift) % 7, j) for j, shift in itertools.product(range(7), (1, -1, -2))}


def loop(rng, integral):
    """A set point, a measurement, and a valve that a controller moves within the sample."""
    set_point, (measured, valve), total = np.repeat(rng.normal(size=10), 120), np.zeros((2, 1200)), 0
    for now in range(4, 1200):
        measured[now] = 0.9 * measured[now - 1] + 0.15 * valve[now - 4] + 0.05 * rng.normal()
        total += set_point[now] - measured[now]
        valve[now] = 0.7 * (set_point[now] - measured[now]) + integral * total
    return pd.DataFrame({"SP": set_point, "OP": valve, "PV": measured}).round(5)


@pytest.mark.parametrize("integral", [0, 0.05])
def test_a_controller_is_linked_to_what_it_reads_and_moves(integral):
    exact_in_most(lambda rng: loop(rng, integral), {("SP", "OP"), ("PV", "OP"), ("OP", "PV")}, max_delay=8)


def test_a_multiple_is_linked_both_ways_and_the_same_values_twice_are_not():
    values = np.random.default_rng(0).normal(size=(400, 3))
    values = np.c_[values, 5 - 3 * values[:, 1], values[:, 0]]
    result = lagnet.infer(values, 1.0)
    assert (result.undirected_links, result.data["dropped"]) == ([(1, 3)], [4])
    assert (result.weights[1, 3], result.delays[1, 3]) == (pytest.approx(-3), 0)
    assert not result.adjacency[4].any()
    known = lagnet.infer(values, 1.0, inputs=[1])
    assert (known.adjacency[1, 3], known.adjacency[3, 1], known.undirected_links) == (True, False, [])


def test_compare_finds_the_product_that_grew():
    def make(seed, gain):
        values = np.random.default_rng(seed).normal(size=(1500, 4))
        values[2:, 2] += gain * values[1:-1, 0] * values[:-2, 1]
        values[1:, 3] += 0.5 * values[:-1, 1]
        return values

    table = lagnet.compare(make(0, 0.5), make(1, 1.0), dt=1.0).to_pandas().set_index(["source", "target"])
    assert abs(table.loc[(0, 2), "weight_b"] / table.loc[(0, 2), "weight_a"]) == pytest.approx(2, rel=0.2)
    assert table.loc[(1, 3), "weight_b"] == pytest.approx(0.5, abs=0.1)


def test_compare_reads_a_repaired_record_as_the_whole_was_read():
    def make(seed):
        rng = np.random.default_rng(seed)
        values = scipy.signal.lfilter([1], [1, -0.7], rng.normal(size=(2000, 6)), axis=0)
        values[2:, 2] += scipy.signal.lfilter([0.4], [1, -0.7], values[1:-1, 0] * values[:-2, 1])
        values[1:, 3] += scipy.signal.lfilter([0.5], [1, -0.7], values[:-1, 1])
        values[:, 3] += 20 * np.sin(0.9 * np.arange(2000))
        values[:, 4] += 20 * np.sin(0.9 * np.arange(2000) + 1)
        return values * [1, 1, 1, 1000, 1, 1]

    comparison = lagnet.compare(make(0), make(1), dt=1.0)
    table = comparison.to_pandas().set_index(["source", "target"])
    assert "products" in comparison.whole.notes[0].partition(".")[0]
    assert table.loc[(1, 3), ["weight_a", "weight_b"]].tolist() == pytest.approx(
        [comparison.whole.weights[1, 3]] * 2, rel=0.15
    )
