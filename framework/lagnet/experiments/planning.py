"""Expand an experiment into a plan, checking every job before any runs."""

import dataclasses
from typing import Any

from lagnet.contracts import KINDS
from lagnet.experiments import instrument_chain
from lagnet.experiments.composition import Composer
from lagnet.experiments.experiment import Experiment
from lagnet.experiments.fingerprint import Fingerprinter
from lagnet.experiments.job import Job
from lagnet.experiments.plan import Plan, Planned
from lagnet.experiments.plots import checked_plots


def plan_sweep(experiment: Experiment) -> Plan:
    composer, fingerprinter, axes = Composer(), Fingerprinter(), experiment.axes
    jobs: dict[str, Planned] = {}
    for point in experiment.points():
        config = composer.compose(experiment.settings_at(point))
        Job(config)
        parameters = {axis: point.get(axis, value_at(config, axis)) for axis in axes}
        fingerprint = fingerprinter(config)
        jobs.setdefault(fingerprint, Planned(fingerprint, parameters, config))
    planned = list(jobs.values())
    scored = all(job.config["data"]["path"] is None or job.config["data"]["truth"] for job in planned)
    swept = {axis: [job.parameters[axis] for job in planned] for axis in axes}
    plots = checked_plots(experiment.plots, swept, scored)
    return Plan(experiment.name, experiment.description, axes, [dataclasses.asdict(plot) for plot in plots], planned)


def value_at(config: dict[str, Any], key: str) -> Any:
    top, _, leaf = key.partition(".")
    if top == "instrument":
        return instrument_chain.value_at(config.get(top, []), key)
    section = config.get(top)
    return section.get(leaf or "name") if section and (leaf or top in KINDS) else section
