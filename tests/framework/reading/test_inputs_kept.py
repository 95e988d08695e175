"""Channels that are named as inputs are nodes, whatever they look like."""

import edfio
import mne
import numpy as np
import pandas as pd
import pytest

from lagnet import LagnetError
from lagnet.reading.options import ReadOptions
from lagnet.reading.series import open_samples

ROWS = np.arange(400)
FRAME = pd.DataFrame(np.random.default_rng(0).normal(size=(400, 3)), columns=list("abc"))
ON = ROWS % 40 < 10
LOOKS = {
    "trigger": ON.astype(int),
    "light": ON,
    "ramp": 0.5 * ROWS,
    "step": ROWS,
    "block": ROWS // 50 % 2,
    "hour": ROWS % 24,
    "level": np.repeat(np.random.default_rng(1).normal(size=100), 4),
}


def opened(data, keep, **options):
    return open_samples(data, ReadOptions(**options), keep)


@pytest.mark.parametrize("columns", [None, ["a", "b", "c"]])
@pytest.mark.parametrize("name", LOOKS)
def test_an_input_is_a_node(name, columns, tmp_path):
    FRAME.assign(**{name: LOOKS[name]}).to_csv(tmp_path / "x.csv", index=False)
    samples = opened(tmp_path / "x.csv", [name, "absent"], columns=columns)
    assert (samples.nodes, samples.dt, samples.warnings) == ([*"abc", name], None, [])
    [trial] = samples.trials
    np.testing.assert_allclose(trial[:][:, 3], LOOKS[name])


def test_without_a_header_an_input_goes_by_its_number_among_the_nodes():
    samples = opened(np.c_[0.1 * ROWS, FRAME, ROWS % 16], [3])
    assert (samples.nodes, samples.dt, samples.warnings) == ([0, 1, 2, 3], 0.1, [])
    np.testing.assert_array_equal(samples.trials[0][:][:, 3], ROWS % 16)
    assert "data.time=0" in opened(np.c_[0.1 * ROWS, FRAME], [0]).warnings[0]


def test_an_input_may_stand_beside_a_long_table():
    long = FRAME.assign(time=ROWS, stim=ON).melt(["time", "stim"], var_name="site")
    samples = opened(long, ["stim"])
    assert samples.nodes == [*"abc", "stim"]
    np.testing.assert_array_equal(samples.trials[0][:], np.c_[FRAME, ON])
    with pytest.raises(LagnetError, match="differs between the rows of one time"):
        opened(long.assign(stim=np.arange(1200)), ["stim"])


def test_a_stimulus_channel_is_taken_in(tmp_path):
    values, names = np.c_[FRAME, ON].T, ["Fz", "Cz", "Pz", "Trigger"]
    raw = mne.io.RawArray(values, mne.create_info(names, 100, ["eeg"] * 3 + ["stim"]), verbose="error")
    signals = [edfio.EdfSignal(each, 100, label=name) for each, name in zip(values, names, strict=True)]
    edfio.Edf(signals).write(tmp_path / "x.edf")
    for data in (raw, tmp_path / "x.edf"):
        assert opened(data, []).nodes == names[:3]
        samples = opened(data, ["Trigger"], columns=["Fz", "Pz"])
        assert samples.nodes == ["Fz", "Pz", "Trigger"]
        np.testing.assert_array_equal(samples.trials[0][:][:, 2] > 0.5, ON)


@pytest.mark.parametrize(
    ("column", "options", "message"),
    [
        (np.where(ON, "left", "right"), {}, "holds text, not numbers: 'left', 'right'"),
        (pd.date_range("2020", periods=400), {}, "holds dates"),
        (ROWS, {"time": "x"}, "data.time cannot name it too"),
        (ROWS, {"exclude": "x"}, "data.exclude cannot name it too"),
    ],
)
def test_what_cannot_be_an_input_is_refused(column, options, message):
    with pytest.raises(LagnetError, match=message):
        opened(FRAME.assign(x=column), ["x"], **options)
