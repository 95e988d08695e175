"""Each link's delay and weight, in samples and in the regression's units."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import scipy

from lagnet.toolkit import Array, report_progress
from lagnet_plugins.models.transfer.fit import Fit
from lagnet_plugins.models.transfer.form import PREJUDICE, Form, choose_form
from lagnet_plugins.models.transfer.kernels import Kernel
from lagnet_plugins.models.transfer.network import BEFORE, Network, delay_errors, delay_posterior, profiles, stacked
from lagnet_plugins.models.transfer.response import Response
from lagnet_plugins.models.transfer.selection import prices


@dataclass
class Delays:
    """For each direction of each link, target by target."""

    sources: Array
    targets: Array
    form: Form
    responses: dict[int, Response]
    # Link × delay: the delays tried, and the link's own log-likelihood at each.
    grid: Array
    log_likelihood: Array
    delays: Array
    # From each link's own likelihood: its standard error, and its 95% interval.
    errors: Array
    intervals: Array
    effects: Array
    # How many times its textbook value the variance of each link's estimates is.
    inflation: Array
    # Whether chance could have put the link's best delay where it is.
    weak: Array
    # Whether a lag far from the link's best one fits as well, as those a period apart do in a steady rhythm.
    periodic: Array

    @property
    def kernel(self) -> Kernel:
        return self.form.kernel


def link_delays(fit: Fit, adjacency: Array, lags: Array, directed: bool) -> Delays:
    """`lags` holds each pair's best whole lag."""
    network = Network(fit, adjacency, lags)
    form, orders = choose_form([network]), {}
    for target in network.targets:
        orders[target] = form.order_of(target, [network])
        network.response(target, orders[target], form.kernel)
        report_progress("Fitting delays", len(orders) / len(network.targets))
    return delays_under(form, orders, network, directed)


def link_z(fit: Fit, sources: Array, targets: Array, directed: bool) -> Array:
    """Lag × link, with both directions pooled if links have none."""
    there = fit.z[:, sources, targets]
    return there if directed else (there + fit.z[:, targets, sources]) / 2**0.5


def is_weak(fit: Fit, z: Array) -> Array:
    return np.asarray((z**2).max(axis=0) < prices(fit.record)[1] + PREJUDICE)


def delays_under(form: Form, orders: Mapping[int, int | None], network: Network, directed: bool) -> Delays:
    """`orders` has each target's."""
    fit, kernel, (targets, sources) = network.fit, form.kernel, np.nonzero(network.adjacency.T)
    responses = {target: network.response(target, orders[target], kernel) for target in network.targets}
    grid, logs = profiles(list(responses.values()))
    ends = zip(sources.tolist(), targets.tolist(), strict=True)
    inflation = np.array([fit.regressions[target].inflation.get(source, 1.0) for source, target in ends])
    logs = logs / inflation[:, None]
    if not directed:
        logs = logs + logs[np.lexsort((targets, sources))]
    posterior = delay_posterior(grid, logs, kernel, fit.record.max_lag)[0]
    links = np.arange(len(grid))
    below = scipy.special.softmax(logs, axis=1).cumsum(axis=1)
    z = link_z(fit, sources, targets, directed)
    far = np.abs(np.arange(1, len(z) + 1)[:, None] - network.lags[sources, targets]) > BEFORE
    weak, pure_tone = is_weak(fit, z), np.array([*map(fit.record.is_tone, sources.tolist())])
    return Delays(
        sources=sources,
        targets=targets,
        form=form,
        responses=responses,
        grid=grid,
        log_likelihood=logs,
        delays=grid[links, posterior.argmax(axis=1)] if kernel.stepwise else (posterior * grid).sum(axis=1),
        errors=delay_errors(grid, logs),
        intervals=np.array([grid[links, (below >= share).argmax(axis=1)] for share in (0.025, 0.975)]).T,
        effects=(posterior * stacked(responses.values(), "effects")).sum(axis=1),
        inflation=inflation,
        weak=weak,
        periodic=~weak & (pure_tone | ((z**2 * far).max(axis=0) > (z**2).max(axis=0) - PREJUDICE)),
    )
