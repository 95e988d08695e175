"""What changed, in the units and words that people read."""

import functools
from collections.abc import Hashable
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from lagnet import summary
from lagnet.arrays import Array
from lagnet.changes.variation import scan
from lagnet.errors import unknown
from lagnet.names import printable

_quantile = NormalDist().inv_cdf
_Z_95 = _quantile(0.975)
# A change counts as visible if the test would find it four times in five, the usual power.
_Z_POWER = _quantile(0.8)
# The chance that a track of a steady system names any link.
_FALSE_ALARMS = 0.05
_SPELLED_OUT = 10


@dataclass
class Quantity:
    """The links' delays or weights, in the unit shown. The first axis of three is the condition or the window."""

    name: str
    unit: str
    values: Array
    errors: Array
    intervals: Array
    # For each link: the z-score of its change (NaN if it was not tested), the verdict, and the least visible change.
    scores: Array
    changed: Array
    visible: Array

    @property
    def label(self) -> str:
        return f"{self.name}, in {self.unit}" if self.unit else self.name

    def ranked(self) -> Array:
        """The links that have a value, the clearest change first."""
        order = np.lexsort((-self.scores, ~self.changed))
        return order[np.isfinite(self.values).any(axis=0)[order]]


@dataclass
class Findings:
    # Each link's two nodes, and the arrow between them.
    ends: list[tuple[Hashable, Hashable]]
    joint: str
    delay: Quantity
    weight: Quantity
    # What was set against what, and how far to trust a change that is named.
    scope: str
    trust: str
    over_time: bool

    @functools.cached_property
    def names(self) -> list[str]:
        return [self.joint.join(map(printable, ends)) for ends in self.ends]

    @property
    def quantities(self) -> tuple[Quantity, Quantity]:
        return self.delay, self.weight

    @property
    def changed(self) -> Array:
        return self.delay.changed | self.weight.changed

    @property
    def tested(self) -> bool:
        return any(np.isfinite(each.scores).any() or each.changed.any() for each in self.quantities)

    def ranked(self) -> Array:
        return np.lexsort((-np.fmax(self.delay.scores, self.weight.scores), ~self.changed))

    def quantity(self, name: str | None) -> Quantity:
        """By default the delay, unless only the weight has something to show."""
        if name is None:
            weights_alone = self.weight.changed.any() and not self.delay.changed.any()
            return self.weight if weights_alone or not len(self.delay.ranked()) else self.delay
        if name not in ("delay", "weight"):
            raise unknown("quantity", name, ("delay", "weight"))
        return self.delay if name == "delay" else self.weight

    def headline(self) -> str:
        if not self.names:
            return "No link was found, so no change could be tested"
        if not self.tested:
            return "No change could be tested"
        links = _counted(len(self.names), "link")
        if not self.changed.any():
            return f"No change was found in {links}"
        kinds = " and ".join(f"{each.changed.sum():,} in {each.name}" for each in self.quantities if each.changed.any())
        return f"{self.changed.sum():,} of {links} changed: {kinds}"

    def changes(self) -> list[str]:
        """A line for each of the links that changed most clearly."""
        links = self.ranked()[: self.changed.sum()]
        lines = [
            f"{self.names[link]}: {'; '.join(self._change(q, link) for q in self.quantities if q.changed[link])}"
            for link in links[:_SPELLED_OUT]
        ]
        return lines + [f"and {len(links) - len(lines):,} more"] * (len(links) > len(lines))

    def _change(self, quantity: Quantity, link: int) -> str:
        values = quantity.values[:, link]
        if self.over_time:
            span = f"ranges from {number(np.nanmin(values))} to {number(np.nanmax(values))}"
        else:
            span = f"from {number(values[0]) or 'unknown'} to {number(values[1]) or 'unknown'}"
        return f"{quantity.name} {span} {quantity.unit}".strip()

    def limits(self) -> str:
        """What may have been missed."""
        if not self.tested:
            return ""
        sizes = np.fmax.reduce(np.abs(self.weight.values))
        typical = [
            (self.delay.visible, f"{{}} {self.delay.unit}".strip() + " in delay"),
            (100 * self.weight.visible / np.where(sizes > 0, sizes, np.nan), "{}% in weight"),
        ]
        amounts = [
            text.replace("{}", number(np.median(each[np.isfinite(each)]), 2), 1)
            for each, text in typical
            if np.isfinite(each).any()
        ]
        lasting = " Brief changes must be larger to show." * self.over_time
        unseen = f"In a typical link, a change of up to {' or '.join(amounts)} could have gone unseen.{lasting}"
        untold = int((np.isnan(self.delay.scores) & ~self.delay.changed).sum())
        untested = f" The delay of {_counted(untold, 'link')} could not be tested."
        return (unseen * bool(amounts) + untested * bool(untold)).strip()

    def rows(self) -> list[tuple[str, str]]:
        rows = [("Changes", self.headline()), *(("Changed", line) for line in self.changes())]
        rows += [("Trust", self.trust * self.tested), ("Limits", self.limits())]
        rows.append(("Windows" if self.over_time else "Compared", self.scope))
        return [row for row in rows if row[1]]


