"""The hidden drivers, drawn: an arrow to each node that one reaches, longer the later it arrives."""

from html import escape
from typing import Any

from lagnet.report import layout
from lagnet.report.chart import Figure
from lagnet.report.links import LinkList, number
from lagnet.report.page import BLACK
from lagnet.results.summary import driver_name

_WIDTH, _ROW = 400, 20
# Across the page: where the arrows start, and where those of the first and the last arrival end.
_START, _FIRST, _LAST = 66, 110, 200
_MOST_ROWS = 16


def drivers_figure(result: Any, links: LinkList) -> Figure | None:
    if not result.driver_links:
        return None
    latest = max(link.delay for link in result.driver_links) or 1
    parts, top, drawn = [], _ROW, 0
    for driver in sorted({link.driver for link in result.driver_links}):
        own = sorted(
            (link for link in result.driver_links if link.driver == driver), key=lambda link: -abs(link.weight)
        )
        own = sorted(own[:_MOST_ROWS], key=lambda link: link.delay)
        middle = top + _ROW * (len(own) - 1) / 2
        parts.append(f'<text class="name" x="0" y="{middle + 4}">{driver_name(driver)}</text>')
        parts.append(f'<path d="M{_START} {middle}l-6 -6 -6 6 6 6z" fill="none" stroke="{BLACK}"/>')
        for row, link in enumerate(own):
            x, y = round(_FIRST + (_LAST - _FIRST) * link.delay / latest), top + row * _ROW
            arrow = f"M{_START} {middle}L{_FIRST - _ROW} {y}H{x}m-6 -3l6 3 -6 3"
            name = escape(layout.short_name(links.names[link.target]))
            figures = f"{number(link.delay * links.factor, 3)} ({number(link.weight, 2)})"
            parts.append(f'<path d="{arrow}" fill="none" stroke="{BLACK}"/>')
            parts.append(f'<text class="name" x="{x + 5}" y="{y + 4}">{name}: {figures}</text>')
        top, drawn = top + _ROW * (len(own) + 1), drawn + len(own)
    svg = f'<svg class="network drivers" viewBox="0 0 {_WIDTH} {top - _ROW}" role="img" aria-label="Hidden drivers">'
    caption = [
        "A driver is a cause that was not recorded.",
        f"{links.in_unit('Numbers are delays')} after the first node that it reaches, with weights in brackets.",
    ]
    caption += [f"Only each driver's {_MOST_ROWS} strongest links are drawn."] * (drawn < len(result.driver_links))
    return Figure("Hidden drivers", " ".join(caption), svg + "".join(parts) + "</svg>", [])
