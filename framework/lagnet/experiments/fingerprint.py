"""A hash of all that decides a job's result: its config, its input files and the code."""

import functools
import hashlib
import json
from pathlib import Path
from typing import Any

from lagnet import registry
from lagnet.contracts import KINDS
from lagnet.errors import LagnetError
from lagnet.experiments.imported_code import code_files
from lagnet.reading.formats.companions import source_files
from lagnet.reading.options import listed


class Fingerprinter:
    def __init__(self) -> None:
        self._file = functools.cache(_file_hash)
        self._sources = functools.cache(source_files)
        self._code_files = functools.cache(code_files)
        self._code = functools.cache(self._code_hash)

    def __call__(self, config: dict[str, Any]) -> str:
        plugins = [(kind, part) for kind in KINDS for part in listed(config.get(kind))]
        modules = {"lagnet"} | {registry.lookup(kind, part["name"]).__module__ for kind, part in plugins}
        named = [config["data"]["truth"]]
        named += [value for _, part in plugins for key, value in part.items() if key != "name"]
        files = [self._file(file) for path in listed(config["data"]["path"]) for file in self._sources(path)]
        files += [self._file(Path(name).expanduser()) for name in named if isinstance(name, str)]
        code = self._code(frozenset(modules))
        return hashlib.sha256(json.dumps([config, files, code], sort_keys=True).encode()).hexdigest()[:16]

    def _code_hash(self, modules: frozenset[str]) -> str:
        files = {file for module in modules for file in self._code_files(module)}
        return hashlib.sha256("".join(sorted(map(self._file, files))).encode()).hexdigest()


def _file_hash(path: Path) -> str:
    try:
        if not path.is_file():
            return ""
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        raise LagnetError(f"Cannot read {path}: {error.strerror}.") from error
