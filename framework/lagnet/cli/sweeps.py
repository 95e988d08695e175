"""Run a sweep, or only check its jobs, and say how it went."""

import argparse
import gc
import shlex
from collections import Counter
from pathlib import Path
from typing import Any

from lagnet.cli.terminal import progress_bar, show
from lagnet.errors import LagnetError
from lagnet.experiments.config.base import hydra_ready
from lagnet.experiments.config.experiment import Experiment
from lagnet.experiments.jobs.dry_run import DryRun
from lagnet.experiments.jobs.single import OUTPUTS, fresh_folder
from lagnet.experiments.launchers.launching import FILES, Launcher
from lagnet.experiments.launchers.slurm import await_earlier_tasks
from lagnet.experiments.sweeps.plan import LINKS, SUMMARY, TABLE, Plan
from lagnet.experiments.sweeps.planning import plan_sweep
from lagnet.experiments.sweeps.sweep import run_missing
from lagnet.experiments.sweeps.sweep_report import build_report
from lagnet.machine import atomic, disk
from lagnet.results import storage

# A sweep's garbage grows with its jobs, so it is collected more often than a single run's.
_OBJECTS_A_COLLECTION = 50_000


@hydra_ready()
def sweep(experiment: Experiment, launcher: Launcher, options: argparse.Namespace) -> int:
    gc.set_threshold(_OBJECTS_A_COLLECTION)
    plan = plan_sweep(experiment)
    if options.dry_run:
        _check(plan, options.out)
        return 0
    folder = options.out or fresh_folder(experiment.name)
    with atomic.exclusive(folder):
        await_earlier_tasks(folder / FILES)
        plan.claim(folder)
        try:
            with progress_bar():
                reused = run_missing(plan, folder, launcher)
        except KeyboardInterrupt:
            show([("Stopped", f"To run what is missing, repeat the command with --out {shlex.quote(str(folder))}")])
            raise
        rows = build_report(folder)
    show_sweep(rows, folder, f" ({reused:,} were already done)" if reused else "")
    return int(any(row["status"] != "ok" for row in rows))


def show_sweep(rows: list[dict[str, Any]], folder: Path, remark: str = "") -> None:
    counts = ", ".join(f"{count:,} {status}" for status, count in Counter(row["status"] for row in rows).items())
    reasons = Counter(row["reason"] for row in rows if row["status"] == "failed").most_common(5)
    failures = [("Failed", f"{count} × {reason}") for reason, count in reasons]
    names = {"Table": TABLE, "Means": SUMMARY, "Links": LINKS, "Report": storage.REPORT}
    files = {label: folder / name for label, name in names.items()}
    show([("Jobs", counts + remark), *failures, *((label, file) for label, file in files.items() if file.exists())])


def _check(plan: Plan, out: Path | None) -> None:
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
