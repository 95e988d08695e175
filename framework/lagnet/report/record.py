"""The record's traces and spectra, as read and as analysed, from `Reconstruction.overview`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lagnet.arrays import Array
from lagnet.report.chart import Axis, Chart, Figure, tick_text
from lagnet.report.layout import short_name
from lagnet.report.links import LinkList, number
from lagnet.report.page import BLUE, GREY, PALETTE

_READ, _ANALYSED = 0, 1
# Of a trace's drawing, which the page stretches.
_WIDTH, _HEIGHT, _PAD = 1000, 100, 8


@dataclass
class Trace:
    name: str
    # "as read", "as analysed", "dropped", or "" for a channel that is the same either way.
    stage: str
    extent: str
    svg: str


@dataclass
class Traces:
    rows: list[Trace]
    # Each tick's place in per cent, and its text.
    ticks: list[tuple[float, str]]
    label: str
    caption: str
    # (label, CSS class) of the marks that occur.
    legend: list[tuple[str, str]]


def traces(result: Any, links: LinkList) -> Traces | None:
    overview = result.overview
    if not overview:
        return None
    edges, missing, empty = overview["edges"], overview["missing"], np.isnan(overview["low"])
    places = (edges - edges[0]) / (edges[-1] - edges[0]) * _WIDTH
    joins = "".join(f"M{place:.0f} 0V{_HEIGHT}" for place in np.interp(overview["joins"], edges, places))
    rows, seen = [], {"join"} if joins else set()
    for row, channel in enumerate(overview["channels"]):
        # Each stage: its name, the values that it draws, and those whose gaps it marks.
        if empty[_ANALYSED, row].all():
            stages = [("dropped", _READ, _READ)]
        elif overview["changed"][row]:
            stages = [("as read", _READ, _READ), ("as analysed", _ANALYSED, _ANALYSED)]
        else:
            stages = [("", _READ, _ANALYSED)]
        for stage, values, gaps in stages:
            marks = {
                "gap": _boxes(places, empty[gaps, row], 0),
                "hole": _boxes(places, missing[gaps, row] & ~empty[gaps, row], _HEIGHT - 2 * _PAD),
                "join": joins,
            }
            seen |= {kind for kind, path in marks.items() if path}
            low, high = overview["low"][values, row], overview["high"][values, row]
            marks["before" if stage in ("as read", "dropped") else "after"] = _envelope(places, low, high)
            paths = "".join(f'<path class="{kind}" d="{path}"/>' for kind, path in marks.items() if path)
            svg = f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" preserveAspectRatio="none" aria-hidden="true">{paths}</svg>'
            ends = number(np.fmin.reduce(low), 3), number(np.fmax.reduce(high), 3)
            rows.append(Trace(links.names[channel], stage, " to ".join(dict.fromkeys(ends)) or "empty", svg))

    axis = Axis("", edges[[0, -1]] * links.factor * (result.dt or 1), margin=0)
    ticks = [(round(100 * float(axis.share(tick)), 1), tick_text(tick)) for tick in axis.ticks()]
    label = links.in_unit("time from the start") + ", with the trials end to end" * bool(joins)
    meanings = {"gap": "missing or cut out", "hole": "some samples missing", "join": "start of a trial"}
    legend = [(meaning, kind) for kind, meaning in meanings.items() if kind in seen]
    return Traces(rows, ticks, label, _caption(overview, len(links.names)), legend)


def _caption(overview: dict[str, Array], size: int) -> str:
    shown, rows, length = len(overview["channels"]), int(np.ptp(overview["edges"])), int(overview["length"])
    caption = ["Each trace has its own scale, and keeps every peak."]
    if shown < size:
        changed = "the most changed and " * bool(overview["changed"].any())
        caption.append(f"These are {shown} of the {size:,} channels: {changed}the best linked.")
    if rows < length:
        caption.append(f"They cover {rows:,} of the {length:,} samples; a repair outside those does not show.")
    if not overview["changed"].any():
        caption.append("No repair changed these traces visibly.")
    return " ".join(caption)


def _runs(marked: Array) -> Array:
    """The start and the stop of each run of marks."""
    return np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)


def _boxes(places: Array, marked: Array, top: int) -> str:
    return "".join(f"M{left:.0f} {top}H{right:.0f}V{_HEIGHT}H{left:.0f}z" for left, right in places[_runs(marked)])


def _envelope(places: Array, low: Array, high: Array) -> str:
    """Out along the highs and back along the lows, broken at each gap."""
    present = ~np.isnan(low)
    if not present.any():
        return ""
    bottom, top = low[present].min(), high[present].max()
    shares = (np.array([high, low]) - bottom) / (top - bottom) if top > bottom else np.full((2, len(low)), 0.5)
    heights = np.nan_to_num(_HEIGHT - _PAD - (_HEIGHT - 2 * _PAD) * shares).round().astype(int).tolist()
    centres = ((places[1:] + places[:-1]) / 2).round().astype(int).tolist()
    out, back = ([f"{x} {y}" for x, y in zip(centres, side, strict=True)] for side in heights)
    return "".join(f"M{' '.join(out[start:stop] + back[start:stop][::-1])}z" for start, stop in _runs(present))


def spectra(result: Any, links: LinkList) -> list[Figure]:
    """One chart for each repaired channel, and one for all the others."""
    overview = result.overview
    if not overview or not len(overview["frequencies"]):
        return []
    step = links.factor * (result.dt or 1)
    frequencies, power = overview["frequencies"] / step, overview["power"] * step
    per = links.unit.removesuffix("s") or "unit of time"
    axis = Axis("frequency, in Hz" if per == "second" else f"frequency, in cycles per {per}", frequencies, log=True)
    live = (np.isfinite(power) & (power > 0)).all(axis=(0, 2))
    names = [links.names[channel] for channel in overview["channels"]]
    figures = []
    for row in np.flatnonzero(live & overview["changed"]):
        chart = Chart(axis, Axis("power density", power[:, row].ravel(), log=True))
        chart.line(frequencies, power[_READ, row], GREY, "as read", dashed=True)
        chart.line(frequencies, power[_ANALYSED, row], BLUE, "as analysed")
        figures.append(chart.figure(f"Spectrum of {names[row]}", ""))
    if len(others := np.flatnonzero(live & ~overview["changed"])):
        chart = Chart(axis, Axis("power density", power[_ANALYSED, others].ravel(), log=True))
        for colour, row in zip(PALETTE, others, strict=False):
            chart.line(frequencies, power[_ANALYSED, row], colour, short_name(names[row]))
        caption = "A sharp peak is a rhythm or a hum. A flat floor on the right is the sensor's noise."
        figures.append(chart.figure("Spectra of the unchanged channels" if figures else "Spectra", caption))
    return figures
