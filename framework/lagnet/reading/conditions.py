"""Open the recording of one condition, or those of two."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from lagnet import storage
from lagnet.errors import LagnetError
from lagnet.reading.options import ReadOptions
from lagnet.reading.series import open_samples
from lagnet.result import Reconstruction
from lagnet.samples import Samples


def open_recording(data: Any, options: ReadOptions, keep: Sequence[str]) -> Samples:
    refuse_results(data)
    return open_samples(data, options, keep=keep)


def open_conditions(a: Any, b: Any, options: ReadOptions, keep: Sequence[str]) -> tuple[Samples, Samples]:
    def opened(label: str, data: Any) -> Samples:
        try:
            return open_recording(data, options, keep)
        except LagnetError as error:
            raise LagnetError(f"Condition {label}: {error}") from error

    return opened("a", a), opened("b", b)


def refuse_results(data: Any) -> None:
    """A result holds no samples, and its table of links could pass for some."""
    advice = "and holds no samples. Give the recording that it came from."
    for item in data if isinstance(data, list | tuple) else [data]:
        if isinstance(item, str | os.PathLike):
            path = Path(os.path.expanduser(item))  # noqa: PTH111 (Path.expanduser raises on an unknown user)
            folder = path.parent if path.name in storage.FILES else path
            if os.path.isfile(folder / storage.RESULT):  # noqa: PTH113 (Path.is_file raises on a very long name)
                raise LagnetError(f"{item} is a stored result, {advice}")
        elif isinstance(getattr(item, "whole", item), Reconstruction):
            raise LagnetError(f"A {type(item).__name__} is a result, {advice}")
