"""data.mask: its forms, and that what it leaves out has no effect."""

import mne
import numpy as np
import pandas as pd
import pytest
import scipy.io

import lagnet
from lagnet import LagnetError
from lagnet.reading.options import ReadOptions
from lagnet.reading.series import open_samples

ROWS = np.arange(600)
VALUES = np.random.default_rng(0).normal(size=(600, 3))
FRAME = pd.DataFrame(VALUES, columns=list("abc"))
GOOD = (ROWS < 100) | (ROWS >= 250)
TRIALS = VALUES.reshape(6, 100, 3)


def opened(data, **options):
    return open_samples(data, ReadOptions(**options))


def assert_holds(samples, used, values=VALUES):
    """Each trial is the run of used rows that its start names, and together they are all."""
    rows = [start + np.arange(trial.shape[0]) for start, trial in zip(samples.starts, samples.trials, strict=True)]
    np.testing.assert_array_equal(np.concatenate(rows), np.flatnonzero(used))
    np.testing.assert_allclose(np.concatenate([trial[:] for trial in samples.trials]), values[used])


@pytest.mark.parametrize(
    ("column", "mask"),
    [
        (GOOD, "x"),
        (GOOD.astype(int), "x"),
        (np.where(GOOD, "yes", "no"), "x"),
        (np.where(GOOD, 1, np.nan), "x"),
        (GOOD, 3),
        (~GOOD, "x == false"),
        (~GOOD * 1, "x=0"),
        (~GOOD, "not x"),
        (np.where(GOOD, "at rest", "task"), "x == 'at rest'"),
        (np.where(GOOD, "", "ta\u0302che"), "x != t\u00e2che"),
        (np.where(GOOD, 0.1, 0.9), "x < 0.5"),
    ],
)
def test_a_column_is_a_mask_and_no_node(column, mask, tmp_path):
    FRAME.assign(x=column).to_csv(tmp_path / "x.csv", index=False)
    for data in (FRAME.assign(x=column), tmp_path / "x.csv"):
        samples = opened(data, mask=mask)
        assert (samples.nodes, samples.was_cut, samples.warnings) == (list("abc"), True, [])
        assert "is true: 450 of 600, in 2 stretches" in samples.notes[0]
        assert_holds(samples, GOOD)


FILES = {
    "lines.txt": lambda path: np.savetxt(path, GOOD),
    "row.txt": lambda path: np.savetxt(path, GOOD[None], "%d"),
    "series.csv": lambda path: pd.Series(GOOD).to_csv(path),
    "words.csv": lambda path: pd.Series(GOOD).to_csv(path, index=False),
    "table.csv": lambda path: pd.DataFrame({"t": ROWS / 2, "ok": GOOD * 1, "fd": 0.5}).to_csv(path, index=False),
    "sheet.xlsx": lambda path: pd.DataFrame({"bad": ~GOOD, "mask": GOOD}).to_excel(path),
    "mask.npy": lambda path: np.save(path, GOOD),
    "mask.mat": lambda path: scipy.io.savemat(path, {"keep": GOOD, "fs": 2}),
}


@pytest.mark.parametrize("name", FILES)
def test_a_file_is_a_mask(name, tmp_path):
    FILES[name](tmp_path / name)
    assert_holds(opened(VALUES, mask=tmp_path / name), GOOD)


def test_a_file_that_lacks_a_value_is_refused(tmp_path):
    (tmp_path / "mask.txt").write_text("keep\nNaN\n" + "1\n" * 600)
    with pytest.raises(LagnetError, match="line 2: 'NaN' is neither true nor false"):
        opened(VALUES, mask=tmp_path / "mask.txt")


