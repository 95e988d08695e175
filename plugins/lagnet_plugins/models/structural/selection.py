"""One node's terms, by steps that add and remove them for as long as this falls:

    cost = T ln RSS + ln T for each term + the price of the search that found it

The search is for a source among the other nodes, for its lags, of which each octave is as likely as the next, and for
each further factor of a product among all variables.
"""

import dataclasses
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from lagnet.toolkit import Array
from lagnet_plugins.models.conventions import AKAIKE, COLLINEAR, FEW_ROUNDS, ROWS_PER_COEFFICIENT, SEARCH_FACTOR
from lagnet_plugins.models.structural.variables import Term, Variables

# It bounds the time that one node takes. A sparse equation has far fewer.
_MOST_TERMS = 30
# The error that a file's digits may leave, as a share of a channel's size.
_ROUNDING = 1e-3
# A PID law reaches this far back.
_FIRST_LAGS = 2


class Prices(NamedTuple):
    term: float
    source: float
    delay: float
    factor: float

    @classmethod
    def of(cls, variables: Variables) -> "Prices":
        sources, octaves = np.log([max(variables.size - 1, 1), 1 + np.log1p(variables.lags.max())])
        return cls(np.log(variables.rows), SEARCH_FACTOR * sources, SEARCH_FACTOR * octaves, 2 * np.log(len(variables)))

    @property
    def link(self) -> float:
        return self.term + self.source + self.delay


@dataclass(frozen=True)
class Choice:
    """Some places in a `Pool`, and their fit."""

    places: list[int]
    coefficients: Array
    residual: float
    cost: float
    # For each of the pool's terms: how much more it would cost with that one added.
    additions: Array


