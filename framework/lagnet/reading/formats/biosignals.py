"""EDF, BDF and FIF files, through MNE."""

from pathlib import Path
from typing import Any

from lagnet import extras
from lagnet.arrays import Array
from lagnet.errors import some
from lagnet.reading.decoding import library_errors
from lagnet.reading.table import Table

_FORMAT = "a recording that MNE reads"


class _Raw:
    """Stretches that are annotated as bad read as missing."""

    def __init__(self, raw: Any, picks: list[int], name: str) -> None:
        self._raw, self._picks, self._name = raw, picks, name
        self.shape: tuple[int, ...] = (int(raw.n_times), len(picks))

    def __getitem__(self, rows: slice, /) -> Array:
        start, stop, _ = rows.indices(self.shape[0])
        with library_errors(Path(self._name), _FORMAT):
            return self._raw.get_data(self._picks, int(start), int(stop), "NaN", verbose="error").T


def read_biosignals(path: Path) -> list[Table]:
    mne = extras.optional("mne", "mne", "Reading EDF and FIF")
    with library_errors(path, _FORMAT):
        reader = mne.read_epochs if "epo.fif" in path.name else mne.io.read_raw
        return mne_tables(reader(path, verbose="error"), path.name)


def mne_tables(recording: Any, name: str) -> list[Table]:
    """From MNE's Raw, or its Epochs, which are trials."""
    names, bad = recording.ch_names, set(recording.info["bads"])
    picks = [i for i, kind in enumerate(recording.get_channel_types()) if kind != "stim" and names[i] not in bad]
    if hasattr(recording, "events"):
        parts = [epoch.T for epoch in recording.get_data(picks, verbose="error")]
    else:
        parts = [_Raw(recording, picks, name)]
    dropped = [each for index, each in enumerate(names) if index not in picks]
    notes = [f"Left out of {name}, as triggers or marked bad: {some(dropped)}."] if dropped else []
    clock: dict[str, Any] = {"dt": 1 / float(recording.info["sfreq"]), "clock_name": "the sampling rate"}
    return [Table(name, part, [names[i] for i in picks], oriented=True, notes=list(notes), **clock) for part in parts]
