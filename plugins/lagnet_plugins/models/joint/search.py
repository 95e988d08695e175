"""Search for the network of least cost. Every loop has a fixed bound, so the answer depends on the record alone.

From the proposed links, three moves take turns: ties are added and removed; a hidden driver is added or removed; a term
of the form is taken up or left. They begin in the plainest form. They can end in a local minimum, so unless links alone
explain the record they begin again, with a free filter and coloured noise. At last each doubtful link is barred in
turn, to see what the rest of the network can make of its absence.
"""

import dataclasses
from collections.abc import Iterator

import numpy as np

from lagnet.toolkit import Array, DriverLink
from lagnet_plugins.models.conventions import FEW_ROUNDS, MANY_ROUNDS, SOME_ROUNDS
from lagnet_plugins.models.joint import forms, proposals
from lagnet_plugins.models.joint.drivers import (
    into_sensors,
    suspects,
    with_driver,
    with_driver_behind,
    with_hub_in_front,
    with_proposed,
)
from lagnet_plugins.models.joint.fit import STEPS, TOLERANCE, Fit
from lagnet_plugins.models.joint.network import Form, Network, Ties
from lagnet_plugins.models.joint.prices import Prices
from lagnet_plugins.models.joint.rivals import Rival
from lagnet_plugins.models.joint.spectra import Spectra

# The score test sees only the first of the gains that a change opens up. A rival is credited with so many times it.
_HOPE = 3
# While ties with such gains are still being added, fits need come no closer than this share of them.
_ROUGHNESS = 0.01
# Fewer ties than a triangle's three say nothing of a driver.
_TRIANGLE = 3
# Wald's test can overrate a link that others could replace, so it is put to the trial up to so many times its price.
_DOUBT = 6


