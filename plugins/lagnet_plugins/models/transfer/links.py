"""From each source's z-score at each lag to the probability of a link."""

from dataclasses import dataclass

import numpy as np
import scipy

from lagnet.toolkit import Array, pair_mask, some
from lagnet_plugins.models.posterior import Prior, degree_odds
from lagnet_plugins.models.significance import likely_links, null_width, oriented, stands_out
from lagnet_plugins.models.transfer.fit import Fit
from lagnet_plugins.models.transfer.products import filtered

# Past this z-score a term is no chance finding.
_CLEAR_Z = 4.0
# A term that shows less than this share of its size without the other sources only corrects one of them.
_SHOWN_SHARE = 1 / 3
# Effects are taken not to travel on if this share of the clear terms are such corrections.
_CORRECTING_SHARE = 0.25
_UNLIKE = 2.0
# A pair's lags move together, so it takes several pairs to show how widely chance scatters.
_FEWEST_PAIRS = 10
# The chance of doubting a user who is right.
_RULED_OUT_LEVEL = 1e-4


@dataclass
class Scores:
    """[lag − 1, source, target], standard normal where there is no link."""

    z: Array
    # [source, target]: the error of an effect, between nodes in units of their innovations.
    errors: Array
    # How much wider than in theory the unlinked pairs' z-scores were.
    inflation: float
    # Whether a source's innovation acts on its targets, and not all that the source itself received.
    from_innovations: bool
    allowed: Array | None

    @classmethod
    def of(cls, fit: Fit) -> "Scores":
        unlinked = pair_mask(fit.record.size, True) & ~fit.record.is_input
        for regression in fit.regressions:
            unlinked[regression.channels[regression.channels < fit.record.size], regression.target] = False
        null = fit.z[:: max(1, fit.z.size // 1_000_000), unlinked]
        # A difference of phases changes so slowly that a pair's lags all say the same.
        independent = int(unlinked.sum()) if fit.of_phases else None
        inflation = null_width(null, independent) if unlinked.sum() >= _FEWEST_PAIRS else 1.0
        z, shown = fit.z / np.float32(inflation), fit.plain_z * np.sign(fit.z)
        # A link moves its target whatever else is known (faithfulness: Spirtes, Glymour and Scheines, 1993).
        clear = np.abs(z) > _CLEAR_Z
        correcting = clear & (shown < _SHOWN_SHARE * np.abs(z))
        linked, corrections = clear.any(axis=0), (clear & ~correcting).any(axis=0) ^ clear.any(axis=0)
        from_innovations = corrections.sum() > max(fit.record.size / 2, _CORRECTING_SHARE * linked.sum())
        if from_innovations:
            z = np.sign(z) * np.clip(_impulse_response(fit) * np.sign(z), 0, np.abs(z))
        elif fit.record.bursty.any() or fit.record.channels.ahead:  # where the model is exact, paths may truly cancel
            # Such a source's other lags borrow from the term that goes.
            z = np.where(correcting | corrections, np.sign(z) * np.clip(shown, 0, np.abs(z)), z)
        return cls(_beyond_leaks(z, fit), _errors(fit), inflation, bool(from_innovations), fit.record.allowed)


def _errors(fit: Fit) -> Array:
    """Like links have like effects, not like z-scores: a hub moves little, and so shows little."""
    size = fit.record.size
    errors = np.transpose([each.errors[:size] for each in fit.regressions])
    spread = np.sqrt([each.residual for each in fit.regressions])
    errors = errors * spread[:, None] / spread
    known = (errors > 0) & pair_mask(size, True)
    errors /= np.median(errors[known]) if known.any() else 1
    # Beyond this the nodes are too unlike for their effects to say anything of each other.
    return np.where(known, np.clip(errors, 1 / _UNLIKE, _UNLIKE), 1.0)


def _beyond_leaks(z: Array, fit: Fit) -> Array:
    """A common signal is estimated from the nodes, so each link leaks about 1/N of itself into other pairs."""
    size, peaks = fit.record.size, np.abs(z).max(axis=0)
    leaky = np.array([(regression.channels >= size).any() for regression in fit.regressions])
    if not leaky.any() or not (peaks > _CLEAR_Z).any():
        return z
    typical = np.average(peaks, weights=(peaks > _CLEAR_Z) * peaks**2)
    return np.sign(z) * np.maximum(np.abs(z) - leaky * np.float32(typical / size), 0)


def _impulse_response(fit: Fit) -> Array:
    """The z-score of each source's innovation in each target's later values, apart from the common signals."""
    record = fit.record
    nodes = record.probe[: record.size]
    nodes = nodes - fit.loadings @ (record.channels.common.T @ nodes) if record.channels.common.size else nodes
    targets = np.array([filtered(each.own_filter, nodes[each.target])[record.probe_rows] for each in fit.regressions])
    sources, targets = (scipy.stats.zscore(each, axis=1) for each in (fit.innovations, targets))
    z = np.array([sources[:, :-lag] @ targets[:, lag:].T for lag in range(1, record.max_lag + 1)])
    z *= ~np.eye(record.size, dtype=bool) / np.sqrt(sources.shape[1])
    # An innovation is only estimated, so the largest of a pair's chance values is judged against the other pairs'.
    peaks = np.abs(z).max(axis=0)[pair_mask(record.size, True)]
    return z / max(1.0, np.quantile(peaks, 0.9) / -scipy.special.ndtri(0.05 / record.max_lag))


class Links:
    """The pairs, each direction alone or both pooled. Arrays run over `pairs`."""

    def __init__(self, scores: Scores, directed: bool) -> None:
        z, precision = scores.z, scores.errors**-2
        if not directed:
            z, precision = z / scores.errors, precision + precision.T
            z = (z + z.transpose(0, 2, 1)) / np.sqrt(precision)
        self.directed, self.pairs = directed, pair_mask(len(precision), directed, scores.allowed)
        self.by_lag, self.errors = z[:, self.pairs].astype(float), precision[self.pairs] ** -0.5
        effects, errors = self.by_lag * self.errors, np.broadcast_to(self.errors, self.by_lag.shape)
        self.prior = Prior.learn(effects, errors)
        self.log_odds = self.prior.log_odds(effects, errors)
        self.confidence = scipy.special.expit(self.log_odds + degree_odds(self.log_odds, self.pairs, directed))
        self.confidence *= stands_out(self.by_lag)
        # The search favours the lags at which other links act.
        self.best = (self.by_lag**2 / 2 + np.log(self.prior.lags)[:, None]).argmax(axis=0)
        self.z = np.take_along_axis(self.by_lag, self.best[None], 0)[0]

    def matrix(self, values: Array) -> Array:
        matrix = np.zeros(self.pairs.shape)
        matrix[self.pairs] = values
        return matrix if self.directed else matrix + matrix.T

    @property
    def adjacency(self) -> Array:
        return likely_links(self.matrix(self.confidence), self.directed)

    @property
    def scores(self) -> Array:
        return self.matrix(oriented(self.z, self.confidence))


def ruled_out_warnings(fit: Fit, scores: Scores) -> list[str]:
    """Name the pairs that the user did not allow, yet that show far more than chance would among them."""
    record = fit.record
    if record.allowed is None or not (barred := pair_mask(record.size, True, ~record.allowed) & ~record.is_input).any():
        return []
    peaks = np.abs(scores.z).max(axis=0) * barred
    clear = np.argwhere(peaks > max(_CLEAR_Z, -scipy.special.ndtri(_RULED_OUT_LEVEL / barred.sum() / record.max_lag)))
    if not len(clear):
        return []
    nodes, clear = record.moments.nodes, clear[np.argsort(-peaks[*clear.T])]
    return [
        f"The record shows links that were not allowed, such as {some(f'{nodes[i]} → {nodes[j]}' for i, j in clear)}. "
        "Allowed pairs may stand in for them: allow them too, and compare."
    ]
