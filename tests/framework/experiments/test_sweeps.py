import os
import signal
import subprocess
import threading
import time

import pytest

import lagnet
from lagnet import atomic
from lagnet.experiments.experiment import bundled
from lagnet.experiments.plan import Plan
from lagnet.experiments.worker import run_jobs
from support import LAGNET, SMALL, command, table

SWEEP = ["-m", *SMALL, "delay.tau=0.02,0.08", "seed=0,1", "method=auto,inverse_correlation"]


def rows(folder):
    return table(folder / "results.csv", drop=["runtime_seconds"])


def test_every_launcher_gives_the_same_table(tmp_path):
    for launcher in ("basic", "joblib", "submitit_local"):
        done = command(*SWEEP, f"hydra/launcher={launcher}", "--out", launcher, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
    assert [row["status"] for row in rows(tmp_path / "basic")] == ["ok"] * 8
    assert rows(tmp_path / "basic") == rows(tmp_path / "joblib") == rows(tmp_path / "submitit_local")


def test_a_killed_sweep_resumes_to_the_unbroken_table(cli, tmp_path):
    words = ["-m", *SMALL, "simulation.duration=3000", "method=inverse_correlation", "seed=range(0,16)"]
    running = subprocess.Popen([*LAGNET, *words, "--out", "killed"], cwd=tmp_path)
    while len(finished := list(tmp_path.glob("killed/jobs/*/result.json"))) < 3:
        assert running.poll() is None
        time.sleep(0.005)
    os.kill(running.pid, signal.SIGKILL)
    running.wait()
    oldest = min(finished, key=lambda file: file.stat().st_mtime_ns)
    written = oldest.stat().st_mtime_ns

    assert cli("report", "killed")[0] == 0
    assert {row["status"] for row in rows(tmp_path / "killed")} == {"ok", "pending"}
    assert "already done" in cli(*words, "--out", "killed")[1]
    cli(*words, "--out", "whole")
    assert rows(tmp_path / "killed") == rows(tmp_path / "whole")
    assert oldest.stat().st_mtime_ns == written


def test_a_failed_job_is_a_row_and_the_others_go_on(cli, tmp_path):
    status, out, _ = cli("-m", *SMALL, "delay.tau=5,0.05", "--out", "sweep")
    failed, fine = rows(tmp_path / "sweep")
    assert (status, failed["status"], fine["status"]) == (1, "failed", "ok")
    assert "stability limit" in failed["reason"]
    assert "stability limit" in out


def test_a_worker_that_dies_fails_its_own_job_alone(tmp_path):
    (tmp_path / "crash.py").write_text(
        "import os, lagnet\n"
        "@lagnet.plugin('method', 'crash')\n"
        "class Crash:\n"
        "    def score(self, moments, given):\n"
        "        os._exit(9)\n"
    )
    words = ["--plugin", "crash.py", "-m", *SMALL, "method=crash,correlation", "hydra/launcher=joblib"]
    assert command(*words, "hydra.launcher.n_jobs=2", "--out", "sweep", cwd=tmp_path).returncode == 1
    assert [row["status"] for row in rows(tmp_path / "sweep")] == ["failed", "ok"]


def test_a_job_that_another_worker_holds_is_waited_for_and_not_repeated(cli, tmp_path):
    cli("-m", *SMALL, "seed=0", "method=correlation", "--out", folder := tmp_path / "sweep")
    [job] = Plan.load(folder).jobs
    worker = threading.Thread(target=run_jobs, args=(folder, [job], 1))
    with atomic.exclusive(job.folder(folder)):
        job.record(folder, "pending", "running", None)
        worker.start()
        worker.join(0.3)
        job.record(folder, "ok", None, 123.0)
        assert worker.is_alive()
    worker.join()
    assert job.outcome(folder)["runtime_seconds"] == 123.0


def test_a_sweep_can_grow_but_never_costs_another_its_results(cli, tmp_path):
    cli("-m", *SMALL, "seed=0,1", "--out", "sweep")
    assert "2 were already done" in cli("-m", *SMALL, "seed=0,1,2", "--out", "sweep")[1]
    before = rows(tmp_path / "sweep")
    status, _, errors = cli("-m", *SMALL, "seed=0,1,2", "delay.tau=0.07", "--out", "sweep")
    assert (status, "holds another sweep" in errors) == (2, True)
    assert rows(tmp_path / "sweep") == before


def test_a_changed_data_file_is_not_served_its_old_result(cli, tmp_path):
    for name, seed in (("a", 0), ("b", 1), ("c", 2)):
        cli("simulate", "--to", f"{name}.csv", *SMALL, f"seed={seed}")
    assert cli("-m", "data.path=a.csv,b.csv", "--out", "sweep")[0] == 0
    assert [row["data.path"] for row in rows(tmp_path / "sweep")] == ["a.csv", "b.csv"]
    (tmp_path / "c.csv").replace(tmp_path / "b.csv")
    assert cli("-m", "data.path=a.csv,b.csv", "--out", "sweep")[0] == 2


def test_inference_settings_share_one_simulation(cli):
    built = []

    @lagnet.plugin("network", "counted")
    class Counted:
        def build(self, rng):
            built.append(1)
            return lagnet.create("network", "karate").build(rng)

    words = ["network=counted", "simulation.duration=100", "method=correlation,partial_correlation", "seed=0,1"]
    assert cli("-m", *words)[0] == 0
    assert len(built) == 2


def test_a_users_yaml_gives_its_table_and_figures(cli, tmp_path):
    (tmp_path / "study").mkdir()
    (tmp_path / "study/ring.txt").write_text("".join(f"{i} {(i + 1) % 8}\n" for i in range(8)))
    (tmp_path / "study/mine.yaml").write_text(
        "network: {name: file, path: ring.txt}\n"
        "simulation: {duration: 3e2}\n"
        "sweep: {delay.tau: [0.1, 0.2], seed: [0, 1]}\n"
        "plots:\n"
        "  - {name: line, x: delay.tau, y: f1, title: 'cost in $ and $'}\n"
        "  - {name: map, kind: heatmap, x: delay.tau, y: seed, value: auc}\n"
        "  - {name: humps, kind: histogram, table: pairs, x: score, series: linked}\n"
        "  - {name: dots, kind: scatter, table: nodes, x: degree, y: variance, curve: theory}\n"
    )
    assert cli("run", "study/mine.yaml", "--out", "sweep")[0] == 0
    assert len(rows(tmp_path / "sweep")) == 4
    made = {file.name for file in (tmp_path / "sweep/figures").iterdir()}
    assert made == {f"{name}.{kind}" for name in ("line", "map", "humps", "dots") for kind in ("png", "pdf")}
    assert (tmp_path / "sweep/report.html").read_text().count("data:image/png") == 4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sweep: {delay.tua: [1]}", "Did you mean 'delay.tau'"),
        ("sweep: {seed: [0]}\nplots: [{x: seed, y: f2}]", "Did you mean 'f1'"),
        ("sweep: {seed: []}", "has no values"),
        ("seed: 1\nseed: 2", "line 2: seed is set twice"),
        ("network: [karate, random]", "under sweep"),
        ("delay:\n\ttau: 1", "not tabs"),
        ("- 1", "key: value"),
    ],
)
def test_a_mistake_in_yaml_is_named_before_anything_runs(cli, tmp_path, text, message):
    (tmp_path / "bad.yaml").write_text(text)
    status, _, errors = cli("run", "bad.yaml")
    assert (status, message in errors) == (2, True), errors
    assert not (tmp_path / "outputs").exists()


@pytest.mark.parametrize("name", bundled())
def test_a_bundled_experiment_has_a_smaller_quick_setting(cli, name):
    full, quick = (cli(f"experiment={name}", f"quick={flag}", "--dry-run") for flag in ("false", "true"))
    assert (full[0], quick[0]) == (0, 0)
    assert 0 < quick[1].count("\n") < full[1].count("\n")
