"""The columns of one target's regression, as sums of products.

    C(z) x_j(t) = c + Σ β_ik D(z) x_i(t − k) + e(t)

The error filter C, which stands for A·D, is free. The noise filter D is taken as given, so the regression is linear.
The constant and the target's own lags are always in it, and are projected out of the target and of every other column
first, which leaves the β as they are (Frisch and Waugh, Econometrica 1, 387, 1933).
"""

import functools
from dataclasses import dataclass

import numpy as np
import scipy

from lagnet.toolkit import Array
from lagnet_plugins.models.conventions import AKAIKE, COLLINEAR, NOTABLE
from lagnet_plugins.models.transfer.panel.panel import Panel
from lagnet_plugins.models.transfer.panel.products import Products, convolution_matrix, filtered, shifted


@dataclass
class OwnPast:
    """The target on a constant and its own lags, at the order p that minimises T ln RSS(p) + 2p.

    That is Akaike's criterion (IEEE Trans. Autom. Control 19, 716, 1974), and not Schwarz's: too few lags would let
    sources stand in for the target's own past, while too many cost only a little power.
    """

    products: Products
    target: int
    # Of the columns: the constant, and then lags 1 to p.
    channels: Array
    lags: Array
    # The inverse Cholesky factor of their Gram matrix, whose rows combine them into an orthonormal basis.
    inverse_factor: Array
    # The target's coordinates in that basis, and the sum of squares that is left.
    projection: Array
    residual: float

    @classmethod
    def of(cls, panel: Panel, products: Products, target: int) -> "OwnPast":
        # With the target itself as the last column, the last row of one factor holds the fits of all orders.
        channels = np.full(panel.order + 2, target)
        channels[0] = panel.constant
        lags = np.arange(panel.order + 2)
        lags[-1] = 0
        factor = np.linalg.cholesky(products.gram(channels, lags))
        projection = factor[-1, :-1]
        gain_of_later_lags = np.append(np.cumsum(projection[:0:-1] ** 2)[::-1], 0)
        residuals = factor[-1, -1] ** 2 + gain_of_later_lags
        criterion = panel.count * np.log(residuals) + AKAIKE * np.arange(len(residuals))
        # One more, since the sources can hide the last lags that a target needs.
        order = min(int(criterion.argmin()) + 1, panel.order)
        kept = slice(1 + order)
        return cls(
            products=products,
            target=target,
            channels=channels[kept],
            lags=lags[kept],
            inverse_factor=scipy.linalg.lapack.dtrtri(factor[kept, kept], lower=True)[0],
            projection=projection[kept],
            residual=float(residuals[order]),
        )

    @property
    def size(self) -> int:
        return len(self.lags)

    @property
    def order(self) -> int:
        return len(self.lags) - 1

    @functools.cached_property
    def is_exact(self) -> bool:
        """Is the residual the ridge's alone?"""
        from_ridge = self.products.ridge[self.target] * np.sum(self.error_filter()[0] ** 2)
        return bool(self.residual < (1 + NOTABLE) * from_ridge)

    def error_filter(self, explained: Array | float = 0.0) -> tuple[Array, float]:
        """C and the constant c, once the sources have `explained` that much of the projection."""
        coefficients = (self.projection - explained) @ self.inverse_factor
        return np.concatenate([[1], -coefficients[1:]]), float(coefficients[0])


