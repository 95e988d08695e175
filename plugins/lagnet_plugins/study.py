"""The models of one record, which methods hand on to estimators so that no work is done twice."""

from typing import Protocol

import lagnet
from lagnet_plugins.models.covariance.model import SameSampleModel
from lagnet_plugins.models.diffusion.model import DiffusiveModel
from lagnet_plugins.models.transfer.model import TransferModel


class Model(Protocol):
    name: str

    @property
    def objection(self) -> str | None:
        """The check of its own assumptions that the record fails, if it fails one."""

    @property
    def cost(self) -> float:
        """Twice the negative log-likelihood of the same rows as for the other models, plus its parameters' price."""

    def evidence(self) -> lagnet.Evidence: ...


class Study:
    def __init__(self, moments: lagnet.Moments, given: lagnet.Given) -> None:
        self.transfer = TransferModel(moments, given)
        same_sample = SameSampleModel(moments, given, self.transfer)
        self.diffusive = DiffusiveModel(moments, given, self.transfer, same_sample)
        self.models: list[Model] = [self.transfer, self.diffusive, same_sample]

    @classmethod
    def behind(cls, evidence: lagnet.Evidence, moments: lagnet.Moments, given: lagnet.Given) -> "Study":
        return evidence.details if isinstance(evidence.details, cls) else cls(moments, given)
