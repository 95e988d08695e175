"""Every way of saving one recording gives the clean file's result."""

import gzip
import io

import h5py
import mne
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io

import lagnet

NAMES = ["Fp1", "côté gauche", "T", "x", "n 5", "Ü6"]
VALUES = lagnet.simulate(nx.lollipop_graph(3, 3), tau=0.2, strength=0.5, duration=300).values.round(5)
TIMES = np.arange(len(VALUES)) / 10
FRAME = pd.DataFrame(VALUES, columns=NAMES)
TIMED = pd.concat([pd.Series(TIMES, name="time"), FRAME], axis=1)
DATES = pd.date_range("2024-01-01 23:58", periods=len(VALUES), freq="100ms")
LONG = TIMED.melt("time", var_name="node")
CSV = TIMED.to_csv(index=False)
HEAD, _, BODY = CSV.partition("\n")


class Quick:
    """Stands in for auto, whose fit takes far longer than any reading. Its answer depends on every sample's place."""

    def score(self, moments, given):
        covariances = moments.lagged(3, centred=True)
        return lagnet.Evidence(scores=np.linalg.pinv(covariances[0], 1e-9) @ covariances[3], directed=True)

    def select(self, evidence):
        return evidence.scores > np.median(evidence.scores)

    def estimate(self, moments, evidence, adjacency, given):
        return lagnet.DelayEstimate(tau=moments.dt * np.abs(evidence.scores).sum())


def infer(data, dt=None, read=None):
    return lagnet.infer(data, dt, read=read, method=Quick(), threshold=Quick(), estimator=Quick())


@pytest.fixture(scope="module")
def clean():
    result = infer(VALUES, 0.1)
    assert result.tau > 0
    assert result.tau != pytest.approx(infer(VALUES[::-1], 0.1).tau, rel=1e-4)
    return result


def saved(values, **options):
    np.savetxt(stream := io.StringIO(), values, **options)
    return stream.getvalue()


def with_time(column, name="time", **options):
    return TIMED.assign(time=column).rename(columns={"time": name}).to_csv(index=False, **options)


def hdf5(path, **arrays):
    with h5py.File(path, "w") as file:
        for name, array in arrays.items():
            file[f"run/{name}"] = array
        file["run"].attrs["sampling_rate"] = 10


def matlab_73(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in {"x": VALUES.T, "dt": [[0.1]]}.items():
            file.create_dataset(name, data=array, compression="gzip").attrs["MATLAB_class"] = np.bytes_("double")
        cells = [
            file.create_dataset(f"#refs#/{i}", data=[[ord(c)] for c in n], dtype="u2") for i, n in enumerate(NAMES)
        ]
        for cell in cells:
            cell.attrs["MATLAB_class"] = np.bytes_("char")
        file.create_dataset("labels", data=[[cell.ref] for cell in cells], dtype=h5py.ref_dtype)
        file["labels"].attrs["MATLAB_class"] = np.bytes_("cell")
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file")


def raw(names=NAMES):
    info = mne.create_info([*names, "STI"], 10, ["eeg"] * 6 + ["stim"])
    return mne.io.RawArray(np.r_[VALUES.T * 1e-5, [TIMES % 7 == 0]], info, verbose="error")


def two_sheets(path):
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"note": ["nothing"]}).to_excel(book, sheet_name="notes")
        TIMED.to_excel(book, sheet_name="data", index=False, startrow=3, startcol=2)


