"""The settings that name files."""

import os
from pathlib import Path
from typing import Any

from lagnet.experiments.interpolation import escaped


def is_path(key: str) -> bool:
    return key.endswith((".path", ".truth"))


def located(path: Any, home: Path | None) -> Any:
    """Make a path absolute: from its YAML file's folder if it is there, or else from the working folder."""
    if isinstance(path, list):
        return [located(each, home) for each in path]
    if not isinstance(path, str):
        return path
    file = Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser raises on an unknown user)
    return str(home / file if home and os.path.lexists(home / file) else file.absolute())


def protected(path: Any, home: Path | None) -> Any:
    """A file that has `${` in its real name is meant as it is written."""
    if isinstance(path, list):
        return [protected(each, home) for each in path]
    return escaped(path) if isinstance(path, str) and "${" in path and os.path.lexists(located(path, home)) else path