class Search:
    def __init__(self, spectra: Spectra, longest: float, prices: Prices) -> None:
        self.spectra, self.longest, self.prices = spectra, longest, prices
        self.rivals: list[Rival] = []

    def best(self, proposed: Ties, drivers: list[DriverLink]) -> Fit:
        fit = self._descended(forms.first_order(self.spectra, self.longest), proposed, drivers)
        if not (_is_plain(fit.network) and _shows_no_driver(fit)):
            unlinked = self._fit(forms.unlinked(self.spectra, self.longest)).improved(self.prices.link)
            coloured = forms.reformed(self.spectra, unlinked.network, "coloured")
            fit = min(fit, self._descended(coloured, proposed, drivers), key=self._cost)
        fit = self._with_copies(self._tempered(fit))
        fit = self._pruned(self._challenged(fit).improved(steps=MANY_ROUNDS))
        return fit.improved(TOLERANCE**4, steps=MANY_ROUNDS)

    def _descended(self, nodes: Network, proposed: Ties, drivers: list[DriverLink]) -> Fit:
        start = with_proposed(nodes, drivers).with_ties(proposed)
        fit = self._settled(self._fit(start).improved(1, steps=2 * STEPS))
        if not self._is_crowded(fit):
            fit = self._reformed(fit)
        for beginning in forms.beginnings(self.spectra, self.longest, proposed):
            fit = self._better(fit, beginning)
        for turn in range(SOME_ROUNDS):
            before, was_crowded = self._cost(fit), self._is_crowded(fit)
            fit = self._with_drivers(fit)
            if self._cost(fit) > before - self.prices.link and (turn or not was_crowded):
                break
            fit, searched = self._reformed(fit), fit
            if fit.network.form == searched.network.form and self._cost(fit) > before - 1:
                break
        if fit.network.form != Form(stepwise=True) and self.spectra.is_as_sampled:
            fit = self._better(fit, forms.plainly_stepwise(self.spectra, fit.network))
        return fit

    def _fit(self, network: Network) -> Fit:
        return Fit(self.spectra, network)

    def _cost(self, fit: Fit) -> float:
        return self.prices.cost(fit)

    def _remember(self, fit: Fit, to_beat: float) -> None:
        if self._cost(fit) < to_beat + _HOPE * self.prices.link:
            self.rivals.append(Rival.of(fit, self.prices))

    def _better(self, fit: Fit, beginning: Network) -> Fit:
        """This fit, or what comes of another beginning. With more ties, that may only be further along a wrong way."""
        rival = self._fit(beginning).improved(1, steps=2 * STEPS)
        rival = self._settled(rival, rounds=1, to_beat=self._cost(fit))
        wins = self._cost(rival) < self._cost(fit) and len(rival.network.kinds) <= len(fit.network.kinds)
        return self._reformed(rival) if wins else fit

    def _tempered(self, fit: Fit) -> Fit:
        """Where the residuals scatter more than they should, the record counts for that much less."""
        if fit.dispersion <= 1:
            return fit
        self.spectra, self.rivals = self.spectra.tempered(fit.dispersion), []
        return self._reformed(self._settled(self._fit(fit.network).improved()))

    # Ties.

    def _settled(
        self, fit: Fit, rounds: int = FEW_ROUNDS, to_beat: float = np.inf, prices: Prices | None = None
    ) -> Fit:
        prices = prices or self.prices
        fit = self._pruned(fit)
        for _ in range(rounds):
            before, candidates = self._cost(fit), proposals.additions(fit, prices)
            gain = candidates.gains[candidates.chosen].sum()
            if before - _HOPE * gain - STEPS * fit.promise > to_beat + prices.link:
                break
            for count in dict.fromkeys([len(candidates.chosen), min(1, len(candidates.chosen)), 0]):
                trial = self._grown(
                    fit, candidates.ties.taken(candidates.chosen[:count]), max(TOLERANCE, _ROUGHNESS * gain)
                )
                if self._cost(trial) < before:
                    fit = trial
                    break
            if self._cost(fit) > before - 1:
                break
        self._remember(fit, to_beat)
        return fit

    def _grown(self, fit: Fit, ties: Ties, tolerance: float) -> Fit:
        """A driver has one link to a node, or it could stand in for any path. So a second one moves the first."""
        fit = (self._fit(fit.network.with_ties(ties)) if len(ties.kinds) else fit).improved(tolerance)
        echoes = fit.network.echoes
        if len(moved := echoes[fit.network.is_hidden[echoes]]):
            fit = self._fit(fit.network.without_ties(moved)).improved(tolerance)
        return self._pruned(fit, tolerance)

    def _pruned(self, fit: Fit, tolerance: float = TOLERANCE) -> Fit:
        most = len(fit.network.kinds)
        while most:
            useless, step = proposals.removals(fit, self.prices, most)
            if not len(useless):
                break
            starts = (self._fit(each.network.without_ties(useless)) for each in (fit, fit.moved(step)))
            trial = min(starts, key=lambda each: each.deviance).improved(tolerance, steps=STEPS // 2)
            if self._cost(trial) < self._cost(fit):
                fit = trial
            else:
                most = len(useless) // 2
        return fit

    # Drivers.

    def _with_drivers(self, fit: Fit) -> Fit:
        """The first rival that is clearly better. Two more drivers may pay where one does not."""
        best, to_beat = fit, self._cost(fit) - self.prices.link
        for _ in range(2):
            more = []
            for start in self._driver_starts(fit):
                trial = self._fit(start).improved(1)
                if self._is_crowded(fit):  # many ties were taken out, and the rest need time to settle
                    trial = self._settled(trial, rounds=2)
                trial = self._settled(trial, to_beat=self._cost(best))
                best = min(best, trial, key=self._cost)
                if self._cost(best) < to_beat and not self._is_crowded(best):
                    return best
                more += [trial] * (trial.network.driver_count > fit.network.driver_count)
            if self._cost(best) < to_beat or not more:
                break
            was_crowded, fit = self._is_crowded(fit), min(more, key=self._cost)
            if self._cost(fit) < self._cost(best) + _HOPE * self.prices.link:  # the form was chosen without it
                best = min(best, self._reformed(fit), key=self._cost)
            if self._cost(best) < to_beat or not was_crowded:
                break
        return best

    def _driver_starts(self, fit: Fit) -> Iterator[Network]:
        if fit.network.form.stepwise and len(suspects(fit.network)) >= _TRIANGLE:  # whole lags cannot slide into place
            fit = self._fit(forms.reformed(self.spectra, fit.network, "stepwise")).improved(1)
        network, doubtful = fit.network, self._doubtful(fit)
        replaced = suspects(network)
        if not self._is_crowded(fit):
            replaced = replaced[doubtful[replaced]]
        if network.driver_count < self.prices.most_drivers:
            if len(replaced):
                yield (at_once := with_driver(fit, replaced, at_once=True))
                yield with_driver(fit, replaced, at_once=False)
                yield from [into_sensors(at_once)] * self.prices.crosstalk
            fans = np.bincount(network.sources[network.is_link], minlength=network.size) * ~network.is_input
            if fans.max() >= _TRIANGLE:
                yield with_driver_behind(network, int(fans.argmax()))
        if network.driver_count and len(replaced) >= _TRIANGLE:
            yield network.without_ties(replaced)
        for driver in range(network.size, len(network.nodes)):
            links = np.flatnonzero(network.sources == driver)
            if np.count_nonzero(~doubtful[links]) <= _TRIANGLE:
                yield network.without_ties(links)
            yield with_hub_in_front(network, driver)

    def _is_crowded(self, fit: Fit) -> bool:
        """With as many suspects as nodes, a sparse network is likelier to lack a driver, unless all stand firm."""
        ties = suspects(fit.network)
        return len(ties) >= fit.network.size and not _shows_no_driver(fit) and bool(self._doubtful(fit)[ties].any())

    def _doubtful(self, fit: Fit) -> Array:
        """For each tie: whether others might replace it. In a small network any may be tried."""
        network = fit.network
        weak = proposals.losses(fit) < _DOUBT * self.prices.link
        return np.asarray(weak | (~network.is_hidden & (network.delays < 1)) | (network.size <= _TRIANGLE + 1))

    # The form.

    def _reformed(self, fit: Fit) -> Fit:
        for term in (field.name for field in dataclasses.fields(Form)):
            if term == "stepwise" and not self.spectra.is_as_sampled:
                continue
            leaving = getattr(fit.network.form, term)
            start = forms.reformed(self.spectra, fit.network, term)
            trial = self._fit(start).improved(1, to_beat=fit.deviance + fit.occam * leaving + self.prices.link)
            if len(start.kinds) > len(fit.network.kinds):
                trial = self._pruned(trial)
            if not leaving and len(start.echoes) and term != "stepwise":  # they may have stood in for the term
                trial = min(
                    trial, self._settled(self._fit(start.without_ties(start.echoes)).improved(1), 2), key=self._cost
                )
            self._remember(trial, self._cost(fit))
            fit = min(fit, trial, key=self._cost)
        return self._settled(fit, SOME_ROUNDS)

    def _with_copies(self, fit: Fit) -> Fit:
        """In a smooth record a slow answer and a delay look alike, along a ridge that no standard error follows."""
        for node in np.unique(fit.network.targets[fit.network.is_link & fit.network.is_timed]):
            start = self._fit(forms.at_once(fit.network, node))
            trial, to_beat = start.improved(steps=2), fit.deviance + self.prices.link
            # A node that is nearly a copy begins nearly right, and is back on the ridge at once.
            if trial.deviance > (start.deviance + to_beat) / 2 + self.prices.link:
                continue
            trial = trial.improved(to_beat=to_beat, steps=2 * STEPS)
            self._remember(trial, self._cost(fit))
            if self._cost(trial) < self._cost(fit) - self.prices.link:  # few nodes are copies
                fit = trial
        return fit

    # Single links.

    def _challenged(self, fit: Fit) -> Fit:
        tried: set[tuple[int, int]] = set()
        for _ in range(FEW_ROUNDS * fit.network.size):
            network = fit.network
            untried = (link for link in np.argsort(proposals.losses(fit)) if network.is_link[link])
            link = next((each for each in untried if (network.sources[each], network.targets[each]) not in tried), None)
            if link is None:
                break
            tried.add(pair := (network.sources[link], network.targets[link]))
            barred = np.flatnonzero(network.is_link & (network.sources == pair[0]) & (network.targets == pair[1]))
            start = self._fit(network.without_ties(barred))
            if self._doubtful(fit)[barred].all() or proposals.has_stand_in(start, *pair):
                rival = self._settled(
                    start.improved(1, steps=STEPS // 2), 2, self._cost(fit), self.prices.barring(*pair)
                )
                if self._cost(rival) < self._cost(fit):
                    fit = self._settled(rival)
        return fit


def _is_plain(network: Network) -> bool:
    """Links between channels, and no other term."""
    return network.form in (Form(), Form(stepwise=True)) and bool(network.is_link.all())


def _shows_no_driver(fit: Fit) -> bool:
    """A missed one leaves instant ties or misfit. Triangles alone may be those of a dense network."""
    network = fit.network
    return bool((network.is_link & (network.delays >= 1))[suspects(network)].all()) and fit.dispersion <= 1
