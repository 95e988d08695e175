"""The source-by-target matrix: a table while there is room for names, and a plot of marks beyond that."""

from dataclasses import dataclass
from html import escape

import numpy as np

from lagnet.arrays import Array
from lagnet.report.layout import short_name
from lagnet.report.links import LinkList, number

_NUMBERS_UP_TO, _NAMES_UP_TO = 16, 48
# A longer name is turned on its side above a column of numbers.
_LETTERS_ACROSS = 4
# Lightness falls along the delays' scale, so that it survives in grey.
_DELAYS = np.array([[250, 224, 130], [110, 190, 170], [30, 120, 175], [20, 35, 100]])
_POSITIVE = np.array([[190, 218, 238], [0, 114, 178], [10, 45, 90]])
_SIGNED = np.array([[150, 55, 0], [235, 150, 90], [225, 225, 225], [90, 165, 215], [0, 70, 125]])
_NO_VALUE = (170, 170, 170)
_SIDE, _MARGIN = 400, 26


@dataclass
class Matrix:
    title: str
    caption: str
    html: str
    # The colour scale: what it measures, its ends, and its colours for a CSS gradient. Ends that agree need none.
    label: str
    low: str
    high: str
    colours: str


def matrix_of(links: LinkList) -> Matrix | None:
    """Of the delays; of the weights where delays would fill it with one value or none."""
    if not len(links):
        return None
    timed = len(links.known_delays) > 0 and not links.share_one_delay
    values = (links.delays if timed else links.weights)[: links.listed]
    known = links.known_delays if timed else links.weights
    low, high, scale = known.min(), known.max(), _DELAYS if timed else _POSITIVE
    if not timed and low < 0:
        high = max(high, -low)
        low, scale = -high, _SIGNED
    colours = _colours((values - low) / (high - low) if high > low else 0 * values + 0.5, scale)

    caption = ["The row's node acts on the column's." if links.directed else "Each link shows twice, once either way."]
    if links.share_one_delay:
        caption.append(f"Every link has the delay {links.span(links.delays[0])}, so the colours show weights.")
    elif not timed:
        caption.append("No link has a delay, so the colours show weights.")
    elif np.isnan(values).any():
        caption.append("Grey is a link with no delay.")
    named = len(links.names) <= _NAMES_UP_TO
    if not named:
        caption.append("Nodes are counted from 0 in the order of the recording's columns.")
    if links.listed < len(links):
        caption.append(f"Only the {links.listed:,} highest-scoring links are shown.")
    return Matrix(
        f"{'Delays' if timed else 'Weights'}, {'source by target' if links.directed else 'node by node'}",
        " ".join(caption),
        _table(links, values, colours) if named else _marks(links, colours),
        links.in_unit("delay") if timed else "weight",
        number(low, 3),
        number(high, 3),
        ", ".join(map(_css, scale.tolist())),
    )


def _colours(shares: Array, scale: Array) -> Array:
    mixed = np.transpose([np.interp(shares, np.linspace(0, 1, len(scale)), channel) for channel in scale.T])
    return np.where(np.isnan(shares)[:, None], _NO_VALUE, mixed).astype(int)


def _css(colour: list[int]) -> str:
    return "#{:02x}{:02x}{:02x}".format(*colour)


def _cells(links: LinkList) -> dict[tuple[int, int], int]:
    cells = {links.ends(link): link for link in range(links.listed)}
    return cells if links.directed else cells | {(j, i): link for (i, j), link in cells.items()}


def _table(links: LinkList, values: Array, colours: Array) -> str:
    size, cells = len(links.names), _cells(links)
    dark = colours @ (0.299, 0.587, 0.114) < 128
    roomy = size <= _NUMBERS_UP_TO

    def heading(node: int, scope: str) -> str:
        name = links.names[node]
        return f'<th scope="{scope}" title="{escape(name)}"><span>{escape(short_name(name))}</span></th>'

    def cell(source: int, target: int) -> str:
        if (link := cells.get((source, target))) is None:
            return '<td class="self"></td>' if source == target else "<td></td>"
        value, style = number(values[link], 3) or "?", f"background:{_css(colours[link].tolist())}"
        style += ";color:#fff" * bool(dark[link] and roomy)
        title = escape(f"{links.title(link)}: {value}")
        return f'<td data-link="{link}" style="{style}" title="{title}">{value * roomy}</td>'

    corner = "target →<br>source ↓" * links.directed
    rows = [f'<tr><td class="corner">{corner}</td>{"".join(heading(node, "col") for node in range(size))}</tr>']
    rows += [f"<tr>{heading(i, 'row')}{''.join(cell(i, j) for j in range(size))}</tr>" for i in range(size)]
    turned = max(map(len, links.names)) > (_LETTERS_ACROSS if roomy else 1)
    kind = ("roomy" if roomy else "tight") + " turned" * turned
    return f'<table class="matrix {kind}" style="--nodes:{size}">{"".join(rows)}</table>'


def _marks(links: LinkList, colours: Array) -> str:
    size = len(links.names)
    step = _SIDE / size
    mark = max(step, 3)
    parts = [
        f'<svg class="matrix" viewBox="-{_MARGIN} -{_MARGIN} {_SIDE + _MARGIN + 6} {_SIDE + _MARGIN + 6}" '
        'role="group" aria-label="The matrix">',
        f'<path class="grid" fill="none" d="M0 0H{_SIDE}V{_SIDE}H0zL{_SIDE} {_SIDE}"/>',
    ]
    first, second = ("source", "target") if links.directed else ("node", "node")
    for turn, label, sign in (("", second, 1), ("rotate(-90)", first, -1)):
        ends = ("start", "end")[::sign]
        parts.append(
            f'<g transform="{turn}"><text y="-8" text-anchor="{ends[0]}">0</text>'
            f'<text x="{sign * _SIDE // 2}" y="-8" text-anchor="middle">{label}</text>'
            f'<text x="{sign * _SIDE}" y="-8" text-anchor="{ends[1]}">{size - 1:,}</text></g>'
        )
    # The clearest links come last, and so lie on top.
    for (source, target), link in sorted(_cells(links).items(), key=lambda cell: -cell[1]):
        square = f"M{target * step:.1f} {source * step:.1f}h{mark:.2g}v{mark:.2g}h-{mark:.2g}z"
        parts.append(f'<path data-link="{link}" fill="{_css(colours[link].tolist())}" d="{square}"/>')
    return "".join(parts) + "</svg>"