# Name: the text, the bytes, or a function that writes the file. All of these hold dt and the names.
COMPLETE = {
    "plain.csv": CSV,
    "données (1).csv": CSV,
    "tabs.tsv": TIMED.to_csv(sep="\t", index=False),
    "packed.csv.gz": gzip.compress(CSV.encode()),
    "quoted names.txt": TIMED.to_csv(sep=" ", index=False),
    "bom.csv": CSV.encode("utf-8-sig"),
    "utf16.txt": TIMED.to_csv(sep="\t", index=False).encode("utf-16"),
    "utf16 unmarked.csv": CSV.encode("utf-16-be"),
    "cp1252.csv": CSV.encode("cp1252"),
    "cr.csv": CSV.replace("\n", "\r"),
    "crlf.csv": CSV.replace("\n", "\r\n"),
    "semicolons.csv": TIMED.to_csv(sep=";", decimal=",", index=False),
    "quoted commas.csv": TIMED.to_csv(decimal=",", index=False),
    "title.csv": f"Run 7, second try\nGain:,2\n\n{CSV}",
    "padded title.csv": f"Run 7,,,,,,\n,,,,,,\n{CSV},,,,,,\n",
    "comments.csv": "# by hand\n" + CSV.replace("\n1.0,", "\n# a remark\n\n,,,,,,\n1.0,"),
    "units.csv": f"{HEAD}\ns,mV,mV,mV,mV,mV,mV\n{BODY}",
    "footer.csv": f"{CSV}End of the recording\n",
    "cut short.csv": f"{CSV}300.0,0.12",
    "trailing.csv": CSV.replace("\n", ",\n"),
    "trailing in rows.csv": f"{HEAD}\n" + BODY.replace("\n", ",\n"),
    "pandas index.csv": TIMED.to_csv(),
    "pandas index twice.csv": pd.read_csv(io.StringIO(TIMED.to_csv())).to_csv(),
    "time as index.csv": FRAME.set_index(TIMES).to_csv(),
    "r.txt": TIMED.set_index(TIMED.index + 1).to_csv(sep=" ", index_label=False, quoting=2),
    "time last.csv": TIMED[[*NAMES, "time"]].to_csv(index=False),
    "time with unit.csv": with_time(TIMES + 17, "Time (s)"),
    "time in any language.csv": with_time(TIMES, "时间"),
    "unix time.csv": with_time(TIMES + 1.7e9, "timestamp"),
    "single precision.csv": with_time(TIMES.astype("f4").astype(float), "t"),
    "dates.csv": with_time(DATES),
    "zoned dates.csv": with_time(DATES.tz_localize("Europe/Paris"), "when"),
    "day first.csv": with_time(DATES.strftime("%d.%m.%Y %H:%M:%S,%f"), sep=";"),
    "month first.csv": with_time(DATES.strftime("%m/%d/%Y %I:%M:%S.%f %p")),
    "clock past midnight.csv": with_time(DATES.strftime("%H:%M:%S.%f")),
    "date and clock.csv": TIMED.assign(time=DATES.date, clock=DATES.time).to_csv(index=False),
    "newest first.csv": TIMED[::-1].to_csv(index=False),
    "remarks and markers.csv": TIMED.assign(state="awake", event=(TIMES % 9 == 0) * 1).to_csv(index=False),
    "long.csv": LONG.to_csv(index=False),
    "long by time.csv": LONG.sort_values("time", kind="stable")[["node", "value", "time"]].to_csv(),
    "long unnamed.csv": LONG.to_csv(index=False, header=False),
    "long dates.csv": LONG.assign(time=np.tile(DATES, 6)).to_csv(index=False),
    "nodes in rows.csv": FRAME.set_index(TIMES).T.to_csv(),
    "book.xlsx": lambda path: TIMED.to_excel(path, index=False),
    "dates.xlsx": lambda path: FRAME.set_index(DATES).to_excel(path),
    "table.parquet": lambda path: TIMED.to_parquet(path),
    "dates.parquet": lambda path: FRAME.set_index(DATES).to_parquet(path),
    "long.parquet": lambda path: LONG.astype({"node": "category"}).to_parquet(path),
    "records.npy": lambda path: np.save(path, np.rec.fromarrays(TIMED.to_numpy().T, names=list(TIMED))),
    "named.npz": lambda path: np.savez_compressed(path, x=VALUES, dt=0.1, nodes=NAMES),
    "turned.npz": lambda path: np.savez(path, x=VALUES.T, t=TIMES, names=NAMES),
    "vectors.npz": lambda path: np.savez(path, **TIMED),
    "old.mat": lambda path: scipy.io.savemat(path, {"s": {"x": VALUES.T, "fs": 10, "label": np.array(NAMES, object)}}),
    "new.mat": matlab_73,
    "groups.h5": lambda path: hdf5(path, x=VALUES, channels=[name.encode() for name in NAMES]),
}
# Name: content, read options, and the nodes' names.
NUMBERS, DIGITS = list(range(6)), list("012345")
PARTIAL = {
    "no header.csv": (FRAME.to_csv(index=False, header=False), {}, NUMBERS),
    "no header with time.csv": (BODY, {}, NUMBERS),
    "node numbers.csv": (pd.DataFrame(VALUES).to_csv(index=False), {}, DIGITS),
    "node numbers and index.csv": (pd.DataFrame(VALUES).to_csv(), {}, DIGITS),
    "node numbers and time.csv": (f"t,0,1,2,3,4,5\n{BODY}", {}, DIGITS),
    "long numbered.csv": (LONG.assign(node=np.repeat(range(6), len(TIMES))).to_csv(index=False), {}, DIGITS),
    "savetxt.txt": (saved(VALUES, fmt="%12.5f", header="a b c d e f"), {}, list("abcdef")),
    "empty rows.csv": (FRAME[:9].to_csv(index=False) + ",,,,,\n\n" + saved(VALUES[9:], delimiter=","), {}, NAMES),
    "turned.txt": (saved(VALUES.T), {"layout": "nodes_by_samples"}, NUMBERS),
    "turned and named.csv": (FRAME.T.to_csv(), {}, NAMES),
    "cyrillic.csv": (CSV.replace(HEAD, "t,а,б,в,г,д,е").encode("cp1251"), {"encoding": "cp1251"}, list("абвгде")),
    "chosen.csv": (TIMED.assign(other=TIMES % 3).to_csv(index=False), {"columns": NAMES}, NAMES),
    "excluded.csv": (TIMED.assign(eog1=TIMES % 3, eog2=1).to_csv(index=False), {"exclude": "eog*"}, NAMES),
    "two sheets.xlsx": (two_sheets, {"array": "data"}, NAMES),
    "eeg_raw.fif": (lambda path: raw(list("abcdef")).save(path, fmt="double", verbose="error"), {}, list("abcdef")),
    "plain.npy": (lambda path: np.save(path, VALUES), {}, NUMBERS),
    "fortran.npy": (lambda path: np.save(path, np.asfortranarray(VALUES, ">f8")), {}, NUMBERS),
    "turned.npy": (lambda path: np.save(path, VALUES.T.copy()), {"layout": "nodes_by_samples"}, NUMBERS),
    "several.npz": (lambda path: np.savez(path, x=VALUES, y=VALUES[::-1]), {"array": "x"}, NUMBERS),
    "several.mat": (lambda path: scipy.io.savemat(path, {"x": VALUES, "A": np.eye(6)}), {"array": "x"}, NUMBERS),
    "several.h5": (lambda path: hdf5(path, x=VALUES, y=VALUES[::-1]), {"array": "/run/x"}, NUMBERS),
}


