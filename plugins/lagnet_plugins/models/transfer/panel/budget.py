"""What a record's size allows: how many lags, and whether every source can be a candidate.

Memory is counted in numbers of 8 bytes. `depth` is a target's own lag order plus the longest lag of its sources.
"""

from lagnet.toolkit import check_memory
from lagnet_plugins.models.conventions import FEW_LAGS, FEW_NODES, NEAR_LAGS, PILOT_TARGETS, RESPONSE_LAGS, WORK_LIMIT

# Sources × lags at which a regression on all of them costs as much as a screen.
_FEW_COLUMNS = 8192
# Numbers held at once without a screen.
_PER_PAIR_AND_LAG = 6
# And with one.
_PER_SAMPLE, _PER_PAIR = 2.5, 2
# The series that are transformed, or go to a worker, at once: enough for matrix products to run at full speed.
TILE_TARGETS = 128
# Roughly what a stage takes for each, in seconds. It only decides whether workers are worth starting.
TARGET_TIME = 2e-3


def blocks(count: int) -> list[slice]:
    """Cut so many series into blocks, so that work on them needs no second copy of all."""
    return [slice(first, first + TILE_TARGETS) for first in range(0, count, TILE_TARGETS)]


def affordable_order(nodes: int) -> int:
    """Never below what the least demanding node gets."""
    return max(FEW_LAGS + RESPONSE_LAGS, WORK_LIMIT // nodes**2)


def scanned_lags(nodes: int) -> int:
    """How far a scan of all pairs may look."""
    return max(NEAR_LAGS, WORK_LIMIT // nodes**2)


def scanned_targets(nodes: int, lags: int) -> int:
    """For how many targets a scan may look this far."""
    return max(PILOT_TARGETS, WORK_LIMIT // (nodes * lags))


def is_screened(nodes: int, max_lag: int, depth: int, samples: int) -> bool:
    """As `prefers_screen`, but refuse a record that would not fit in memory."""
    if prefers_screen(nodes, max_lag, depth, samples):
        task = f"Screening {nodes:,} nodes over {samples:,} samples"
        check_memory(_screened_memory(nodes, samples), task, "Use fewer nodes, or a shorter stretch (data.stop)")
        return True
    task = f"A regression of {nodes:,} nodes at {depth} lags"
    check_memory(_unscreened_memory(nodes, depth), task, "Lower max_delay")
    return False


def least_memory(nodes: int, lags: int) -> int:
    """How many numbers a regression holds at once, at the least."""
    return _PER_PAIR * nodes**2 if nodes > FEW_NODES else _unscreened_memory(nodes, 1 + lags)


def prefers_screen(nodes: int, max_lag: int, depth: int, samples: int) -> bool:
    is_wide = nodes > FEW_NODES and nodes * max_lag > _FEW_COLUMNS
    return is_wide and _screened_memory(nodes, samples) < _unscreened_memory(nodes, depth)


def _unscreened_memory(nodes: int, depth: int) -> int:
    return _PER_PAIR_AND_LAG * depth * nodes**2


def _screened_memory(nodes: int, samples: int) -> float:
    return _PER_SAMPLE * nodes * samples + _PER_PAIR * nodes**2
