"""A hash of all that decides a job's result: its config, its input files and the code."""

import functools
import hashlib
import json
import sys
from pathlib import Path
from typing import Any

from lagnet import registry
from lagnet.contracts import KINDS
from lagnet.errors import LagnetError
from lagnet.reading.options import listed


class Fingerprinter:
    def __init__(self) -> None:
        self._file = functools.cache(_file_hash)
        self._code = functools.cache(self._code_hashes)

    def __call__(self, config: dict[str, Any]) -> str:
        plugins = [(kind, part) for kind in KINDS for part in listed(config.get(kind))]
        modules = {"lagnet"} | {registry.lookup(kind, part["name"]).__module__ for kind, part in plugins}
        paths = config["data"]["path"]
        named = [*(paths if isinstance(paths, list) else [paths]), config["data"]["truth"]]
        named += [value for _, part in plugins for key, value in part.items() if key != "name"]
        files = [self._file(Path(name).expanduser()) for name in named if isinstance(name, str)]
        code = sorted(self._code(package) for package in {module.partition(".")[0] for module in modules})
        return hashlib.sha256(json.dumps([config, files, code], sort_keys=True).encode()).hexdigest()[:16]

    def _code_hashes(self, package: str) -> list[str]:
        home = getattr(sys.modules.get(package), "__file__", None)
        if home is None:
            return []
        file = Path(home)
        if file.name == "__init__.py":
            return [self._file(part) for part in sorted(file.parent.rglob("*.py"))]
        # A lone plugin file, and the modules beside it that are in use.
        loaded = {getattr(module, "__file__", None) for name, module in list(sys.modules.items()) if name != "__main__"}
        beside = {Path(other) for other in loaded if isinstance(other, str) and Path(other).parent == file.parent}
        return [self._file(part) for part in sorted(beside | {file})]


def _file_hash(path: Path) -> str:
    try:
        if not path.is_file():
            return ""
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        raise LagnetError(f"Cannot read {path}: {error.strerror}.") from error
