"""Views of a trial that the regressions read: thinned, given a past, and joined by further channels."""

from dataclasses import dataclass

import numpy as np

from lagnet.toolkit import Array, Trial, read


@dataclass
class Channels:
    """How the channels are made from the nodes: first the nodes, then common signals, and last a constant."""

    # Node by node, or a matrix that also undoes crosstalk.
    combination: Array
    # Node × signal: what many nodes share. It may stand in a regression beside the sources.
    common: Array
    # Whether the common signals run a sample ahead, so that their first lag is the present.
    ahead: bool = False

    @property
    def width(self) -> int:
        return sum(self.common.shape) + 1


@dataclass
class Extended:
    """A trial's channels, behind an imagined past."""

    trial: Trial
    past: Array
    channels: Channels

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.past) + self.trial.shape[0], self.channels.width

    def __getitem__(self, rows: slice, /) -> Array:
        start, stop, _ = rows.indices(self.shape[0])
        channels, before, size = self.channels, len(self.past), self.trial.shape[1]
        values = read(self.trial, max(0, start - before), max(0, stop + 1 - before))
        if start < before:
            values = np.concatenate([self.past[start : stop + 1], values])
        extended = np.ones((len(values), channels.width))
        nodes = extended[:, :size]
        (np.multiply if channels.combination.ndim == 1 else np.matmul)(values, channels.combination, out=nodes)
        extended[: len(values) - channels.ahead, size:-1] = nodes[int(channels.ahead) :] @ channels.common
        return extended[: stop - start]


@dataclass
class Thinned:
    """The means of `stride` samples at a time."""

    trial: Trial
    stride: int

    @property
    def shape(self) -> tuple[int, ...]:
        return self.trial.shape[0] // self.stride, self.trial.shape[1]

    def __getitem__(self, rows: slice, /) -> Array:
        start, stop, _ = rows.indices(self.shape[0])
        values = read(self.trial, start * self.stride, stop * self.stride)
        return values.reshape(-1, self.stride, self.shape[1]).mean(axis=1)
