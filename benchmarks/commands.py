"""How fast the command line starts, what a first run spends on compiling, and how well a sweep uses two cores."""

import csv
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from unittest import mock

from common import best_time, command, network, print_table

import numpy as np

import lagnet
from lagnet.experiments.config.composition import Composer
from lagnet.experiments.jobs.job import Job

# The last release before the joint model.
RELEASE = "fdee781"


def start_up() -> None:
    floor = best_time(lambda: subprocess.run([sys.executable, "-c", "import hydra"], check=True), 7)
    times = {word: min(command(word)[0] for _ in range(7)) for word in ("--help", "plugins")}
    rows = [[f"`lagnet {word}`", f"{seconds:.2f} s", f"{seconds / floor:.1f}×"] for word, seconds in times.items()]
    print_table(["command", "time", f"against `import hydra`, {floor:.2f} s"], rows)


def cold_and_warm() -> list[float]:
    """The seconds of a default run with empty caches, and of the next."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # The time loop is in numba's cache, and the equations in lagnet's.
        with mock.patch.dict(os.environ, LAGNET_CACHE=str(folder / "lagnet"), NUMBA_CACHE_DIR=str(folder / "numba")):
            return [command("--out", folder / run)[0] for run in ("cold", "warm")]


def first_run() -> None:
    cold, warm = map(min, zip(*(cold_and_warm() for _ in range(3)), strict=True))
    row = ["`lagnet`", f"{cold:.1f} s", f"{warm:.1f} s", f"{cold / warm:.1f}×"]
    print_table(["command", "on an empty cache", "on a warm one", "ratio"], [row])


def small_files(folder: Path) -> None:
    """The two versions take turns, and each one's best time counts."""
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=Path(__file__).parents[1])
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    paths, rows = ["", os.pathsep.join(str(folder / part) for part in ("framework", "plugins"))], []
    for seed in range(3):
        graph, file = network("random", seed, 0.5, nodes=10, degree=3, directed=True), folder / f"{seed}.csv"
        values = lagnet.simulate(graph, "leaky", strength=0.3, duration=1000, seed=seed).values
        np.savetxt(file, values, delimiter=",", header=",".join("abcdefghij"), comments="")
        times = []
        for path in paths * 5:
            with mock.patch.dict(os.environ, PYTHONPATH=path):
                times.append(command("infer", file, "--dt", 0.1, "--out", folder / f"{seed}_{len(times)}")[0])
        now, then = min(times[::2]), min(times[1::2])
        rows.append([seed, f"{now:.2f} s", f"{then:.2f} s", f"{now / then:.2f}×"])
    print_table(["10 channels of 10,000 samples, seed", "`lagnet infer`", f"at `{RELEASE}`", "ratio"], rows)


def sweep(folder: Path, workers: int, report_seconds: float) -> tuple[float, float]:
    """Return the time, and the share of it that is neither simulation nor inference."""
    launcher = ["hydra/launcher=joblib", f"hydra.launcher.n_jobs={workers}"] * (workers > 1)
    seconds = command("-m", "seed=range(40)", *launcher, "--out", folder)[0]
    with (folder / "results.csv").open() as table:
        work = sum(float(row["runtime_seconds"]) - report_seconds for row in csv.DictReader(table))
    return seconds, 1 - work / workers / seconds


def main() -> None:
    start_up()
    first_run()
    with tempfile.TemporaryDirectory() as name:
        small_files(Path(name))
    with tempfile.TemporaryDirectory() as name:
        job = Job(Composer().compose({}))
        result: lagnet.Reconstruction = job.run(job.load(), "")
        saving = best_time(lambda: result.save(Path(name) / "run", overwrite=True))
        turns = [{n: sweep(Path(name) / f"{turn}_{n}", n, saving) for n in (1, 2)} for turn in range(3)]
    found = {workers: min(turn[workers] for turn in turns) for workers in (1, 2)}
    rows = [
        [n, f"{seconds:.1f} s", f"{found[1][0] / seconds:.2f}×", f"{rest:.0%}"] for n, (seconds, rest) in found.items()
    ]
    print_table(["workers", "40 default jobs", "speed-up", "start-up, files and reports"], rows)
