"""`compare`, `track` and the check of the halves, where one delay changes and where nothing does; and inputs."""

import itertools
from typing import Any

from common import on_all_cores, print_table

import networkx as nx
import numpy as np
import pandas as pd
import scipy

import lagnet

SEEDS, NODES, LINKS, SAMPLES, DT = range(5001, 5011), 10, 15, 20_000, 0.1
# In samples.
LONGER, WINDOW = 4, 2000
SYSTEMS: dict[str, dict[str, Any]] = {
    "leaky nodes": {},
    "coloured noise": {"noise_time": 0.5},
    "bursts": {"burst_size": 5},
    "sensor noise": {"measurement_noise": 0.05},
    "unlocked phases": {"dynamics": ("kuramoto", {"frequency": {"uniform": [2, 5]}, "spread": 0})},
    "Wilson–Cowan": {"dynamics": ("wilson_cowan", {"drive_e": {"uniform": [1.15, 1.5]}}), "noise": 1e-4},
}


def system(seed: int) -> tuple[np.ndarray, np.ndarray, tuple[int, int]]:
    """Weights, delays in samples, and the link that will change."""
    rng = np.random.default_rng(seed)
    weights = nx.to_numpy_array(lagnet.create("network", "signed", nodes=NODES, links=LINKS).build(rng))
    return weights, rng.uniform(2, 12, weights.shape), tuple(rng.choice(np.argwhere(weights)))


def compared(seed: int, settings: dict[str, Any]) -> dict[str, bool]:
    weights, delays, link = system(seed)
    settings, longer = dict(settings), delays.copy()
    longer[link] += LONGER
    if "dynamics" in settings:
        name, parameters = settings["dynamics"]
        # Each node keeps its own parameter in all records.
        drawn = {
            key: np.random.default_rng(seed).uniform(*value["uniform"], NODES) if isinstance(value, dict) else value
            for key, value in parameters.items()
        }
        settings |= {"dynamics": lagnet.create("dynamics", name, **drawn), "coupling": "neighbour"}
        weights = np.abs(weights)
    settings = {"dynamics": "leaky", "strength": 1, "duration": SAMPLES * DT} | settings
    first, again, changed = (
        lagnet.simulate(weights, tau=each * DT, seed=3 * seed + index, **settings).values
        for index, each in enumerate((delays, delays, longer))
    )
    differing, alike = (lagnet.compare(first, other, DT).to_pandas() for other in (changed, again))
    ours = (differing["source"] == link[0]) & (differing["target"] == link[1])
    halves = np.r_[first[: SAMPLES // 2], changed[SAMPLES // 2 :]]
    return {
        "found": differing["delay_changed"][ours].any(),
        "others": (differing["weight_changed"] | differing["delay_changed"])[~ours].any(),
        "false": (alike["weight_changed"] | alike["delay_changed"]).any(),
        "warned": warns_of_halves([halves[: SAMPLES // 2], halves[SAMPLES // 2 :]]),
        "needless": warns_of_halves(first),
    }


def warns_of_halves(data: Any) -> bool:
    return any("halves disagree" in warning for warning in lagnet.infer(data, DT).warnings)


def leaky(weights: np.ndarray, delays: np.ndarray, seed: int, drive: Any = 0.0) -> np.ndarray:
    """Euler's steps, four to a sample, since `simulate` keeps its delays fixed. `delays` is sample × link."""
    rng, (sources, targets), fine = np.random.default_rng(seed), np.nonzero(weights), 4
    start, step, rates = 20 * fine, DT / fine, rng.uniform(1.5, 3, NODES)
    values = rng.normal(size=(start + SAMPLES * fine, NODES)) * np.sqrt(0.1 * step)
    values[start:] += step * np.repeat(np.broadcast_to(drive, (SAMPLES, NODES)), fine, axis=0)
    lags, sizes = np.round(delays * fine + 0.5).astype(int), weights[sources, targets]
    for row in range(start, len(values)):
        pushes = np.bincount(targets, sizes * values[row - lags[(row - start) // fine], sources], NODES)
        values[row] += values[row - 1] + step * (pushes - rates * values[row - 1])
    return values[start::fine]


def tracked(seed: int, ramp: bool, strength: float) -> np.ndarray:
    """The error of the changing delay in each window, in samples, but for those that hold the step."""
    weights, delays, link = system(seed)
    shares = np.linspace(0, 1, SAMPLES)
    course = delays[link] + LONGER * (shares if ramp else shares >= 0.5)
    every = np.tile(delays[weights != 0], (SAMPLES, 1))
    every[:, np.argwhere(weights).tolist().index(list(link))] = course
    table = lagnet.track(leaky(strength * weights, every, seed), DT, window=WINDOW * DT).to_pandas()
    table = table[(table["source"] == link[0]) & (table["target"] == link[1])]
    middles = (table["time"].to_numpy() / DT).round().astype(int)
    errors = np.abs(table["delay"].to_numpy() / DT - course[middles])
    return errors if ramp else errors[np.abs(middles - SAMPLES / 2) >= WINDOW / 2]


DRIVERS = {
    "slow": lambda rng: scipy.signal.lfilter([0.3], [1, -0.95], rng.normal(size=SAMPLES)),
    "white": lambda rng: 2 * rng.normal(size=SAMPLES),
    "blocks": lambda rng: 1.0 * (np.arange(SAMPLES) // 150 % 2),
    "pulses": lambda rng: 10.0 * (rng.random(SAMPLES) < 0.01),
}


def driven(seed: int, driver: str) -> list[int]:
    """False links among the nodes, with the driver left out and as an input; and links missed with it."""
    rng, (weights, delays, _) = np.random.default_rng(seed), system(seed)
    signal = DRIVERS[driver](rng)
    drive = np.transpose([rng.uniform(0.5, 1.5) * np.roll(signal, rng.integers(1, 12)) for _ in range(NODES)])
    values = leaky(weights, np.tile(delays[weights != 0], (SAMPLES, 1)), seed, drive)
    hidden = lagnet.infer(values, DT).adjacency
    known = lagnet.infer(np.c_[values, signal], DT, inputs=[NODES]).adjacency[:NODES, :NODES]
    return [(hidden & (weights == 0)).sum(), (known & (weights == 0)).sum(), (~known & (weights != 0)).sum()]


def main(seeds: range = SEEDS) -> None:
    def counts(settings: dict[str, Any]) -> list[int]:
        return pd.DataFrame(on_all_cores(compared, [(seed, settings) for seed in seeds])).sum().tolist()

    header = ["the change is found", "another too", "a change where none is", "halves: warned", "needlessly"]
    print_table([f"runs of {len(seeds)}", *header], ([label, *counts(each)] for label, each in SYSTEMS.items()))
    rows = []
    for strength, (label, ramp) in itertools.product((2, 1), (("a step", False), ("a ramp", True))):
        runs = on_all_cores(tracked, [(seed, ramp, strength) for seed in seeds])
        errors = np.concatenate(runs)
        every = sum(bool(len(each)) and (each <= 1).all() for each in runs)
        rows.append([label, strength, f"{np.nanmedian(errors):.2f}", f"{(errors <= 1).mean():.0%}", every])
    print_table(["track", "strength", "median error", "windows within a sample", "runs with all of them"], rows)
    totals = ([name, *np.sum(on_all_cores(driven, [(seed, name) for seed in seeds]), axis=0)] for name in DRIVERS)
    print_table(["driver", "false links without it", "with it as an input", f"missed, of {LINKS * len(seeds)}"], totals)
