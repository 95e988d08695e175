"""An experiment: fixed settings, grids to sweep, and plots. It comes from YAML and the command line."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from importlib import resources
from pathlib import Path
from typing import Any

from lagnet.contracts import KINDS
from lagnet.errors import require, unknown
from lagnet.experiments import overrides
from lagnet.experiments.overrides import MAX_JOBS, Choices
from lagnet.plugin_files import load_file
from lagnet.reading.decoding import existing
from lagnet.reading.options import listed
from lagnet.reading.yaml_files import read_yaml

Grid = dict[str, list[Any]]
# A grid's key that sets nothing: it names the grid's jobs, for the table and the plots.
_LABEL = "label"


@dataclass
class Experiment:
    name: str = "run"
    description: str = ""
    settings: dict[str, Any] = field(default_factory=dict)
    grids: list[Grid] = field(default_factory=list)
    plots: list[Any] = field(default_factory=list)
    plugins: list[str] = field(default_factory=list)
    # Settings under hydra/ or hydra., which choose and tune the launcher.
    launcher: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    # The folder that a key's relative paths start from, if a file set it.
    homes: dict[str, Path] = field(default_factory=dict)

    def set(self, key: str, value: Any) -> None:
        """Fix a key, or sweep it if `value` is `Choices`. Either replaces what was said of it before."""
        if key.startswith(("hydra/", "hydra.")):
            require(not isinstance(value, Choices), f"{key} cannot be swept.")
            self.launcher[key] = value
            return
        self.homes.pop(key, None)
        if isinstance(value, Choices):
            self.settings.pop(key, None)
            self.grids = [grid | {key: value.values} for grid in self.grids or [{}]]
        elif key in self.axes:  # stays a column, for the plots that use it
            self.grids = [grid | {key: [value]} for grid in self.grids]
        else:
            self.settings[key] = value

    @property
    def axes(self) -> list[str]:
        return list(dict.fromkeys(key for grid in self.grids for key in grid))

    def points(self) -> Iterator[dict[str, Any]]:
        """Yield the swept values of each job."""
        total = sum(math.prod(map(len, grid.values())) for grid in self.grids)
        require(total <= MAX_JOBS, f"The sweep has {total:,} jobs, past the limit of {MAX_JOBS:,}.")
        for grid in self.grids or [{}]:
            for key, values in grid.items():
                require(values, f"The sweep over {key} has no values.")
            for point in itertools.product(*grid.values()):
                yield dict(zip(grid, point, strict=True))

    def settings_at(self, point: dict[str, Any]) -> dict[str, Any]:
        settings = self.settings | {key: value for key, value in point.items() if key != _LABEL}
        for key in settings:
            if key.endswith((".path", ".truth")):
                settings[key] = _located(settings[key], self.homes.get(key))
        return settings

    def absorb(self, content: dict[str, Any], file: Path) -> None:
        """Add the settings of one YAML mapping."""
        content = dict(content)
        self.description = str(content.pop("description", self.description) or "").strip()
        self.name = str(content.pop("name", self.name))
        self.plots = listed(content.pop("plots", self.plots))
        self.plugins += [_located(str(path), file.parent) for path in listed(content.pop("plugins", None))]
        for path in self.plugins:
            load_file(path)
        grids = listed(content.pop("sweep", None))
        flat = _hydra_defaults(content.pop("defaults", None), file) | _flattened(content)
        flat.pop("hydra.mode", None)
        # Hydra's own way to declare a sweep.
        prefix = "hydra.sweeper.params."
        if native := {key.removeprefix(prefix): flat.pop(key) for key in list(flat) if key.startswith(prefix)}:
            grids = [grid | native for grid in grids or [{}]]
        for key, value in flat.items():
            takes_one = key in KINDS and key != "instrument"
            require(not (takes_one and isinstance(value, list)), f"{file.name}: list several {key}s under sweep.")
            self.set(key, value)
        for grid in grids:
            require(isinstance(grid, dict), f"{file.name}: sweep must map keys to lists of values.")
        parsed = [{key: _values(key, value) for key, value in _flattened(grid).items()} for grid in grids]
        if len(parsed) == 1:
            for key, values in parsed[0].items():
                self.set(key, Choices(values))
        elif parsed:
            self.grids = parsed
        self.homes |= dict.fromkeys([*flat, *(key for grid in parsed for key in grid)], file.parent)


def bundled() -> dict[str, Path]:
    folder = Path(str(resources.files("lagnet_conf"))) / "experiment"
    return {file.stem: file for file in sorted(folder.glob("*.yaml"))}


def build_experiment(file: str | None, words: Sequence[str], multirun: bool) -> Experiment:
    """Combine a YAML file or a bundled experiment with overrides from the command line."""
    parsed = dict(overrides.parse(word) for word in words)
    name, quick = parsed.pop("experiment", None), parsed.pop("quick", False)
    require(isinstance(quick, bool), "quick must be true or false.")
    experiment = Experiment(name="sweep" if multirun else "run")
    if name is not None:
        require(file is None, "Give either a file or experiment=NAME, not both.")
        require(not isinstance(name, Choices), "Run one experiment at a time.")
        if str(name) not in bundled():
            raise unknown("experiment", name, bundled())
        file = str(bundled()[name])
    reduced = None
    if file is not None:
        path = existing(file).resolve()
        content = read_yaml(path, experiment.warnings)
        experiment.name, reduced = path.stem, content.pop("quick", None)
        experiment.absorb(content, path)
        if quick and isinstance(reduced, dict):
            experiment.absorb(reduced, path)
    require(not quick or isinstance(reduced, dict), "quick=true needs an experiment that has a quick section.")
    for key, value in parsed.items():
        may_sweep = multirun or experiment.grids or not isinstance(value, Choices)
        require(may_sweep, f"{key} has several values. Add -m to sweep them, or write a list as [a,b].")
        experiment.set(key, value)
    if multirun and not experiment.grids:
        experiment.grids = [{}]
    return experiment


def _flattened(content: dict[Any, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in content.items():
        key = f"{prefix}{name}"
        if isinstance(value, dict) and (not prefix or key.startswith("hydra")):
            flat |= _flattened(value, f"{key}.")
        else:
            flat[key.removesuffix(".name") if key.removesuffix(".name") in KINDS else key] = value
    return flat


def _hydra_defaults(entries: Any, file: Path) -> dict[str, Any]:
    """Read a defaults list such as `- override /network: karate`."""
    chosen: dict[str, Any] = {}
    for entry in listed(entries):
        if entry not in ("_self_", "config", "/config"):
            require(isinstance(entry, dict), f"{file.name}: cannot use {entry!r} in defaults; write `group: name`.")
            chosen |= {str(key).removeprefix("override ").strip(" /"): name for key, name in entry.items()}
    return chosen


def _values(key: str, written: Any) -> list[Any]:
    if isinstance(written, str) and key != _LABEL and not key.endswith((".path", ".truth")):
        written = overrides.parse(f"{key}={written}")[1]
        return written.values if isinstance(written, Choices) else [written]
    return written if isinstance(written, list) else [written]


def _located(path: Any, home: Path | None) -> Any:
    """Make a path absolute: from its YAML file's folder if it is there, or else from the working folder."""
    if isinstance(path, list):
        return [_located(each, home) for each in path]
    if not isinstance(path, str):
        return path
    file = Path(path).expanduser()
    return str(home / file if home and (home / file).exists() else file.absolute())
