"""What the selection of sources leaves for one target."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lagnet.toolkit import Array
from lagnet_plugins.models.halves import Break
from lagnet_plugins.models.transfer.products import filtered
from lagnet_plugins.models.transfer.record import Record

# The orders of A that are tried. With None, D = 1 and A has as many lags as the target needs.
ORDERS = (None, 0, 1, 2)


@dataclass
class Regression:
    """One target's fit. Arrays of channel × lag describe each source as if it were added last."""

    target: int
    whitener: Array
    error_filter: Array
    offset: float
    # C, were the target to have no source.
    own_filter: Array
    channels: Array
    lags: Array
    coefficients: Array
    residual: float
    # Twice the negative log-likelihood, plus the price of each column.
    cost: float
    penalty: float
    effects: Array
    z: Array
    # For each channel, the error of its effects; 0 if it repeats those chosen.
    errors: Array
    # The z-scores given only the target's own past and the common signals.
    plain_z: Array
    # Whether the target's own past predicts it to within rounding, which leaves nothing to tell its sources by.
    noiseless: bool
    # Of each chosen column; and channel × term, the effects at each channel's best lag.
    terms: Array
    shapes: Array
    # Of the probe's rows, if they were weighted.
    row_weights: Array | None = None
    pole: float | None = None
    # Whether the innovations are so small that they are mostly the model's own error.
    nearly_noiseless: bool = False
    # How many times its textbook value the variance of a source's effect is, where that was measured.
    inflation: dict[int, float] = field(default_factory=dict)

    @property
    def orders(self) -> tuple[int | None, ...]:
        """Those of A that can be fitted."""
        return ORDERS

    @property
    def linear_past(self) -> bool:
        """Whether the target answers its own past linearly, so that A is its whole response."""
        return True

    @property
    def of_phases(self) -> bool:
        return False

    def shape(self, source: int) -> Array | None:
        """That of a nonlinear link."""
        return None

    def products(self, record: Record) -> Any:
        """What gives the Gram matrix of the columns from which the delays are fitted."""
        return record.weighted(self.row_weights)

    def sources(self, record: Record) -> list[int]:
        """The other nodes that were chosen."""
        return sorted({int(channel) for channel in self.channels if channel < record.size} - {self.target})

    def change(self, record: Record, innovations: Array, source: int, best_lag: int) -> Break:
        """Of a link, between the record's halves. `innovations` has all nodes'."""
        lags = sorted({best_lag, *self.lags[self.channels == source].tolist()})
        return Break.at_lags(innovations[source], innovations[self.target], lags)

    def innovations(self, record: Record) -> Array:
        """Over the rows of the probe."""
        drive = np.zeros(record.probe.shape[1])
        for channel, lag, coefficient in zip(self.channels, self.lags, self.coefficients, strict=True):
            drive[lag:] += coefficient * record.probe[channel, :-lag]
        errors = filtered(self.error_filter, record.probe[self.target]) - filtered(self.whitener, drive)
        return errors[record.probe_rows] - self.offset
