"""A dynamics plugin, read once, with its optional members filled in."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from lagnet.arrays import Array
from lagnet.errors import LagnetError, describe, require, unknown


@dataclass(frozen=True)
class Model:
    """`variables` is in the plugin's order; the integrator's `rows` put the coupled ones first."""

    plugin: Any
    variables: tuple[str, ...]
    delayed: tuple[str, ...]
    instant: tuple[str, ...]
    noisy: tuple[str, ...]
    observed: str
    max_step: float
    linear: bool
    couple: Callable[[float, float], float] | None

    @classmethod
    def of(cls, plugin: Any) -> "Model":
        label = type(plugin).__name__
        variables = _names(plugin.variables)
        require(variables and len(set(variables)) == len(variables), f"{label}.variables needs distinct names.")

        def member(name: str, default: tuple[str, ...]) -> tuple[str, ...]:
            names = _names(getattr(plugin, name, default))
            for variable in names:
                if variable not in variables:
                    raise unknown(f"variable in {label}.{name}", variable, variables)
            return names

        delayed, instant = member("delayed", variables[:1]), member("instant", ())
        observed = member("observed", variables[:1])
        require(not set(delayed) & set(instant), f"{label}: no variable can be both delayed and instant.")
        require(len(observed) == 1, f"{label}.observed must name one variable.")
        max_step = getattr(plugin, "max_step", 0.01)
        require(max_step > 0, f"{label}.max_step must be positive.")
        noisy, linear = member("noisy", variables[:1]), getattr(plugin, "linear", False)
        couple = getattr(plugin, "couple", None)
        return cls(plugin, variables, delayed, instant, noisy, observed[0], max_step, linear, couple)

    @property
    def rows(self) -> tuple[str, ...]:
        coupled = self.delayed + self.instant
        return coupled + tuple(name for name in self.variables if name not in coupled)

    @property
    def order(self) -> list[int]:
        """The row of each of `variables`."""
        return [self.rows.index(name) for name in self.variables]

    @property
    def diffusive(self) -> bool:
        """Whether a link between equal states does nothing, as a coupling's stability limit assumes."""
        try:
            return self.couple is None or bool(self.couple(1.0, 1.0) == 0)
        except Exception:  # `initial_state` reports equations that fail
            return False

    def initial_state(self, nodes: int, rng: np.random.Generator) -> Array:
        """Return rows × nodes, having tried the equations once on that state."""
        label, count = type(self.plugin).__name__, len(self.variables)
        try:
            start = self.plugin.initial(nodes, rng) if hasattr(self.plugin, "initial") else [0.0] * count
            if count == 1 and not isinstance(start, tuple | list):
                start = [start]
            require(len(start) == count, f"{label}.initial must return {count} values, one a variable.")
            state = np.array([np.broadcast_to(value, nodes) for value in start], dtype=float)
            rates = np.array(self.plugin.drift(*state[:, 0]), dtype=float)
            if self.couple:
                float(self.couple(state[0, 0], state[0, -1]))
        except LagnetError:
            raise
        except (Exception, SystemExit) as error:
            raise LagnetError(f"The equations of {label} failed: {describe(error)}") from error
        require(rates.size == count, f"{label}.drift must return {count} rates, not {rates.size}.")
        require(np.isfinite(state).all(), f"{label}.initial must return finite values.")
        return state[[self.variables.index(name) for name in self.rows]]


def _names(value: Any) -> tuple[str, ...]:
    return (value,) if isinstance(value, str) else tuple(value)
