"""An experiment: fixed settings, grids to sweep, and plots. It comes from YAML and the command line."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import resources
from pathlib import Path
from typing import Any

from lagnet.errors import require, unknown
from lagnet.experiments.config import overrides, paths
from lagnet.experiments.config.defaults_list import Layer, layers_of
from lagnet.experiments.config.files import ConfigFiles, flattened
from lagnet.experiments.config.grids import Axis, Grids
from lagnet.experiments.config.interpolation import from_environment
from lagnet.experiments.config.overrides import Choices
from lagnet.experiments.jobs.finder import Finder
from lagnet.reading.decoding import existing
from lagnet.reading.options import listed
from lagnet.registry.parameters import from_text
from lagnet.registry.plugin_files import load_file

# A grid's key that sets nothing: it names the grid's jobs, for the table and the plots.
_LABEL = "label"
# Hydra's own way to declare a sweep.
_SWEEPER = "hydra.sweeper.params."
_HYDRA = ("hydra/", "hydra.")


@dataclass
class Experiment:
    files: ConfigFiles
    name: str = "run"
    description: str = ""
    # What the command line fixes.
    settings: dict[str, Any] = field(default_factory=dict)
    # The sweep as it was written, where a pattern is still one value.
    declared: Grids = field(default_factory=Grids)
    plots: list[Any] = field(default_factory=list)
    plugins: list[str] = field(default_factory=list)
    # Settings under hydra/ or hydra., which choose and tune the launcher.
    launcher: dict[str, Any] = field(default_factory=dict)
    finder: Finder = field(default_factory=Finder)
    _layers: dict[str, list[Layer]] = field(default_factory=dict)
    _grids: Grids | None = None

    @property
    def grids(self) -> Grids:
        """The sweep, with a job for each recording that fits a pattern in `data.path`, and its own truth."""
        if self._grids is None:
            self.finder = Finder([*self.plugins, *filter(None, [self.files.file])])
            self._grids = self.declared.branched(
                paths.RECORDING, lambda point: self.finder.recordings(*self.settings_at(point))
            ).branched(paths.TRUTH, lambda point: self.finder.truth(*self.settings_at(point)))
        return self._grids

    def set(self, key: str, value: Any) -> None:
        """Fix a key, or sweep it if `value` is `Choices`. Either replaces what was said of it before."""
        self._grids = None
        if isinstance(value, Choices):
            self.settings.pop(key, None)
            self.declared.add([{key: self._axis(key, value)}])
            return
        self.settings[key] = value
        self.declared.fix(key, value)
        if key.startswith(_HYDRA) and not self.files.is_own(key, value):
            self.launcher[key] = from_environment(key, value)

    def settings_at(self, point: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Path | None]]:
        """Return a job's settings, and for each that a file gave, the file's folder."""
        stated = self.settings | {key: value for key, value in point.items() if key != _LABEL}
        choices = self._choices(stated)
        settings: dict[str, Any] = {}
        homes: dict[str, Path | None] = {}
        for layer in self._layers_under(choices):
            settings |= layer.settings
            homes |= dict.fromkeys(layer.settings, layer.home)
        for key, value in stated.items():
            if key in choices and (value is None or self.files.is_own(key, value)):
                continue  # it is among the layers
            flat = {key: value} if key == "instrument" else flattened({key: value})
            settings |= flat
            homes |= dict.fromkeys(flat, self.declared.homes.get(key) if key in point else None)
        return {key: value for key, value in settings.items() if not key.startswith(_HYDRA)}, homes

    def combine(self, stated: Mapping[str, Any], multirun: bool) -> None:
        """Take the sweep, plots, plugins and launcher from the files, and lay the command line over them."""
        choices = self._choices({key: None if isinstance(each, Choices) else each for key, each in stated.items()})
        layers, _ = layers_of(self.files, choices)
        has_quick = any(isinstance(layer.experiment.get("quick"), dict) for layer in layers)
        require(has_quick or not self.files.quick, "quick=true needs an experiment that has a quick section.")
        for layer in layers:
            self._load_plugins(layer)
        for layer in layers:
            self._absorb(layer)
        if multirun or any(_is_multirun(layer) for layer in layers):
            self.declared.add([{}])
        for key, value in stated.items():
            may_sweep = self.declared or not isinstance(value, Choices)
            require(may_sweep, f"{key} has several values. Add -m to sweep them, or write a list as [a,b].")
            self.set(key, value)
        self.declared.count()
        self._read_swept_files(choices, {layer.file for layer in layers})

    def _read_swept_files(self, choices: dict[str, Any], known: Container[Path | None]) -> None:
        """The files of a swept group may bring plugins, but the sweep is one for all of them."""
        for group in filter(self.files.is_group, self.declared.axes):
            own = [option for option in self.declared.values(group) if self.files.is_own(group, option)]
            for layer in (layer for option in own for layer in layers_of(self.files, choices | {group: option})[0]):
                if layer.file and layer.file not in known:
                    self._load_plugins(layer)
                    keys = [*layer.experiment, *layer.settings]
                    shared = [key for key in keys if key in ("sweep", "plots") or key.startswith(_HYDRA)]
                    problem = f"{layer.file.name} is one option of the sweep over {group}"
                    require(not shared, f"{problem}, so it cannot set {', '.join(shared)}.")

    def _choices(self, stated: Mapping[str, Any]) -> dict[str, Any]:
        return {key: value for key, value in stated.items() if self.files.is_group(key) and not isinstance(value, dict)}

    def _layers_under(self, choices: dict[str, Any]) -> list[Layer]:
        if repr(choices) not in self._layers:
            layers, missing = layers_of(self.files, choices)
            if missing:
                raise missing[0]
            self._layers[repr(choices)] = layers
        return self._layers[repr(choices)]

    def _load_plugins(self, layer: Layer) -> None:
        for written in listed(from_environment("plugins", layer.experiment.get("plugins"))):
            path = paths.located(str(written), layer.home)
            if path not in self.plugins:
                load_file(path)
                self.plugins.append(path)

    def _absorb(self, layer: Layer) -> None:
        said = layer.experiment
        self.description = str(from_environment("description", said.get("description", self.description)) or "").strip()
        self.name = str(from_environment("name", said.get("name", self.name)))
        self.plots = listed(said.get("plots", self.plots))
        native = {}
        for key, value in layer.settings.items():
            if key.startswith(_SWEEPER):
                native[key.removeprefix(_SWEEPER).lstrip("+")] = value
            elif key.startswith(_HYDRA) and key != "hydra.mode":
                self.launcher[key] = from_environment(key, value)
        if layer.ends_sweeps:
            for key, value in (layer.settings | layer.choices).items():
                self.declared.fix(key, value, layer.home)
        written = listed(said.get("sweep")) or [{}] * bool(native)
        require(all(isinstance(grid, dict) for grid in written), "sweep must map keys to lists of values.")
        grids = [{key: self._axis(key, each) for key, each in flattened(grid | native).items()} for grid in written]
        self.declared.add(grids, layer.home)

    def _axis(self, key: str, written: Any) -> Axis:
        """The values of a list, of `Choices`, or of text in Hydra's grammar."""
        require(not key.startswith(_HYDRA), f"{key} cannot be swept.")
        if isinstance(written, str) and key != _LABEL and not paths.is_path(key):
            written = overrides.parse(f"{key}={from_environment(key, written)}")[1]
            written = written if isinstance(written, Choices) else [written]
        if not isinstance(written, Choices):
            return written if isinstance(written, list) else [written]
        if isinstance(written.values, list | overrides.Range):
            return written.values
        require(self.files.is_group(key), f"glob() works on config groups, not on {key}.")
        return written.values.filter(self.files.options(key))


