"""Fit nonlinear nodes and links where a quick look shows that they may pay, and keep them where they do."""

import numpy as np

import lagnet
from lagnet.toolkit import probe, report_progress
from lagnet_plugins.models.transfer.fit import Fit
from lagnet_plugins.models.transfer.nonlinear.bases import Splines
from lagnet_plugins.models.transfer.nonlinear.own import pilot_errors
from lagnet_plugins.models.transfer.nonlinear.regressions import FEWEST_ROWS, regress
from lagnet_plugins.models.transfer.nonlinear.scan import longest_missed_lag
from lagnet_plugins.models.transfer.nonlinear.sources import ShapeTerms
from lagnet_plugins.models.transfer.record import Record, highest_order

# The value, two even and two odd curves: enough for a bend, a saturation, or both.
FUNCTIONS = 5


def with_shapes(linear: Fit) -> Fit:
    """Return the fit with nonlinear terms if it predicts better, and otherwise `linear`."""
    record = linear.record
    if np.count_nonzero(record.probe_ages >= record.depth + record.max_lag) < FEWEST_ROWS:
        return linear
    # What a linear fit leaves of a nonlinear node correlates with its sources at all lags, and shows nothing.
    if not any(record.own_terms):
        if not (longest := longest_missed_lag(linear, with_linear=False)):
            return linear
        record = record.searching(longest)
    fits = [linear, _shape_fit(record, linear)]
    longer = record.searching(longest_missed_lag(fits[1], with_linear=True))
    if longer.max_lag > record.max_lag:
        fits.append(_shape_fit(longer, linear))
    return min(fits, key=lambda fit: fit.cost_of_a_row)


def _shape_fit(record: Record, linear: Fit) -> Fit:
    functions = np.array([Splines.of(channel, FUNCTIONS)(channel) for channel in record.probe[:-1]])
    offered, regressions = ShapeTerms.of(functions, record.max_lag), []
    for each in linear.regressions:
        regressions.append(regress(record, each.target, offered, each.pole))
        report_progress("Fitting nonlinear terms", len(regressions) / record.size)
    return Fit(record, list(regressions))


def repairs_did_harm(moments: lagnet.Moments) -> bool:
    """Were the cycles, spikes or skew that were taken for faults the nodes' own doing?

    If so, nonlinear terms pay in most of the nodes as they were recorded, and predict them better than repaired.
    """
    if not moments.repaired or moments.count < FEWEST_ROWS:
        return False
    recorded, repaired = (probe(each.filled().streams()) for each in (moments.as_recorded, moments))
    pay, errors = pilot_errors(recorded, highest_order(moments))
    return bool(pay.mean() > 0.5 and (errors < pilot_errors(repaired, highest_order(moments), recorded)[1]).mean() > 0.5)
