"""Each pair's z-score at each lag, made standard normal where there is no link.

The regressions' z-scores are divided by the scatter of the unlinked pairs, which is the empirical null of Efron,
J. Am. Stat. Assoc. 99, 96 (2004). Then those are shrunk that a regression can show without a link.

A suppressor is a term that is clear beside the other sources, but hardly shows without them: it only cancels a part of
another's effect. A link is taken to move its target whatever else is known, which is faithfulness in Spirtes, Glymour
and Scheines, Causation, Prediction, and Search (1993).
"""

from dataclasses import dataclass

import numpy as np
import scipy

from lagnet.toolkit import Array
from lagnet_plugins.models.statistics.significance import null_centres, null_width
from lagnet_plugins.models.transfer.fit import Fit
from lagnet_plugins.models.transfer.links.pairs import Pairs
from lagnet_plugins.models.transfer.record.whitening import standardised

# Past this z-score a term is no chance finding: one in about 16,000 reaches it.
CLEAR_Z = 4.0
# A clear term that keeps less than this share of its z-score without the other sources is a suppressor.
_MARGINAL_SHARE = 1 / 3
# Effects are taken not to travel on if suppressors pass both this share of the clear pairs and this many a node.
_SUPPRESSOR_SHARE = 0.25
_SUPPRESSORS_PER_NODE = 0.5
# Past this factor from the median error, nodes are too unlike for their effects to say anything of each other.
_MOST_ERROR_RATIO = 2.0
# A pair's lags move together, so it takes several pairs to show how widely chance scatters.
_FEWEST_NULL_PAIRS = 10
# About so many z-scores are plenty to measure that scatter, and more would only cost time.
_MOST_NULL_SCORES = 1_000_000
# The scatter of the pairs' peaks is measured below this top share of them, which may be links.
_TOP_SHARE = 0.1


@dataclass(kw_only=True)
class Scores:
    pairs: Pairs
    # Lag − 1 × pair.
    z: Array
    # For each pair: the standard error of an effect, over that of the median pair.
    errors: Array
    # How much wider than in theory the unlinked pairs' z-scores were.
    inflation: float
    # Whether a source's innovation acts on its targets, and not all that the source itself received.
    from_innovations: bool
    allowed: Array | None

    @classmethod
    def of(cls, fit: Fit) -> "Scores":
        record = fit.record
        centred, inflation = _empirical_null(fit)
        z = centred / np.float32(inflation)
        # Without the other sources; positive where the sign is the same as beside them.
        marginal = fit.plain_z * np.sign(fit.z)
        clear = np.abs(z) > CLEAR_Z
        suppressors = clear & (marginal < _MARGINAL_SHARE * np.abs(z))
        clear_pairs = np.asarray(clear.any(axis=0))
        suppressor_pairs = clear_pairs & ~(clear & ~suppressors).any(axis=0)

        from_innovations = _effects_do_not_travel(suppressor_pairs, clear_pairs, record.size)
        if from_innovations:
            z = _capped(z, _impulse_response(fit) * np.sign(z))
        elif record.bursty.any() or record.channels.common_advanced:  # where the model is exact, paths may truly cancel
            # A suppressor's other lags borrow from it, so they are capped too.
            z = np.where(suppressors | suppressor_pairs, _capped(z, marginal), z)
        return cls(
            pairs=fit.pairs,
            z=_less_leaks(z, fit),
            errors=_relative_errors(fit),
            inflation=inflation,
            from_innovations=from_innovations,
            allowed=record.allowed,
        )


def link_z(fit: Fit, sources: Array, targets: Array, directed: bool) -> Array:
    """Lag − 1 × link: the regressions' own z-scores, with both directions pooled if links have none."""
    there = fit.z_at(sources, targets)
    return there if directed else (there + fit.z_at(targets, sources)) / 2**0.5