def written(folder, name, content):
    path = folder / name
    if callable(content):
        content(path)
    else:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def assert_same(result, clean, nodes, tolerance=1e-6):
    assert (result.nodes, result.dt, result.data["samples"]) == (nodes, 0.1, len(VALUES))
    np.testing.assert_array_equal(result.adjacency, clean.adjacency)
    np.testing.assert_allclose(result.scores, clean.scores, atol=100 * tolerance)
    assert result.tau == pytest.approx(clean.tau, rel=10 * tolerance)


@pytest.mark.parametrize("name", COMPLETE)
def test_a_file_that_holds_times_and_names(name, tmp_path, clean):
    assert_same(infer(written(tmp_path, name, COMPLETE[name])), clean, NAMES)


@pytest.mark.parametrize("name", PARTIAL)
def test_a_file_that_needs_dt_or_an_option(name, tmp_path, clean):
    content, options, nodes = PARTIAL[name]
    assert_same(infer(written(tmp_path, name, content), 0.1, read=options), clean, nodes)


def test_the_default_method_gives_a_file_its_arrays_answer(tmp_path):
    expected = lagnet.infer(VALUES, 0.1)
    assert expected.graph.number_of_edges() == 6
    assert_same(lagnet.infer(written(tmp_path, "plain.csv", CSV)), expected, NAMES)


def test_edf_is_read_to_its_sixteen_bits(tmp_path, clean):
    mne.export.export_raw(tmp_path / "eeg.edf", raw(list("abcdef")).pick("eeg"), verbose="error")
    assert_same(infer(tmp_path / "eeg.edf"), clean, list("abcdef"), 1e-3)


