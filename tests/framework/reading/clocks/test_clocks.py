"""Device clocks give their mean rate; uneven stamps and mixed rates are put on one grid."""

import numpy as np
import pandas as pd
import pytest
import scipy.signal

import lagnet
from lagnet.reading.options import ReadOptions
from lagnet.reading.series import open_samples

ROWS = 3000
ROW = np.arange(ROWS)
NOISE = pd.DataFrame(np.random.default_rng(0).normal(size=(ROWS, 3)), columns=list("abc"))


def read(frame, **options):
    return open_samples(frame, ReadOptions(**options))


def lengths(samples):
    return [trial.shape[0] for trial in samples.trials]


# In steps, from the rows' numbers.
CLOCKS = {
    "jitter": lambda row, rng: row + rng.uniform(-0.45, 0.45, len(row)),
    "wide jitter": lambda row, rng: row + rng.normal(0, 2, len(row)),
    "packets off": lambda row, rng: row + rng.normal(0, 0.8, ROWS)[row // 12],
    "a stamp a packet": lambda row, rng: row // 12 * 12 + rng.normal(0, 1, ROWS)[row // 12],
    "exact packets": lambda row, rng: row // 12 * 12.0,
    "bursts": lambda row, rng: row // 12 * 12 + row % 12 / 50 + rng.exponential(1, ROWS)[row // 12],
    "long packets": lambda row, rng: row // 120 * 120 + rng.normal(0, 2, ROWS)[row // 120],
    "coarse timer": lambda row, rng: np.floor(row / 0.78) * 0.78,
    "stalls": lambda row, rng: (
        np.maximum.accumulate(row + 15 * (rng.random(len(row)) < 0.005 * (row < 2900))) + row * 1e-6
    ),
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", CLOCKS)
def test_a_device_clock_gives_its_rate_and_the_rows_stay(name, seed):
    samples = read(NOISE.assign(timestamps=5000 + CLOCKS[name](ROW, np.random.default_rng(seed)) / 256))
    assert samples.dt == pytest.approx(1 / 256, rel=0.01 if name == "long packets" else 1e-3)
    assert (lengths(samples), samples.warnings) == ([ROWS], [])
    np.testing.assert_array_equal(samples.trials[0][:], NOISE)


@pytest.mark.parametrize("lost", [12, 1200])
@pytest.mark.parametrize("name", ["jitter", "packets off", "a stamp a packet"])
def test_lost_packets_end_a_trial_and_leave_the_rate(name, lost):
    stamps = CLOCKS[name](ROW + lost * (ROW >= 1200), np.random.default_rng(0)) / 256
    samples = read(NOISE.assign(time=stamps))
    assert (samples.dt, lengths(samples)) == (pytest.approx(1 / 256, rel=1e-3), [1200, 1800])


def test_a_counter_shows_the_rows_that_a_jittering_clock_cannot():
    frame = NOISE.assign(time=CLOCKS["wide jitter"](ROW, np.random.default_rng(0)) / 250, sample=ROW % 256)
    samples = read(frame.drop(range(10, 2990, 31)).reset_index(drop=True))
    assert (samples.dt, lengths(samples)) == (0.004, [ROWS])


@pytest.mark.parametrize(("unit", "each"), [("milliseconds", 10**3), ("microseconds", 10**6), ("nanoseconds", 10**9)])
def test_stamps_since_1970_know_their_unit(unit, each):
    frame = NOISE.assign(ts=1_700_000_000 * each + ROW * (each // 250))
    assert (read(frame).dt, read(frame).time_unit) == (each / 250, unit)
    assert (read(frame, dt=0.004).dt, read(frame, dt=0.004).time_unit) == (0.004, "seconds")


@pytest.mark.parametrize("back", [1, 6, 500])
def test_a_clock_that_is_set_back_starts_a_trial(back):
    samples = read(NOISE.assign(time=(ROW - back * (ROW >= 1000)) / 8))
    assert (samples.dt, lengths(samples)) == (0.125, [1000, 2000])
    assert "sample 1,001" in samples.warnings[0]


def test_rows_of_several_things_are_no_packets():
    frame = NOISE.assign(time=ROW // 5 / 4, site=np.tile(list("vwxyz"), ROWS // 5), **{f"x{k}": 0.5 for k in range(6)})
    with pytest.raises(lagnet.LagnetError, match=r"data\.node=site"):
        read(frame)


def continuous(strength):
    """Ten values to a unit of time; a drives b with a delay of 4."""
    noise = np.random.default_rng(1).normal(size=(3, 10 * ROWS))
    a, b, c = scipy.signal.lfilter([1], [1, -0.95], noise)
    b = b + scipy.signal.lfilter([strength / 10], [1, -0.95], np.roll(a, 40))
    return pd.DataFrame({"time": np.arange(10 * ROWS) / 10, "a": a, "b": b, "c": c})


def uneven(frame, seed=0):
    rows = np.random.default_rng(seed).integers(4, 17, ROWS).cumsum()
    return frame.iloc[rows[rows < len(frame)]].reset_index(drop=True)


def rows(frame):
    return frame[::10].reset_index(drop=True)


LOGGERS = {
    "uneven": uneven,
    "own times": lambda f: pd.concat(uneven(f[["time", n]], i).melt("time") for i, n in enumerate("abc")),
    "blank": lambda f: rows(f).assign(b=lambda r: r.b.where(r.index % 3 == 1)),
    "held": lambda f: rows(f).assign(a=lambda r: r.a.where(r.index % 3 == 1).ffill()),
    "held by its own clock": lambda f: rows(f).assign(a=lambda r: r.a.where(r.index * 0.4 % 1 < 0.39).ffill()),
    "alternate": lambda f: rows(f).assign(
        **{name: lambda r, name=name: r[name].where(r.index % 2 == (name == "a")) for name in "abc"}
    ),
}


@pytest.mark.parametrize("strength", [0, 0.5])
@pytest.mark.parametrize("name", LOGGERS)
def test_one_grid_brings_no_false_link_or_delay(name, strength):
    result = lagnet.infer(LOGGERS[name](continuous(strength)).reset_index(drop=True), max_delay=15)
    assert ("interpolated between" if name in ("blank", "held") else "one grid") in " ".join(result.data["notes"])
    assert list(result.graph.edges) == [("a", "b")] * (strength > 0)
    if strength:
        assert result.delays[0, 1] == pytest.approx(4, abs=result.dt / 2)


def test_one_slow_channel_costs_the_others_no_row():
    frame = NOISE.assign(time=ROW / 10, a=NOISE.a.where(ROW % 3 == 1))
    for form in (frame, frame.ffill()):
        samples = read(form)
        assert (samples.dt, samples.warnings) == (pytest.approx(0.1), [])
        np.testing.assert_array_equal(samples.trials[0][:][:, 1:], NOISE.iloc[:, 1:])
        np.testing.assert_allclose(samples.trials[0][:][:, 0], np.interp(ROW, ROW[1::3], NOISE.a[1::3]))


def test_the_grid_keeps_the_samples_that_were_measured_and_names_the_remedy():
    wide = NOISE.join(NOISE[::-1].reset_index(drop=True)[["a", "b"]].add_suffix("2"))
    frame = wide.assign(time=ROW / 10, **{name: wide[name].where(ROW % 3 == 1) for name in "abc"})
    for form in (frame, frame.ffill()):
        samples = read(form)
        assert samples.dt == pytest.approx(0.3)
        np.testing.assert_array_equal(samples.trials[0][:], wide[1::3])
        assert "leave out 'a', 'b', 'c' with data.exclude" in samples.warnings[0]
    assert lengths(read(frame, exclude=list("abc"))) == lengths(read(frame.ffill(), time="none")) == [ROWS]


@pytest.mark.parametrize(
    "values",
    [
        np.repeat(np.sign(NOISE.a[: ROWS // 3]), 3).to_numpy(),
        (NOISE.a.cumsum() / 2).round(),
        (ROW / 3.3).round() % 50 / 10,
        *(NOISE.a.where(np.random.default_rng(0).random(ROWS) > share) for share in (0.16, 0.3, 0.5, 0.7)),
    ],
)
def test_switches_coarse_sensors_and_random_gaps_are_no_slow_channels(values):
    samples = read(NOISE.assign(a=values))
    assert (lengths(samples), samples.notes, samples.warnings) == ([ROWS], [], [])


def test_a_far_slower_channel_costs_the_others_nothing():
    frame = NOISE.assign(a=NOISE.a.where(ROW % 50 == 0))
    for form in (frame, frame.ffill()):
        samples = read(form)
        assert lengths(samples) == [ROWS]
        assert "'a'" in samples.warnings[0]


def test_uneven_trials_share_a_grid_and_a_pause_is_not_bridged():
    first, second = (uneven(continuous(0), seed) for seed in (0, 1))
    samples = read([first, second.assign(time=1.05 * second.time + 500 * (second.index > 999))])
    assert len(samples.trials) == 3
    assert not np.isnan(samples.trials[1][:]).any()
    assert read(first, dt=2).dt == 2
    with pytest.raises(lagnet.LagnetError, match="give a longer one"):
        read(first, dt=0.1)
