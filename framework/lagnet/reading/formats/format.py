"""A row in the table of formats."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from lagnet.errors import LagnetError
from lagnet.reading.decoding import suffix
from lagnet.reading.options import ReadOptions
from lagnet.reading.table import Table

Reader = Callable[[Path, ReadOptions], list[Table]]


@dataclass(frozen=True)
class Format:
    read: Reader
    # Separated by spaces.
    endings: str = ""
    # A pattern for the file's first bytes.
    mark: bytes | None = None
    # Whether a file may hold several arrays, among which data.array chooses.
    several: bool = False

    def fit(self, path: Path, start: bytes) -> tuple[bool, bool]:
        """Content counts for more than a name."""
        return bool(self.mark and re.match(self.mark, start)), suffix(path) in self.endings.split()


def refused(advice: str) -> Reader:
    def refuse(path: Path, options: ReadOptions) -> list[Table]:
        raise LagnetError(f"lagnet does not read {suffix(path)} files such as {path.name}. {advice}.")

    return refuse
