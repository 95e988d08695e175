"""Deal out a mask that comes beside the recording, as values or in files, to the rows of its tables."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from lagnet.arrays import Array
from lagnet.errors import LagnetError, require
from lagnet.reading.options import ReadOptions
from lagnet.reading.selection.conditions import check_label, unknown_column
from lagnet.reading.selection.mask_files import read_mask
from lagnet.reading.table import Table

_MEANING = "A mask has 1 or true for each sample to use, and 0 or false for the others."


def apply_mask(tables: list[Table], trials: list[int], options: ReadOptions) -> None:
    """Set each table's `used`, unless its own column did. `trials` has the rows of every trial that they state."""
    mask, lacking = options.mask, [table for table in tables if table.used is None]
    if not lacking:
        check_label(tables, mask)
        return
    if isinstance(mask, str) and (len(lacking) < len(tables) or not _is_file(mask)):
        raise unknown_column(lacking[0], mask)
    parts = _parts(mask, options, tables[0].warnings)
    if isinstance(parts, np.ndarray) and _trials_come_last(parts, trials, options):
        parts = parts.T
    for table, used in zip(tables, _dealt(list(parts), tables, trials), strict=True):
        table.use(used)


def _is_file(mask: str) -> bool:
    """Or is meant for one."""
    path = Path(mask)
    # Path's own test raises on text that is too long for a name.
    exists = os.path.lexists(mask)
    return exists or (not set(mask) & set("<=>") and (len(path.parts) > 1 or path.suffix[1:2].isalpha()))


def _parts(mask: Any, options: ReadOptions, warnings: list[str]) -> list[Array] | Array:
    """One vector, or one for each trial or file."""
    if isinstance(mask, str | os.PathLike):
        mask = read_mask(os.fspath(mask), options.encoding, warnings)
    elif isinstance(mask, list | tuple) and mask and (isinstance(mask[0], str | os.PathLike) or np.iterable(mask[0])):
        return [part for each in mask for part in _parts(each, options, warnings)]
    values = _truths(mask)
    require(
        values.ndim <= 2,
        f"data.mask has the shape {values.shape}, but takes one value for each sample, whatever the node.",
    )
    return np.atleast_2d(values)


def _truths(mask: Any) -> Array:
    try:
        values = np.squeeze(np.asarray(mask))
        values = values.astype(float) if values.dtype.kind == "O" else values
    except (TypeError, ValueError):
        raise LagnetError(f"data.mask holds values that are neither true nor false. {_MEANING}") from None
    if values.dtype.kind != "b" and len(others := values[~np.isin(values, (0, 1))]):
        raise LagnetError(f"data.mask holds {others[0]}, which is neither true nor false. {_MEANING}")
    return values.astype(bool, copy=False)


def _trials_come_last(mask: Array, trials: list[int], options: ReadOptions) -> bool:
    """A square mask lies as the data do."""
    if len(mask) == 1 or trials != [len(mask)] * mask.shape[1]:
        return False
    after_samples = options.trial == 2 or (options.trial == 1 and options.layout != "nodes_by_samples")
    return len(mask) != mask.shape[1] or after_samples


def _dealt(parts: list[Array], tables: list[Table], trials: list[int]) -> list[Array]:
    rows, written = [table.values.shape[0] for table in tables], [table.written_rows for table in tables]
    sizes, whole = [len(part) for part in parts], np.concatenate(parts)
    if len(parts) > 1 and sizes not in (written, rows, trials):
        raise _misfit(sizes, trials if len(sizes) == len(trials) else written, len(trials))
    if len(whole) not in (sum(written), sum(rows)):
        if set(trials) == {len(whole)} or set(written) == {len(whole)}:  # the same samples of every trial
            whole = np.tile(whole, len(trials) if set(trials) == {len(whole)} else len(tables))
        elif len(whole) == len(trials) > 1:  # whole trials
            whole = np.repeat(whole, trials)
        else:
            where = tables[0].name if len(tables) == 1 else "the data"
            several = f" in {len(trials):,} trials" * (len(trials) > 1)
            raise LagnetError(
                f"data.mask has {len(whole):,} values, but there are {sum(written):,} rows in {where}{several}. "
                "Give one value for each."
            )
    return np.split(whole, np.cumsum(written if len(whole) == sum(written) else rows)[:-1])


def _misfit(sizes: list[int], wanted: list[int], trials: int) -> LagnetError:
    if len(sizes) != len(wanted):
        return LagnetError(
            f"data.mask has {len(sizes):,} rows or parts, the first of {sizes[0]:,} values, but the data have "
            f"{trials:,} trial{'s' * (trials > 1)}. A mask has one value for each sample, whatever the node."
        )
    index = next(index for index, size in enumerate(sizes) if size != wanted[index])
    return LagnetError(
        f"Part {index + 1} of data.mask has {sizes[index]:,} values, but its trial has {wanted[index]:,} rows."
    )
