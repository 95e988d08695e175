"""`auto` on public recordings, beside a full VAR, partial correlation and tigramite's PCMCI+."""

import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from common import PUBLIC_DATA, on_all_cores, print_table
from peers import in_peer

import numpy as np
import pandas as pd
import scipy
from sklearn.covariance import LedoitWolf
from sklearn.metrics import roc_auc_score

import lagnet

MEASURED = PUBLIC_DATA / "measured"
# Seconds for one file.
PATIENCE = 300
# Samples whose loss should change nothing.
DROPPED = 3


class Case(NamedTuple):
    group: str
    values: np.ndarray
    true: np.ndarray
    # The lags that the VAR and PCMCI+ are told to search, which cover the true delays; `auto` is told nothing.
    lags: int


class Answer(NamedTuple):
    scores: np.ndarray
    links: np.ndarray
    # In samples.
    delays: np.ndarray


def named(path: Path, links: Any) -> tuple[np.ndarray, np.ndarray]:
    table = pd.read_csv(path).drop(columns=["time", "Time", "date"], errors="ignore")
    true = pd.DataFrame(False, table.columns, table.columns)
    for source, target in pd.read_csv(links).to_numpy() if isinstance(links, Path) else links:
        true.loc[source, target] = source != target
    return table.to_numpy(dtype=float), true.to_numpy()


