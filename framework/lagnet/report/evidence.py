"""A link's evidence. A few links' charts are drawn here, for print; the page's script draws the others from numbers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from lagnet.arrays import Array
from lagnet.report.chart import Axis, Chart, Figure
from lagnet.report.links import LinkList, number
from lagnet.report.page import BLACK, BLUE, VERMILION

# A coordinate is sent as a whole number of thousandths of its axis, and the page holds about a megabyte of them.
_STEPS, _MOST_NUMBERS = 999, 220_000
# A row's share of a curve's name and bounds takes the room of this many.
_LABELS = 7
_CLEAREST, _NONLINEAR = 3, 12
_INTERVAL = "#F6D9C4"


@dataclass
class Kind:
    """How to draw one kind of `Reconstruction.curves`. Its rows are x, then the dots if it has any, then the line."""

    title: str
    caption: str
    x: str
    y: str
    timed: bool
    dots: str = ""
    line: str = ""


@dataclass
class Drawn:
    title: str
    facts: str
    figures: list[Figure]


def kinds(links: LinkList) -> dict[str, Kind]:
    response = "The source's effect on the target at each lag. The line should follow the dots."
    likelihood = "One narrow peak settles the delay. A rival within 2 of the top fits about as well."
    shape = "A linear link would be a straight line."
    return {
        "response": Kind("Response", response, links.in_unit("time lag"), "effect", True, "measured", "fitted"),
        "likelihood": Kind(
            "Likelihood of the delay", likelihood, links.in_unit("delay"), "log-likelihood, less the best", True
        ),
        "shape": Kind("Shape", shape, "source, or difference of phases", "added to the target's rate", False),
    }


def _curves(result: Any, links: LinkList, link: int) -> Iterator[tuple[str, Kind, Array]]:
    ends = links.ends(link)
    for name, kind in kinds(links).items():
        stored = result.curves.get(name, {})
        rows = stored.get(ends, None if links.directed else stored.get(ends[::-1]))
        if rows is None or np.ndim(rows) != 2 or len(rows) != 2 + bool(kind.dots):
            continue
        # Curves of one kind have one length, so the shorter ones are padded.
        rows = np.array(rows, dtype=float)[:, np.isfinite(rows).all(axis=0)]
        rows[0] *= links.factor if kind.timed else 1
        if rows.size:
            yield name, kind, rows


def drawn(result: Any, links: LinkList) -> list[Drawn]:
    """The clearest links, the clearest nonlinear ones, and the least clear of all."""
    shapes = result.curves.get("shape", {})
    nonlinear = [link for link in range(links.listed if shapes else 0) if links.ends(link) in shapes]
    chosen = sorted({*range(_CLEAREST), *nonlinear[:_NONLINEAR], len(links) - 1} & {*range(len(links))})
    panels = []
    for link in chosen:
        figures = [_figure(links, link, name, kind, rows) for name, kind, rows in _curves(result, links, link)]
        panels.append(Drawn(links.title(link), _facts(links, link), figures))
    return [panel for panel in panels if panel.figures]


def _facts(links: LinkList, link: int) -> str:
    low, high = (number(end) for end in links.intervals[link])
    interval = f" (95% interval {low} to {high})" if low else ""
    delay = f"Delay {links.span(links.delays[link])}{interval}" if np.isfinite(links.delays[link]) else "No delay"
    return f"{delay}; weight {number(links.weights[link])}; number {link + 1:,} of {len(links):,} by score."


def _reach(links: LinkList, link: int, kind: Kind, rows: Array) -> tuple[float, float]:
    """The ends of the x axis. It takes in the delay and any interval, which can lie beyond the curve."""
    marks = [] if not kind.timed else [links.delays[link], *([] if kind.dots else links.intervals[link])]
    values = [float(each) for each in (rows[0].min(), rows[0].max(), *marks) if math.isfinite(each)]
    return min(values), max(values)


def _figure(links: LinkList, link: int, name: str, kind: Kind, rows: Array) -> Figure:
    chart = Chart(Axis(kind.x, _reach(links, link, kind, rows)), Axis(kind.y, rows[1:].ravel()))
    if kind.timed and not kind.dots and links.intervals[link, 0] < links.intervals[link, 1]:
        chart.shade(links.intervals[link], _INTERVAL, "95% interval")
    if kind.timed and np.isfinite(links.delays[link]):
        chart.rule(links.delays[link], VERMILION, "delay")
    if kind.dots:
        chart.points(rows[0], rows[1], BLACK, kind.dots)
    chart.line(rows[0], rows[-1], BLUE, kind.line)
    return chart.figure(f"Shape of {links.title(link)}" if name == "shape" else kind.title, kind.caption)


def for_script(result: Any, links: LinkList) -> dict[str, Any]:
    """`curves` has an entry for each link, in order, for as many links as there is room for."""
    curves: list[dict[str, Any]] = []
    room = _MOST_NUMBERS
    for link in range(links.listed if result.curves else 0):
        if room <= 0:
            break
        found = _curves(result, links, link)
        curves.append({name: _packed(rows, _reach(links, link, kind, rows)) for name, kind, rows in found})
        room -= sum(len(row) + _LABELS for curve in curves[-1].values() for row in curve["rows"])
    return {
        "kinds": {name: vars(kind) for name, kind in kinds(links).items()},
        "order": list(kinds(links)),
        "curves": curves,
        "steps": _STEPS,
        "colours": {"dots": BLACK, "line": BLUE, "delay": VERMILION, "interval": _INTERVAL},
    }


def _packed(rows: Array, reach: tuple[float, float]) -> dict[str, Any]:
    """Evenly spaced x, which is usual, is sent as its two ends."""
    bounds = np.array([reach, *[[rows[1:].min(), rows[1:].max()]] * (len(rows) - 1)])
    spans = bounds[:, 1:] - bounds[:, :1]
    steps = _STEPS * (rows - bounds[:, :1]) / np.where(spans > 0, spans, 1)
    packed = steps.round().astype(int).tolist()
    if len(packed[0]) > 2 and np.ptp(np.diff(steps[0])) * len(packed[0]) < 1:
        packed[0] = [packed[0][0], packed[0][-1]]
    x, y = ([float(f"{end:.6g}") for end in ends] for ends in bounds[:2].tolist())
    return {"x": x, "y": y, "rows": packed}