class Design:
    """Every channel at every lag, filtered by D, given the target's own past. Column = channel · lags + lag − 1.

    It has the attributes of `Columns`. Each sum has two parts, as in `Products`: the table's, and the weighted rows'.
    """

    terms = 1

    def __init__(self, panel: Panel, own: OwnPast, whitener: Array, with_common: bool = True) -> None:
        """`whitener` is D. Without `with_common`, the common signals cannot be chosen."""
        self.panel = panel
        self.own = own
        self.whitener = whitener
        self.count = panel.count
        self.lags = panel.max_lag
        self._noise_order = len(whitener) - 1
        self._filtered_rows = filtered(whitener, own.products.rows)
        # To filter both factors of a product is to filter the table once, by D's autocorrelation.
        autocorrelation = np.correlate(whitener, whitener, "full")
        # How far apart in time two samples in any two columns can be.
        self._furthest = self._noise_order + self.lags - 1
        self._twice_filtered = convolution_matrix(autocorrelation, 2 * self._furthest + 1, np.arange(2 * self.lags - 1))

        crossed = self._products_with_own_columns()
        with_own_past, with_target = crossed[:-1], crossed[-1]
        squares = self._sums_of_squares(autocorrelation[self._noise_order :])
        self.along_own = own.inverse_factor @ with_own_past
        self.covariance = with_target - own.projection @ self.along_own
        self.variance = squares - np.einsum("kc,kc->c", self.along_own, self.along_own)

        from_ridge = np.repeat(autocorrelation[self._noise_order] * own.products.ridge, self.lags)
        self.least_variance = np.maximum(COLLINEAR * squares, from_ridge)
        self._rule_out_columns(with_common)

    def _products_with_own_columns(self) -> Array:
        """(constant, own lags, target) × column."""
        own, products, depth = self.own, self.own.products, self.own.products.depth
        own_channels = np.append(own.channels, own.target)
        own_lags = np.append(own.lags, 0)
        # In the table, a product of the target at lag l with a column at lag k depends only on k − l.
        distances = np.arange(1 - own.order, self.lags + 1)
        filters = convolution_matrix(self.whitener, 2 * depth + 1, depth + distances)
        by_distance = products.two_sided(own.target, depth) @ filters
        places = own.order - own_lags[:, None] + np.arange(self.lags)
        crossed = by_distance[:, places].transpose(1, 0, 2).copy()
        # The constant is a channel of its own, at lag 0.
        filters = convolution_matrix(self.whitener, 2 * depth + 1, depth + distances[own.order :])
        crossed[0] = products.two_sided(self.panel.constant, depth) @ filters

        weighted_rows = products.columns(own_channels, own_lags) * products.weights
        crossed += (weighted_rows @ shifted(self._filtered_rows, 1, self.lags, depth)).transpose(1, 2, 0)
        return crossed.reshape(len(own_channels), -1)

    def _sums_of_squares(self, autocorrelation: Array) -> Array:
        """Of each column, given D's autocorrelation from lag 0 on."""
        products = self.own.products
        both_sides = 2 * autocorrelation
        both_sides[0] = autocorrelation[0]
        from_table = np.einsum("iik->ik", products.table)[:, : len(both_sides)] @ both_sides
        from_rows = products.weights @ shifted(self._filtered_rows**2, 1, self.lags, products.depth)
        return np.asarray(from_table + from_rows).T.ravel()

    def _rule_out_columns(self, with_common: bool) -> None:
        least = self.least_variance.reshape(-1, self.lags)  # a view, as channel × lag
        least[self.panel.constant] = np.inf
        if self.own.is_exact:
            least[:] = np.inf
        if not with_common:
            least[self.panel.size :] = np.inf
        # A node may feel its own distant past. Filtered, those lags would nearly repeat its near past.
        repeated_lags = self.lags if self._noise_order else self.own.order
        least[self.own.target, :repeated_lags] = np.inf

    def row(self, column: int) -> Array:
        """One column's products with all, given the target's own past."""
        products, lags = self.own.products, self.lags
        channel, place = divmod(column, lags)
        filters = self._twice_filtered[:, lags - 1 - place : 2 * lags - 1 - place]
        row = products.two_sided(channel, self._furthest) @ filters
        # Advancing this one column by each lag is far cheaper than delaying all the channels.
        weighted = self._filtered_rows[products.depth - place - 1 : -place - 1, channel] * products.weights
        padded = np.concatenate([np.zeros(products.depth), weighted, np.zeros(lags)])
        advanced = shifted(padded, 0, lags - 1, lags - 1)[::-1, 1:].copy()
        row += (advanced @ self._filtered_rows).T
        return row.ravel() - self.along_own[:, column] @ self.along_own
