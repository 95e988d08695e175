"""The recovered network, drawn."""

import math
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np

from lagnet.arrays import Array, marked_pairs
from lagnet.report import labels, layout
from lagnet.report.chart import Figure
from lagnet.report.links import MOST_LISTED, SURE, LinkList, number
from lagnet.report.page import BLUE, ORANGE

_DASHES = {"solid": "", "dashed": ' stroke-dasharray="6 3"', "dotted": ' stroke-dasharray="2 1.5"'}
# Lettering cannot shrink with the screen, so a network with names is drawn once for each of these.
_WIDE, _NARROW = (720, 520), (336, 420)
# A few nodes need no more height than this.
_LOW, _HEIGHT_A_NODE = 340, 70
_NAMES_UP_TO, _DELAYS_UP_TO, _POINTED_UP_TO = 100, 80, 2000
_ARROW, _BEND = 8, 12
# Where along its link a delay is tried, and how many points of a link are checked for passing under one.
_SHARES, _TRACED = np.array([0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74, 0.18]), 41


@dataclass
class _Strokes:
    """The links of one class. `numbers` are their positions in the table, which missed links lack."""

    pairs: Array
    numbers: Array | None
    count: int
    colour: str
    style: str


def network_figure(result: Any, links: LinkList) -> Figure | None:
    classes = {name: strokes for name, strokes in _classes(result, links).items() if strokes.count}
    if not classes:
        return None
    size = len(links.names)
    place = layout.positions(size, np.concatenate([strokes.pairs for strokes in classes.values()]))
    named = size <= _NAMES_UP_TO
    timed = named and len(links) <= _DELAYS_UP_TO and len(links.known_delays) > 0 and not links.share_one_delay
    if named:
        low = min(_LOW, _HEIGHT_A_NODE * size) if size <= layout.RING_UP_TO else None
        wide, narrow = ((width, low or height) for width, height in (_WIDE, _NARROW))
        svg = _drawing(links, classes, place, wide, timed, "on-wide")
        svg += _drawing(links, classes, place[:, ::-1], narrow, timed, "on-narrow")
    else:
        svg = _drawing(links, classes, place, _WIDE, timed, "")

    caption = ["An arrow runs from a source to its target."] * links.directed
    caption += [f"{links.in_unit('Numbers are delays')}."] * timed
    caption += ["A label is left out where it does not fit." if named else "There are too many nodes to name."]
    caption += ["A line's length means nothing."]
    if any(len(strokes.pairs) < strokes.count for strokes in classes.values()):
        caption.append(f"Only the {MOST_LISTED:,} highest-scoring links are drawn; edges.csv has all that were found.")
    legend = [(f"{strokes.count:,} {name}", strokes.colour, strokes.style) for name, strokes in classes.items()]
    legend += [("input", ORANGE, "box")] * bool(links.inputs)
    return Figure("The network", " ".join(caption), svg, legend, wide=True)


def _classes(result: Any, links: LinkList) -> dict[str, _Strokes]:
    def strokes(marked: Array, colour: str, style: str) -> _Strokes:
        numbers = np.flatnonzero(marked[: links.listed])
        return _Strokes(np.c_[links.sources, links.targets][numbers], numbers, int(marked.sum()), colour, style)

    if links.true is None:
        return {
            "found": strokes(~links.doubtful, *layout.STYLES["found"]),
            f"more, in doubt (confidence below {SURE})": strokes(links.doubtful, BLUE, "dashed"),
        }
    directed = result.metrics["scored_as_directed"]
    sources, targets = marked_pairs(result.truth, directed)
    found = result.adjacency[sources, targets] | (result.adjacency[targets, sources] & (not directed))
    missed = np.c_[sources, targets][~found]
    drawn = layout.strongest(missed, result.scores, MOST_LISTED)
    return {
        "missed": _Strokes(drawn, None, len(missed), *layout.STYLES["missed"]),
        "found": strokes(links.true, *layout.STYLES["found"]),
        "false": strokes(~links.true, *layout.STYLES["false"]),
    }


def _drawing(
    links: LinkList, classes: dict[str, _Strokes], place: Array, canvas: tuple[int, int], timed: bool, kind: str
) -> str:
    size = len(links.names)
    margin = np.array([canvas[0] / 8, 28] if size <= _NAMES_UP_TO else [12, 12])
    place = margin + place * (canvas - 2 * margin)
    radius = float(np.clip(canvas[0] / 18 / np.sqrt(size), 1.3, 7))
    drawn = {tuple(pair) for strokes in classes.values() for pair in strokes.pairs.tolist()}
    total = sum(len(strokes.pairs) for strokes in classes.values())
    box = f"0 0 {canvas[0]} {canvas[1]}"
    parts = [f'<svg class="network {kind}" viewBox="{box}" role="group" aria-label="The network">']
    curves: dict[int, Array] = {}
    for name, strokes in classes.items():
        # Links that run both ways bend apart.
        bent = np.array([(target, source) in drawn for source, target in strokes.pairs.tolist()], dtype=bool)
        points = _curves(place[strokes.pairs], bent, radius)
        fade = layout.opacity(name if name in layout.STYLES else "found", len(strokes.pairs))
        parts.append(
            f'<g stroke="{strokes.colour}" fill="none" stroke-opacity="{fade:.2f}" '
            f'stroke-width="{1.5 if total <= _DELAYS_UP_TO else 1}"{_DASHES[strokes.style]}>'
        )
        paths = _paths(points, _ARROW * min(1, radius / 3) if links.directed else 0)
        if strokes.numbers is None:
            parts.append(f'<path d="{"".join(paths)}"/>')
        else:
            parts += [f'<path data-link="{link}" d="{d}"/>' for link, d in zip(strokes.numbers, paths, strict=True)]
            curves |= dict(zip(strokes.numbers.tolist(), points, strict=True))
        parts.append("</g>")
    parts += _nodes(links, place, radius)

    room = labels.Labels(*canvas)
    for x, y in place.tolist() if size <= _NAMES_UP_TO else ():
        room.reserve(x, y, radius)
    parts += _names(links, place, radius, room)
    if timed and curves:
        parts += _delays(links, curves, room)
    return "".join(parts) + "</svg>"


