"""What `lagnet.compare` returns."""

from dataclasses import dataclass

from lagnet.arrays import Array
from lagnet.result import Reconstruction


@dataclass(kw_only=True, eq=False, repr=False)
class Comparison:
    """Each link under two conditions. Arrays run over the links; a leading axis of 2 is the condition, a then b."""

    # The network of both conditions together, which has the nodes, the unit of time and what was read.
    whole: Reconstruction
    # Positions in `whole.nodes`. An undirected link stands once.
    sources: Array
    targets: Array
    weights: Array
    weight_errors: Array
    # NaN where a link is too weak in that condition to tell its delay.
    delays: Array
    # 2 × link × (low, high), at 95%.
    delay_intervals: Array
    # Of the test of each difference; NaN where there was none.
    weight_p_values: Array
    delay_p_values: Array
    weight_changed: Array
    delay_changed: Array
    # The false-discovery rate among all changes.
    rate: float
    warnings: list[str]
