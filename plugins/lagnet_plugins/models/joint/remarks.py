"""What the joint fit took into its model, and what it could not."""

import numpy as np

from lagnet.toolkit import Array, some
from lagnet_plugins.models.joint.network import CROSSTALK, SHARED
from lagnet_plugins.models.joint.solution import Solution

_TERMS = {
    "filtered": "a filter on all channels",
    "coloured": "coloured noise",
    "lagging": "sensors that lag",
    "inertial": "nodes of second order",
}
# Errors that were widened by less than a fifth are not worth a remark.
_NOTABLE = 1.2**2


def fit_notes(solution: Solution) -> list[str]:
    network, segments, moments = solution.fit.network, solution.segments, solution.moments
    terms = [words for term, words in _TERMS.items() if getattr(network.form, term)]
    terms += ["noise that nodes share"] * (SHARED in network.kinds)
    notes = [f"All channels were fitted together{', with ' * bool(terms)}{', '.join(terms)}."]
    notes.append(f"Delays up to {moments.spelled(segments.reach * moments.dt)} were searched.")
    if CROSSTALK in network.kinds[~network.is_hidden]:
        notes.append("Crosstalk between channels was undone (data.unmix=false: do not).")
    if (slow := segments.strides > 1).any():
        names = _named(solution, slow)
        notes.append(f"These channels run smoothly between fewer measurements, which alone were used: {names}.")
    if segments.at_rest:
        notes.append("The system is taken to have been at rest before the record began.")
    if solution.burstiness > _NOTABLE:
        notes.append(f"The noise comes in bursts, so the samples count for {solution.burstiness:.1f} times fewer.")
    return notes


def fit_warnings(solution: Solution) -> list[str]:
    network, warnings = solution.fit.network, []
    if network.driver_count:
        reached = _named(solution, np.isin(np.arange(network.size), network.targets[network.is_hidden]))
        drivers = "A hidden common driver moves" if network.driver_count == 1 else "Hidden common drivers move"
        warnings.append(
            f"{drivers} {reached}. That is in the model (see result.drivers), but links among these nodes are "
            "harder to find. Record the driver too, if you can."
        )
    misfit = solution.misfit * solution.fit.spectra.dispersion / solution.burstiness
    if (poor := misfit > _NOTABLE).any():
        warnings.append(
            f"The model does not fit well: what it leaves of {_named(solution, poor)} is up to "
            f"{np.sqrt(misfit.max()):.1f} times as related to other channels as noise would be. Their links were given "
            "less confidence and wider intervals. Links that are nonlinear or change, or hidden nodes, can cause this."
        )
    return warnings


def echo_warnings(solution: Solution, adjacency: Array) -> list[str]:
    network = solution.fit.network
    echoes = network.spreading
    targets = network.targets[echoes][adjacency[network.sources[echoes], network.targets[echoes]]]
    if not len(targets):
        return []
    names = _named(solution, np.isin(np.arange(network.size), targets))
    return [
        f"One delay and a simple response do not describe the links into {names}, which act over a range of "
        "lags. Their intervals were widened to that range."
    ]


def _named(solution: Solution, marked: Array) -> str:
    return some(solution.moments.nodes[channel] for channel in np.flatnonzero(marked))
