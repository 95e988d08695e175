"""What the regression says of the delays, in the record's own units."""

import numpy as np

import lagnet
from lagnet.arrays import Array
from lagnet_plugins.models.diagnostics import TOO_COARSE
from lagnet_plugins.regression.analysis import Analysis
from lagnet_plugins.regression.delays import LinkDelays

# What the interpolation between samples can be off by, in samples.
_KERNEL_ERROR = 0.1
_WEAK = "The links are too weak to tell their delays. Record for longer."
_BLURRED = "The delay cannot be told beside what the nodes share. Sample faster, or record for longer."


def per_link_estimate(analysis: Analysis, found: LinkDelays, directed: bool) -> lagnet.DelayEstimate:
    series, profiles = analysis.series, found.profiles
    moments, ends = series.moments, (profiles.sources, profiles.targets)
    dt, kept = moments.dt, np.clip(profiles.own.sum(axis=1), 0.2, 1 - 1e-9)
    weights, delays = np.zeros(found.adjacency.shape), np.full(found.adjacency.shape, np.nan)
    # Part of what arrives during an interval has decayed by its end.
    recovered = np.ones(moments.size) if found.stepwise else -np.log(kept) / (1 - kept)
    weights[ends] = found.effects * (series.scales * recovered)[ends[1]] / series.scales[ends[0]] / dt
    delays[ends] = found.delays * dt
    weights = weights if directed else (weights + weights.T) / 2
    # One link more or less moves the mean too.
    error = np.hypot(found.error, np.ptp(found.delays) / len(found.delays) * (0.5 if directed else 1))
    if blurred := series.driven and not found.stepwise:
        # Taking a driver out blurs time by about a sample, and what is left of it adds false links at any lag.
        error = np.hypot(error, max(0.5, abs(found.mean - np.median(found.delays))))
    # A smoothed record can pass for one that moves in steps.
    margin = 1.96 * np.hypot(error, 0.25 * (np.median(kept) > 0.6) if found.stepwise else _KERNEL_ERROR)
    estimate = lagnet.DelayEstimate(
        tau=found.mean * dt,
        tau_interval=(max(0.0, found.mean - margin) * dt, (found.mean + margin) * dt),
        delays=delays,
        weights=weights,
        strength=float(np.abs(weights[ends]).mean()),
        fit={
            f"{moments.nodes[source]} → {moments.nodes[target]}": rows * [[dt], [1], [1]]
            for (source, target), rows in profiles.examples.items()
        },
    )
    if found.stepwise:
        estimate.notes.append("Each link acts at one whole lag, as in a system that moves in steps: that is its delay.")
    else:
        filtered = (1 - profiles.smear) ** 2 * recovered
        estimate.noise = float(np.median(profiles.residuals * series.scales**2 * filtered)) / dt
        estimate.coupling = _variant(found, np.bincount(ends[1], weights[ends], moments.size) * dt)
        estimate.notes.append("Each link's delay is resolved between samples; the delay given is their mean.")
    reach = analysis.design.reach
    at_edge = int((found.delays > reach - (0.5 if found.stepwise else 1.15)).sum())
    if at_edge > 0.02 * len(found.delays) and reach > 1:
        estimate.warnings.append(
            f"{at_edge // (1 if directed else 2):,} delays lie at the edge of the search, so they may be longer. "
            f"Raise max_delay above {reach * dt:.4g}."
        )
        if at_edge > 0.25 * len(found.delays):
            estimate.tau = estimate.tau_interval = None
    elif series.wanders and np.median(kept) < 0.3:  # diffusion, seen so seldom that it passes for steps
        estimate.tau = estimate.tau_interval = None
        estimate.warnings.append(TOO_COARSE)
    elif margin > max(found.mean, 0.5) or _barely_there(found):
        estimate.tau = estimate.tau_interval = None
        estimate.warnings.append(_BLURRED if blurred else _WEAK)
    return estimate


def _barely_there(found: LinkDelays) -> bool:
    """A few links that only just pass may all be chance, and then so are their delays."""
    profile = found.profiles.stepwise if found.stepwise else found.profiles.continuous
    return bool(np.maximum(profile.log_likelihood.max(axis=1) - 8, 0).sum() < 12 and len(found.delays) < 20)


def _variant(found: LinkDelays, inputs: Array) -> str | None:
    """Diffusive coupling holds a node back by the sum of its inputs: at once, or after the delay."""
    own, smear, total = found.profiles.own, found.profiles.smear, inputs.sum()
    if total <= 0 or found.mean < 1.5 or abs((1 - own.sum(axis=1)).sum() / (1 - smear) / total - 1) > 0.25:
        return None
    at_once = (1 - smear - own[:, 0]).sum() / total
    return "neighbour" if at_once > 0.7 else "laplacian" if at_once < 0.3 else None
