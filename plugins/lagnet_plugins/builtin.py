"""The entry point: importing a plugin's module registers it."""

import importlib
import pkgutil
from pathlib import Path

_STAGES = ("networks", "dynamics", "couplings", "delays", "instruments", "methods", "thresholds", "estimators")

for _stage in _STAGES:
    for _module in pkgutil.iter_modules([str(Path(__file__).parent / _stage)]):
        importlib.import_module(f"{__package__}.{_stage}.{_module.name}")
