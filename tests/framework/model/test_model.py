import numpy as np
import pandas as pd
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st

import lagnet
from lagnet.model.nodes import filtered
from lagnet.model.regression import Past, regress

DT = 2.0
# valve → tank → outlet: each link's pole, lag and steady gain.
TANK, OUTLET = (0.8, 3, 40.0), (0.5, 2, -0.01)


def link(values, pole, lag, gain):
    return scipy.signal.lfilter([0] * lag + [gain * (1 - pole)], [1, -pole], values)


def plant(seed, length=3000, push=0.0, extra=0):
    """In units far apart. `push` disturbs the tank."""
    noise = np.random.default_rng(seed).normal(size=(3 + extra, length))
    valve = scipy.signal.lfilter([1], [1, -0.7], noise[0])
    tank = link(valve, *TANK) + scipy.signal.lfilter([5], [1, -TANK[0]], noise[1] + push)
    outlet = link(tank, *OUTLET) + scipy.signal.lfilter([0.05], [1, -OUTLET[0]], noise[2])
    frame = pd.DataFrame({"valve": 50 + valve, "tank": 300 + tank, "outlet": 2 + outlet})
    return frame.assign(**{f"other {k}": each for k, each in enumerate(noise[3:])})


@pytest.fixture(scope="module", params=[0, 15], ids=["fitted together", "regressed"])
def fitted(request):
    """The result, and what makes further records like its own."""
    result = lagnet.infer(plant(0, extra=request.param), DT, inputs=["valve"])
    return result, lambda seed, **options: plant(seed, extra=request.param, **options)


