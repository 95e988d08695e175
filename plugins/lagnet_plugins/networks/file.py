import warnings
from typing import Any, Literal

import numpy as np

import lagnet


@lagnet.plugin("network", "file")
class File:
    """A network of your own: an edge list, a matrix, GML or GraphML."""

    path: str
    directed: bool | None = None
    layout: Literal["edges", "matrix"] | None = None
    columns: list[str] | None = None
    encoding: str | None = None
    array: str | None = None
    transposed: bool = False

    def build(self, rng: np.random.Generator) -> Any:
        from lagnet.reading.graphs import GraphOptions, read_network

        doubts: list[str] = []
        options = GraphOptions(self.directed, self.layout, self.columns, self.encoding, self.array, self.transposed)
        graph = read_network(self.path, options, doubts)
        for doubt in doubts:
            warnings.warn(doubt, stacklevel=2)
        return graph
