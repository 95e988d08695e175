"""Fit the network as sparse links plus a few hidden drivers, each with its own delay to each node.

That is stochastic EM: the drivers are drawn given the regressions, and the nodes are regressed again beside them.
"""

import copy

import numpy as np
import scipy

from lagnet.toolkit import Array, DriverLink, inverse_filtered
from lagnet_plugins.models.conventions import ENOUGH_ROWS, FEW_ROUNDS, SOME_ROUNDS, USUAL_POLE
from lagnet_plugins.models.transfer.fit.fit import Fit
from lagnet_plugins.models.transfer.panel.bursts import steadied
from lagnet_plugins.models.transfer.panel.drivers import Drivers, Equation
from lagnet_plugins.models.transfer.panel.factors import MOST_FACTORS, NODES_PER_FACTOR, principal_components
from lagnet_plugins.models.transfer.panel.whitening import standardised
from lagnet_plugins.models.transfer.panel.whole import WholePanel
from lagnet_plugins.models.transfer.regression.design import OwnPast
from lagnet_plugins.models.transfer.regression.tiles import regress_all


def beside_drivers(plain: Fit, triangles_tell: bool) -> Fit:
    """`plain` itself, if the record shows no driver.

    Innovations that share a factor need a driver whatever the links are. A slow or delayed driver shows instead as
    many links that close triangles, and is kept if the regressions then drop many of them. It is sought only if
    `triangles_tell`, since other things leave them too.
    """
    best, factors = plain, plain.factors[~plain.panel.is_input]
    if not factors.size and not (triangles_tell and _is_crowded(plain) and not plain.panel.has_own_terms):
        return plain
    slow = _slow_innovations(plain.panel)
    many = len(slow) / NODES_PER_FACTOR
    variances, components = principal_components(slow.T)
    if factors.size:
        best = _with_drivers(plain, slow, factors)
    # The next signal must stand out of the slow innovations. Once a delayed driver is there, it hides those after it.
    count = factors.shape[1]
    if variances[count] < min(NODES_PER_FACTOR, many):
        return best
    most = min(MOST_FACTORS, many)
    while (count := count + 1) <= most and _is_crowded(best):
        more = _with_drivers(plain, slow, components[:, :count])
        if best.source_count - more.source_count < many:
            break
        best = more
    return best


def _signs(fit: Fit) -> Array:
    """Source × target: that of each link's net effect, and 0 where the regressions chose none."""
    size = fit.panel.size
    signs = np.zeros((size, size), "i1")
    for each in fit.regressions:
        signs[:, each.target] = np.sign(np.bincount(each.channels, each.coefficients, size)[:size])
    np.fill_diagonal(signs, 0)
    return signs


def _is_crowded(fit: Fit) -> bool:
    """Do as many links close a triangle as a driver would have to do away with?"""
    links = scipy.sparse.csr_array(_signs(fit) != 0, dtype=int)
    joined = links + links.T
    return bool((links * (joined @ joined)).count_nonzero() > fit.panel.size / NODES_PER_FACTOR)


def _slow_innovations(panel: WholePanel) -> Array:
    """Node × row. Smoothed, a driver that reaches the nodes a few samples apart is nearly one factor."""
    rows = panel.probe_rows[:ENOUGH_ROWS]
    nodes = np.flatnonzero(~panel.is_input).tolist()
    innovations = standardised(np.array([panel.prewhitened(node)[rows] for node in nodes]))
    steady = steadied(innovations) if panel.bursty.any() else innovations
    return standardised(inverse_filtered([1, -USUAL_POLE], steady))


def _with_drivers(plain: Fit, slow: Array, factors: Array) -> Fit:
    """Until the drivers have settled, no link may be added or change its sign: it would make up for their errors."""
    signs, regressions = _signs(plain), None
    drivers = _first_guess(plain, slow, factors)
    for _ in range(SOME_ROUNDS):
        panel = plain.panel.with_drivers(drivers)
        restricted = copy.copy(panel)
        restricted.allowed = signs != 0
        fit = Fit(panel, regress_all(restricted, regressions))
        turned = _signs(fit) * signs < 0
        signs[turned] = 0
        has_settled = drivers.is_drawn and not turned.any()
        drivers, regressions = _fitted(fit), fit.regressions
        if has_settled:
            break
    return Fit.of(plain.panel.with_drivers(drivers))


