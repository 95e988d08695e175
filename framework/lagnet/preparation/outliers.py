"""Values far outside the rest, which are pointed out and left as they are."""

import numpy as np

from lagnet.arrays import Array
from lagnet.preparation.record import Record
from lagnet.record.samples import chunks

# In interquartile ranges past a quartile: wide enough to spare most heavy tails, and still catch a mark like -999.
_OUTLIER = 50
# About so many rows place the quartiles well enough for so wide a margin.
_QUARTILE_ROWS = 256
# An outlier is reached in one step of this share of the range. A manoeuvre or a transient gets there by degrees.
_SUDDEN = 0.5


def flag_outliers(record: Record) -> Record:
    found = record.survey
    lower, upper = _quartiles(found.levels[:: max(1, len(found.levels) // _QUARTILE_ROWS)])
    above, below = found.high - upper, lower - found.low
    far = ~record.is_input & (upper > lower) & (np.maximum(above, below) > _OUTLIER * (upper - lower))
    if far.any():
        far[far] = _largest_steps(record, far) > _SUDDEN * (found.high - found.low)[far]
    if not far.any():
        return record
    node = far.argmax()
    example = found.high[node] if above[node] > below[node] else found.low[node]
    return record.warned(
        f"Some values lie far outside the rest in {record.named(far)}, such as {example:.10g}, and may spoil "
        "links. If that marks a missing value, list it in data.missing; set artefacts to NaN.",
        as_recorded_too=True,
    )


def _quartiles(values: Array) -> Array:
    """The lower and the upper of each column, over the values present."""
    ordered = np.sort(values, axis=0)
    last_present = (~np.isnan(ordered)).sum(axis=0) - 1
    places = np.outer([0.25, 0.75], last_present).astype(int)
    return np.take_along_axis(ordered, places, 0)


def _largest_steps(record: Record, marked: Array) -> Array:
    parts = (chunk[:, marked] for trial in record.trials for chunk in chunks(trial))
    largest = [np.fmax.reduce(np.abs(np.diff(part, axis=0, prepend=np.nan))) for part in parts]
    return np.fmax.reduce(largest)
