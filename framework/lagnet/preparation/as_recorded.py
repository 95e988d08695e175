"""The moments as recorded: nothing is taken off but each node's mean, and phases are in radians."""

import numpy as np

from lagnet.preparation.baseline import Baseline, Levelled
from lagnet.preparation.record import Record
from lagnet.record.moments import Moments


def keep_as_recorded(record: Record) -> Record:
    """They are made now, since keeping the record for later would keep its survey beside the next one."""
    means = Baseline.fit(record.survey, by_trial=False, degree=0).offsets[0]
    no_trend = np.zeros_like(means)
    trials = [Levelled(trial, means, no_trend, no_trend, record.radian) for trial in record.trials]
    moments = Moments(trials, list(record.nodes), record.dt, missing_share=record.survey.missing_share, split=False)
    moments.offsets = means / record.radian
    moments.time_unit = record.time_unit
    return record.changed(as_recorded=moments)
