"""Known links in parts of a record: two conditions, or windows in time.

Whatever is a choice (channels, noise filters, the kernel, the orders) is made once for all parts, so that only
the coefficients differ between them. No link borrows from the others' delays, which would hide a change.
"""

from collections.abc import Iterable, Sequence

import numpy as np
import scipy

from lagnet.toolkit import Array, PartEstimate, report_progress
from lagnet_plugins.models.transfer.caveats import at_edge
from lagnet_plugins.models.transfer.delays import Delays, delays_under, is_weak, link_z
from lagnet_plugins.models.transfer.estimate import conversion
from lagnet_plugins.models.transfer.fit import Fit
from lagnet_plugins.models.transfer.form import choose_form
from lagnet_plugins.models.transfer.network import Network, stacked

# The share of a weight by which the kernel's form can be off, as a standard error.
_WEIGHT_ERROR = 0.02


def follow_links(
    anchors: Sequence[Fit],
    parts: Iterable[Fit | None],
    count: int,
    adjacency: Array,
    directed: bool,
) -> list[PartEstimate | None]:
    """The choices are made on `anchors`. Of the `count` parts, one that is too short has no fit."""
    targets, sources = np.nonzero(adjacency.T)
    z = np.array([np.abs(link_z(fit, sources, targets, directed)) for fit in anchors])
    clearest = z.max(axis=1).argmax(axis=0)
    usual_lags = z.max(axis=0).argmax(axis=0) + 1

    def network_of(fit: Fit, pilots: list[int] | None) -> Network:
        own, lags = link_z(fit, sources, targets, directed), np.zeros(adjacency.shape, dtype=int)
        lags[sources, targets] = np.where(is_weak(fit, own), usual_lags, np.abs(own).argmax(axis=0) + 1)
        return Network(fit, adjacency, lags, pilots)

    first = network_of(anchors[0], None)
    networks = [first, *(network_of(fit, first.pilots) for fit in anchors[1:])]
    form = choose_form(networks)
    orders = {target: form.order_of(target, networks) for target in first.targets}
    delays = np.array([delays_under(form, orders, network, directed).delays for network in networks])
    usual_delays, estimates = delays[clearest, np.arange(len(sources))], list[PartEstimate | None]()
    for fit in parts:
        if fit is None:
            estimates.append(None)
            continue
        network = next((each for each in networks if each.fit is fit), None) or network_of(fit, first.pilots)
        estimates.append(_estimate(fit, delays_under(form, orders, network, directed), usual_delays, directed))
        report_progress("Following the links", len(estimates) / count)
    return estimates


def _estimate(fit: Fit, found: Delays, usual_delays: Array, directed: bool) -> PartEstimate:
    grid, links, dt = found.grid, np.arange(len(found.grid)), fit.record.moments.dt
    chances = scipy.special.softmax(found.log_likelihood, axis=1)
    delays = grid[links, chances.argmax(axis=1)] if found.kernel.stepwise else (chances * grid).sum(axis=1)
    # A weak link is weighed where it usually acts: its best delay here is where the noise happens to peak.
    chances[found.weak] = np.eye(grid.shape[1])[np.abs(grid - usual_delays[:, None]).argmin(axis=1)[found.weak]]
    by_delay, variances = (stacked(found.responses.values(), name) for name in ("effects", "effect_variances"))
    effects = (chances * by_delay).sum(axis=1)
    variance = (chances * (variances * found.inflation[:, None] + (by_delay - effects[:, None]) ** 2)).sum(axis=1)
    factors, shifts = conversion(fit, found)
    weights, variance = effects * factors, variance * factors**2
    # From target by target to source by source, which also pairs each link with its way back.
    by_source = np.lexsort((found.targets, found.sources))
    if not directed:
        # The two directions' errors may be as one, since they rest on the same pair of series.
        weights, variance, shifts = ((each + each[by_source]) / 2 for each in (weights, variance, shifts))
    untold = np.where(found.weak | found.periodic | at_edge(fit, found), np.nan, 1)
    margins = np.hypot(found.intervals - delays[:, None], 1.96 * found.kernel.error) * [-1, 1]
    delays = (delays + shifts) * untold
    return PartEstimate(
        weights=weights[by_source],
        weight_errors=np.sqrt(variance + (_WEIGHT_ERROR * weights) ** 2)[by_source],
        delays=np.maximum(delays, 0)[by_source] * dt,
        delay_errors=(np.hypot(found.errors, found.kernel.error) * untold)[by_source] * dt,
        delay_intervals=np.maximum(delays[:, None] + margins, 0)[by_source] * dt,
    )
