"""What the sources offer one target: some terms of each channel at every lag, times a factor for each row."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lagnet.toolkit import Array
from lagnet_plugins.models.transfer.nonlinear.lagged import LaggedProducts, delayed


@dataclass
class ShapeTerms:
    """Real functions of each channel."""

    # Channel × term × row.
    functions: Array
    factor: Array
    lags: int
    _products: LaggedProducts
    _squares: LaggedProducts

    @classmethod
    def of(cls, functions: Array, lags: int) -> Self:
        flat = functions.reshape(-1, functions.shape[2])
        return cls(functions, np.ones(flat.shape[1]), lags, LaggedProducts(flat, lags), LaggedProducts(flat**2, lags))

    @property
    def terms(self) -> int:
        return int(self.functions.shape[1])

    def times(self, factor: Array) -> Self:
        return replace(self, factor=self.factor * factor)

    def column(self, channel: int, term: int, lag: int) -> Array:
        return self.factor * delayed(self.functions[channel, term], lag)

    def products(self, series: Array) -> Array:
        """Series × column."""
        return self._products(series * self.factor).reshape(len(series), -1)

    def squares(self) -> Array:
        return self.squares_beside(np.ones((1, len(self.factor))))[0]

    def squares_beside(self, series: Array) -> Array:
        """Series × column: the sums of the squares of what `products` adds up."""
        return self._squares((series * self.factor) ** 2).reshape(len(series), -1)


@dataclass
class PhaseTerms:
    """The sine and the cosine of each source's past phase less the target's present one."""

    # Channel × row, e^(iφ); and e^(−iφ) of the target, with the rows' weights.
    turns: Array
    factor: Array
    lags: int
    _products: LaggedProducts
    _squares: LaggedProducts
    terms = 2

    @classmethod
    def of(cls, turns: Array, lags: int) -> Self:
        return cls(turns, np.ones(turns.shape[1]), lags, LaggedProducts(turns, lags), LaggedProducts(turns**2, lags))

    def times(self, factor: Array) -> Self:
        return replace(self, factor=self.factor * factor)

    def column(self, channel: int, term: int, lag: int) -> Array:
        difference = self.factor * delayed(self.turns[channel], lag)
        return difference.real if term else difference.imag

    def products(self, series: Array) -> Array:
        sums = self._products(series * (self.factor + 0j))
        return np.stack([sums.imag, sums.real], axis=2).reshape(len(series), -1)

    def squares(self) -> Array:
        """From sin² = (1 − cos 2θ) / 2."""
        doubled = self._squares(self.factor[None] ** 2 + 0j)[0].real
        return ((np.abs(self.factor) ** 2).sum() + np.stack([-doubled, doubled], axis=1).ravel()) / 2


Terms = ShapeTerms | PhaseTerms
