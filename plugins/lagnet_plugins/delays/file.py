from typing import Any

import numpy as np

import lagnet
from lagnet.arrays import Array


@lagnet.plugin("delay", "file")
class File:
    """A matrix of delays of your own; row i, column j is the link from i to j."""

    path: str
    array: str | None = None
    transposed: bool = False
    encoding: str | None = None

    def assign(self, graph: Any, links: list[Any], rng: np.random.Generator) -> Array:
        from lagnet.reading.matrices import read_link_values

        return read_link_values(self.path, list(graph), links, self.array, self.transposed, self.encoding)
