"""Normal variates from inside the kernel: the ziggurat of Marsaglia and Tsang (2000) over the SFC64 generator.

The stream is numpy's for the same state, to rounding. Inlined, it costs half of what numba's own does.
"""

import math

import numpy as np
from numba import int64, uint64

from lagnet.arrays import Array
from lagnet.simulation.inlining import inlined

_LAYERS, _TAIL, _MANTISSA = 256, 3.6541528853610088, 2.0**52


def _tables() -> tuple[Array, Array, Array]:
    """For each layer: its width (with each sign), the density at its edge, and the mantissa sure to be inside."""
    floor = math.exp(-(_TAIL**2) / 2)
    area = _TAIL * floor + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    edges = [_TAIL]
    while len(edges) < _LAYERS - 1:
        edges.append(math.sqrt(-2 * math.log(area / edges[-1] + math.exp(-(edges[-1] ** 2) / 2))))
    inner = np.array([0.0, *reversed(edges)])
    widths = np.r_[area / floor, inner[1:]]
    return (
        np.r_[widths, -widths] / _MANTISSA,
        np.exp(-(inner**2) / 2),
        (np.roll(inner, 1) / widths * _MANTISSA).astype(np.int64),
    )


_WIDTHS, _HEIGHTS, _INSIDE = _tables()
State = tuple[int, int, int, int]


def state_of(rng: np.random.Generator) -> Array:
    """The four words of a generator over SFC64."""
    return np.array(rng.bit_generator.state["state"]["state"], dtype=np.uint64)


@inlined
def _bits(state: State) -> tuple[int, State]:
    a, b, c, counter = state
    drawn, turned = a + b + counter, (c << uint64(24)) | (c >> uint64(40))
    return drawn, (b ^ (b >> uint64(11)), c + (c << uint64(3)), turned + drawn, counter + uint64(1))


@inlined
def _layer_and_value(drawn: int) -> tuple[int, int, float]:
    layer, mantissa = drawn & uint64(_LAYERS - 1), int64(drawn >> uint64(9)) & (2**52 - 1)
    # The sign comes from the table, since a branch on it is mispredicted half the time.
    return layer, mantissa, mantissa * _WIDTHS[drawn & uint64(2 * _LAYERS - 1)]


@inlined
def _next(words: Array) -> int:
    drawn, (words[0], words[1], words[2], words[3]) = _bits((words[0], words[1], words[2], words[3]))
    return drawn


@inlined
def _uniform(words: Array) -> float:
    return int64(_next(words) >> uint64(11)) * 2.0**-53


@inlined
def _at_edge(drawn: int, words: Array) -> float:
    """Finish a draw that may lie outside the density."""
    while True:
        layer, mantissa, value = _layer_and_value(drawn)
        if mantissa < _INSIDE[layer]:
            return value
        if not layer:
            break
        low, high = _HEIGHTS[layer], _HEIGHTS[layer - uint64(1)]
        if low + _uniform(words) * (high - low) < math.exp(-value * value / 2):
            return value
        drawn = _next(words)
    while True:
        beyond = -math.log1p(-_uniform(words)) / _TAIL
        if -2 * math.log1p(-_uniform(words)) > beyond * beyond:
            return -(_TAIL + beyond) if (mantissa >> 8) & 1 else _TAIL + beyond


@inlined
def fill_normal(words: Array, size: float, into: Array, start: int, stop: int) -> None:
    """Fill into[start:stop] with variates of standard deviation `size`, and advance `words`."""
    place = start
    while place < stop:
        # This loop makes no call, so that the state stays in registers.
        state = (words[0], words[1], words[2], words[3])
        while place < stop:
            drawn, state = _bits(state)
            layer, mantissa, value = _layer_and_value(drawn)
            if mantissa >= _INSIDE[layer]:
                break
            into[uint64(place)] = size * value
            place += 1
        words[0], words[1], words[2], words[3] = state
        if place < stop:
            into[uint64(place)] = size * _at_edge(drawn, words)
            place += 1
