"""Pick each target's candidate sources, first by the target's own innovations and then by what a fit leaves.

Iterated sure independence screening: Fan and Lv, J. R. Stat. Soc. B 70, 849 (2008). They keep a fixed number of
columns. Here a source is kept if its largest |z| over the lags, its height, is one that few unlinked sources reach.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lagnet.toolkit import Array, spread
from lagnet_plugins.models.conventions import NEAR_LAGS, POLES, RATE, SOME_VALUES, STRICT
from lagnet_plugins.models.transfer.panel.bursts import steadied
from lagnet_plugins.models.transfer.panel.coherence import FEW_POLES, Coherence, chance_height
from lagnet_plugins.models.transfer.panel.factors import unshared
from lagnet_plugins.models.transfer.panel.lags import lags_past
from lagnet_plugins.models.transfer.panel.whitening import standardised
from lagnet_plugins.models.transfer.panel.whole import WholePanel

# How many unlinked sources chance may add for each target at the first look.
_FALSE_AT_FIRST = 3.0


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
    def of(cls, panel: WholePanel) -> "Screen":
        """Over the rows that have a whole past, with the pieces end to end."""
        row_count = len(panel.probe_rows)
        innovations = np.empty((panel.size, row_count), "f4")
        for node in range(panel.size):
            innovations[node] = panel.whole_past(panel.prewhitened(node))
        innovations = unshared(standardised(innovations))
        if panel.bursty.any():
            innovations = standardised(steadied(innovations))
        checked_lags = min(panel.scanned_lags, max(NEAR_LAGS, lags_past(panel.max_lag)))
        return cls(Coherence.of(innovations, [row_count], max(panel.max_lag, checked_lags)), panel.max_lag)

    def candidates(self, tiles: list[Array], allowed: Array | None, seconds: float) -> list[Array]:
        """For each target: the sources that pass, and the likeliest allowed one, so that noise leaves one to judge.

        The present counts too, so that a node which moves as one with the target is seen.
        """
        heights = np.empty((self.coherence.size,) * 2, "f4")
        for nodes, (into, out) in zip(tiles, spread(Screen._both_ways, self, tiles, "Screening", seconds), strict=True):
            heights[nodes[0] :, nodes[0] : nodes[-1] + 1], heights[nodes, nodes[0] :] = out.T, into
        np.fill_diagonal(heights, 0)
        likeliest = (heights if allowed is None else heights * allowed.T).argmax(axis=1)
        least = chance_height(_FALSE_AT_FIRST / self.coherence.size, self.max_lag, POLES)
        return [np.append(_highest(own, least), best) for own, best in zip(heights, likeliest, strict=True)]

    def _both_ways(self, nodes: Array) -> Array:
        return self.coherence.heights_both_ways(nodes, self.max_lag, POLES)

    def further(self, heights: Array) -> Array:
        """Of what one target's fit leaves. Far fewer may pass by chance, since each now costs a further fit."""
        return _highest(heights, chance_height(RATE / self.coherence.size, self.max_lag, FEW_POLES))

    def at_residuals(self, residuals: Array, targets: Array) -> Look:
        size, lags = self.coherence.size, self.coherence.lags
        clear_height = chance_height(STRICT / size**2, lags)
        heights = np.empty((len(targets), size), "f4")
        missed_lags = np.zeros(len(targets), dtype=int)
        widths = []
        for sources, abs_z, width in self.coherence.tiles(self.coherence.spectra(residuals), lags):
            inside = np.flatnonzero((targets >= sources.start) & (targets < sources.stop))
            abs_z[:, :, inside, targets[inside] - sources.start] = 0  # a target is not its own source
            heights[:, sources] = abs_z[:, 1 : self.max_lag + 1].max(axis=(0, 1))
            unsearched = abs_z[0, self.max_lag + 1 :]
            peaks_later = unsearched.max(axis=0, initial=0) > np.maximum(heights[:, sources], clear_height)
            for target, source in np.argwhere(peaks_later):
                lag = self.max_lag + 1 + unsearched[:, target, source].argmax()
                missed_lags[target] = max(missed_lags[target], lag)
            widths.append(width)
        return Look(heights, missed_lags, float(np.median(widths)))


def _highest(heights: Array, least: Array) -> Array:
    """Where many seem linked, most are further upstream, and a fit will clear them."""
    found = np.flatnonzero(heights > least)
    return found[np.argsort(-heights[found], kind="stable")[:SOME_VALUES]]
