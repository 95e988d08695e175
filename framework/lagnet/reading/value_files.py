"""Files with a value for each node."""

from collections.abc import Hashable
from pathlib import Path

import numpy as np

from lagnet.errors import LagnetError, require, some
from lagnet.names import from_spreadsheet_cell
from lagnet.reading import cells
from lagnet.reading.decoding import existing
from lagnet.reading.named_arrays import holds_arrays, read_vector
from lagnet.reading.rows import Row, trimmed
from lagnet.reading.spreadsheets import table_rows


def read_values(path: str | Path, parameter: str, warnings: list[str]) -> tuple[list[float], list[Hashable] | None]:
    """Return the values, and their nodes' names if the file has them.

    A table holds a value a row, or a name and a value. Of more columns, the one headed `parameter` is read.
    """
    file = existing(path)
    if holds_arrays(file):
        vector, names = read_vector(file, parameter, warnings)
        return np.asarray(vector).tolist(), names
    source = table_rows(file, None, warnings)
    stripped = ((line, [from_spreadsheet_cell(cell.strip()) for cell in trimmed(row)]) for line, row in source)
    header, rows = _split_header([(line, row) for line, row in stripped if row])
    require(rows, f"{file.name} holds no numbers.")
    if len(rows) == 1 and all(map(cells.is_value, rows[0][1])):  # the nodes lie along one row
        [(line, row)] = rows
        columns = zip(header, row, strict=True) if len(header) == len(row) else zip(row, strict=True)
        header, rows = [], [(line, list(column)) for column in columns]
    width = max(len(row) for _, row in rows)
    for line, row in rows:
        require(len(row) == width, f"{file.name}, line {line}: {' '.join(row)!r} has fewer cells than other rows.")
    column = _column(header or source.comment or [], width, parameter, file.name)
    decimal = cells.find_decimal((row[column] for _, row in rows), file.name, source.separator == ",")
    values = [_number(row[column], decimal, f"{file.name}, line {line}") for line, row in rows]
    first = [row[0] for _, row in rows]
    # A first column of fractions is another parameter's.
    fractions = any((cells.number(cell, decimal) or 0) % 1 for cell in first)
    is_named = column > 0 and not (fractions and bool(header or source.comment))
    return values, [*first] if is_named else None


def _split_header(rows: list[Row]) -> tuple[list[str], list[Row]]:
    """Titles and the header have no number after their first cell. pandas heads an unnamed series with ",0"."""
    header: list[str] = []
    while rows and (rows[0][1] == ["", "0"] or not any(map(cells.is_value, rows[0][1][1:] or rows[0][1]))):
        header, rows = rows[0][1], rows[1:]
    return header, rows


def _column(header: list[str], width: int, parameter: str, where: str) -> int:
    names = [cells.folded(name) for name in [""] * (width - len(header) == 1) + header]  # R heads no row names
    if len(names) == width and cells.folded(parameter) in names:
        return names.index(cells.folded(parameter))
    found = f" It has {some(header)}." if header else ""
    require(width <= 2, f"{where} has {width} columns, and none is headed {parameter!r}.{found}")
    return width - 1


def _number(cell: str, decimal: str, where: str) -> float:
    value = cells.number(cell, decimal)
    if value is None or not np.isfinite(value):
        raise LagnetError(f"{where}: {cell!r} is not a finite number.")
    return value
