"""`--cfg job` and `--dry-run`, which show what would run and write nothing."""

import argparse
from typing import Any

import yaml

from lagnet.errors import unknown
from lagnet.experiments.config.composition import Composer
from lagnet.experiments.config.experiment import Experiment
from lagnet.experiments.jobs.dry_run import DryRun
from lagnet.experiments.jobs.export import check_export
from lagnet.experiments.jobs.fingerprint import Fingerprinter
from lagnet.experiments.jobs.job import Job
from lagnet.experiments.jobs.single import OUTPUTS, earlier_result
from lagnet.machine import disk
from lagnet.network.names import printable


def show_config(experiment: Experiment, resolve: bool, package: str | None) -> None:
    """Hydra's `--cfg job`, which checks no value and opens no recording."""
    shown: Any = Composer().compose(*experiment.settings_at(next(experiment.grids.points())), resolve=resolve)
    for key in package.split(".") if package and package != "_global_" else []:
        if not isinstance(shown, dict) or key not in shown:
            raise unknown("package", package, shown if isinstance(shown, dict) else [])
        shown = shown[key]
    for warning in experiment.files.warnings:
        print(f"# Warning: {printable(warning)}")
    if (jobs := experiment.grids.count()) > 1:
        print(f"# The first of {jobs:,} jobs, which differ in {printable(', '.join(experiment.grids.axes))}.")
    if package:
        print(f"# @package {package}")
    _print_yaml(shown)


def _print_yaml(value: Any) -> None:
    print(yaml.safe_dump(value, sort_keys=False).removesuffix("...\n"), end="")


def check_single(config: dict[str, Any], options: argparse.Namespace) -> None:
    job, dry_run = Job(config), DryRun()
    if options.command != "simulate":
        disk.check_writable(options.out or OUTPUTS)
        if not options.out or earlier_result(options.out, job, Fingerprinter()(config)) is None:
            dry_run.check(job)
    elif system := dry_run.system(job):
        check_export(system, options.to)
    _print_yaml(config)