@pytest.mark.parametrize(
    "data",
    [
        TIMED,
        LONG,
        LONG.set_index(["time", "node"]),
        FRAME.set_index(DATES),
        FRAME.set_index(DATES - DATES[0]),
        TIMED.astype("Float64"),
        TIMED.astype(str),
        {name: column.to_numpy() for name, column in TIMED.items()},
        raw(),
    ],
)
def test_objects_in_memory(data, clean):
    assert_same(infer(data), clean, NAMES)


@pytest.mark.parametrize("data", [VALUES.tolist(), list(VALUES), VALUES[None], TIMED.to_numpy(), np.ma.array(VALUES)])
def test_arrays_in_memory(data, clean):
    assert_same(infer(data, 0.1), clean, NUMBERS)


def test_every_way_to_give_trials_agrees(tmp_path):
    parts, restarted = np.split(VALUES, 3), TIMED.assign(time=np.tile(TIMES[:1000], 3))
    trial = np.repeat([1, 2, 3], 1000)
    pieces = [restarted[trial == number] for number in (1, 2, 3)]
    cells = np.empty(3, object)
    cells[:] = parts
    scipy.io.savemat(tmp_path / "cells.mat", {"trial": cells})
    shuffled = [pieces[0], pieces[1].iloc[:, ::-1], pieces[2]]
    ways = [
        (restarted, {}),
        (FRAME.assign(trial=trial), {}),
        (FRAME.assign(mouse=np.repeat(list("abc"), 1000)), {"trial": "mouse"}),
        (restarted.assign(trial=trial).melt(["trial", "time"]), {}),
        (TIMED.assign(time=TIMES + 1000.03 * trial), {}),
        (np.stack(parts, axis=2), {"trial": 2}),
        (tmp_path / "cells.mat", {}),
        ([written(tmp_path, f"{i}.csv", part.to_csv(index=False)) for i, part in enumerate(shuffled)], {}),
        (written(tmp_path, "joined.csv", "".join(part[NAMES].to_csv(index=False) for part in pieces)), {}),
    ]
    expected = infer(parts, 0.1)
    for data, options in ways:
        result = infer(data, 0.1, read=options)
        assert result.data["trials"] == 3
        np.testing.assert_allclose(result.scores, expected.scores, atol=1e-4)


@pytest.mark.parametrize("share", [0.001, 0.05])
def test_holes_in_time_are_missing_rows(share, tmp_path):
    gone = np.random.default_rng(0).random(len(VALUES)) < share
    gone[1200:1400] = True
    expected = infer(np.where(gone[:, None], np.nan, VALUES), 0.1)
    for data in (TIMED[~gone], FRAME[~gone], written(tmp_path, "holes.csv", LONG[~np.tile(gone, 6)].to_csv())):
        np.testing.assert_allclose(infer(data, 0.1).scores, expected.scores, atol=1e-4)


@pytest.mark.parametrize(
    ("mark", "options"), [("", {}), ("NA", {}), ("-999", {"missing": -999}), ("err", {"missing": "err"})]
)
def test_every_way_to_mark_a_missing_value_agrees(mark, options, tmp_path):
    holed = FRAME.mask(np.random.default_rng(0).random(VALUES.shape) < 0.03)
    holed.iloc[50] = np.nan
    result = infer(written(tmp_path, "holed.csv", holed.to_csv(index=False, na_rep=mark)), 0.1, read=options)
    np.testing.assert_allclose(result.scores, infer(holed.to_numpy(), 0.1).scores, atol=1e-4)


def test_the_summary_and_the_report_say_what_was_read(cli, tmp_path):
    written(tmp_path, "données (1).csv", TIMED.assign(flat=0, state="awake").to_csv(index=False))
    _, out, _ = cli("infer", "données (1).csv", "--out", "run")
    page = (tmp_path / "run/report.html").read_text(encoding="utf-8").replace("&#39;", "'")
    for words in ("7 nodes (1 dropped), 3,000 samples, dt = 0.1 (from the column 'time')", "'flat'", "'state'"):
        assert words in out
        assert words in page
