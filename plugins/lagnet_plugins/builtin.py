"""The entry point: importing a plugin's module registers it."""

import importlib
import pkgutil
from pathlib import Path

from lagnet import registry

_STAGES = ("networks", "dynamics", "couplings", "delays", "instruments", "methods", "thresholds", "estimators")
# These came after the first release, so a user's plugin may have had the name first.
_NEWER = ("networks.signed", "dynamics.leaky", "instruments.")

for _stage in _STAGES:
    for _module in pkgutil.iter_modules([str(Path(__file__).parent / _stage)]):
        _name = f"{_stage}.{_module.name}"
        importlib.import_module(f"{__package__}.{_name}")
        if _name.startswith(_NEWER):
            registry.give_way(f"{__package__}.{_name}")