def _first_guess(fit: Fit, slow: Array, factors: Array) -> Drivers:
    """Each driver is a sum of the nodes, aligned in time, with their usual response undone."""
    panel, regressions = fit.panel, fit.target_regressions
    loadings, lags = _aligned(slow, factors, panel.max_lag)
    own_shares = np.sqrt(np.maximum(1 - (loadings**2).sum(axis=1), 1 / len(regressions)))
    responses = np.zeros((*lags.shape, panel.max_lag + 1))
    np.put_along_axis(responses, lags[..., None], (loadings / own_shares[:, None])[..., None], axis=2)
    # A whole error filter would also undo any filter that the channels share, which a source keeps.
    poles = [each.pole for each in regressions if each.pole is not None]
    response = np.array([1, -np.median(poles or [-each.error_filter[1] for each in regressions]).clip(0, 1)])
    equations = [each.equation(slice(0))._replace(error_filter=response, offset=0.0) for each in regressions]
    deviations = own_shares * [each.errors(panel.probe)[panel.probe_rows].std() for each in equations]
    return _drivers(panel, equations, deviations, responses, np.ones((factors.shape[1], 1)), is_drawn=False)


def _aligned(innovations: Array, factors: Array, reach: int) -> tuple[Array, Array]:
    """Node × driver: the loadings and lags. Each node's are where it correlates most with the sum of the others."""
    count = innovations.shape[1]
    spectra, frequencies = scipy.fft.rfft(innovations), 2 * np.pi * scipy.fft.rfftfreq(count)
    candidates = np.arange(-reach, reach + 1) % count
    loadings, lags = factors.copy(), np.zeros(factors.shape, int)
    for loading, lag in zip(loadings.T, lags.T, strict=True):
        loading *= np.copysign(1, loading.sum())
        for _ in range(FEW_ROUNDS):
            advanced = loading[:, None] * spectra * np.exp(1j * np.outer(lag, frequencies))
            driver = advanced.sum(axis=0)
            deviation = scipy.fft.irfft(driver, count).std() + np.finfo(float).tiny
            correlations = scipy.fft.irfft(spectra * (driver - advanced).conj(), count)[:, candidates]
            places = np.abs(correlations).argmax(axis=1)
            loading[:], lag[:] = correlations[np.arange(len(lag)), places] / (count * deviation), places - reach
        spectra = spectra - loading[:, None] * driver / deviation * np.exp(-1j * np.outer(lag, frequencies))
        # Only the differences are known, so the nodes that feel it most are put in the middle of the search.
        lag += (1 + reach) // 2 - int(np.quantile(lag, 0.5, weights=loading**2, method="inverted_cdf"))
        loading *= (lag > 0) & (lag <= reach)
    return loadings, lags.clip(1, reach)


def _fitted(fit: Fit) -> Drivers:
    """As these regressions have them."""
    panel, regressions = fit.panel, fit.target_regressions
    deviations = fit.innovation_std[~panel.is_input]
    responses = np.zeros((len(regressions), panel.driver_count, panel.depth + 1))
    for response, each in zip(responses, regressions, strict=True):
        for channel, lag, coefficient in zip(each.channels, each.lags, each.coefficients, strict=True):
            if channel >= panel.size:
                response[channel - panel.size, lag : lag + len(each.whitener)] += coefficient * each.whitener
    priors = np.zeros((panel.driver_count, panel.order + 1))
    for channel, prior in enumerate(priors, panel.size):
        alone = panel.among(np.arange(0)) if panel.screened else panel
        own = OwnPast.of(alone, alone.products, channel - panel.size + alone.size)
        prior[: own.size] = own.error_filter()[0] / np.sqrt(own.residual / panel.count)
    equations = [each.equation(each.channels < panel.size) for each in regressions]
    return _drivers(panel, equations, deviations, responses / deviations[:, None, None], priors, is_drawn=True)


def _drivers(
    panel: WholePanel, equations: list[Equation], deviations: Array, responses: Array, priors: Array, is_drawn: bool
) -> Drivers:
    rows = panel.probe.shape[1]
    return Drivers(equations, deviations, responses, priors, is_drawn, panel.scales, panel.past, panel.depth, rows)


def driver_links(fit: Fit) -> list[DriverLink]:
    """A link's weight is the sum over its lags, and its delay is the lag that weighs most."""
    panel = fit.panel
    found: list[DriverLink] = []
    for driver in range(panel.driver_count):
        channel, reached = panel.size + driver, []
        for each in fit.target_regressions:
            if (own := each.channels == channel).any():
                coefficients = each.coefficients[own] * panel.probe[channel].std() * panel.scales[each.target]
                reached.append((each.target, coefficients.sum(), each.lags[own][np.abs(coefficients).argmax()]))
        if len(reached) > 1:
            number, dt = len({link.driver for link in found}), panel.moments.dt
            first = min(lag for *_, lag in reached)
            found += [DriverLink(number, node, float(w / dt), float((lag - first) * dt)) for node, w, lag in reached]
    return found
