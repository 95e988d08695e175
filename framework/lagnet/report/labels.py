"""Labels that are written only where they cover nothing else."""

from collections.abc import Iterable
from html import escape

# In pixels, at the size that the style sheet gives a label; a little wide, since the reader's font is unknown.
_LETTER, _WIDE_LETTER, HEIGHT = 7.2, 12.0, 13.0
_FIRST_WIDE_LETTER = "\u2e80"


def width_of(text: str) -> float:
    return sum(_LETTER if letter < _FIRST_WIDE_LETTER else _WIDE_LETTER for letter in text) + 2


class Labels:
    def __init__(self, width: float, height: float) -> None:
        self._width, self._height = width, height
        # Centres and half sizes.
        self._taken: list[tuple[float, float, float, float]] = []

    def reserve(self, x: float, y: float, radius: float) -> None:
        self._taken.append((x, y, radius, radius))

    def write(self, text: str, centres: Iterable[tuple[float, float]], attributes: str) -> str:
        """SVG for the text at the first free one of `centres`, or "" if there is none."""
        across, up = width_of(text) / 2, HEIGHT / 2
        for x, y in centres:
            inside = across <= x <= self._width - across and up <= y <= self._height - up
            if inside and not any(abs(x - a) < across + w and abs(y - b) < up + h for a, b, w, h in self._taken):
                self._taken.append((x, y, across, up))
                return f'<text {attributes} x="{x:.0f}" y="{y + 4:.0f}">{escape(text)}</text>'
        return ""