def of_comparison(comparison: Any) -> Findings:
    verdicts = [
        (comparison.delay_p_values, comparison.delay_changed),
        (comparison.weight_p_values, comparison.weight_changed),
    ]
    tests = sum(int(np.isfinite(p_values).sum()) for p_values, _ in verdicts)
    # The bar that a lone change must pass under Benjamini and Hochberg's rule.
    bar = _critical(comparison.rate, tests)
    quantities = []
    for (name, unit, values, errors, intervals), (p_values, changed) in zip(
        _estimates(comparison), verdicts, strict=True
    ):
        error = np.where(np.isfinite(p_values) & (np.hypot(*errors) > 0), np.hypot(*errors), np.nan)
        scores, visible = np.abs(values[1] - values[0]) / error, (bar + _Z_POWER) * error
        quantities.append(Quantity(name, unit, values, errors, intervals, scores, changed, visible))
    rate = f"{100 * comparison.rate:.3g}%"
    trust = f"The false-discovery rate is {rate}: on average, at most {rate} of the changes named are due to chance."
    scope = "condition a (the first) against b (the second)"
    return Findings(*_links(comparison), quantities[0], quantities[1], scope, trust, over_time=False)


def of_track(track: Any) -> Findings:
    quantities = []
    for name, unit, values, errors, intervals in _estimates(track):
        scores, finest, stretches = scan(values, errors, track.window / track.step)
        # Bonferroni's bound, over the stretches of each link's delay and weight.
        bar = _critical(_FALSE_ALARMS, 2 * len(scores) * stretches)
        visible = (bar + _Z_POWER) * finest
        quantities.append(Quantity(name, unit, values, errors, intervals, scores, scores > bar, visible))
    factor, unit = time_unit(track)
    scope = f"{_counted(len(track.times), 'window')} of {_span(factor * track.window, unit)}"
    if len(track.times) > 1:
        scope += f", one every {_span(factor * track.step, unit)}"
    else:
        scope += "; a change takes two or more to show"
    trust = (
        "A link is named if it varies by more than its errors allow. "
        f"Chance alone would name one in at most {_FALSE_ALARMS:.0%} of records."
    )
    return Findings(*_links(track), quantities[0], quantities[1], scope, trust, over_time=True)


def time_unit(track: Any) -> tuple[float, str]:
    """The factor from stored times to those that are shown, and their unit: the longer of dt's and the delays'."""
    factor, unit = summary.delay_unit(track.whole)
    return (factor, unit) if factor <= 1 else (1.0, track.whole.data["time_unit"])


def time_axis(track: Any) -> tuple[Array, str]:
    """The windows' middles in numbers that fit under an axis, and its label."""
    factor, unit = time_unit(track)
    times = factor * track.times
    for size, word in ((1e6, "millions"), (1e3, "thousands")):
        if times.max() >= 10 * size:
            return times / size, f"time, in {word} of {unit}" if unit else f"time, in {word}"
    return times, f"time, in {unit}" if unit else "time"


def number(value: float, digits: int = 3) -> str:
    """Rounded, without an exponent for thousands; "" if it is unknown."""
    return f"{float(f'{value:.{digits}g}'):,g}" if np.isfinite(value) else ""


def _estimates(changes: Any) -> list[tuple[str, str, Array, Array, Array]]:
    factor, unit = summary.delay_unit(changes.whole)
    delays, intervals = factor * changes.delays, factor * changes.delay_intervals
    weights, errors = changes.weights, changes.weight_errors
    return [
        ("delay", unit, delays, (intervals[..., 1] - intervals[..., 0]) / (2 * _Z_95), intervals),
        ("weight", "", weights, errors, weights[..., None] + errors[..., None] * [-_Z_95, _Z_95]),
    ]


def _critical(chance: float, tests: int) -> float:
    return -_quantile(chance / (2 * max(tests, 1)))


def _links(changes: Any) -> tuple[list[tuple[Hashable, Hashable]], str]:
    nodes = changes.whole.nodes
    ends = [(nodes[i], nodes[j]) for i, j in zip(changes.sources, changes.targets, strict=True)]
    return ends, " → " if changes.whole.directed else " ↔ "


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _span(length: float, unit: str) -> str:
    return f"{number(length, 6)} {unit.removesuffix('s') if length == 1 else unit}".strip()
