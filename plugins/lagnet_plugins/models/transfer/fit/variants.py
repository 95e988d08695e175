"""Which fit to take: of the record as it is or begun from rest; then with a driver or crosstalk taken out."""

import dataclasses

import numpy as np

import lagnet
from lagnet.toolkit import Array
from lagnet_plugins.models.transfer.fit.fit import Fit
from lagnet_plugins.models.transfer.record.record import Record

# In a trial shorter than this, how it began can decide a link.
_SHORT_TRIAL = 1000
# Crosstalk is worth undoing if it could lend an unlinked pair this z-score.
_NOTICEABLE_Z = 2.5
# Channels that all but repeat each other, as after an average reference, cannot be unmixed.
_LEAST_EIGENVALUE = 1e-4


def first_fit(moments: lagnet.Moments, given: lagnet.Given) -> Fit:
    """What the nodes share within a sample stays in their innovations."""
    record = Record(moments, given)
    fit = Fit.of(record)
    if _may_start_from_rest(record, len(moments.streams())):
        from_rest = Fit.of(Record(moments, given, at_rest=True))
        return min(fit, from_rest, key=lambda each: sum(regression.cost for regression in each.regressions))
    return fit


def _may_start_from_rest(record: Record, trial_count: int) -> bool:
    """A step shows as a burst."""
    short = record.moments.count < _SHORT_TRIAL * trial_count
    return bool(record.bursty.any()) and short and not record.short_trials


def without_shared_part(fit: Fit, unmix: bool) -> Fit:
    """Fit again beside a driver that all nodes feel at once, or with crosstalk undone. Otherwise return `fit`."""
    if fit.factors.size:
        return _beside_driver(fit)
    if unmix and _crosstalk_could_matter(fit):
        return _unmixed_if_better(fit)
    return fit


def _beside_driver(fit: Fit) -> Fit:
    """The innovations' factors become the common signals, whose present value enters each regression."""
    common = np.linalg.qr(fit.factors / fit.innovation_std[:, None])[0]
    channels = dataclasses.replace(fit.record.channels, common=common, common_advanced=True)
    return Fit.of(fit.record.with_channels(channels))


def _crosstalk_could_matter(fit: Fit) -> bool:
    """A leak of ε each way correlates two channels by about 2ε, and lends each ε times the other's z-scores."""
    size, row_count = fit.innovations.shape
    largest = max(np.abs(row[node + 1 :]).max() for node, row in enumerate(fit.correlation[:-1]))
    # About the largest of N² chance correlations, √(2 ln N² / T).
    by_chance = np.sqrt(4 * np.log(size) / row_count)
    leak = (largest - by_chance) / 2
    return bool(leak * np.abs(fit.z).max(initial=0) >= _NOTICEABLE_Z)


def _unmixed_if_better(fit: Fit) -> Fit:
    """Unmix by the inverse square root of the innovations' correlation, which undoes crosstalk alike both ways."""
    record = fit.record
    combination = _unmixing(fit)
    if combination is None:
        return fit
    unmixed = Fit.of(record.with_channels(dataclasses.replace(record.channels, combination=combination)))
    # Shared noise correlates the innovations too, but lends no links that unmixing would take away.
    return unmixed if unmixed.cost < fit.cost and unmixed.source_count < fit.source_count else fit


def _unmixing(fit: Fit) -> Array | None:
    """Recorded node × unmixed node; None if the correlation is too near to singular."""
    values, vectors = np.linalg.eigh(fit.correlation)
    if values[0] < _LEAST_EIGENVALUE:
        return None
    inverse_root = (vectors / np.sqrt(values)) @ vectors.T
    return np.asarray(inverse_root * (fit.innovation_std / fit.innovation_std[:, None]) / fit.record.scales[:, None])
