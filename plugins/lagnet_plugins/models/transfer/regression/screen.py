"""Pick each target's candidate sources, first by the target's own innovations and then by what a fit leaves.

Iterated sure independence screening: Fan and Lv, J. R. Stat. Soc. B 70, 849 (2008). They keep a fixed number of
columns. Here a source is kept if its largest |z| over the lags, its height, is one that few unlinked sources reach.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lagnet.toolkit import Array
from lagnet_plugins.models.statistics.significance import STRICT
from lagnet_plugins.models.transfer.record.budget import LEAST_SCAN
from lagnet_plugins.models.transfer.record.bursts import steadied
from lagnet_plugins.models.transfer.record.coherence import Coherence, chance_height
from lagnet_plugins.models.transfer.record.factors import unshared
from lagnet_plugins.models.transfer.record.lags import lags_past
from lagnet_plugins.models.transfer.record.record import Record
from lagnet_plugins.models.transfer.record.whitening import standardised

# How many unlinked sources chance may add for each target at the first look.
FALSE_AT_FIRST = 2.0
# A look adds at most this many. Where more seem linked, most are further upstream, and a fit will clear them.
MOST_ADDED = 48


class Look(NamedTuple):
    # Target × source: the largest |z| among the lags searched.
    heights: Array
    # For each target: the longest lag, past those searched, at which a source clearly peaks; or 0.
    missed_lags: Array
    # The standard deviation of the z-scores, which is 1 in theory.
    width: float


@dataclass
class Screen:
    # It may go past the lags that are searched, to tell whether they are enough.
    coherence: Coherence
    max_lag: int

    @classmethod
    def of(cls, record: Record) -> "Screen":
        """Over the rows that have a whole past, with the pieces end to end."""
        row_count = len(record.probe_rows)
        innovations = np.empty((record.size, row_count), "f4")
        for node in range(record.size):
            innovations[node] = record.whole_past(record.prewhitened(node))
        innovations = unshared(standardised(innovations))
        if record.bursty.any():
            innovations = standardised(steadied(innovations))
        checked_lags = min(record.scanned_lags, max(LEAST_SCAN, lags_past(record.max_lag)))
        return cls(Coherence.of(innovations, [row_count], max(record.max_lag, checked_lags)), record.max_lag)

    def at_nodes(self, targets: Array) -> Look:
        """The present counts too, so that a node which moves as one with the target is seen."""
        return self._look(self.coherence.sources.take(targets, axis=2), targets, first_lag=0)

    def at_residuals(self, residuals: Array, targets: Array) -> Look:
        return self._look(self.coherence.spectra(residuals), targets, first_lag=1)

    def passing(self, heights: Array, false_count: float) -> Array:
        """Of one target, the sources above the height that so many unlinked ones would reach, highest first."""
        found = np.flatnonzero(heights > chance_height(false_count / self.coherence.size, self.max_lag))
        return found[np.argsort(-heights[found], kind="stable")[:MOST_ADDED]]

    def _look(self, spectra: Array, targets: Array, first_lag: int) -> Look:
        size = self.coherence.size
        clear_height = chance_height(STRICT / size**2, self.coherence.lags)
        heights = np.empty((len(targets), size), "f4")
        missed_lags = np.zeros(len(targets), dtype=int)
        widths = []
        for sources, abs_z, width in self.coherence.tiles(spectra):
            # A target is not its own source.
            in_tile = np.flatnonzero((targets >= sources.start) & (targets < sources.stop))
            abs_z[:, :, in_tile, targets[in_tile] - sources.start] = 0
            heights[:, sources] = abs_z[:, first_lag : self.max_lag + 1].max(axis=(0, 1))
            unsearched = abs_z[0, self.max_lag + 1 :]
            peaks_later = unsearched.max(axis=0, initial=0) > np.maximum(heights[:, sources], clear_height)
            for target, source in np.argwhere(peaks_later):
                lag = self.max_lag + 1 + unsearched[:, target, source].argmax()
                missed_lags[target] = max(missed_lags[target], lag)
            widths.append(width)
        return Look(heights, missed_lags, float(np.median(widths)))
