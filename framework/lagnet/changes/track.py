"""What `lagnet.track` returns."""

from dataclasses import dataclass

from lagnet.arrays import Array
from lagnet.result import Reconstruction


@dataclass(kw_only=True, eq=False, repr=False)
class Track:
    """Each link over time. Arrays of two axes or more are window × link."""

    # The network of the whole record, which has the nodes, the unit of time and what was read.
    whole: Reconstruction
    # In the unit of dt, or in samples without one.
    window: float
    step: float
    # The middle of each window, from the first sample. Trials follow each other.
    times: Array
    # Positions in `whole.nodes`. An undirected link stands once.
    sources: Array
    targets: Array
    weights: Array
    weight_errors: Array
    # NaN where a link is too weak in that window to tell its delay.
    delays: Array
    # Window × link × (low, high), at 95%.
    delay_intervals: Array
    warnings: list[str]
