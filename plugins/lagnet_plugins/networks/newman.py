"""Three networks from Mark Newman's collection. Their licence is unclear, so they are not shipped."""

import hashlib
import os
import shutil
import tempfile
import zipfile
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

import lagnet
from lagnet.toolkit import cache_folder, read_network, require, staged

URL = "https://public.websites.umich.edu/~mejn/netdata/{name}.zip"


def fingerprint(graph: Any) -> str:
    """Hash the links alone, by refining each node's degree: copies differ in order, ids and names."""

    def digest(value: object) -> str:
        return hashlib.sha256(repr(value).encode()).hexdigest()[:16]

    marks = dict.fromkeys(graph, "")
    for _ in range(4):
        marks = {node: digest([marks[node], sorted(marks[other] for other in graph[node])]) for node in graph}
    return digest(sorted(marks.values()))


class _Collected:
    stem: ClassVar[str]
    expected: ClassVar[str]

    @property
    def needs_download(self) -> bool:
        return not self._place().is_file()

    def build(self, rng: np.random.Generator) -> Any:
        place = self._place()
        return self._checked(place, str(place)) if place.is_file() else self._download(place)

    def _place(self) -> Path:
        """Where the file is, or else where its download goes."""
        cached, folder = cache_folder() / "networks" / f"{self.stem}.gml", os.environ.get("LAGNET_DATA")
        offered = [Path(folder) / cached.name, Path(folder) / "networks" / cached.name] if folder else []
        return next(filter(Path.is_file, offered), cached)

    def _checked(self, file: Path, origin: str) -> Any:
        import networkx as nx

        read = read_network(file)
        require(
            fingerprint(read) == self.expected,
            f"{origin} is not the {self.stem} network: its links differ. Use network=file for one of your own.",
        )
        graph = nx.empty_graph(read.nodes)
        graph.add_edges_from(read.edges())
        return graph

    def _download(self, cached: Path) -> Any:
        import pooch

        url = URL.format(name=self.stem)
        with tempfile.TemporaryDirectory() as scratch:
            archive = Path(scratch) / "download.zip"
            try:
                pooch.HTTPDownloader(timeout=20)(url, str(archive), None)
                with zipfile.ZipFile(archive) as packed:
                    file = Path(packed.extract(cached.name, scratch))
            except (OSError, KeyError, zipfile.BadZipFile) as error:
                raise lagnet.LagnetError(
                    f"The {self.stem} network could not be downloaded ({type(error).__name__}). Fetch {url}, and "
                    f"put its {cached.name} in {cached.parent} or in the folder that LAGNET_DATA names."
                ) from error
            graph = self._checked(file, url)
            with staged(cached.parent) as kept:
                shutil.copy(file, kept)
        return graph


@lagnet.plugin("network", "dolphins")
class Dolphins(_Collected):
    """Dolphins of Doubtful Sound (Lusseau et al. 2003): 62 nodes, 159 links."""

    stem = "dolphins"
    expected = "2a75379739dc0190"


@lagnet.plugin("network", "football")
class Football(_Collected):
    """College football games (Girvan and Newman 2002): 115 nodes, 613 links."""

    stem = "football"
    expected = "ceb7653020899380"


@lagnet.plugin("network", "polbooks")
class Polbooks(_Collected):
    """Books on politics bought together (V. Krebs): 105 nodes, 441 links."""

    stem = "polbooks"
    expected = "0a2f241cad6322fb"
