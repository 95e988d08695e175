"""HDF5 files, MATLAB's version 7.3 among them. Large arrays stay on disk."""

from pathlib import Path
from typing import Any

import numpy as np

from lagnet import limits
from lagnet.arrays import Array
from lagnet.reading.decoding import library_errors

_FORMAT = "an HDF5 file"


class Dataset:
    """MATLAB stores an array with its axes reversed; `reverse` undoes that."""

    def __init__(self, path: Path, dataset: Any, reverse: bool) -> None:
        self._path, self._dataset, self._reverse = path, dataset, reverse
        self.shape: tuple[int, ...] = dataset.shape[::-1] if reverse else dataset.shape
        self.dtype = dataset.dtype

    def __getitem__(self, key: Any, /) -> Array:
        key = key if isinstance(key, tuple) else (key,)
        key += (slice(None),) * (len(self.shape) - len(key))
        with library_errors(self._path, _FORMAT):
            return np.asarray(self._dataset[key[::-1]].T if self._reverse else self._dataset[key])

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        limits.check_memory(self._dataset.nbytes / 8, f"Loading {self._dataset.name}", "Save samples × nodes")
        return np.asarray(self[()], dtype=dtype)


def read_hdf5(path: Path) -> dict[str, Any]:
    """Datasets by their paths, and attributes as `path/attribute`. The file closes with its last dataset."""
    import h5py

    found: dict[str, Any] = {}

    def visit(name: str, item: Any) -> None:
        if name.startswith("#"):  # where MATLAB keeps the content of cells
            return
        if isinstance(item, h5py.Dataset) and item.shape is not None:
            found[name] = _content(path, item)
        for key in item.attrs:
            if not key.startswith("MATLAB_") and item.attrs.get_id(key).dtype.kind in "fiuSO":
                found[f"{name}/{key}".lstrip("/")] = item.attrs[key]

    with library_errors(path, _FORMAT):
        file = h5py.File(path, "r", rdcc_nbytes=32 << 20)
        visit("", file)
        file.visititems(visit)
    return found


def _content(path: Path, dataset: Any) -> Any:
    kind = dataset.attrs.get("MATLAB_class")
    kind = kind.decode() if isinstance(kind, bytes) else kind
    if kind == "cell" and dataset.dtype.hasobject and dataset.size <= limits.MAX_NODES:
        members = (dataset.file[reference] for reference in dataset[()].flat)
        return [_content(path, each) for each in members if hasattr(each, "dtype") and not each.dtype.hasobject]
    if kind == "char" and dataset.size < 10**6:
        rows = ["".join(map(chr, row)) for row in np.atleast_2d(dataset[()].T)]
        return rows[0] if len(rows) == 1 else rows
    return Dataset(path, dataset, kind is not None)
