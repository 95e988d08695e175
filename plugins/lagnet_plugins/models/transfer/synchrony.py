"""Nodes that move as one. Who drives whom shows only in how they part and meet again."""

import numpy as np

from lagnet.toolkit import Array, some
from lagnet_plugins.models.diagnostics import SETTLED
from lagnet_plugins.models.transfer.record import Record

# The share of a node's variance that one other node must hold.
_TIGHT = 0.95
_JUDGED_NODES = 64


def synchrony_warnings(record: Record, lags_tell: bool) -> list[str]:
    """Name the nodes that follow another closely, if what parts them is gone by the next sample or no lag tells."""
    table = record.products.table[: record.size, : record.size, : record.max_lag + 1]
    spread = np.sqrt(np.diag(table[:, :, 0]))
    closeness = np.maximum(table.max(axis=2), -table.min(axis=2)) / np.outer(spread, spread)
    np.fill_diagonal(closeness, 0)
    followers = np.flatnonzero(closeness.max(axis=0) ** 2 > _TIGHT)
    tight = set()
    for node in followers[:: 1 + len(followers) // _JUDGED_NODES]:
        leader = closeness[:, node].argmax()
        lag, rows = np.abs(table[leader, node]).argmax(), record.probe_rows[:-1]
        # A lag between samples needs its neighbours.
        columns = np.array([np.ones(len(rows)), *(record.probe[leader, rows - lag + step] for step in (-1, 0, 1))])
        own = record.probe[node, rows]
        apart = own - np.linalg.lstsq(columns @ columns.T, columns @ own)[0] @ columns
        if _memory(own) > SETTLED and (_memory(apart) < SETTLED or not lags_tell):
            tight |= {int(node), int(leader)}
    if not tight:
        return []
    return [
        "These nodes are synchronised too tightly to tell who drives whom, so links among them may be missing, false "
        f"or reversed: {some(record.moments.nodes[node] for node in sorted(tight))}. Perturb them, or sample faster."
    ]


def _memory(series: Array) -> float:
    return float(series[1:] @ series[:-1] / (series @ series + 1e-300))
