"""Settings in Hydra's override grammar."""

import functools
import math
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from lagnet.errors import LagnetError, require
from lagnet.experiments.config.paths import PATTERNED
from lagnet.experiments.jobs import patterns

if TYPE_CHECKING:
    from hydra.core.override_parser.types import Glob, Override, RangeSweep

MAX_JOBS = 100_000
_MASK = "data.mask"
# A comma separates values, unless it is inside brackets or a reference.
_BETWEEN_VALUES = re.compile(r",(?![^\[]*\]|[^{]*\})")


@dataclass
class Range:
    """The values of a `range(...)`, which are counted at once and made only when they are needed."""

    override: "Override"
    count: int

    def __len__(self) -> int:
        return self.count

    def __iter__(self) -> Iterator[Any]:
        return self.override.sweep_iterator()


@dataclass
class Choices:
    """Several values for one key: an axis of a sweep."""

    values: "list[Any] | Range | Glob"


def parse_word(word: str) -> tuple[str, Any]:
    """As `parse`, for the command line, where a path and a mask may hold signs that Hydra's grammar does not take."""
    key, _, text = word.partition("=")
    key = key.lstrip("+")
    if key == _MASK:
        return _parse_mask(word, text)
    if key not in PATTERNED:
        return parse(word)
    is_list = text.startswith("[") and text.endswith("]")
    if os.path.isfile(text) or (not is_list and patterns.matches(text)):  # noqa: PTH113
        return key, text
    try:
        return parse(word)
    except LagnetError:
        if not patterns.has_wildcard(text) or text.startswith(("'", '"')):
            raise
    values = _BETWEEN_VALUES.split(text[1:-1] if is_list else text)
    return key, values if is_list else Choices([*values]) if len(values) > 1 else text


def _parse_mask(word: str, text: str) -> tuple[str, Any]:
    """A condition such as `motion<0.5` is taken as it is written."""
    try:
        return parse(word)
    except LagnetError:
        if text.startswith(("'", '"', "[", "{")):
            raise
    values = [None if each == "null" else each for each in map(str.strip, _BETWEEN_VALUES.split(text))]
    return _MASK, Choices(values) if len(values) > 1 else values[0]


@functools.cache
def parse(text: str) -> tuple[str, Any]:
    """Return the key, and its value or `Choices`."""
    from hydra.core.override_parser.overrides_parser import OverridesParser
    from hydra.core.override_parser.types import Glob, RangeSweep
    from hydra.errors import HydraException

    try:
        override = OverridesParser.create().parse_override(text)
    except (HydraException, RecursionError) as error:
        if call := re.fullmatch(r"(.*)=(uniform|normal|lognormal)\((.*)\)", text):
            raise LagnetError(f"Write a distribution as '{call[1]}={{{call[2]}:[{call[3]}]}}'.") from error
        raise LagnetError(
            f"Cannot read {text!r}. Write key=value, and quote a value that has spaces or accents: \"key='a b'\"."
        ) from error
    key = override.key_or_group
    require(not override.is_delete(), f"Cannot delete {key}; set it to null instead.")
    if override.package is not None:
        raise moved_package(text)
    value = override.value()
    if not override.is_sweep_override():
        return key, value
    require(override.is_discrete_sweep(), f"{text!r}: list the values, or use range(start, stop, step).")
    if isinstance(value, Glob):
        return key, Choices(value)
    if isinstance(value, RangeSweep):
        return key, Choices(Range(override, _count(value, text)))
    return key, Choices([override._convert_value(each) for each in override.sweep_iterator()])


def moved_package(written: str) -> LagnetError:
    return LagnetError(f"{written}: lagnet cannot move a config with @. Start its file with `# @package NAME` instead.")


def _count(sweep: "RangeSweep", text: str) -> int:
    ends: Any = (sweep.start, sweep.stop, sweep.step)
    try:
        start, stop, step = map(Fraction, ends)
        count = max(0, math.ceil((stop - start) / step))
    except (ValueError, OverflowError, ZeroDivisionError) as error:
        raise LagnetError(f"{text!r}: a range needs finite ends, and a step that is not 0.") from error
    require(count <= MAX_JOBS, f"{text!r} has more than {MAX_JOBS:,} values, the limit of a sweep's jobs.")
    return count
