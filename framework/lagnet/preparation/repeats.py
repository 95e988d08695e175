"""Trials that were saved twice, and would pass for more evidence than they are."""

import numpy as np

from lagnet.preparation.record import Record
from lagnet.preparation.significance import FEWEST_EVENTS
from lagnet.record.samples import Trial, chunks


def drop_repeated_trials(record: Record) -> Record:
    """Trials are alike if their lengths are, and each node's sums of x and of tx."""
    found = record.survey
    fingerprints = np.c_[found.lengths, *found.sums[3:]] + 0.0  # which makes -0.0 into 0.0
    as_bytes = np.ascontiguousarray(fingerprints).view(f"V{fingerprints[0].nbytes}")
    firsts = set(np.unique(as_bytes, return_index=True)[1].tolist())
    kept = [trial for index, trial in enumerate(record.trials) if index in firsts or _may_agree_by_chance(trial)]
    repeats = len(record.trials) - len(kept)
    if not repeats:
        return record
    record = record.warned(f"{repeats:,} of the trials repeat earlier ones, and were left out.")
    return record.with_trials(kept)


def _may_agree_by_chance(trial: Trial) -> bool:
    moves = sum(np.count_nonzero(np.abs(np.diff(chunk, axis=0)) > 0) for chunk in chunks(trial))
    return bool(moves < FEWEST_EVENTS)
