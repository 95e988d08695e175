"""A sweep's plan: every job's config, checked beforehand and stored in the sweep's folder."""

import dataclasses
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lagnet import atomic, storage
from lagnet.errors import LagnetError, require
from lagnet.results.migrations import FORMAT_VERSION

PLAN, TABLE, OUTCOME = "sweep.json", "results.csv", "job.json"


@dataclass
class Planned:
    fingerprint: str
    parameters: dict[str, Any]
    config: dict[str, Any]

    def folder(self, sweep: Path) -> Path:
        return sweep / "jobs" / self.fingerprint

    def outcome(self, sweep: Path) -> dict[str, Any]:
        """The job's `status` (ok, failed or pending), `reason` and `runtime_seconds`."""
        pending = {"status": "pending", "reason": None, "runtime_seconds": None}
        try:
            outcome = storage.read_json(self.folder(sweep) / OUTCOME)
        except LagnetError:
            return pending
        whole = len(storage.existing_files(self.folder(sweep))) == len(storage.FILES)
        return outcome if outcome["status"] != "ok" or whole else pending

    def record(self, sweep: Path, status: str, reason: str | None, seconds: float | None) -> None:
        outcome = {"status": status, "reason": reason, "runtime_seconds": seconds}
        _write_json(self.folder(sweep) / OUTCOME, outcome)


@dataclass
class Plan:
    name: str
    description: str
    axes: list[str]
    plots: list[dict[str, Any]]
    jobs: list[Planned]

    @classmethod
    def load(cls, folder: Path) -> "Plan":
        stored = storage.read_json(folder / PLAN)
        try:
            stored["jobs"] = [Planned(**job) for job in stored["jobs"]]
            return cls(**stored)
        except (KeyError, TypeError) as error:
            raise LagnetError(f"{folder / PLAN} is damaged.") from error

    def claim(self, folder: Path) -> None:
        """Store the plan, unless that would cost an earlier run or sweep any of its results."""
        self.check_folder(folder)
        _write_json(folder / PLAN, dataclasses.asdict(self))

    def check_folder(self, folder: Path) -> None:
        if storage.existing_files(folder, [PLAN]):
            planned = {job.fingerprint for job in self.jobs}
            dropped = [job for job in Plan.load(folder).jobs if job.fingerprint not in planned]
            finished = sum(job.outcome(folder)["status"] == "ok" for job in dropped)
            require(
                not finished,
                f"{folder} holds another sweep: {finished} of its finished jobs have other settings, data or "
                "code than any job of this one. Choose another --out.",
            )
        else:
            taken = storage.existing_files(folder, [*storage.FILES, TABLE, "figures", "jobs"])
            require(not taken, f"{folder} already holds {', '.join(taken)}. Choose another --out.")


def _write_json(file: Path, content: dict[str, Any]) -> None:
    atomic.write_text(file, json.dumps({"format_version": FORMAT_VERSION} | content, indent=1) + "\n")