class Pool:
    """The terms that one node is offered: each variable, and then the products that were found for it."""

    def __init__(self, variables: Variables, target: int, response: Array, allowed: Array) -> None:
        """`allowed` marks the variables that may act on it."""
        self.variables, self.target, self.allowed_variables = variables, target, allowed
        self.prices = Prices.of(variables)
        self.response = variables.levelled(response)
        self.total = float(self.response @ self.response)
        # What is left below this is too small to be noise, so no term may gain by it.
        self.floor = _ROUNDING**2 * self.total + np.finfo(float).tiny
        self.terms: list[Term] = [(place,) for place in range(len(variables))]
        self._products = np.empty((0, variables.rows))
        self._product_gram = np.empty((0, len(variables)))
        self._covariances, self._squares = variables.linear @ self.response, variables.gram.diagonal()
        self._costs = self.prices.term + SEARCH_FACTOR * np.log(variables.lags.clip(1))
        # What each source pays besides, where the errors are the model's own and not noise.
        self.surcharge = 0.0
        # Term × channel: those that it reads within the sample, and at a lag.
        own = variables.channels[:, None] == np.arange(variables.size)
        self.present, self.past = own & (variables.lags == 0)[:, None], own & (variables.lags > 0)[:, None]
        self._is_other = np.arange(variables.size) != target

    def price_of(self, products: list[Term]) -> Array:
        """A power of a variable takes no search, and pays only Akaike's price for each degree."""
        searches = [self.prices.factor * (len(set(term)) - 1) + AKAIKE * (len(term) - 1) for term in products]
        return self.prices.term + np.array(searches)

    def extend(self, products: list[Term], dispersions: Array) -> None:
        columns = self.variables.columns(products)
        crossed = columns @ self._products.T
        rows = np.c_[columns @ self.variables.linear.T, crossed, columns @ columns.T]
        self._product_gram = np.r_[np.c_[self._product_gram, crossed.T], rows]
        self._products = np.r_[self._products, columns]
        self._covariances = np.r_[self._covariances, columns @ self.response]
        self._squares = np.r_[self._squares, np.vecdot(columns, columns)]
        self._costs = np.r_[self._costs, self.price_of(products) + self._for_bursts(dispersions)]
        self.present = np.r_[self.present, [self.present[list(term)].any(axis=0) for term in products]]
        self.past = np.r_[self.past, [self.past[list(term)].any(axis=0) for term in products]]
        self.terms += products

    def allow_for_bursts(self, residuals: Array) -> None:
        """Where the noise swells with a lagged variable, chance gains that much more by it."""
        lagged = np.flatnonzero(self.variables.lags > 0)
        self._costs[lagged] += self._for_bursts(dispersions(self.variables.linear, residuals)[lagged])

    def _for_bursts(self, dispersions: Array) -> Array:
        return np.asarray((dispersions - 1) * self.prices.link)

    def columns(self, choice: Choice) -> Array:
        return self.variables.columns(self.terms_of(choice))

    def terms_of(self, choice: Choice) -> list[Term]:
        return [self.terms[place] for place in choice.places]

    def residuals(self, choice: Choice) -> Array:
        return np.asarray(self.response - choice.coefficients @ self.columns(choice))

    def reads(self, channel: int) -> Array:
        """Mark the terms that read this channel."""
        return np.asarray(self.present[:, channel] | self.past[:, channel])

    def beyond(self, allowed: Array) -> Array:
        """Mark the terms that read any but the `allowed` variables."""
        allowed = allowed & self.allowed_variables
        return np.r_[~allowed, [not allowed[list(term)].all() for term in self.terms[len(allowed) :]]].astype(bool)

    def is_exact(self, choice: Choice) -> bool:
        return bool(choice.residual < 2 * self.floor)

    def cost_either_way(self, choice: Choice) -> float:
        """With a floor for each term too, so that a relation costs the same whichever side is solved for."""
        floors = _ROUNDING**2 * choice.coefficients**2 @ self._squares[choice.places]
        return float(choice.cost + self.variables.rows * np.log1p(floors / choice.residual))

    def sources(self, choice: Choice) -> Array:
        """Mark the other channels that a choice reads."""
        return np.asarray((self.present[choice.places] | self.past[choice.places]).any(axis=0) & self._is_other)

    def parents(self, choice: Choice) -> Array:
        """Mark those that it reads within the sample."""
        return np.asarray(self.present[choice.places].any(axis=0))

    def reconsidered(self, barred: Array, start: Choice) -> Choice:
        """As `select`, and each source must also hold its place against whatever could replace it."""
        choice = self.widened(barred, start)
        for _ in range(FEW_ROUNDS):
            rival = min(self.rivals(barred, choice).values(), key=lambda each: each.cost, default=choice)
            if rival.cost >= choice.cost:
                break
            choice = self.widened(barred, rival)
        return choice

    def rivals(self, barred: Array, choice: Choice) -> dict[int, Choice]:
        """For each source: the best choice without it."""
        sources = np.flatnonzero(self.sources(choice)).tolist()
        return {source: self.select(barred | self.reads(source), choice) for source in sources}

    def widened(self, barred: Array, start: Choice) -> Choice:
        """As `select`, by pairs of lags too, and backward from the first lags of all that it reads.

        Terms that nearly cancel, as in a controller's law, show only together.
        """
        choice, variables = self.select(barred, start), self.variables
        for _ in range(FEW_ROUNDS):
            if not (pair := self._best_pair(barred, choice)):
                break
            choice = min(choice, self._grown(barred, [*choice.places, *pair]), key=lambda each: each.cost)
        is_read = (self.sources(choice) | ~self._is_other)[variables.channels] & ~barred[: len(variables)]
        first = np.flatnonzero(is_read & (variables.lags <= _FIRST_LAGS))
        places = list(dict.fromkeys([*first.tolist(), *choice.places]))
        if len(choice.places) < len(places) < variables.rows // ROWS_PER_COEFFICIENT:
            choice = min(choice, self._grown(barred, places), key=lambda each: each.cost)
        return choice

    def _best_pair(self, barred: Array, choice: Choice) -> list[int]:
        """The change of a channel from one lag to the next that gains most, if that would pay for a link."""
        count, gram, rows = len(self.variables), self.variables.gram, self._gram(choice.places)
        along = np.diff(_inverse_root(rows[:, choice.places]) @ rows[:, :count])
        squares = gram.diagonal()[1:] + gram.diagonal()[:-1] - 2 * gram.diagonal(1)
        variances = squares - np.einsum("kc,kc->c", along, along) + COLLINEAR * self._squares[1:count] + 1e-100
        explained = np.diff((self._covariances - choice.coefficients @ rows)[:count]) ** 2 / variances
        is_free = ~barred[:count] & ~np.isin(np.arange(count), choice.places)
        explained *= is_free[1:] & is_free[:-1] & (np.diff(self.variables.lags) == 1)
        first = int(explained.argmax())
        return [first, first + 1] * bool(self.variables.rows * explained[first] > self.prices.link * choice.residual)

    def select(self, barred: Array, start: Choice | None = None) -> Choice:
        """The best choice that single steps reach, without the `barred` terms."""
        return self._grown(barred, [place for place in (start.places if start else []) if not barred[place]])

    def _grown(self, barred: Array, places: list[int]) -> Choice:
        most = min(_MOST_TERMS, self.variables.rows // ROWS_PER_COEFFICIENT)
        choice = self._pruned(places)
        while len(choice.places) < most:
            best = int(np.where(barred, np.inf, choice.additions).argmin())
            if barred[best] or choice.additions[best] > self.prices.link:
                break
            # A term that does not pay as one more may still replace another.
            trial = self._pruned([*choice.places, best], kept=best)
            if trial.cost > choice.cost - 1e-6:
                break
            choice = trial
        return dataclasses.replace(choice, additions=np.where(barred, np.inf, choice.additions))

    def _pruned(self, places: list[int], kept: int = -1) -> Choice:
        """Without the terms, and the whole sources, that do not earn their price."""
        while True:
            rows = self._gram(places)
            root = _inverse_root(rows[:, places])
            projection = root @ self._covariances[places]
            coefficients, inverse = projection @ root, root.T @ root
            residual = max(self.total - projection @ projection, 0) + self.floor
            removals = self._removals(places, kept)
            losses = removals @ (coefficients**2 / inverse.diagonal())
            for several in np.flatnonzero(removals.sum(axis=1) > 1):
                gone = removals[several]
                losses[several] = coefficients[gone] @ np.linalg.solve(inverse[gone][:, gone], coefficients[gone])
            penalties = self._penalties(places, np.r_[np.ones((1, len(places)), bool), ~removals])
            costs = self.variables.rows * np.log(residual + np.r_[0, losses]) + penalties
            if not costs.argmin():
                additions = self._additions(places, root @ rows, projection, residual)
                return Choice(places, coefficients, residual, float(costs[0]), additions)
            places = [place for place, gone in zip(places, removals[costs.argmin() - 1], strict=True) if not gone]

    def _gram(self, places: list[int]) -> Array:
        """Place × term."""
        count = len(self.variables)
        rows = [
            np.concatenate([self.variables.gram[place], self._product_gram[:, place]])
            if place < count
            else self._product_gram[place - count]
            for place in places
        ]
        return np.reshape(rows, (len(places), len(self.terms)))

    def _removals(self, places: list[int], kept: int) -> Array:
        """Removal × place: each term alone, and those of each source that has several."""
        by_source = (self.present[places] | self.past[places]).T[self._is_other]
        removals = np.r_[np.eye(len(places), dtype=bool), by_source[by_source.sum(axis=1) > 1]]
        return np.asarray(removals[~(removals @ (np.array(places) == kept))])

    def _penalties(self, places: list[int], subsets: Array) -> Array:
        past = subsets @ self.past[places] & self._is_other
        sources = past | subsets @ self.present[places] & self._is_other
        searches = (self.prices.source + self.surcharge) * sources.sum(axis=1) + self.prices.delay * past.sum(axis=1)
        return np.asarray(subsets @ self._costs[places] + searches)

    def _additions(self, places: list[int], along: Array, projection: Array, residual: float) -> Array:
        variances = self._squares - np.einsum("kc,kc->c", along, along)
        variances[variances <= COLLINEAR * self._squares] = variances[places] = np.inf
        explained = (self._covariances - projection @ along) ** 2 / variances
        timed = self.past[places].any(axis=0) | ~self._is_other
        known = timed | self.present[places].any(axis=0)
        searches = (self.present | self.past) @ ((self.prices.source + self.surcharge) * ~known)
        searches += self.past @ (self.prices.delay * ~timed)
        additions = self.variables.rows * np.log(np.maximum(residual - explained, self.floor) / residual)
        return np.where(np.isfinite(variances), additions + self._costs + searches, np.inf)


def dispersions(columns: Array, residuals: Array) -> Array:
    """How many times its textbook value the variance of each column's score is, less two standard errors; at least 1.

    White, Econometrica 48, 817 (1980).
    """
    squares, weights = columns**2, residuals**2 / (np.mean(residuals**2) + 1e-300)
    totals = squares.sum(axis=1) + 1e-300
    errors = np.sqrt(2 * np.vecdot(squares, squares)) / totals
    return np.asarray(np.maximum(squares @ weights / totals - 2 * errors, 1))


def _inverse_root(gram: Array) -> Array:
    """The inverse of Cholesky's factor. A ridge far below the floor lets terms repeat each other."""
    if not len(gram):
        return gram
    ridge = np.diag(COLLINEAR * gram.diagonal() + 1e-100)
    return np.asarray(scipy.linalg.lapack.dtrtri(np.linalg.cholesky(gram + ridge), lower=True)[0])