def test_values_are_a_mask_in_every_layout():
    for mask in (GOOD, GOOD.tolist(), pd.Series(GOOD, dtype="boolean"), GOOD[:, None] * 1.0):
        assert_holds(opened(VALUES, mask=mask), GOOD)
    assert_holds(opened(VALUES.T, mask=GOOD, layout="nodes_by_samples"), GOOD)
    table = FRAME.assign(trial=ROWS // 100)
    for mask in (GOOD, GOOD.reshape(6, 100), list(GOOD.reshape(6, 100)), GOOD.reshape(6, 100).T):
        for data, options in ((list(TRIALS), {}), (TRIALS, {"trial": 0}), (table, {})):
            assert_holds(opened(data, mask=mask, **options), GOOD)
    long = FRAME.assign(time=ROWS, ok=GOOD).melt(["time", "ok"], var_name="site")
    for mask in ("ok", long.ok, GOOD, long.ok | (long.site != "b")):
        assert_holds(opened(long if isinstance(mask, str) else long.drop(columns="ok"), mask=mask), GOOD)


def test_a_square_mask_lies_as_the_data_do():
    used = np.arange(10) >= np.arange(10)[:, None] // 2
    trials = VALUES[:100].reshape(10, 10, 3)
    assert_holds(opened(trials, trial=0, mask=used), used.ravel(), VALUES[:100])
    assert_holds(opened(trials.transpose(1, 2, 0), trial=2, mask=used.T), used.ravel(), VALUES[:100])


def test_trials_that_still_line_up_were_not_cut():
    table = FRAME.assign(trial=ROWS // 100, time=ROWS % 100)
    for mask, used in (
        (ROWS[:100] >= 20, ROWS % 100 >= 20),
        ("time >= 20", ROWS % 100 >= 20),
        ([1, 0, 1, 1, 1, 1], ROWS // 100 != 1),
        ("trial != 1", ROWS // 100 != 1),
    ):
        samples = opened(table, mask=mask)
        assert (samples.was_cut, samples.dt) == (False, 1)
        assert_holds(samples, used)


def test_the_mask_counts_rows_as_they_are_written(tmp_path):
    table = FRAME.assign(time=ROWS)
    assert_holds(opened(table[::-1], mask=GOOD[::-1]), GOOD)
    holed = opened(table.drop([10, 11]), mask=np.delete(GOOD, [10, 11]))
    assert (holed.starts, [trial.shape[0] for trial in holed.trials]) == ([0, 250], [100, 350])
    blank = FRAME.mask(pd.Series((ROWS >= 10) & (ROWS < 15)), axis=0)
    blank.to_csv(tmp_path / "x.csv", index=False)
    assert_holds(opened(tmp_path / "x.csv", mask=GOOD), GOOD, blank.to_numpy())


def test_a_channel_of_a_recording_is_a_mask():
    info = mne.create_info([*"abc", "valid"], 100, ["eeg"] * 3 + ["misc"])
    raw = mne.io.RawArray(np.c_[VALUES, GOOD].T, info, verbose="error")
    assert_holds(opened(raw, mask="valid"), GOOD)
    with pytest.raises(LagnetError, match="Did you mean 'valid'"):
        opened(raw, mask="vaild")


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["even", "uneven", "held", "blank"])
def test_what_is_left_out_changes_nothing(kind, seed):
    random = np.random.default_rng(seed)
    used = np.repeat(random.random(60) < 0.8, 10) & (random.random(600) < 0.98)
    values, times = VALUES.copy(), np.cumsum(random.uniform(0.3, 1.7, 600)) if kind == "uneven" else ROWS
    if kind == "held":
        values[:, 0] = np.repeat(values[::3, 0], 3)
    if kind == "blank":
        values[ROWS % 3 > 0, 0] = np.nan
    clean, spoilt = (
        opened(pd.DataFrame(np.where(used[:, None], values, fill)).assign(time=times), mask=used)
        for fill in (values, 1e9 * random.normal(size=values.shape))
    )
    assert clean.dt == spoilt.dt == 1
    assert clean.starts == spoilt.starts
    for ours, theirs in zip(clean.trials, spoilt.trials, strict=True):
        np.testing.assert_array_equal(ours[:], theirs[:])
    for start, trial in zip(clean.starts, clean.trials, strict=True):  # no trial spans a row that is left out
        first = times[0] + clean.dt * start
        assert used[(times > first + clean.dt) & (times < first + clean.dt * (trial.shape[0] - 1))].all()


def test_lone_samples_are_left_out():
    samples = opened(VALUES, mask=GOOD | (ROWS == 150))
    assert "no neighbour: 1." in samples.notes[0]
    assert_holds(samples, GOOD)


def test_an_artefact_under_the_mask_leaves_the_result_as_it_was():
    values = VALUES.copy()
    values[2:, 1] += 0.8 * values[:-2, 0]
    clean, spoilt = (
        lagnet.infer(np.where(GOOD[:, None], values, fill), method="lagged", read={"mask": GOOD})
        for fill in (values, 1e9)
    )
    np.testing.assert_array_equal(clean.weights, spoilt.weights)
    assert clean.delays[0, 1] == pytest.approx(2, abs=0.3)


@pytest.mark.parametrize(
    ("mask", "message"),
    [
        (GOOD[:-1], "599 values, but there are 600 rows"),
        ([GOOD, GOOD], "2 rows or parts"),
        (np.ones((600, 4), bool), "whatever the node"),
        ([3, 5, 9], "holds 3, which is neither true nor false"),
        (pd.Series([True, None] * 300, dtype="boolean"), "neither true nor false"),
        (ROWS < 0, "leaves no sample"),
        (ROWS % 2, "No two samples in a row"),
        ("stat == rest", "Did you mean 'state'"),
        ("state == rset", "Did you mean 'rest'"),
        ("state", "holds labels: 'rest', 'task'"),
        ("a", "Compare it with a number"),
        ("a > 0 and b > 0", "compared with one number"),
        ("absent.csv", "absent.csv"),
        (True, "takes a column, a file"),
    ],
)
def test_a_bad_mask_is_refused(mask, message):
    with pytest.raises(LagnetError, match=message):
        opened(FRAME.assign(state=np.where(GOOD, "rest", "task")), mask=mask)