@given(st.integers(1, 9), st.integers(0, 99))
def test_a_filter_reads_only_the_past(taps, seed):
    taps, values = np.random.default_rng(seed).normal(size=(2, 30))[0, :taps], np.arange(30.0) ** 2
    result = filtered(taps, values)
    assert np.isnan(result[: len(taps) - 1]).all()
    np.testing.assert_allclose(result[len(taps) - 1 :], np.convolve(values, taps, "valid"), atol=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_a_regression_leaves_what_its_coefficients_say(seed):
    source, noise = np.random.default_rng(seed).normal(size=(2, 4000))
    target = np.convolve(source, np.r_[0, 0, np.ones(20)])[:4000] + noise
    fit = regress(target, [Past(source, 2)])
    taps = np.bincount([lag for _, lag in fit.places], fit.coefficients)
    np.testing.assert_allclose(fit.residuals, target - fit.offset - filtered(taps, source), atol=1e-8)
    assert taps.sum() == pytest.approx(20, abs=4 * np.linalg.norm(fit.spread.sum(axis=1)))


def test_gains_and_time_constants_are_in_the_datas_units(fitted):
    table = fitted[0].to_pandas().set_index(["source", "target"])
    for pair, (pole, _, gain) in {("valve", "tank"): TANK, ("tank", "outlet"): OUTLET}.items():
        row = table.loc[pair]
        assert row["gain"] == pytest.approx(gain, rel=0.05)
        assert row["gain_low"] < row["gain"] < row["gain_high"] < row["gain_low"] + 0.2 * abs(gain)
        assert row["time_constant"] == pytest.approx(-DT / np.log(pole), rel=0.2)


def test_the_responses_are_those_of_the_two_links_in_a_row(fitted):
    model = fitted[0].model
    step, true = model.step_response("valve", "outlet", 80), link(link(np.ones(41), *TANK), *OUTLET)
    np.testing.assert_allclose(step["time"], DT * np.arange(41))
    np.testing.assert_allclose(step["response"], true, atol=0.02)
    assert 0 < (step["high"] - step["low"]).iloc[-1] < 0.08
    bode = model.frequency_response("valve", "tank")
    true = scipy.signal.freqz([0, 0, 0, 8], [1, -0.8], bode["frequency"], fs=1 / DT)[1]
    np.testing.assert_allclose(bode["gain"] * np.exp(1j * bode["phase"]), true, atol=2)
    assert not model.step_response("outlet", "tank", 10)["response"].any()


def test_the_state_space_system_answers_as_the_model_does(fitted):
    model = fitted[0].model
    pushes = np.zeros((41, len(model.nodes)))
    pushes[:, 0] = 1
    answers = scipy.signal.dlsim(model.state_space(), pushes)[1]
    np.testing.assert_allclose(answers[:, 2], model.step_response("valve", "outlet", 80)["response"], atol=1e-9)


def test_predictions_leave_only_the_noise_and_survive_storage(fitted, tmp_path):
    result, make = fitted
    new = make(1, length=1500).set_index(pd.RangeIndex(7, 1507)).iloc[:, ::-1]
    one, two = result.model.predict(new, read={"time": "none"}), result.model.predict(new, 2, read={"time": "none"})
    assert one.index.equals(new.index) and list(one) == list(new)
    assert one["tank"].iloc[:3].isna().all()
    assert (one - new)["tank"].std() == pytest.approx(5, rel=0.08)
    assert (two - new)["tank"].std() == pytest.approx(5 * np.hypot(1, 0.8), rel=0.08)
    stored = lagnet.load(result.save(tmp_path)).model
    pd.testing.assert_frame_equal(stored.predict(new, read={"time": "none"}), one)
    residuals = stored.residuals(new, read={"time": "none"})
    np.testing.assert_allclose(residuals["outlet"][300:], (new - one)["outlet"][300:], atol=1e-9)
    assert result.model.skill["tank"] > 0.3


def test_a_simulation_is_like_the_record(fitted):
    result, make = fitted
    new = make(2)
    made = result.model.simulate(DT * len(new), new, seed=0)
    assert made["outlet"].corr(new["outlet"].set_axis(made.index)) > 0.8
    np.testing.assert_allclose(made.agg(["mean", "std"]).iloc[:, :3], new.agg(["mean", "std"]).iloc[:, :3], rtol=0.1)
    held = result.model.simulate(2000, {"valve": 51}, seed=0)
    assert held["tank"].mean() == pytest.approx(340, abs=5)


@pytest.mark.parametrize("seed", range(3, 6))
def test_a_disturbance_is_located_and_not_the_node_that_passes_it_on(fitted, seed):
    result, make = fitted
    assert result.model.locate(make(seed, length=1000)).empty
    (found,) = result.model.locate(make(seed, length=1000, push=2.5 * (np.arange(1000) >= 600))).itertuples()
    assert (found.node, found.onset) == ("tank", pytest.approx(600 * DT, abs=10 * DT))


def test_gaps_and_bare_arrays_are_read_rightly(fitted):
    result, make = fitted
    new = make(6, length=600)
    np.testing.assert_array_equal(result.model.predict(new.to_numpy()), result.model.predict(new))
    new.loc[400:410, "tank"] = np.nan
    assert result.model.residuals(new)["tank"][400:411].isna().all()
    assert result.model.locate(new).empty


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda model, new: model.predict(new.drop(columns="tank")), "lacks these channels of the model: 'tank'"),
        (lambda model, new: model.predict(new.assign(time=np.arange(len(new)))), "dt = 2, but this record has dt = 1"),
        (lambda model, new: model.predict(new.to_numpy()[:, :2]), "has 2 without names"),
        (lambda model, new: model.predict(new, 0), "steps must be"),
        (lambda model, new: model.step_response("valv", "tank", 9), "valve"),
        (lambda model, new: model.step_response("tank", "tank", 9), "another node"),
        (lambda model, new: model.simulate(900, new), "450 in a row"),
        (lambda model, new: lagnet.infer(new, method="correlation").model, "no dynamic model"),
    ],
)
def test_a_mistake_is_named(fitted, call, words):
    result, make = fitted
    with pytest.raises(lagnet.LagnetError, match=words):
        call(result.model, make(7, length=200))


def test_a_node_that_integrates_has_no_gain_to_tell():
    source, noise = np.random.default_rng(0).normal(size=(2, 2000))
    values = np.c_[source, np.cumsum(np.r_[0, 0, source[:-2]] + 0.3 * noise)]
    (row,) = lagnet.infer(values, 1.0).to_pandas().itertuples()
    assert row.gain_high - row.gain_low > 100


def test_a_product_predicts():
    values = np.random.default_rng(0).normal(size=(2000, 3)) + np.array([1, 2, 0])
    values[2:, 2] = 0.1 * values[2:, 2] + values[1:-1, 0] * values[:-2, 1]
    errors = (lagnet.infer(values[:1000], 1.0).model.predict(values[1000:]) - values[1000:]).std()
    assert errors[2] == pytest.approx(0.1, rel=0.1)


def test_the_faults_of_the_tennessee_eastman_plant_are_located(public_data):
    model = lagnet.infer(pd.read_csv(public_data / "plant/normal.csv.gz")).model
    nearest = {4: ["XMEAS9", "XMEAS21", "XMV10"], 6: ["XMEAS1", "XMV3"], 12: ["XMEAS22", "XMEAS11"]}
    for fault, channels in nearest.items():
        record = pd.read_csv(public_data / f"plant/fault{fault}.csv.gz")
        assert model.locate(record)["node"].iloc[0] in channels
        assert model.locate(record[:160]).empty
