"""`auto`, told only the samples and dt, beside the paper's method, told c, σ² and the variant."""

import itertools
from typing import Any

from common import network, on_all_cores, print_table, scored

import networkx as nx
import numpy as np
import pandas as pd
import scipy

import lagnet

SEEDS = range(2001, 2006)
CASES: dict[str, dict[str, Any]] = {
    **{
        f"{dynamics}, τ = {tau}": {"dynamics": dynamics, "tau": tau}
        for dynamics, tau in itertools.product(("consensus", "kuramoto", "rossler"), (0.05, 0.09))
    },
    "near the stability limit": {"tau": "limit"},
    "τ = 0.05, dt = 0.5, duration 5000": {"tau": 0.05, "dt": 0.5, "duration": 5000},
    "measurement noise 0.05, τ = 0.09": {"tau": 0.09, "measurement_noise": 0.05},
    "neighbour, τ = 0.09": {"tau": 0.09, "coupling": "neighbour"},
    "neighbour, τ = 2": {"tau": 2, "coupling": "neighbour"},
    "5% missing, τ = 0.05": {"tau": 0.05, "spoil": 0.05},
    "20% missing, τ = 0.05": {"tau": 0.05, "spoil": 0.2},
    "20 trials, τ = 0.05": {"tau": 0.05, "spoil": "trials"},
}


def simulated(name: str, seed: int, settings: dict[str, Any]) -> tuple[nx.Graph, Any, float]:
    settings = dict(settings)
    tau, spoil = settings.pop("tau"), settings.pop("spoil", None)
    if tau == "limit":
        tau = 0.3 if name == "random" else 0.9 * np.pi / 2 / (0.2 * nx.laplacian_spectrum(network(name, seed, 0))[-1])
    shape = {"nodes": 50, "degree": 5, "directed": True} if isinstance(tau, tuple) else {}
    graph, rng = network(name, seed, tau, **shape), np.random.default_rng(seed)
    recording = lagnet.simulate(graph, seed=seed, **settings)
    data: Any = recording.values
    if isinstance(spoil, float):
        data = np.where(rng.random(data.shape) < spoil, np.nan, data)
    elif spoil == "trials":
        data = [np.split(data, 20)[index] for index in rng.permutation(20)]
    return graph, data, recording.dt


def run(name: str, seed: int, settings: dict[str, Any]) -> dict[str, float]:
    graph, data, dt = simulated(name, seed, settings)
    variant = settings.get("coupling", "laplacian")
    result = lagnet.infer(data, dt)
    paper = lagnet.infer(data, dt, method="inverse_correlation", strength=0.2, noise=0.1, coupling=variant)
    ours, theirs = scored(result, graph), scored(paper, graph)
    low, high = result.tau_interval or (np.inf, 0)
    return {
        "f1": ours["f1"],
        "tau": np.inf if result.tau is None else ours["tau_error"],
        "link": ours["delay_error"],
        "strength": abs((result.strength or np.inf) / 0.2 - 1),
        "noise": abs((result.noise or np.inf) / 0.1 - 1),
        "variant": result.coupling == variant,
        "covered": low <= ours["tau_true"] <= high,
        "paper_f1": theirs["f1"],
        "paper_tau": np.inf if paper.tau is None else theirs["tau_error"],
    }


def share(value: float) -> str:
    return f"{value:.1%}" if np.isfinite(value) else "none"


def simulations() -> None:
    def row(label: str, names: tuple[str, ...], settings: dict[str, Any]) -> list[str]:
        runs = [pd.DataFrame(on_all_cores(run, [(name, seed, settings) for seed in SEEDS])) for name in names]
        medians = [each.median() for each in runs]

        def both(key: str, form: Any = share) -> str:
            return " / ".join(form(median[key]) for median in medians)

        delay = both("tau") + (f"; {both('link', '{:.3f}'.format)} a link" if len(names) == 1 else "")
        variants = f"{sum(each['variant'].sum() for each in runs)} of {len(runs) * len(SEEDS)}"
        f1, paper_f1 = (both(key, "{:.3f}".format) for key in ("f1", "paper_f1"))
        return [label, f1, delay, both("strength"), both("noise"), variants, paper_f1, both("paper_tau")]

    cases = [(label, ("scale_free", "random"), settings) for label, settings in CASES.items()]
    directed = {"tau": (0.2, 2), "coupling": "neighbour", "duration": 5000}
    cases.append(("directed, 50 nodes, delays 0.2 to 2, duration 5000", ("random",), directed))
    header = ["case", "F1", "error of τ", "of c", "of σ²", "variant right", "paper: F1", "paper: error of τ"]
    print_table(header, (row(*case) for case in cases))


def coverage() -> None:
    grid = itertools.product(range(2001, 2014), ("scale_free", "random"), ("consensus", "kuramoto"), (0.05, 0.09))
    cells = list(grid)[:100]
    jobs = [
        (name, 8 * seed + index % 8, {"dynamics": d, "tau": tau}) for index, (seed, name, d, tau) in enumerate(cells)
    ]
    print(f"\nThe interval covered τ in {sum(each['covered'] for each in on_all_cores(run, jobs))} of 100 runs.")


def unlinked(seed: int) -> tuple[int, bool]:
    rng = np.random.default_rng(seed)
    series = [scipy.signal.lfilter([1], [1, -rng.uniform(0.5, 0.98)], rng.normal(size=20_000)) for _ in range(50)]
    result = lagnet.infer(np.transpose(series), 0.1)
    return result.graph.number_of_edges(), result.tau is not None


def independent() -> None:
    links, delays = np.transpose(on_all_cores(unlinked, [(seed,) for seed in range(2001, 2041)]))
    print(
        f"\n50 independent series, 40 seeds: median {np.median(links):.0f} links, at most {links.max()}, "
        f"any in {(links > 0).sum()} runs, a delay in {delays.sum()}."
    )


def main() -> None:
    simulations()
    independent()
    coverage()
