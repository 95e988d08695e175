"""Fit known links again in parts of a record: two conditions, or windows in time.

Whatever is a choice (channels, noise filters, the kernel, the orders) is made once for all parts, so that only
the coefficients differ between them. The kernel and the orders are chosen on the anchors: the conditions themselves,
or for windows a few longer stretches of the record.
"""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

import lagnet
from lagnet.toolkit import Array, PartEstimates, Parts, report_progress
from lagnet_plugins.models.checks.diagnostics import require_samples
from lagnet_plugins.models.transfer.delays.fitting import by_source, delays_from, is_weak
from lagnet_plugins.models.transfer.delays.form import choose_form
from lagnet_plugins.models.transfer.delays.network import LAGS_BEFORE, Network
from lagnet_plugins.models.transfer.delays.part_estimates import Profiles, part_estimates
from lagnet_plugins.models.transfer.fit import Fit
from lagnet_plugins.models.transfer.links.scores import link_z
from lagnet_plugins.models.transfer.record.record import Record

# Fewer leave estimates far from normal.
_ROWS_PER_COEFFICIENT = 4
# Few enough for each to be long and tell the kernel, and enough for none to blend delays that change.
_MOST_ANCHORS = 4
# Lags in a link's window: as many after its best one as before, and two for the kernel, since a weak link may move.
_WINDOW_LAGS = 2 * LAGS_BEFORE + 3


def follow_links(
    moments: lagnet.Moments,
    record: Record,
    refit: Callable[[lagnet.Moments], Fit],
    parts: Parts,
    adjacency: Array,
    directed: bool,
) -> PartEstimates:
    """`moments` is the whole as it was given, and `record` as it was fitted. `refit` fits the links in a part of it."""
    # A weight and a delay for each link, and the target's own past.
    coefficients = 2 * int(adjacency.sum(axis=0).max()) + record.order
    least_rows = _ROWS_PER_COEFFICIENT * coefficients
    long_enough = [record.rows_in(part) >= least_rows for part in parts.moments]
    require_samples(any(long_enough), least_rows + record.order, moments)
    # There may be many windows, so each is fitted only when its turn comes.
    fits: Iterable[Fit | None] = (
        refit(part) if enough else None for part, enough in zip(parts.moments, long_enough, strict=True)
    )
    if parts.overlap is None:
        fits = list(fits)
        anchor_fits = [fit for fit in fits if fit is not None]
    else:
        stretches = int(np.clip(record.count // (2 * least_rows), 1, _MOST_ANCHORS))
        anchor_fits = [refit(stretch) for stretch in moments.blocks(stretches)]
    anchors = _Anchors(anchor_fits, adjacency, directed)

    count, profiles = len(parts.moments), {}
    for index, fit in enumerate(fits):
        if fit is not None:
            profiles[index] = anchors.profiles(fit)
        report_progress("Following the links", (index + 1) / count)
    estimates = part_estimates(profiles, parts, anchor_fits[0], anchors.form.kernel)

    order = by_source(anchors.sources, anchors.targets)
    for values in vars(estimates).values():
        # Errors are averaged too: the two directions' may be as one, since they rest on the same pair of series.
        values[:] = values[:, order] if directed else (values + values[:, order]) / 2
    return estimates


class _Anchors:
    """The choices that all parts share."""

    def __init__(self, fits: Sequence[Fit], adjacency: Array, directed: bool) -> None:
        self.targets, self.sources = np.nonzero(adjacency.T)
        self._directed = directed
        # For each link, its best lag − 1.
        self._clearest_lags = np.max([self._abs_z_in(fit) for fit in fits], axis=0).argmax(axis=0)
        first = self._network(fits[0], pilots=None)
        self._pilots = first.pilots
        self._networks = [first, *(self._network(fit, self._pilots) for fit in fits[1:])]
        self.form = choose_form(self._networks)
        self._orders = {
            target: self.form.best_response([network.into(target) for network in self._networks]).order
            for target in first.linked_targets
        }

    def profiles(self, fit: Fit) -> Profiles:
        network = next((each for each in self._networks if each.fit is fit), None)
        if network is None:
            network = self._network(fit, self._pilots)
        kernel = self.form.kernel
        responses = {target: network.into(target).response(order, kernel) for target, order in self._orders.items()}
        return Profiles.of(fit, delays_from(responses, self.form, network, self._directed))

    def _abs_z_in(self, fit: Fit) -> Array:
        return np.abs(link_z(fit, self.sources, self.targets, self._directed))

    def _network(self, fit: Fit, pilots: list[int] | None) -> Network:
        """Where a link is weak, its best lag is noise. Then that of the anchor where it is clearest is taken."""
        abs_z = self._abs_z_in(fit)
        best = np.where(is_weak(fit, abs_z), self._clearest_lags, abs_z.argmax(axis=0))
        return Network(fit, self.sources, self.targets, lags=best + 1, pilots=pilots, width=_WINDOW_LAGS)