def _is_multirun(layer: Layer) -> bool:
    return str(layer.settings.get("hydra.mode")).upper() == "MULTIRUN"


def bundled() -> dict[str, Path]:
    folder = Path(str(resources.files("lagnet_conf"))) / "experiment"
    return {file.stem: file for file in sorted(folder.glob("*.yaml"))}


def build_experiment(
    file: str | None, words: Sequence[str], multirun: bool, folders: Sequence[Path] = ()
) -> Experiment:
    """Combine a YAML file or a bundled experiment with overrides. `folders` hold more config groups."""
    stated = dict(overrides.parse_word(word) for word in words)
    quick = from_text(from_environment("quick", stated.pop("quick", False)), bool)
    require(isinstance(quick, bool), "quick must be true or false.")
    files = ConfigFiles(None if file is None else existing(file).resolve(), folders, quick)
    if "experiment" in stated and (chosen := _bundled_choice(stated["experiment"], files)):
        files = ConfigFiles(chosen, folders, quick)
    if not files.own_options("experiment") or files.file in bundled().values():
        stated.pop("experiment", None)
    named_by = files.find("experiment", stated.get("experiment")) or files.file
    experiment = Experiment(files, named_by.stem if named_by else "sweep" if multirun else "run")
    experiment.combine(stated, multirun)
    return experiment


def _bundled_choice(choice: Any, files: ConfigFiles) -> Path | None:
    """The bundled file that `experiment=NAME` means, unless it means the user's own group of that name."""
    name, own = from_environment("experiment", choice), files.own_options("experiment")
    if name is None or (own and (files.file or isinstance(name, Choices) or files.is_own("experiment", name))):
        return None
    require(files.file is None, "Give either a file or experiment=NAME, not both.")
    require(not isinstance(name, Choices), "Run one experiment at a time.")
    if str(name) not in bundled():
        raise unknown("experiment", name, {*bundled(), *own})
    return bundled()[name]
