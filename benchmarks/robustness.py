"""`auto` on a directed network seen through what noise and instruments do, and on series with no links."""

from collections.abc import Callable
from typing import Any

from common import PUBLIC_DATA, on_all_cores, print_table

import networkx as nx
import numpy as np
import pandas as pd
import scipy

import lagnet

SEEDS, DT = range(3001, 3006), 0.1


@lagnet.plugin("dynamics", "damped_oscillator")
class DampedOscillator:
    variables = ("x", "y")

    def drift(self, x: float, y: float) -> tuple[float, float]:
        return -0.8 * x - 4 * y, 4 * x - 0.8 * y

    def couple(self, own: float, other: float) -> float:
        return other


@lagnet.plugin("dynamics", "mass_on_spring")
class MassOnSpring:
    """Links and noise act on the velocity, and the position is recorded."""

    variables = ("x", "v")
    delayed = noisy = ("v",)
    observed = "x"

    def drift(self, x: float, v: float) -> tuple[float, float]:
        return v, -2 * v - 9 * x

    def couple(self, own: float, other: float) -> float:
        return other


def instrument(name: str, **parameters: Any) -> dict[str, Any]:
    return {"instrument": (name, parameters)}


SPOILED: dict[str, dict[str, Any]] = {
    "plain": {},
    "coloured noise": {"noise_time": 0.5},
    "1/f noise": {"noise_exponent": 1},
    "neighbours share noise": {"noise_neighbours": 0.5},
    "all share noise": {"noise_shared": 0.5},
    "bursts": {"burst_size": 5},
    "low-pass": instrument("low_pass"),
    "band-pass": instrument("band_pass"),
    "zero-phase low-pass": instrument("low_pass", zero_phase=True),
    "zero-phase band-pass": instrument("band_pass", zero_phase=True),
    **{name.replace("_", " "): instrument(name) for name in ("moving_average", "crosstalk", "hum", "cycle", "drift")},
    **{name: instrument(name) for name in ("glitches", "skew")},
    "20% missing": instrument("missing"),
    "sensor noise of 0.3 s.d.": {"measurement_noise": 0.05},
    "an evoked response in 200 trials": {"trials": 200},
    "4 hidden nodes": {"shape": {"nodes": 24, "links": 64}, "hidden": 4},
}
SYSTEMS: dict[str, dict[str, Any]] = {
    "2 nodes": {"shape": {"nodes": 2, "links": 1}},
    "5 nodes": {"shape": {"nodes": 5, "links": 6}},
    "150 links of ±0.2 to 0.35": {"shape": {"links": 150, "low": 0.2, "high": 0.35}},
    "weights of ±0.1 to 1": {"shape": {"low": 0.1, "high": 1.0}},
    "rates of 0.7 to 8": {"dynamics": ("leaky", {"low": 0.7, "high": 8.0})},
    "delays of 0.5 samples": {"delays": (0.05, 0.05)},
    "delays of 250 samples": {"delays": (25, 25)},
    "oscillators": {"dynamics": ("damped_oscillator", {})},
    "second-order nodes": {"dynamics": ("mass_on_spring", {})},
}


