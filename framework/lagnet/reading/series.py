"""Turn whatever a user passes as data into samples."""

import math
import numbers
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from lagnet.errors import require, some
from lagnet.reading.formats import read_tables
from lagnet.reading.interpretation import SAME_DT, interpret
from lagnet.reading.options import ReadOptions
from lagnet.samples import Samples
from lagnet.views import Columns

_MOST_REMARKS = 12


def open_samples(data: Any, options: ReadOptions, keep: Iterable[Hashable] = ()) -> Samples:
    """A list holds separate trials, unless it is a list of rows.

    The channels that `keep` names are nodes, whatever they look like. Names that the data lack are ignored.
    """
    options = options.changed(keep=tuple(map(str, keep)))
    items = list(data) if isinstance(data, list | tuple) and not _is_rows(data) else [data]
    require(items, "There is no data: the list is empty.")
    parts: list[tuple[str, Samples]] = []
    for table in (table for item in items for table in read_tables(item, options)):
        parts.append((table.name, interpret(table, options, parts[0][1].dt if parts else None)))
    (first, whole), *others = parts
    for number, (name, part) in enumerate(others, 2):
        _join(whole, part, f"Trial {number} ({name})", first)
    whole.notes, whole.warnings = (list(dict.fromkeys(each))[:_MOST_REMARKS] for each in (whole.notes, whole.warnings))
    return whole


def _is_rows(data: Any) -> bool:
    first = data[0] if len(data) else None
    if isinstance(first, list | tuple):
        return bool(first) and (first[0] is None or isinstance(first[0], numbers.Number))
    return isinstance(first, numbers.Number) or getattr(first, "ndim", None) == 1


def _join(whole: Samples, part: Samples, label: str, first: str) -> None:
    ours, theirs = ({str(node): index for index, node in enumerate(each.nodes)} for each in (whole, part))
    require(
        ours.keys() == theirs.keys(),
        f"{label} does not have the nodes of the first ({first}): see {some(sorted(ours.keys() ^ theirs.keys()))}. "
        "Choose common ones with data.columns.",
    )
    if whole.dt and part.dt:
        require(
            math.isclose(whole.dt, part.dt, rel_tol=SAME_DT),
            f"{label} has dt = {part.dt:g}, but the first has {whole.dt:g}.",
        )
    elif part.dt:
        whole.dt, whole.dt_source, whole.time_unit = part.dt, part.dt_source, part.time_unit
    order = np.array([theirs[name] for name in ours])
    whole.trials += part.trials if list(ours) == list(theirs) else [Columns(trial, order) for trial in part.trials]
    whole.notes += part.notes
    whole.warnings += part.warnings
