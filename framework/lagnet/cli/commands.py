"""What each command does."""

import argparse
import shlex
from pathlib import Path

from lagnet.changes.storage import load_changes
from lagnet.cli import previews
from lagnet.cli.terminal import progress_bar, show
from lagnet.errors import require
from lagnet.experiments.config.composition import Composer
from lagnet.experiments.config.experiment import Experiment, build_experiment
from lagnet.experiments.jobs.export import export
from lagnet.experiments.jobs.job import Job
from lagnet.experiments.jobs.single import run_single
from lagnet.experiments.sweeps.plan import PLAN
from lagnet.machine import atomic
from lagnet.report.run import render_run
from lagnet.results import storage
from lagnet.results.reconstruction import Reconstruction, load


def run(options: argparse.Namespace) -> int:
    experiment = _experiment(options)
    if options.cfg:
        previews.show_config(experiment, options.resolve, options.package)
        return 0
    show(("Warning", warning) for warning in experiment.files.warnings)
    if experiment.grids or experiment.plots or experiment.launcher:
        # Imported late, so that a single run is spared Hydra's launchers.
        from lagnet.cli.sweeps import sweep
        from lagnet.experiments.launchers.launching import Launcher

        launcher = Launcher(experiment.launcher, experiment.plugins, options.threads)
        if options.command != "simulate" and (experiment.grids or experiment.plots or not launcher.serial):
            return sweep(experiment, launcher, options)
    if options.command == "simulate":
        require(not experiment.grids and not options.out, "lagnet simulate writes one file: no sweep, no --out.")
    config = Composer().compose(*experiment.settings_at({}))
    require(options.command != "simulate" or config["data"]["path"] is None, "lagnet simulate takes no data.path.")
    if options.dry_run:
        previews.check_single(config, options)
    elif options.command == "simulate":
        _simulate(Job(config), options.to)
    else:
        with progress_bar():
            result, folder = run_single(config, options.out, experiment.name)
        show([*result._lines(options.verbose, in_shell=True), ("Report", folder / storage.REPORT)])
    return 0


def _experiment(options: argparse.Namespace) -> Experiment:
    file = options.files[0] if options.command == "run" else None
    experiment = build_experiment(file, options.overrides, options.multirun, options.config_dir)
    experiment.plugins += [str(Path(path).resolve()) for path in options.plugin]
    if options.command == "infer":
        experiment.name = Path(options.files[0]).stem
        experiment.set("data.path", options.files if len(options.files) > 1 else options.files[0])
    elif options.command == "compare":
        experiment.name = "_against_".join(Path(file).stem for file in options.files)
        experiment.set("data.path", options.files[0])
        if len(options.files) > 1:
            experiment.set("data.against", options.files[1])
    flags = {"data.dt": options.dt, "data.truth": options.truth}
    flags |= {"inference.window": options.window, "inference.step": options.step}
    for key, value in flags.items():
        if value is not None:
            experiment.set(key, value)
    return experiment


def _simulate(job: Job, file: Path) -> None:
    system = job.system(job.network())
    with progress_bar():
        beside = export(system, file)
    clock = ["--dt", f"{system.settings.dt:g}"] if file.suffix.lower() == ".npy" else []
    show(
        [
            ("Wrote", f"{file}: {system.samples:,} samples of {len(system.links.nodes):,} nodes"),
            *beside.items(),
            ("Next", shlex.join(["lagnet", "infer", str(file), *clock, "--truth", str(beside["Truth"])])),
        ]
    )


def report(folder: Path, verbose: bool) -> int:
    if (folder / PLAN).is_file():
        from lagnet.cli.sweeps import show_sweep
        from lagnet.experiments.sweeps.sweep_report import build_report

        show_sweep(build_report(folder), folder)
        return 0
    require((folder / storage.RESULT).is_file(), f"{folder} holds neither a run nor a sweep.")
    result = load_changes(folder) or load(folder)
    if isinstance(result, Reconstruction):
        atomic.write_text(folder / storage.REPORT, render_run(result))
    else:
        result.save(folder, overwrite=True)
    show([*result._lines(verbose, in_shell=True), ("Report", folder / storage.REPORT)])
    return 0