def numbered(values: Any, links: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    true = np.zeros((values.shape[1],) * 2, dtype=bool)
    true[*links.to_numpy()[:, :2].T] = True
    return np.asarray(values, dtype=float), true & ~np.eye(len(true), dtype=bool)


def cases() -> Iterator[Case]:
    for path in sorted((MEASURED / "cars").glob("*.csv")):
        values, _ = named(path, [])
        yield Case("cars", values, np.eye(values.shape[1], k=1, dtype=bool), 20)
    for run, lags in (("150801", 25), ("151202", 40), ("160104_2", 80)):
        yield Case(f"pipe {run}", *named(MEASURED / f"pipes/{run}.csv", [("inlet", "outlet")]), lags)
    yield Case("hair dryer", *named(MEASURED / "hair_dryer.csv", [("heater", "temperature")]), 6)
    yield Case("TCLab", *named(MEASURED / "tclab.csv", [("Q1", "T1"), ("Q2", "T2")]), 15)
    yield Case("Danube", *named(MEASURED / "danube.csv.gz", MEASURED / "danube_truth.csv"), 1)
    for path in sorted((MEASURED / "brain").glob("*.npy")):
        values = np.load(path)
        links = pd.read_csv(path.with_name(f"{path.stem}_truth.csv"))
        yield Case("brain", *numbered(values if len(values) > values.shape[1] else values.T, links), 1)
    for path in sorted((PUBLIC_DATA / "feedback").glob("*_[0-9].csv")):
        yield Case("feedback", *named(path, path.with_name(f"{path.stem[:-1]}truth.csv")), 1)
    for number in range(1, 8):
        links = pd.read_csv(PUBLIC_DATA / f"netsim/sim{number}_truth.csv", header=None)
        yield Case("NetSim", *numbered(pd.read_csv(PUBLIC_DATA / f"netsim/sim{number}.csv"), links), 1)
    links = pd.read_csv(PUBLIC_DATA / "finance/truth.csv", header=None)
    yield Case("finance", *numbered(pd.read_csv(PUBLIC_DATA / "finance/returns.csv"), links), 3)


def standardised(case: Case) -> np.ndarray:
    return scipy.stats.zscore(pd.DataFrame(case.values).interpolate(limit_direction="both").to_numpy())


def significant(p_values: np.ndarray) -> np.ndarray:
    """Benjamini and Hochberg's rule at 5%."""
    off, links = ~np.eye(len(p_values), dtype=bool), np.zeros(p_values.shape, dtype=bool)
    links[off] = scipy.stats.false_discovery_control(np.clip(p_values[off], 0, 1)) < 0.05
    return links


def auto(case: Case) -> Answer:
    result = lagnet.infer(case.values, 1.0)
    return Answer(result.scores, result.adjacency, result.delays)


def full_var(case: Case) -> Answer:
    """Granger's F test of each source's lags; the delay is the lag with the largest t."""
    values, lags = standardised(case), case.lags
    size, past = values.shape[1], np.hstack([values[lags - lag : -lag] for lag in range(1, lags + 1)])
    past = np.c_[past, np.ones(len(past))]
    inverse, freedom = np.linalg.pinv(past.T @ past, 1e-13, True), max(1, len(past) - past.shape[1])
    fit = inverse @ (past.T @ values[lags:])
    noise = ((values[lags:] - past @ fit) ** 2).sum(axis=0) / freedom
    own = [np.arange(source, lags * size, size) for source in range(size)]
    f = (
        np.array([(fit[at] * (np.linalg.pinv(inverse[np.ix_(at, at)]) @ fit[at])).sum(axis=0) for at in own])
        / noise
        / lags
    )
    t = np.abs(fit / np.sqrt(np.diag(inverse) + 1e-300)[:, None])[:-1].reshape(lags, size, size)
    return Answer(f, significant(scipy.stats.f.sf(f, lags, freedom)), t.argmax(axis=0) + 1.0)


def partial_correlation(case: Case) -> Answer:
    """Ledoit and Wolf's, signed, with Fisher's test."""
    precision = LedoitWolf().fit(values := standardised(case)).precision_
    partial = -precision / np.sqrt(np.outer(np.diag(precision), np.diag(precision))) * (1 - np.eye(len(precision)))
    z = np.arctanh(partial) * np.sqrt(len(values) - len(partial))
    return Answer(partial, significant(2 * scipy.stats.norm.sf(np.abs(z))), np.full(z.shape, np.nan))


def pcmci_plus(case: Case) -> Answer:
    found = in_peer("tigramite", task="pcmci_plus", seconds=PATIENCE, values=standardised(case), lags=case.lags)
    return Answer(found["scores"], found["links"], found["delays"])


def cell(group: list[tuple[Case, Answer]]) -> str:
    name, figures = group[0][0].group, []
    for case, answer in group:
        true, links, pairs = case.true, answer.links, np.triu_indices(len(case.true), 1)
        if name in ("brain", "feedback", "NetSim"):
            figures.append(roc_auc_score((true | true.T)[pairs], np.maximum(answer.scores, answer.scores.T)[pairs]))
            continue
        if name == "Danube":
            true, links = true | true.T, links | links.T
        elif name == "TCLab":  # the sensors warm each other a little, which counts neither way
            links = links & ~np.pad(np.ones((2, 2), dtype=bool), (2, 0))
        figures.append(2 * (links & true).sum() / (links.sum() + true.sum()))
    text = f"{np.mean(figures):.3f}" if name in ("brain", "feedback", "NetSim") else f"{np.median(figures):.2f}"
    timed = len(case.true) == 2 and answer.links[0, 1] and np.isfinite(answer.delays[0, 1])
    return f"{text}; {answer.delays[0, 1]:.1f}" if timed else text


def changes_without_the_first_samples(case: Case) -> tuple[int, int, int]:
    """How many sure links come or go, how many intervals move apart, and how many links have two."""
    whole, cut = (lagnet.infer(values, 1.0) for values in (case.values, case.values[DROPPED:]))
    flipped = (whole.adjacency != cut.adjacency) & (np.maximum(whole.confidence, cut.confidence) >= 0.95)
    gaps = np.maximum(whole.delay_intervals, cut.delay_intervals)[..., 0]
    gaps -= np.minimum(whole.delay_intervals, cut.delay_intervals)[..., 1]
    return flipped.sum(), (gaps > 0).sum(), np.isfinite(gaps).sum()


def main(tools: tuple[Any, ...] = (auto, full_var, partial_correlation, pcmci_plus)) -> None:
    if not PUBLIC_DATA.is_dir():
        print("\nSkipped: ../shared/data is absent.")
        return
    every = list(cases())
    in_peer("tigramite", task="pcmci_plus", values=standardised(every[-1])[:50, :2], lags=1)  # installs it once

    def entry(tool: Any, group: list[Case]) -> str:
        try:
            return cell(list(zip(group, on_all_cores(tool, [(case,) for case in group]), strict=True)))
        except subprocess.TimeoutExpired:
            return f"over {PATIENCE // 60} min"

    def row(name: str) -> list[str]:
        return [name, *(entry(tool, [case for case in every if case.group == name]) for tool in tools)]

    print_table(["data", *(tool.__name__ for tool in tools)], map(row, dict.fromkeys(case.group for case in every)))
    timed = [(case,) for case in every if case.group.startswith(("cars", "pipe", "hair", "TCLab"))]
    flipped, apart, links = np.sum(on_all_cores(changes_without_the_first_samples, timed), axis=0)
    print(f"\nWithout the first {DROPPED} samples, {flipped} sure links flip, and {apart} of {links} intervals part.")
