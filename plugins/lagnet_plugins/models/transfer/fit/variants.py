"""The fit again, with hidden drivers imputed or crosstalk undone, where the record shows a sign of either."""

import dataclasses

import numpy as np

from lagnet.toolkit import Array
from lagnet_plugins.models.conventions import Z_95
from lagnet_plugins.models.transfer.fit.drivers import beside_drivers
from lagnet_plugins.models.transfer.fit.fit import Fit


def without_shared_part(fit: Fit, unmix: bool, triangles_tell: bool) -> Fit:
    """`fit` itself, if neither does better."""
    driven = beside_drivers(fit, triangles_tell)
    if driven is fit and unmix and _crosstalk_could_matter(fit):
        return _unmixed_if_better(fit)
    return driven


def _crosstalk_could_matter(fit: Fit) -> bool:
    """A leak of ε each way correlates two channels by about 2ε, and lends each ε times the other's z-scores."""
    size, row_count = fit.innovations.shape
    largest = max(np.abs(row[node + 1 :]).max() for node, row in enumerate(fit.correlation[:-1]))
    # About the largest of N² chance correlations, √(2 ln N² / T).
    by_chance = np.sqrt(4 * np.log(size) / row_count)
    leak = (largest - by_chance) / 2
    return bool(leak * np.abs(fit.z).max(initial=0) >= Z_95)


def _unmixed_if_better(fit: Fit) -> Fit:
    """Unmix by the inverse square root of the innovations' correlation, which undoes crosstalk alike both ways."""
    panel = fit.panel
    combination = _unmixing(fit)
    if combination is None:
        return fit
    unmixed = Fit.of(panel.with_channels(dataclasses.replace(panel.channels, combination=combination)))
    # Shared noise correlates the innovations too, but lends no links that unmixing would take away.
    return unmixed if unmixed.cost_of_a_row < fit.cost_of_a_row and unmixed.source_count < fit.source_count else fit


def _unmixing(fit: Fit) -> Array | None:
    """Recorded node × unmixed node; None if the correlation is too near to singular."""
    values, vectors = np.linalg.eigh(fit.correlation)
    if values[0] < np.sqrt(np.finfo("f4").eps):  # as after an average reference
        return None
    inverse_root = (vectors / np.sqrt(values)) @ vectors.T
    return np.asarray(inverse_root * (fit.innovation_std / fit.innovation_std[:, None]) / fit.panel.scales[:, None])
