"""A result in a few lines, for the terminal, the report and a notebook."""

from typing import Any

_METRIC_LABELS = {
    "se": "S_e",
    "sn": "S_n",
    "precision": "precision",
    "f1": "F1",
    "auc": "AUC",
    "average_precision": "average precision",
}


def links(result: Any) -> str:
    count = int(result.adjacency.sum()) // (1 if result.directed else 2)
    kind = "directed" if result.directed else "undirected"
    return f"{count:,} {kind} link{'s' * (count != 1)} among {len(result.nodes):,} nodes"


def delay(result: Any) -> str:
    if result.tau is None:
        return "cannot be told"
    interval = " (95% interval {:.4g} to {:.4g})".format(*result.tau_interval) if result.tau_interval else ""
    return f"{result.tau:.4g}{' samples' if result.dt is None else ''}{interval}"


def rows(result: Any) -> list[tuple[str, str]]:
    data, given = result.data, result.used["given"]
    trials = f" in {data['trials']:,} trials" if data["trials"] > 1 else ""
    clock = "no dt" if result.dt is None else f"dt = {result.dt:.6g} ({data['dt_source']})"
    found = [("Links", links(result)), ("Delay", delay(result))]
    if pairs := int(result.simultaneous.sum()) // 2:
        found.append(("Pairs", _simultaneous(pairs)))
    model = [
        f"{name} {value if isinstance(value, str) else format(value, '.4g')} "
        f"({'given' if given[name] else 'estimated'})"
        for name in ("coupling", "strength", "noise")
        if (value := getattr(result, name)) is not None
    ]
    if model:
        found.append(("Model", ", ".join(model)))
    if result.metrics:
        found.append(("Truth", _against_truth(result.metrics)))
    dropped = f" ({len(data['dropped']):,} dropped)" if data["dropped"] else ""
    found.append(("Data", f"{data['nodes']:,} nodes{dropped}, {data['samples']:,} samples{trials}, {clock}"))
    found += [("Read", note) for note in data["notes"]]
    stages = [(kind, result.used[kind]) for kind in ("method", "threshold", "estimator")]
    found.append(("Used", ", ".join(f"{kind} {stage['name']}" for kind, stage in stages if stage)))
    return found + [("Note", note) for note in result.notes]


def _simultaneous(pairs: int) -> str:
    if pairs == 1:
        return "1 pair moves together within a sample and was not taken for a link"
    return f"{pairs:,} pairs move together within a sample and were not taken for links"


def _against_truth(metrics: dict[str, Any]) -> str:
    parts = [f"{label} {metrics[key]:.3f}" for key, label in _METRIC_LABELS.items() if metrics[key] is not None]
    if "tau_true" in metrics:
        error = "" if metrics["tau_error"] is None else f", off by {metrics['tau_error']:.1%}"
        parts.append(f"true delay {metrics['tau_true']:.4g}{error}")
    return ", ".join(parts)
