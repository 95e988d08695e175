"""Hand batches of jobs to the launcher that Hydra's config names."""

import functools
import gc
import json
import os
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import hydra
from hydra._internal.callbacks import Callbacks
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.errors import HydraException
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from lagnet.errors import LagnetError, require, unknown
from lagnet.experiments.config.base import hydra_ready
from lagnet.experiments.launchers.deaths import Cause, Death, from_log
from lagnet.experiments.sweeps.plan import Plan
from lagnet.experiments.sweeps.worker import run_jobs
from lagnet.machine import extras

FILES = ".launcher"
_QUIET = ("hydra/job_logging=none", "hydra/hydra_logging=none", "hydra.output_subdir=null", "hydra.sweep.subdir=.")
_MOST_JOINED = 8
_JOBLIB, _LOCAL, _SLURM = "JoblibLauncher", "LocalLauncher", "SlurmLauncher"


class Launcher:
    """Making one checks the launcher's settings."""

    def __init__(self, settings: dict[str, Any], plugins: Sequence[str], threads: int) -> None:
        self._plugins, self._threads = list(plugins), threads
        for key in settings:
            require(
                key == "hydra/launcher" or key.startswith("hydra.launcher."),
                f"Of Hydra's own settings lagnet takes only the launcher's, not {key}. --out sets the folder.",
            )
        name = str(settings.get("hydra/launcher", "basic"))
        # How often a job that used up a task's whole time is submitted again.
        self.most_timeouts = 0
        self.serial = name == "basic" and len(settings) <= 1
        if self.serial:
            return
        if name == "slurm" or name.startswith("submitit"):
            extras.optional("submitit", "slurm", f"hydra/launcher={name}")
        with hydra_ready():
            loader = GlobalHydra.instance().config_loader()
            if name not in (offered := loader.get_group_options("hydra/launcher")):
                raise unknown("launcher", name, offered)
            tuning = [
                f"{'++' * (key.count('.') > 2)}{key}={_grammar(value)}"
                for key, value in settings.items()
                if key != "hydra/launcher"
            ]
            try:
                self._config = loader.load_configuration(
                    None, [f"hydra/launcher={name}", *_QUIET, *tuning], RunMode.MULTIRUN
                )
            except (HydraException, OmegaConfBaseException) as error:
                keys = [f"hydra.launcher.{key}" for key in _launcher_keys(name)]
                for key in settings.keys() - {"hydra/launcher", *keys}:
                    raise unknown("key", key, keys) from error
                raise LagnetError(
                    f"Cannot set up the launcher: {str(error.__cause__ or error).splitlines()[0]}"
                ) from error
        chosen = self._config.hydra.launcher
        self._kind = chosen._target_.rpartition(".")[2]
        require(self._kind != _SLURM or shutil.which("sbatch"), "Slurm's sbatch command was not found here.")
        require(chosen.get("n_jobs") != 0, "hydra.launcher.n_jobs must not be 0.")
        require(chosen.get("array_parallelism", 1) > 0, "hydra.launcher.array_parallelism must be at least 1.")
        try:
            self.most_timeouts = chosen.get("max_num_timeout", 0)
        except OmegaConfBaseException as error:
            raise LagnetError(f"Cannot set up the launcher: {str(error).splitlines()[0]}") from error
        require(self.most_timeouts >= 0, "hydra.launcher.max_num_timeout must not be negative.")

    def batches(self, groups: list[list[int]], suspects: list[int]) -> list[list[int]]:
        """What to launch next. A suspect, a job whose process died, runs where it can take no other with it.

        The jobs that share a simulation stay together, unless that would leave cores idle.
        """
        alone = [[index] for index in suspects]
        if self.serial:
            return alone + groups
        if alone and self._kind != _SLURM:  # in a pool of processes, one death ends them all
            return alone if self._kind == _LOCAL else alone[:1]
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        pieces = max(1, cores // max(1, len(groups)))
        batches = [group[first::pieces] for group in groups for first in range(min(pieces, len(group)))]
        if self._kind == _JOBLIB:
            return _bundled(batches, max(cores, self._config.hydra.launcher.n_jobs))
        if self._kind == _LOCAL:  # it starts every batch at once
            return [[i for batch in batches[core::cores] for i in batch] for core in range(min(cores, len(batches)))]
        return alone + batches

    def launch(self, folder: Path, plan: Plan, batches: list[list[int]]) -> list[Death]:
        """Run the batches, or as many as a cluster takes. When this returns, none of them runs any more."""
        if self.serial:
            run_jobs(folder, [plan.jobs[index] for batch in batches for index in batch], self._threads)
            return []
        folder = folder.absolute()
        config = self._config.copy()
        OmegaConf.update(config, "hydra.sweep.dir", str(folder / FILES).replace("${", r"\${"))
        if self._kind in (_SLURM, _LOCAL):
            return self._submit(config, folder, plan, batches)
        try:
            self._through_hydra(config, folder, batches)
        except LagnetError:
            raise
        except Exception as error:
            reason = f"The job's process died: {(str(error).strip() or type(error).__name__).splitlines()[0]}"
            return [Death(batch, Cause.CRASH, reason) for batch in batches]
        return []

    def _submit(self, config: DictConfig, folder: Path, plan: Plan, batches: list[list[int]]) -> list[Death]:
        from lagnet.experiments.launchers import submitting  # submitit is an extra

        # A task carries its jobs, since a later command may store another plan while it waits.
        carried = [[plan.jobs[index] for index in batch] for batch in batches]
        works: list[submitting.Work] = [
            functools.partial(run_jobs, folder, jobs, self._threads, self._plugins) for jobs in carried
        ]
        run = submitting.run_on_slurm if self._kind == _SLURM else submitting.run_locally
        try:
            settings: Any = OmegaConf.to_container(config.hydra.launcher, resolve=True)
            logs = run(settings, works, folder / FILES)
        except (OmegaConfBaseException, OSError) as error:
            raise LagnetError(f"The launcher failed: {str(error).splitlines()[0]}") from error
        return [
            from_log(batch, log)
            for batch, jobs, log in zip(batches, carried, logs, strict=False)
            if any(job.outcome(folder)["status"] == "pending" for job in jobs)
        ]

    def _through_hydra(self, config: DictConfig, folder: Path, batches: list[list[int]]) -> None:
        task = functools.partial(_run_batch, folder, self._plugins, self._threads)
        with hydra_ready():
            config.hydra.overrides.hydra.append(f"hydra.sweep.dir={_grammar(config.hydra.sweep.dir)}")
            HydraConfig.instance().set_config(config)
            context = HydraContext(GlobalHydra.instance().config_loader(), Callbacks(config))
            launcher = Plugins.instance().instantiate_launcher(context, task, config)
            for outcome in launcher.launch([[f"+jobs={_grammar(batch)}"] for batch in batches], 0):
                _ = outcome.return_value  # raises what the batch raised


def _bundled(batches: list[list[int]], workers: int) -> list[list[int]]:
    """Hydra spends time on every batch, so early ones are joined. The last stay small, for workers to end together."""
    bundles = []
    while batches:
        count = min(_MOST_JOINED, max(1, len(batches) // (2 * workers)))
        # Neighbours cost alike, so a bundle is picked from all over the sweep.
        picked = slice(0, count * (len(batches) // count), len(batches) // count)
        bundles.append([index for batch in batches[picked] for index in batch])
        del batches[picked]
    return bundles


def _run_batch(folder: Path, plugins: list[str], threads: int, config: DictConfig) -> None:
    plan = _stored_plan(folder, (folder / "sweep.json").stat().st_mtime_ns)
    run_jobs(folder, [plan.jobs[index] for index in config.jobs], threads, plugins)
    _freeze_imports()


@functools.cache
def _freeze_imports() -> None:
    """joblib collects garbage after every batch, which need not walk through numba and scipy each time."""
    gc.collect()
    gc.freeze()


@functools.lru_cache(maxsize=1)
def _stored_plan(folder: Path, _changed: int) -> Plan:
    return Plan.load(folder)


def _launcher_keys(name: str) -> list[str]:
    config = hydra.compose(None, [f"hydra/launcher={name}"], return_hydra_config=True)
    return [str(key) for key in config.hydra.launcher if key != "_target_"]


def _grammar(value: Any) -> str:
    """Write a value in Hydra's override grammar."""
    if isinstance(value, dict):
        return "{" + ",".join(f"{name}:{_grammar(item)}" for name, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ",".join(_grammar(item) for item in value) + "]"
    return "'" + value.replace("'", r"\'") + "'" if isinstance(value, str) else json.dumps(value)
