"""What each command does."""

import argparse
import shlex
from collections import Counter
from pathlib import Path
from typing import Any

import yaml

from lagnet import atomic, storage, summary
from lagnet.cli.terminal import progress_bar, show
from lagnet.errors import LagnetError, require, unknown
from lagnet.experiments.composition import Composer, hydra_ready
from lagnet.experiments.dry_run import DryRun
from lagnet.experiments.experiment import Experiment, build_experiment
from lagnet.experiments.export import check_export, export
from lagnet.experiments.fingerprint import Fingerprinter
from lagnet.experiments.job import Job
from lagnet.experiments.launching import Launcher
from lagnet.experiments.plan import PLAN, TABLE, Plan
from lagnet.experiments.planning import plan_sweep
from lagnet.experiments.single import OUTPUTS, earlier_result, fresh_folder, run_single
from lagnet.experiments.sweep import run_missing
from lagnet.experiments.sweep_report import build_report
from lagnet.machine import disk
from lagnet.names import printable
from lagnet.report.run import render_run
from lagnet.result import load


def run(options: argparse.Namespace) -> int:
    experiment = _experiment(options)
    with hydra_ready():
        if options.cfg:
            return _show_config(experiment, options.resolve, options.package)
        show(("Warning", warning) for warning in experiment.files.warnings)
        launcher = Launcher(experiment.launcher, experiment.plugins, options.threads)
        if options.command == "simulate":
            require(not experiment.grids and not options.out, "lagnet simulate writes one file: no sweep, no --out.")
        elif experiment.grids or experiment.plots or not launcher.serial:
            return _sweep(experiment, launcher, options)
        config = Composer().compose(*experiment.settings_at({}))
    require(options.command != "simulate" or config["data"]["path"] is None, "lagnet simulate takes no data.path.")
    if options.dry_run:
        _check_single(config, options)
        _print_yaml(config)
    elif options.command == "simulate":
        _simulate(Job(config), options.to)
    else:
        with progress_bar():
            result, folder = run_single(config, options.out, experiment.name)
        warnings = [("Warning", warning) for warning in result.warnings]
        show([*summary.rows(result), *warnings, ("Report", folder / storage.REPORT)])
    return 0


def _experiment(options: argparse.Namespace) -> Experiment:
    file = options.files[0] if options.command == "run" else None
    experiment = build_experiment(file, options.overrides, options.multirun, options.config_dir)
    experiment.plugins += [str(Path(path).resolve()) for path in options.plugin]
    if options.command == "infer":
        experiment.name = Path(options.files[0]).stem
        experiment.set("data.path", options.files if len(options.files) > 1 else options.files[0])
    for key, value in (("data.dt", options.dt), ("data.truth", options.truth)):
        if value is not None:
            experiment.set(key, value)
    return experiment


def _show_config(experiment: Experiment, resolve: bool, package: str | None) -> int:
    """Hydra's `--cfg job`, which checks no value and opens no recording."""
    shown: Any = Composer().compose(*experiment.settings_at(next(experiment.points())), resolve=resolve)
    for key in package.split(".") if package and package != "_global_" else []:
        if not isinstance(shown, dict) or key not in shown:
            raise unknown("package", package, shown if isinstance(shown, dict) else [])
        shown = shown[key]
    for warning in experiment.files.warnings:
        print(f"# Warning: {printable(warning)}")
    if (jobs := experiment.count_jobs()) > 1:
        print(f"# The first of {jobs:,} jobs, which differ in {printable(', '.join(experiment.axes))}.")
    if package:
        print(f"# @package {package}")
    _print_yaml(shown)
    return 0


def _print_yaml(value: Any) -> None:
    print(yaml.safe_dump(value, sort_keys=False).removesuffix("...\n"), end="")


def _check_single(config: dict[str, Any], options: argparse.Namespace) -> None:
    job, dry_run = Job(config), DryRun()
    if options.command == "simulate":
        if system := dry_run.system(job):
            check_export(system, options.to)
        return
    fingerprint = Fingerprinter()(config)
    disk.check_writable(options.out or OUTPUTS)
    if not options.out or earlier_result(options.out, fingerprint) is None:
        dry_run.check(job)


def _check_sweep(plan: Plan, out: Path | None) -> None:
    disk.check_writable(out or OUTPUTS)
    if out:
        plan.check_folder(out)
    dry_run, refused = DryRun(), []
    for number, planned in enumerate(plan.jobs, 1):
        show([(str(number), planned.parameters)])
        if reason := dry_run.refusal(planned.config):
            show([("Refused", reason)])
            refused.append(f"job {number}: {reason}")
    if refused:
        raise LagnetError(f"{len(refused):,} of {len(plan.jobs):,} jobs would be refused, first {refused[0]}")


def _simulate(job: Job, file: Path) -> None:
    system = job.system(job.network())
    with progress_bar():
        truth = export(system, file)
    clock = ["--dt", f"{system.settings.dt:g}"] if file.suffix.lower() == ".npy" else []
    show(
        [
            ("Wrote", f"{file}: {system.samples:,} samples of {len(system.links.nodes):,} nodes"),
            ("Truth", truth),
            ("Next", shlex.join(["lagnet", "infer", str(file), *clock, "--truth", str(truth)])),
        ]
    )


def _sweep(experiment: Experiment, launcher: Launcher, options: argparse.Namespace) -> int:
    plan = plan_sweep(experiment)
    if options.dry_run:
        _check_sweep(plan, options.out)
        return 0
    folder = options.out or fresh_folder(experiment.name)
    with atomic.exclusive(folder):
        plan.claim(folder)
        try:
            with progress_bar():
                reused = run_missing(plan, folder, launcher)
        except KeyboardInterrupt:
            show([("Stopped", f"To run what is missing, repeat the command with --out {shlex.quote(str(folder))}")])
            raise
        rows = build_report(folder)
    _show_sweep(rows, folder, f" ({reused:,} were already done)" if reused else "")
    return int(any(row["status"] != "ok" for row in rows))


def _show_sweep(rows: list[dict[str, Any]], folder: Path, remark: str = "") -> None:
    counts = ", ".join(f"{count:,} {status}" for status, count in Counter(row["status"] for row in rows).items())
    reasons = Counter(row["reason"] for row in rows if row["status"] == "failed").most_common(5)
    failures = [("Failed", f"{count} × {reason}") for reason, count in reasons]
    show([("Jobs", counts + remark), *failures, ("Table", folder / TABLE), ("Report", folder / storage.REPORT)])


def report(folder: Path) -> int:
    if (folder / PLAN).is_file():
        _show_sweep(build_report(folder), folder)
    else:
        require((folder / storage.RESULT).is_file(), f"{folder} holds neither a run nor a sweep.")
        atomic.write_text(folder / storage.REPORT, render_run(load(folder)))
        show([("Report", folder / storage.REPORT)])
    return 0
