"""The transfer-function model with nonlinear terms, as `auto` compares it."""

import functools
from collections.abc import Callable

from lagnet_plugins.models.transfer.model import Reading, TransferModel
from lagnet_plugins.models.transfer.nonlinear.shapes import with_shapes


class NonlinearModel(TransferModel):
    """It starts from the linear model's account of what the nodes share within a sample."""

    name = "the transfer-function model with nonlinear terms"

    def __init__(self, linear: TransferModel, outdone: Callable[[], bool]) -> None:
        """`outdone` tells whether an exact model beats the linear one, so that further terms are not worth a fit."""
        super().__init__(linear.moments, linear.given)
        self._linear, self._outdone = linear, outdone

    @functools.cached_property
    def first(self) -> Reading:
        linear = self._linear.reading
        fit = linear.fit if linear.fit.of_phases else with_shapes(linear.fit)
        return linear if fit is linear.fit else Reading(fit, self.given.directed)

    @functools.cached_property
    def reading(self) -> Reading:
        return self.first

    @property
    def pays(self) -> bool:
        return self.first is not self._linear.reading

    @functools.cached_property
    def objection(self) -> str | None:
        if self._outdone():
            return "a simpler model fits"
        return super().objection if self.pays else "no such term pays"

    @property
    def cost(self) -> float:
        """The linear model's, less what the terms gain over the same account of what is shared."""
        gain = self._linear.reading.fit.cost_of_a_row - self.first.fit.cost_of_a_row
        return self._linear.cost - gain * self._linear.first.fit.record.count
