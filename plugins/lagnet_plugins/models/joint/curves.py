"""Each link's evidence at other delays than its own, with the rest of the network held."""

from typing import NamedTuple

import numpy as np

from lagnet.toolkit import Array
from lagnet_plugins.models.joint.fit import Fit
from lagnet_plugins.models.joint.network import Ties
from lagnet_plugins.models.transfer.delays.curves import CURVE_POINTS


class Profile(NamedTuple):
    """At each delay: the weight that the link would have there, and that the fitted link alone would lend it."""

    measured: Array
    fitted: Array
    # The deviance that it would gain.
    gains: Array

    @classmethod
    def of(cls, fit: Fit, link: int, delays: Array) -> "Profile":
        network = fit.network
        sources, targets = (np.full(len(delays), each[link]) for each in (network.sources, network.targets))
        rows = fit.likelihood.weight_rows(Ties.links(sources, targets, delays)).astype(float)
        information = np.vecdot(rows, rows) + np.finfo(float).tiny
        fitted = network.weights[link] * rows @ fit.jacobian[fit.weight_places[link]] / information
        measured = fitted + rows @ fit.likelihood.residuals / information
        return cls(measured, fitted, measured**2 * information)


def response_curve(fit: Fit, link: int) -> Array:
    """3 × point: the time lag, and its effect as measured and as fitted."""
    network = fit.network
    spacing = 1 if network.form.stepwise else 1 / 4
    lags = spacing * (max(0, round(network.delays[link] / spacing) - CURVE_POINTS // 2) + np.arange(CURVE_POINTS))
    profile = Profile.of(fit, link, lags)
    return np.array([lags, profile.measured, profile.fitted])


def likelihood_curve(fit: Fit, link: int, margin: float) -> Array:
    """2 × point: the delay and its log-likelihood, as the parabola that has this margin at 95%."""
    delay = fit.network.delays[link]
    if not margin:  # a whole lag
        lags = response_curve(fit, link)[0]
        gains = Profile.of(fit, link, lags).gains
        return np.array([lags, (gains - gains.max()) / 2])
    delays = np.linspace(max(0, delay - 2.5 * margin), delay + 2.5 * margin, CURVE_POINTS)
    log_likelihood = -2 * ((delays - delay) / margin) ** 2
    return np.array([delays, log_likelihood - log_likelihood.max()])
