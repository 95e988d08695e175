"""Expand an experiment into a plan, checking every job before any runs."""

import dataclasses
from typing import Any

from lagnet.experiments.composition import Composer, value_at
from lagnet.experiments.experiment import Experiment
from lagnet.experiments.fingerprint import Fingerprinter
from lagnet.experiments.job import Job
from lagnet.experiments.paths import is_path
from lagnet.experiments.plan import Plan, Planned
from lagnet.experiments.plots import checked_plots


def plan_sweep(experiment: Experiment) -> Plan:
    composer, fingerprinter, axes = Composer(), Fingerprinter(), experiment.grids.axes
    jobs: dict[str, Planned] = {}
    for point in experiment.grids.points():
        config = composer.compose(*experiment.settings_at(point))
        Job(config)
        parameters = {axis: _shown(axis, point, config) for axis in axes}
        fingerprint = fingerprinter(config)
        jobs.setdefault(fingerprint, Planned(fingerprint, parameters, config))
    planned = list(jobs.values())
    scored = all(job.config["data"]["path"] is None or job.config["data"]["truth"] for job in planned)
    swept = {axis: [job.parameters[axis] for job in planned] for axis in axes}
    plots = checked_plots(experiment.plots, swept, scored)
    return Plan(experiment.name, experiment.description, axes, [dataclasses.asdict(plot) for plot in plots], planned)


def _shown(axis: str, point: dict[str, Any], config: dict[str, Any]) -> Any:
    """What the table says of a job: the value as written, unless that was text that stood for another."""
    used = value_at(config, axis)
    if axis not in point:
        return used
    written = point[axis]
    if not isinstance(written, str) or used is None or is_path(axis):
        return written
    return used if "${" in written or isinstance(used, int | float) else written
