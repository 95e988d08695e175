"""Tell a source's format, by its content where that is marked, and read it as tables."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from lagnet.errors import LagnetError, require
from lagnet.reading.decoding import existing, open_bytes, suffix
from lagnet.reading.formats.biosignals import mne_tables, read_biosignals
from lagnet.reading.formats.containers import array_tables, container_tables
from lagnet.reading.formats.frames import read_frame, read_parquet
from lagnet.reading.formats.hdf5 import read_hdf5
from lagnet.reading.formats.matlab import read_mat
from lagnet.reading.formats.npy import read_npy, read_npz
from lagnet.reading.options import ReadOptions
from lagnet.reading.rows import text_rows
from lagnet.reading.spreadsheets import sheet_rows
from lagnet.reading.table import Table
from lagnet.reading.text_tables import read_rows
from lagnet.recording import Recording

_MARKS = {b"\x93NUMPY": ".npy", b"PAR1": ".parquet", b"\x89HDF": ".h5", b"MATLAB 7.3": ".h5", b"MATLAB 5.0": ".mat"}
_REFUSED = {
    ".xls": "Save it as xlsx or CSV",
    ".ods": "Save it as xlsx or CSV",
    ".zip": "Unpack it first",
    ".json": "Load it with pandas and pass the DataFrame",
    ".pkl": "Unpickling can run code, so save it as .npy or Parquet",
    ".pickle": "Unpickling can run code, so save it as .npy or Parquet",
}


def read_tables(data: Any, options: ReadOptions) -> list[Table]:
    if isinstance(data, str | os.PathLike):
        return _from_file(existing(Path(data)), options)
    if isinstance(data, Recording):
        return [Table("the recording", data.values, list(data.nodes), dt=data.dt, oriented=True, only_nodes=True)]
    if hasattr(data, "ch_names") and hasattr(data, "get_data"):
        return mne_tables(data, "the MNE recording")
    if isinstance(data, Mapping):
        return container_tables(
            {str(key): np.asarray(value) for key, value in data.items()}, "the mapping", options, []
        )
    if hasattr(data, "columns"):
        return [read_frame(data if hasattr(data, "iloc") else data.to_pandas(), options)]
    try:
        array = np.ma.filled(data.astype(float), np.nan) if np.ma.isMaskedArray(data) else np.asarray(data)
    except ValueError as error:
        raise LagnetError("The rows of the data differ in length.") from error
    require(array.ndim, f"The data must be an array, a DataFrame, a recording or a path, not {type(data).__name__}.")
    return array_tables(array, "the array", options)


def _from_file(path: Path, options: ReadOptions) -> list[Table]:
    with open_bytes(path) as stream:
        start = stream.read(16)
    kind = next((kind for mark, kind in _MARKS.items() if start.startswith(mark)), suffix(path))
    require(kind not in _REFUSED, f"lagnet does not read {kind} files such as {path.name}. {_REFUSED.get(kind)}.")
    warnings: list[str] = []
    match kind:
        case ".npz":
            return container_tables(read_npz(path, warnings), path.name, options, warnings)
        case ".mat":
            return container_tables(read_mat(path), path.name, options, warnings)
        case ".h5" | ".hdf5" | ".hdf":
            return container_tables(read_hdf5(path), path.name, options, warnings)
        case ".xlsx" | ".xlsm":
            return [read_rows(sheet_rows(path, options.array, "Choose one with data.array=NAME."), options, warnings)]
    require(options.array is None, f"data.array chooses among the arrays or sheets of a file, but {path.name} has one.")
    match kind:
        case ".npy":
            return array_tables(read_npy(path), path.name, options)
        case ".parquet" | ".pq":
            return [read_parquet(path, options)]
        case ".edf" | ".bdf" | ".fif":
            return read_biosignals(path)
    return [read_rows(text_rows(path, options.encoding, options.separator, warnings), options, warnings)]
