"""The work that methods hand on to estimators, so that none is done twice."""

import numpy as np

import lagnet
from lagnet.arrays import Array
from lagnet_plugins.models.diagnostics import common_driver, drift
from lagnet_plugins.models.diffusion.solution import Solution
from lagnet_plugins.regression.analysis import Analysis
from lagnet_plugins.regression.delays import LinkDelays

# Past this, unlinked pairs score far too widely for noise alone.
INFLATION_UP_TO = 1.25


class Study:
    def __init__(self, moments: lagnet.Moments, given: lagnet.Given) -> None:
        self.analysis = Analysis.of(moments, given.max_delay)
        self.solution: Solution | None = None
        self._delays: dict[tuple[bytes, bool], LinkDelays] = {}

    @classmethod
    def behind(cls, evidence: lagnet.Evidence, moments: lagnet.Moments, given: lagnet.Given) -> "Study":
        return evidence.details if isinstance(evidence.details, cls) else cls(moments, given)

    def delays(self, adjacency: Array, directed: bool) -> LinkDelays:
        key = np.packbits(adjacency).tobytes(), directed
        if key not in self._delays:
            self._delays[key] = LinkDelays.of(self.analysis, adjacency, directed)
        return self._delays[key]

    def record_warnings(self) -> list[str]:
        series = self.analysis.series
        warnings = drift(series.moments, series.centred or series.wanders)
        if series.driven:
            warnings.append(common_driver())
        return warnings

    def regression_warnings(self) -> list[str]:
        if self.analysis.inflation <= INFLATION_UP_TO or self.analysis.series.moments.missing_share:
            return []
        return [
            f"The model does not fit well: unlinked pairs scatter {self.analysis.inflation:.1f} times as much as noise "
            "would. That was allowed for, but links may be false. Look for hidden nodes, bursts, or a longer max_delay."
        ]
