"""The config that every job starts from. Hydra composes it: a plugin's dataclass is its group's schema."""

import contextlib
import functools
import hashlib
import importlib.resources
import json
from collections.abc import Iterator
from typing import Any

from lagnet.errors import LagnetError
from lagnet.experiments.config.schema import SECTIONS
from lagnet.machine import atomic
from lagnet.machine.folders import cache_folder
from lagnet.registry import discovery, parameters
from lagnet.registry.contracts import CONFIG_KINDS
from lagnet.results import storage

_PACKAGE = "lagnet_conf"

# A name, its node, and its group.
_Option = tuple[str, dict[str, Any], str | None]


@contextlib.contextmanager
def hydra_ready() -> Iterator[None]:
    """Start Hydra on pkg://lagnet_conf."""
    import hydra
    from hydra.core.global_hydra import GlobalHydra

    if GlobalHydra.instance().is_initialized():
        yield
        return
    with hydra.initialize_config_module(_PACKAGE, job_name="lagnet", version_base="1.3"):
        yield


@functools.cache
def schema_of(cls: type) -> dict[str, Any]:
    return dict(storage.plain(parameters.defaults(cls)))


@functools.cache
def base_config(_plugins: object) -> dict[str, Any]:
    """Hydra would take a tenth of a short run, so its answer is kept under a hash of all that it reads."""
    # Plain data rather than the classes, which a worker may not be able to import yet.
    options: list[_Option] = [("schema", {name: schema_of(cls) for name, cls in SECTIONS.items()}, None)]
    for kind in CONFIG_KINDS:
        options += [(each.name, {"name": each.name} | schema_of(each.cls), kind) for each in discovery.entries(kind)]
    primary = importlib.resources.files(_PACKAGE).joinpath("config.yaml").read_bytes()
    file = cache_folder() / "configs" / f"{hashlib.sha256(primary + repr(options).encode()).hexdigest()[:32]}.json"
    with contextlib.suppress(OSError, ValueError):
        return dict(json.loads(file.read_bytes()))
    config = _composed(options)
    with contextlib.suppress(LagnetError):  # nowhere to write
        atomic.write_text(file, json.dumps(config))
    return config


def _composed(options: list[_Option]) -> dict[str, Any]:
    import hydra
    from hydra.core.config_store import ConfigStore
    from omegaconf import OmegaConf

    for option in options:
        ConfigStore.instance().store(*option, provider="lagnet")
    with hydra_ready():
        composed: Any = OmegaConf.to_container(hydra.compose("config"))
    return dict(composed)
