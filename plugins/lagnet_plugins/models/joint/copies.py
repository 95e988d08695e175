"""A link to propose where the regressions see none. They whiten the record first, which hides a lone event."""

import numpy as np
import scipy

from lagnet.toolkit import Array
from lagnet_plugins.models.joint.network import Ties


def likeliest_copy(values: Array, longest: int, at_rest: bool) -> Ties:
    """Where the values, or else their steps, correlate most, if that holds half the variance.

    After a start from rest, whatever moved first may be the cause, however the response is spread out.
    """
    steps = np.diff(values, axis=0)
    if at_rest:
        return _largest_correlation(steps, longest, least_share=0)
    ties = _largest_correlation(values, longest)
    return ties if len(ties.kinds) else _largest_correlation(steps, longest)


def _largest_correlation(values: Array, longest: int, least_share: float = 1 / 2) -> Ties:
    centred = values - values.mean(axis=0)
    unit = centred / np.maximum(np.linalg.norm(centred, axis=0), np.finfo(float).tiny)
    spectra = scipy.fft.rfft(unit, 2 * len(unit), axis=0).T
    correlations = [scipy.fft.irfft(source.conj() * spectra)[:, : longest + 1] for source in spectra]
    shares = np.square(correlations) * ~np.eye(len(spectra), dtype=bool)[..., None]
    source, target, lag = np.reshape(np.unravel_index(shares.argmax(), shares.shape), (3, 1))
    return Ties.links(source, target, 1.0 * lag).taken((shares.max() > least_share) & (lag > 0))