def _delays(links: LinkList, curves: dict[int, Array], room: labels.Labels) -> list[str]:
    """A delay stands on its own link and clear of every other, so that it cannot be misread as theirs."""
    shares = np.linspace(0, 1, _TRACED)[:, None]
    traced = np.c_[(1 - shares) ** 2, 2 * shares * (1 - shares), shares**2] @ np.array(list(curves.values()))
    parts = []
    for row, link in sorted(enumerate(curves), key=lambda each: each[1]):
        if text := number(links.delays[link], 3):
            centres = traced[row, (_SHARES * _TRACED).astype(int)]
            across, up = (
                np.delete(traced[..., axis], row, axis=0).reshape(-1, 1) - centres[:, axis] for axis in (0, 1)
            )
            crossed = ((abs(across) < labels.width_of(text) / 2 - 2) & (abs(up) < labels.HEIGHT / 2)).any(axis=0)
            parts.append(room.write(text, centres[~crossed].tolist(), f'class="name delay" data-label="{link}"'))
    return parts


def _curves(ends: Array, bent: Array, radius: float) -> Array:
    """From link × end × coordinate, the three points of a quadratic curve that stops short of its target."""
    starts, stops = ends[:, 0], ends[:, 1]
    middles = (starts + stops) / 2 + 2 * _BEND * bent[:, None] * _unit(stops - starts)[:, ::-1] * (1, -1)
    return np.stack([starts, middles, stops - (radius + 1) * _unit(stops - middles)], axis=1)


def _unit(vectors: Array) -> Array:
    return np.asarray(vectors / np.maximum(np.hypot(*vectors.T), 1e-9)[:, None])


def _paths(curves: Array, arrow: float) -> list[str]:
    shape, points = "M{} {}Q{} {} {} {}", curves.reshape(-1, 6)
    if arrow:
        tips = curves[:, 2]
        back = arrow * _unit(curves[:, 1] - tips)
        across = back[:, ::-1] * (0.4, -0.4)
        shape, points = shape + "M{} {}L{} {} {} {}", np.c_[points, tips + back + across, tips, tips + back - across]
    return [shape.format(*row) for row in points.round().astype(int).tolist()]


def _nodes(links: LinkList, place: Array, radius: float) -> list[str]:
    def title(node: int) -> str:
        return f"<title>{escape(links.names[node])}</title>"

    others = np.setdiff1d(np.arange(len(place)), links.inputs).astype(int)
    spots = place.round().astype(int).tolist()
    if len(others) > _POINTED_UP_TO:
        dots = "".join("M{} {}h0".format(*spots[node]) for node in others)
        parts = [f'<path class="nodes" d="{dots}"/>']
    else:
        parts = [f'<circle cx="{spots[n][0]}" cy="{spots[n][1]}" r="{radius:.1f}">{title(n)}</circle>' for n in others]
    half = math.ceil(max(radius, 4))
    for node in links.inputs:
        corner = f'x="{spots[node][0] - half}" y="{spots[node][1] - half}"'
        parts.append(f'<rect class="input" {corner} width="{2 * half}" height="{2 * half}">{title(node)}</rect>')
    return parts


def _names(links: LinkList, place: Array, radius: float, room: labels.Labels) -> list[str]:
    """Inputs first, then by degree. Each name goes to the side of its node that its links leave most free."""
    size = len(place)
    ends = np.r_[links.sources, links.targets], np.r_[links.targets, links.sources]
    leaving = _unit(place[ends[1]] - place[ends[0]])
    by_degree = np.argsort(-np.bincount(ends[0], minlength=size), kind="stable").tolist()
    sides = np.array([[0, -1], [0, 1], [1, 0], [-1, 0], [0.7, -0.8], [-0.7, -0.8], [0.7, 0.8], [-0.7, 0.8]])
    parts = []
    for node in dict.fromkeys(links.inputs[:_NAMES_UP_TO] + by_degree * (size <= _NAMES_UP_TO)):
        text = layout.short_name(links.names[node])
        crowding = (_unit(sides) @ leaving[ends[0] == node].T).max(axis=1, initial=-1)
        reach = np.array([labels.width_of(text), labels.HEIGHT * 1.25]) / 2 + radius * 1.25 + 1
        centres = place[node] + sides[np.argsort(crowding, kind="stable")] * reach
        parts.append(room.write(text, centres.tolist(), 'class="name"'))
    return parts
