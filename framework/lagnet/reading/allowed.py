"""The pairs that may be links, from a matrix, a graph, a list of pairs, an earlier result or a file."""

import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import scipy.sparse

from lagnet import storage
from lagnet.arrays import Array
from lagnet.errors import LagnetError, require
from lagnet.reading.decoding import existing
from lagnet.reading.graphs import GraphOptions, file_links
from lagnet.reading.link_tables import LinkList, role_of
from lagnet.reading.matrices import unlabelled
from lagnet.reading.node_names import match_nodes, plain_name, shared_names
from lagnet.result import Reconstruction

_FORMS = "a matrix, a graph, a list of (source, target) pairs, an earlier result or a file"


def allowed_pairs(
    allowed: Any, nodes: Sequence[Hashable], encoding: str | None, notes: list[str], warnings: list[str]
) -> Array:
    """A boolean matrix, source × target, with nothing on its diagonal."""
    is_file = isinstance(allowed, str | os.PathLike)
    where = Path(allowed).name if is_file else "allowed"
    if is_file:
        listed = _from_file(allowed_file(allowed), nodes, encoding, warnings)
        notes += [*listed.notes, _direction_note(listed, where)]
        names, matrix = _as_matrix(listed)
        is_matrix = listed.is_matrix
    else:
        listed_or_none = _from_object(allowed, len(nodes))
        names, matrix = _from_matrix(allowed) if listed_or_none is None else _as_matrix(listed_or_none)
        is_matrix = listed_or_none is None

    if names is None:
        size = len(nodes)
        require(len(matrix) == size, f"{where} is {len(matrix)}×{len(matrix)}, but the recording has {size} nodes.")
        places = list(range(size))
    else:
        if is_matrix and shared_names(names, nodes) == len(nodes):  # an atlas, of which a part was recorded
            recorded = set(map(plain_name, nodes))
            kept = [place for place, name in enumerate(names) if plain_name(name) in recorded]
            names, matrix = [names[place] for place in kept], matrix[np.ix_(kept, kept)]
        places = match_nodes(names, nodes, where, notes, warnings, first=None if is_file else 0)
    pairs = np.zeros((len(nodes), len(nodes)), dtype=bool)
    sources, targets = np.array(places, dtype=int)[np.argwhere(matrix).T]
    pairs[sources, targets] = True
    np.fill_diagonal(pairs, False)
    require(pairs.any(), f"{where} holds no pair of two nodes, so there is nothing to search.")
    return pairs


def allowed_file(path: str | os.PathLike[str]) -> Path:
    graph = Path(path) / storage.GRAPH
    require(not os.path.isfile(graph), f"To allow the links of an earlier run, give its file {graph}.")  # noqa: PTH113
    return existing(Path(path))


def _from_file(file: Path, nodes: Sequence[Hashable], encoding: str | None, warnings: list[str]) -> LinkList:
    try:
        return file_links(file, GraphOptions(encoding=encoding), "weight", set(map(plain_name, nodes)), warnings)
    except LagnetError as error:
        if "`" not in str(error):
            raise
        raise LagnetError(
            f"{error} A file of allowed pairs takes no such option: let it hold one matrix, or the columns "
            "source and target."
        ) from error


def _direction_note(listed: LinkList, where: str) -> str:
    if listed.directed is False:
        return f"The pairs in {where} are allowed both ways."
    way = "from its row to its column" if listed.is_matrix else "from its source to its target"
    return f"Each pair in {where} is allowed {way} only. To allow both ways, give both."


def _from_object(allowed: Any, size: int) -> LinkList | None:
    """None if it is a matrix."""
    if isinstance(allowed, nx.Graph):
        return LinkList(list(allowed), list(allowed.edges(data=True)), allowed.is_directed())
    if isinstance(allowed, Reconstruction) or scipy.sparse.issparse(allowed):
        return None
    if hasattr(allowed, "columns"):
        columns = {role_of(str(column)): column for column in reversed(list(allowed.columns))}
        if allowed.shape == (size, size) and all(isinstance(name, str) for name in getattr(allowed, "index", ())):
            return None
        if not {"source", "target"} <= columns.keys():
            return None
        weights = allowed[columns["weight"]] if "weight" in columns else [1] * len(allowed)
        rows = zip(allowed[columns["source"]], allowed[columns["target"]], weights, strict=True)
        return _from_pairs([(source, target) for source, target, weight in rows if weight != 0])
    is_list = isinstance(allowed, Iterable) and not isinstance(allowed, bytes | dict)
    require(is_list and getattr(allowed, "ndim", 1), f"allowed must be {_FORMS}, not a {type(allowed).__name__}.")
    return None if _is_matrix(allowed, size) else _from_pairs(list(allowed))


def _is_matrix(rows: Any, size: int) -> bool:
    """Rows of two names or whole numbers are pairs, unless they make a matrix of the recording's size."""
    if not isinstance(rows, list | tuple | np.ndarray):
        return False
    try:
        values = np.asarray(rows)
    except ValueError:
        return False
    if values.dtype.kind not in "biufc" or not values.size:
        return False
    if values.dtype.kind in "iu" and not isinstance(rows, np.ndarray) and values.ndim != 2:
        return False
    return values.dtype.kind not in "iu" or values.shape[1:] != (2,) or values.shape == (size, size)


def _from_pairs(pairs: list[Any]) -> LinkList:
    links: list[tuple[Any, Any, dict[str, float]]] = []
    for pair in pairs:
        if isinstance(pair, Mapping) and pair.keys() == {"source", "target"}:
            pair = (pair["source"], pair["target"])
        is_pair = isinstance(pair, list | tuple | np.ndarray) and len(pair) == 2
        require(
            is_pair and all(isinstance(end, Hashable) for end in pair),
            f"allowed must list pairs, as in [[source, target], ...], but it holds {pair!r}.",
        )
        source, target = (end.item() if isinstance(end, np.generic) else end for end in pair)
        links.append((source, target, {}))
    return LinkList(list(dict.fromkeys(end for link in links for end in link[:2])), links, True)


def _from_matrix(allowed: Any) -> tuple[list[Hashable] | None, Array]:
    if isinstance(allowed, Reconstruction):
        return allowed.nodes, allowed.adjacency
    matrix, names = unlabelled(allowed, "As a matrix, allowed must be square and hold numbers or truth values")
    matrix = matrix.toarray() if scipy.sparse.issparse(matrix) else matrix
    return names, (matrix != 0) & ~np.isnan(matrix)


def _as_matrix(listed: LinkList) -> tuple[list[Hashable] | None, Array]:
    places = {node: place for place, node in enumerate(listed.nodes)}
    matrix = np.zeros((len(places), len(places)), dtype=bool)
    for source, target, data in listed.links:
        if data.get("weight") != 0:
            matrix[places[source], places[target]] = True
    return None if listed.by_position else listed.nodes, matrix | matrix.T if listed.directed is False else matrix
