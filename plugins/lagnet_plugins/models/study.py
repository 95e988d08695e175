"""The models of one record, and the choice among them."""

import weakref
from typing import Protocol

import lagnet
from lagnet_plugins.models.covariance.model import SameSampleModel
from lagnet_plugins.models.diffusion.model import DiffusiveModel
from lagnet_plugins.models.joint.model import LinearModel
from lagnet_plugins.models.sampling import Thinning, strides_of
from lagnet_plugins.models.structural.model import StructuralModel
from lagnet_plugins.models.transfer.nonlinear.shapes import repairs_did_harm
from lagnet_plugins.models.transfer.nonlinear_model import NonlinearModel


class Model(Protocol):
    name: str

    @property
    def objection(self) -> str | None:
        """The check of its own assumptions that the record fails, if it fails one."""

    @property
    def cost(self) -> float:
        """−2 log-likelihood of the same samples as for the other models, plus the penalty for its parameters."""

    def evidence(self) -> lagnet.Evidence: ...


class Study:
    """Each model is fitted when something is first asked of it, and keeps its fit."""

    def __init__(self, moments: lagnet.Moments, given: lagnet.Given) -> None:
        self.as_recorded = repairs_did_harm(moments)
        if self.as_recorded:
            moments = moments.as_recorded
        strides = strides_of(moments.as_recorded, given.inputs)
        self.thinning, fine = Thinning.of(strides), moments
        self.moments = moments = self.thinning.applied(fine)
        self.transfer = LinearModel(moments, given, fine, strides)
        self.same_sample = SameSampleModel(moments, given, self.transfer)
        self.diffusive = DiffusiveModel(moments, given, self.transfer, self.same_sample)
        # The models ask each other through the study. Were that a cycle, their memory would wait for the collector.
        study = weakref.proxy(self)
        self.nonlinear = NonlinearModel(
            self.transfer, lambda: study._diffusion_beats_transfer() or study.structural.is_exact
        )
        self.structural = StructuralModel(self.transfer, fine, strides, lambda: study._diffusion_beats_transfer())
        self.transfer.has_no_spectrum = lambda: study.structural.has_no_spectrum()
        self.models: list[Model] = [self.transfer, self.diffusive, self.same_sample, self.nonlinear, self.structural]

    def best(self) -> tuple[Model, list[tuple[Model, str]]]:
        """The model of least cost among those whose assumptions hold; and each of the others, with why it lost."""
        if self.diffusive.suffices:
            others = (model for model in self.models if model is not self.diffusive)
            return self.diffusive, [(model, "nothing was left to explain") for model in others]
        tenable = [model for model in self.models if not model.objection]
        # A cost takes work, which a model without a rival is spared.
        best = min(tenable, key=lambda model: model.cost) if len(tenable) > 1 else tenable[0]
        others = (model for model in self.models if model is not best)
        return best, [(model, model.objection or "it predicts the record less well") for model in others]

    def _diffusion_beats_transfer(self) -> bool:
        if self.diffusive.objection:
            return False
        return bool(self.transfer.objection) or self.diffusive.cost < self.transfer.cost