def _empirical_null(fit: Fit) -> tuple[Array, float]:
    """The z-scores less any bias, and their scatter. Both are judged by the pairs that no regression selected."""
    record, pairs, z = fit.record, fit.pairs, fit.z
    if not pairs.complete:  # candidates were picked for their size, so only the screen saw what is usual
        return z, max(1.0, fit.regressed.width)
    unlinked = ~record.is_input[pairs.targets]
    for regression in fit.regressions:
        selected = np.array(regression.sources(record), dtype=int)
        unlinked[pairs.places(selected, regression.target)] = False
    if unlinked.sum() < _FEWEST_NULL_PAIRS:
        return z, 1.0
    independent = None
    if fit.of_phases:
        # Weak links together pull a phase toward the mean field. With no common signal in the regression to take
        # that up, every node near the mean stands in for it.
        z = z - null_centres(z[:, unlinked])[:, None]
        # A difference of phases changes so slowly that a pair's lags all say the same.
        independent = int(unlinked.sum())
    lag_stride = max(1, z.size // _MOST_NULL_SCORES)
    return z, null_width(z[::lag_stride, unlinked], independent)


def _effects_do_not_travel(suppressor_pairs: Array, clear_pairs: Array, nodes: int) -> bool:
    """Where only a source's innovation acts, a regression needs a suppressor to cancel each path of two links."""
    return bool(suppressor_pairs.sum() > max(_SUPPRESSORS_PER_NODE * nodes, _SUPPRESSOR_SHARE * clear_pairs.sum()))


def _capped(z: Array, support: Array) -> Array:
    """The z-scores, each no larger in size than its support, and 0 where that is negative."""
    return np.sign(z) * np.clip(support, 0, np.abs(z))


def _impulse_response(fit: Fit) -> Array:
    """The z-score of each source's innovation in each target's later values, apart from the common signals."""
    record = fit.record
    nodes = record.probe[: record.size]
    if record.channels.common.size:
        nodes = nodes - fit.loadings @ (record.channels.common.T @ nodes)
    sources = standardised(fit.innovations.copy())
    targets = standardised(fit.own_innovations(nodes))
    z = fit.pairs.lagged_sums(sources, targets, record.max_lag) / np.sqrt(sources.shape[1])
    # An innovation is only estimated, so the largest of a pair's chance values is judged against the other pairs'.
    width = _width_of_peaks(z) if fit.pairs.complete else fit.regressed.width
    return z / max(1.0, width)


def _width_of_peaks(z: Array) -> float:
    """A high quantile of the pairs' largest |z| over the lags, over Bonferroni's bound on it for normal scores."""
    observed = np.quantile(np.abs(z).max(axis=0), 1 - _TOP_SHARE)
    return observed / -scipy.special.ndtri(_TOP_SHARE / 2 / len(z))


def _less_leaks(z: Array, fit: Fit) -> Array:
    """A common signal is estimated from the nodes, so each link leaks about 1/N of itself into other pairs."""
    size = fit.record.size
    peaks = np.abs(z).max(axis=0)
    clear = peaks > CLEAR_Z
    uses_common_signal = np.array([(regression.channels >= size).any() for regression in fit.regressions])
    if not uses_common_signal.any() or not clear.any():
        return z
    typical_link = np.average(peaks, weights=clear * peaks**2)
    leaks = uses_common_signal[fit.pairs.targets] * np.float32(typical_link / size)
    return np.sign(z) * np.maximum(np.abs(z) - leaks, 0)


def _relative_errors(fit: Fit) -> Array:
    """With each node in units of its innovations.

    Like links have like effects, not like z-scores: a hub moves little, and so shows little.
    """
    scales = np.sqrt([regression.residual for regression in fit.regressions])
    errors = fit.by_pair("errors") * scales[fit.pairs.sources] / scales[fit.pairs.targets]
    known = errors > 0
    if known.any():
        errors /= np.median(errors[known])
    return np.where(known, np.clip(errors, 1 / _MOST_ERROR_RATIO, _MOST_ERROR_RATIO), 1.0)
