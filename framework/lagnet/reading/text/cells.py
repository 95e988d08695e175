"""What the text in a cell means."""

import math
import re
import unicodedata
from collections.abc import Iterable

from lagnet.errors import LagnetError

MISSING = frozenset(["", "na", "n/a", "nan", "-nan", "null", "none", "#n/a", "<na>", "nat", "-", "--", "?", "."])
# What agencies write among numbers for a value they lack. Elsewhere, these may be names.
GAP_CODES = frozenset(["..", "...", ":", "***", "MM", "Ice", "Eqp", "Ssn"])
# With R's T and F, and the words of German, French and Spanish spreadsheets.
_TRUTHS = dict.fromkeys(("true", "t", "yes", "y", "on", "wahr", "vrai", "verdadero"), 1.0)
_TRUTHS |= dict.fromkeys(("false", "f", "no", "n", "off", "falsch", "faux", "falso"), 0.0)
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}([, '’]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}([. '’]\d{3})+(,\d*)?"),
}
# Letters that name a variable or a place as often as a unit, as in x(t) or "phase (A)", are left out.
_UNIT = re.compile(
    r"[mµμunkM]?(V|Pa|Hz|W|Wh|VA|Nm|Ω)(pp|rms|[DA]C)?|[mµμunk][ATN]|[mµμck]m|hPa|m?bar|psi|rpm|dB[mA]?|%|°[CF]?|kg"
    r"|[mck]?[mlLg]3?/(s|min|h)\^?[2²]?"
    r"|(?i:(milli|micro)?(volt|amp|ampere|watt|ohm)s?|deg(rees?)?[ _]?[cft]?|rad(ians?)?)"
)
_PLAIN = str.maketrans({"−": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "D": "e", "d": "e"})
_PLAIN_NUMBER = re.compile(r" *[+-]?\d+(\.\d+)?([eE][+-]?\d+)? *")
_LONG_FRACTION = re.compile(r" *[+-]?\d+\.\d{4,}([eE][+-]?\d+)? *")
_QUANTITY = re.compile(r"['$€£(<> +-]*(\d+[.,]\d[\d.,]*[^_]{0,30}|\d+ ?[%$€£])")
_DATE = re.compile(
    r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d{1,2}:\d\d|\d{1,2}[- ][A-Za-z]{3,9}[- ,]+\d\d"
    r"|[A-Za-z]{3,9} \d{1,2},? \d{4}|\d{4}-\d\d$|\d+ days?,? \d+:|\d\d/\d\d +\d\d:\d\d"
    r"|\d{8}T\d{4}|[A-Z][a-z]{2},? (\d\d? [A-Z][a-z]{2} \d{4}|[A-Z][a-z]{2} [ \d]?\d) \d\d:"
)


def number(cell: str, decimal: str = ".") -> float | None:
    """Return NaN for a missing value, and None for text that is no number."""
    if decimal == "." and is_plain_number(cell):
        return float(cell)
    text = cell.strip()
    if text.lower() in MISSING:
        return math.nan
    text = text.translate(_PLAIN)
    if _GROUPED[decimal].fullmatch(text):
        text = re.sub(rf"[^\d+\-{decimal}]", "", text)
    if "_" in text or (decimal == "," and "." in text):
        return None
    try:
        return float(text.replace(decimal, "."))
    except ValueError:
        return None


def folded(name: str) -> str:
    """Equal for names that differ in case, or in how their accents are encoded."""
    return unicodedata.normalize("NFC", name).casefold()


def is_plain_number(cell: str) -> bool:
    return bool(_PLAIN_NUMBER.fullmatch(cell))


def has_quantity(cell: str) -> bool:
    """A number, even one that a unit or a currency sign spoils."""
    return is_value(cell) or bool(_QUANTITY.fullmatch(cell))


def is_word(cell: str) -> bool:
    return cell.strip().lower() not in MISSING and not is_value(cell)


def is_unit(cell: str) -> bool:
    return bool(_UNIT.fullmatch(cell))


def unit_in(name: str) -> str:
    """As in `U [V]`, `U/V` or `U in V`. Brackets may hold anything, so only common units count."""
    named = re.fullmatch(r".+?(?:[(\[/]| in )\s*([^()\[\]]+?)[)\]\s]*", name)
    return named[1] if named and is_unit(named[1]) else ""


def is_date(cell: str) -> bool:
    return bool(_DATE.match(cell.strip()))


def is_value(cell: str) -> bool:
    """A number under either decimal mark, or a date; not a missing value."""
    if is_plain_number(cell):
        return True
    if cell.strip().lower() in MISSING:
        return False
    return number(cell) is not None or number(cell, ",") is not None or is_date(cell)


def find_decimal(cells: Iterable[str], where: str, commas_separate: bool, stated: str | None = None) -> str:
    """Decide between 1.5 and 1,5 by the cells that can be read only one way."""
    if stated:
        return {"point": ".", "comma": ","}[stated]
    votes, doubtful = {".": 0, ",": 0}, None
    for cell in cells:
        if _LONG_FRACTION.fullmatch(cell):  # the usual cell, which spares the full test
            votes["."] += 1
        elif "," in cell or "." in cell:
            readable = [mark for mark in votes if number(cell, mark) is not None]
            if len(readable) == 1:
                votes[readable[0]] += 1
            elif readable and "," in cell:
                doubtful = cell
    if doubtful and not any(votes.values()):
        kind = "a quoted" if commas_separate else "the"
        raise LagnetError(
            f"{where}: {kind} value {doubtful!r} may have a decimal comma or a thousands separator. "
            "Set `decimal` to comma or point."
        )
    return "," if votes[","] > votes["."] else "."


def truth_value(text: str) -> float | None:
    """1 or 0; NaN for a missing value, and None for anything else."""
    if (word := text.strip().lower()) in _TRUTHS:
        return _TRUTHS[word]
    value = number(word.replace(",", "."))
    return value if value is not None and (value in (0, 1) or math.isnan(value)) else None
