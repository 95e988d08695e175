"""Compose a job's config from the base config and its settings."""

import copy
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lagnet.errors import LagnetError, require, unknown
from lagnet.experiments.config import instrument_chain, interpolation, paths
from lagnet.experiments.config.base import base_config, schema_of
from lagnet.experiments.config.interpolation import from_environment
from lagnet.experiments.config.schema import KNOWABLE, SECTIONS, SIMULATION_KEYS
from lagnet.experiments.jobs.patterns import Match
from lagnet.reading.options import listed
from lagnet.registry import discovery, parameters, per_node
from lagnet.registry.contracts import CONFIG_KINDS

_OPTIONAL = ("threshold", "estimator")
_WHERE_GROUPS_ARE = "beside the experiment's file or in the folder that --config-dir names"


class Composer:
    """Asks Hydra once for the base config; a job's plugins and values are then set on a copy."""

    def __init__(self) -> None:
        self._plugins = tuple((entry.name, entry.cls) for kind in CONFIG_KINDS for entry in discovery.entries(kind))

    def compose(
        self, settings: Mapping[str, Any], homes: Mapping[str, Path | None] | None = None, resolve: bool = True
    ) -> dict[str, Any]:
        """`settings` maps a group to a plugin's name, or a dotted key to a value.

        `homes` has the folder where a key's relative path is looked for first. Without `resolve`, references stay.
        """
        homes = homes or {}
        config, variables = self.as_written(settings, homes, resolve)
        for key in settings:
            if resolve and paths.is_path(key) and key not in variables:
                _assign(config, key, paths.located_setting(key, value_at(config, key), homes.get(key)))
        _read_texts(config)
        if resolve:
            _settle_node_values(config["dynamics"], homes)
        if config["data"]["path"] is not None:
            _drop_simulation(config, settings)
        elif stray := next((key for key in settings if key.startswith("data.") and settings[key] is not None), None):
            raise LagnetError(f"{stray} has no effect without a recording; set data.path too.")
        return config if resolve else config | variables

    def as_written(
        self, settings: Mapping[str, Any], homes: Mapping[str, Path | None], resolve: bool = True
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        """The config before any file is looked for, and the keys of the user's own."""
        settings = {key: _named(key, value) if key in CONFIG_KINDS else value for key, value in settings.items()}
        config = self._defaults(settings)
        # A key of the user's own is a mistake unless something refers to it.
        own_names = interpolation.referred_names(settings) - config.keys()
        for key in paths.PATTERNED:
            if isinstance(match := settings.get(key), Match):
                own_names |= interpolation.referred_names(match.written) - config.keys()
                settings[key] = str(match.file)
        variables = {key: value for key, value in settings.items() if key.partition(".")[0] in own_names}
        for key, value in settings.items():
            if key not in CONFIG_KINDS and key not in variables:
                _assign(config, key, paths.protected(value, homes.get(key)) if paths.is_path(key) else value)
        if resolve and any(interpolation.references(settings)):
            config = interpolation.resolved(config, variables)
        return config, variables

    def _defaults(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        """The config of the plugins that `settings` chooses, before any parameter is set."""
        groups = {kind: settings[kind] for kind in CONFIG_KINDS if kind in settings and kind != "instrument"}
        for kind in _OPTIONAL:
            if groups.get(kind) is None and any(key.startswith(f"{kind}.") for key in settings):
                method = discovery.lookup("method", self._groups(groups)["method"]["name"])
                groups[kind] = getattr(method, kind, None)
                require(groups[kind], f"Choose a {kind}, as {kind}=NAME, before setting its parameters.")
        config = copy.deepcopy(self._groups(groups))
        dynamics = discovery.lookup("dynamics", config["dynamics"]["name"])
        config["simulation"]["noise"] = getattr(dynamics, "default_noise", config["simulation"]["noise"])
        # Hydra would merge a list of a group's options into one, so the chain is put together here.
        config["instrument"] = instrument_chain.chain_of(settings.get("instrument"))
        return config

    def _groups(self, groups: dict[str, Any]) -> dict[str, Any]:
        chosen = [(kind, str(name)) for kind, name in groups.items() if name is not None or kind not in _OPTIONAL]
        options = {kind: {"name": name} | schema_of(discovery.lookup(kind, name)) for kind, name in chosen}
        base = base_config(self._plugins)
        return base | {kind: base.get(kind) for kind in _OPTIONAL} | options


def _named(kind: str, choice: Any) -> Any:
    """Resolve the names in a choice of plugins. Their parameters wait for the rest of the config."""
    if isinstance(choice, list):
        return [_named(kind, each) for each in choice]
    if isinstance(choice, dict):
        return choice | {"name": from_environment(kind, choice.get("name"))}
    return from_environment(kind, choice)


def value_at(config: dict[str, Any], key: str) -> Any:
    """A key's value, a group's plugin, or None where the config has neither."""
    top, _, leaf = key.partition(".")
    if top == "instrument":
        return instrument_chain.value_at(config.get(top, []), key)
    section = config.get(top)
    return section.get(leaf or "name") if isinstance(section, dict) else section


def keys_of(config: Mapping[str, Any]) -> list[str]:
    nested = [f"{top}.{key}" for top, section in config.items() if isinstance(section, dict) for key in section]
    return [key for key in [*config, *nested] if key not in SECTIONS and not key.endswith(".name")]


def _assign(config: dict[str, Any], key: str, value: Any) -> None:
    top, _, leaf = key.partition(".")
    if top == "instrument":
        instrument_chain.assign(config[top], key, value)
        return
    if key not in (keys := keys_of(config)):
        require(key not in SECTIONS, f"{key}={value} needs the file {key}/{value}.yaml, {_WHERE_GROUPS_ARE}.")
        require(not key.endswith("_target_"), f"{key}: lagnet does not instantiate classes. Register a plugin instead.")
        namesakes = [known for known in keys if known.endswith(f".{key}")]
        require(not namesakes, f"Unknown key {key!r}. Did you mean {' or '.join(map(repr, namesakes))}?")
        if isinstance(config.get(top), dict):
            owner = f" for {top}={config[top]['name']}" if top in CONFIG_KINDS else ""
            raise unknown(f"key{owner}", key, [known for known in keys if known.startswith(f"{top}.")])
        raise unknown("key", key, [*keys, "experiment", "quick"])
    if leaf:
        config[top][leaf] = value
    else:
        config[top] = value


def _read_texts(config: dict[str, Any]) -> None:
    """Done here rather than by each job, so that "0.1" and 0.1 are stored, hashed and plotted alike."""
    config["seed"] = parameters.from_text(config["seed"], int)
    for name, cls in SECTIONS.items():
        config[name] = parameters.from_texts(cls, config[name])
    for kind in CONFIG_KINDS:
        for part in listed(config[kind]):
            if any(isinstance(value, str | list) for key, value in part.items() if key != "name"):
                part |= parameters.from_texts(discovery.lookup(kind, part["name"]), part)


def _settle_node_values(dynamics: dict[str, Any], homes: Mapping[str, Path | None]) -> None:
    """Find the files of values for each node as other paths are found, and make names text, as JSON will."""
    for name in parameters.scalars(discovery.lookup("dynamics", dynamics["name"])):
        value = dynamics[name]
        if per_node.is_file(value) and os.path.lexists(file := paths.located(value, homes.get(f"dynamics.{name}"))):
            dynamics[name] = file
        elif isinstance(value, dict):
            dynamics[name] = {str(node): each for node, each in value.items()}


def _drop_simulation(config: dict[str, Any], settings: Mapping[str, Any]) -> None:
    """A recording has no simulation; what the user says of its model is taken as known."""
    inference = config["inference"]
    stated = {"coupling": "coupling", "simulation.strength": "strength", "simulation.noise": "noise"}
    for key in settings:
        if key in stated:
            inference[stated[key]] = value_at(config, key)
        elif key.partition(".")[0] in SIMULATION_KEYS:
            hint = " Give a recording's dt with --dt or data.dt." if key == "simulation.dt" else ""
            raise LagnetError(f"{key} describes a simulation, so it has no effect on a recording.{hint}")
    for name in inference["known"] if isinstance(inference["known"], list) else ():
        if name in KNOWABLE:
            require(inference[name] is not None, f"inference.known lists {name}; give it as inference.{name}=...")
    for key in SIMULATION_KEYS:
        del config[key]
