"""What the built-in plugins use of the core beyond `lagnet` itself, so that anyone's plugin can do as they do."""

from lagnet.arrays import Array, laplacian, pair_mask, remove_common_mode
from lagnet.contracts import PartEstimates, Parts
from lagnet.errors import require, some
from lagnet.limits import check_memory
from lagnet.machine.workers import spread
from lagnet.pairs import PairValues, held
from lagnet.progress import report as report_progress
from lagnet.record.probe import probe
from lagnet.samples import Trial, read

__all__ = [
    "Array",
    "PairValues",
    "PartEstimates",
    "Parts",
    "Trial",
    "check_memory",
    "held",
    "laplacian",
    "pair_mask",
    "probe",
    "read",
    "remove_common_mode",
    "report_progress",
    "require",
    "some",
    "spread",
]