def simulated(seed: int, settings: dict[str, Any]) -> tuple[Any, np.ndarray, np.ndarray]:
    """Return the samples, the true delays, and the pairs that count neither way."""
    settings, rng = dict(settings), np.random.default_rng(seed)
    graph = lagnet.create("network", "signed", **settings.pop("shape", {})).build(rng)
    linked, hidden, trials = nx.to_numpy_array(graph) != 0, settings.pop("hidden", 0), settings.pop("trials", 0)
    delays = rng.uniform(*settings.pop("delays", (0.2, 1.5)), linked.shape)
    for kind, (name, parameters) in [(kind, settings[kind]) for kind in ("instrument", "dynamics") if kind in settings]:
        settings[kind] = lagnet.create(kind, name, **parameters)
    values = lagnet.simulate(
        graph, **{"dynamics": "leaky", "tau": delays, "strength": 1, "seed": seed, **settings}
    ).values
    seen, unseen = slice(len(linked) - hidden), slice(len(linked) - hidden, None)
    within = np.linalg.matrix_power(np.eye(hidden) + linked[unseen, unseen], hidden)
    through = (linked[seen, unseen] @ within @ linked[unseen, seen] > 0) & ~linked[seen, seen]
    data: Any = values[:, seen]
    if trials:
        times, size = np.arange(len(values) // trials)[:, None], values.shape[1]
        response = 3 * values.std() * rng.normal(size=size) * np.exp(-(((times - rng.uniform(20, 50, size)) / 6) ** 2))
        data = [np.split(data, trials)[index] + response for index in rng.permutation(trials)]
    return data, np.where(linked, delays, np.nan)[seen, seen], through


def run(seed: int, settings: dict[str, Any]) -> dict[str, float]:
    data, delays, ignored = simulated(seed, settings)
    result, true = lagnet.infer(data, DT), ~np.isnan(delays)
    found, timed = result.adjacency & ~ignored, true & ~np.isnan(result.delays)
    low, high = result.delay_intervals[timed].T
    return {
        "f1": 2 * (found & true).sum() / (found.sum() + true.sum()),
        "false": (found & ~true).sum() / max(found.sum(), 1),
        "error": np.median(np.abs(result.delays - delays)[timed]) / DT if timed.any() else np.inf,
        "covered": ((low <= delays[timed]) & (delays[timed] <= high)).sum(),
        "timed": timed.sum(),
        "directed": result.directed and np.array_equal(found, true),
        "too short": any("too short" in warning for warning in result.warnings),
    }


def table(cases: dict[str, dict[str, Any]]) -> None:
    def row(label: str, settings: dict[str, Any]) -> list[str]:
        every.append(runs := pd.DataFrame(on_all_cores(run, [(seed, settings) for seed in SEEDS])))
        median, covered = runs.median(), runs["covered"].sum() / max(runs["timed"].sum(), 1)
        return [label, f"{median['f1']:.2f}", f"{median['false']:.0%}", f"{median['error']:.2f}", f"{covered:.0%}"]

    every: list[pd.DataFrame] = []
    print_table(["case", "F1", "false", "delay error", "covered"], (row(*case) for case in cases.items()))
    runs = pd.concat(every)
    good = runs[runs["f1"] >= 0.95]
    print(f"\nIntervals covered {runs['covered'].sum() / runs['timed'].sum():.1%} of the delays. ", end="")
    print(f"Of {len(good)} runs with F1 ≥ 0.95, {good['too short'].sum()} were called too short.")


def slow(rng: np.random.Generator, scale: Any = 1.0) -> np.ndarray:
    return scipy.signal.lfilter([1], [1, -0.8], scale * rng.normal(size=(5000, 10)), axis=0)


def shifted_gauges(rng: np.random.Generator) -> np.ndarray:
    """Two years or more apart: a gauge one year ahead of another truly leads it, by a delay that is searched."""
    flows = pd.read_csv(PUBLIC_DATA / "measured/danube.csv.gz", index_col=0).to_numpy()
    gauges, years = rng.choice(31, 10, replace=False), 2 * rng.choice(25, 10, replace=False)
    return np.transpose(
        [np.roll(flows[:, gauge], round(365.25 * year)) for gauge, year in zip(gauges, years, strict=True)]
    )


UNLINKED: dict[str, Callable[[np.random.Generator], np.ndarray]] = {
    "band-passed": lambda rng: lagnet.create("instrument", "band_pass", zero_phase=True).measure(slow(rng), DT, rng),
    "cyclic": lambda rng: lagnet.create("instrument", "cycle").measure(slow(rng), DT, rng),
    "drifting": lambda rng: lagnet.create("instrument", "drift").measure(slow(rng), DT, rng),
    "integrated": lambda rng: slow(rng).cumsum(axis=0),
    "bursting together": lambda rng: slow(rng, np.repeat(np.where(rng.random((50, 1)) < 0.15, 5, 1), 100, axis=0)),
    "80 samples long": lambda rng: slow(rng)[-80:],
    "Danube gauges, shifted by years": shifted_gauges,
}


def has_links(label: str, seed: int) -> bool:
    return bool(lagnet.infer(UNLINKED[label](np.random.default_rng(seed)), DT).adjacency.any())


def main() -> None:
    table(SPOILED)
    table(SYSTEMS)
    pairs = on_all_cores(run, [(seed, SYSTEMS["2 nodes"]) for seed in range(3001, 3101)])
    print(f"\nA one-way pair came out directed, and right, in {sum(each['directed'] for each in pairs)} of 100 runs.")
    labels = [label for label in UNLINKED if PUBLIC_DATA.is_dir() or "Danube" not in label]
    counts = ([label, sum(on_all_cores(has_links, [(label, seed) for seed in range(3001, 3041)]))] for label in labels)
    print_table(["10 unlinked series", "runs of 40 with any link"], counts)
