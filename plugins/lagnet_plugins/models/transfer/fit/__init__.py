"""The regressions of all nodes taken together, and the choice among the ways to read a record."""

from lagnet_plugins.models.transfer.fit.fit import Fit
from lagnet_plugins.models.transfer.fit.variants import without_shared_part

__all__ = ["Fit", "without_shared_part"]
