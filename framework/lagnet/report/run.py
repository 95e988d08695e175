"""The report of one run."""

import json
from typing import Any

import numpy as np

from lagnet import storage, summary, theory
from lagnet.arrays import pair_mask
from lagnet.report.chart import Axis, Chart, Figure
from lagnet.report.layout import strongest
from lagnet.report.network import network_figure
from lagnet.report.page import BLACK, BLUE, GREY, PALETTE, VERMILION, render

_LISTED_LINKS, _DRAWN_SHAPES = 20, 100


def render_run(result: Any) -> str:
    figures = [network_figure(result), _scores(result), _fluctuations(result), _fit(result), _delays(result)]
    figures += _shapes(result)
    links = np.argwhere(result.adjacency & pair_mask(len(result.nodes), result.directed))
    factor, unit = summary.delay_unit(result)
    listed = [
        [
            result.nodes[i],
            result.nodes[j],
            float(result.weights[i, j]),
            None if np.isnan(result.delays[i, j]) else float(factor * result.delays[i, j]),
            float(result.scores[i, j]),
            None if result.confidence is None else float(result.confidence[i, j]),
            *(None if np.isnan(end) else float(factor * end) for end in result.delay_intervals[i, j]),
        ]
        for i, j in strongest(links, result.scores, _LISTED_LINKS)
    ]
    settings = {"config": result.config, "used": result.used, "versions": result.versions}
    return render(
        "run.html",
        links=summary.links(result),
        delay=summary.delay(result),
        rows=summary.rows(result)[2:],
        warnings=result.warnings,
        figures=[figure for figure in figures if figure],
        listed=listed,
        unit=unit,
        stored_unit=result.data.get("time_unit") if factor != 1 else None,
        settings=json.dumps(storage.plain(settings), indent=2),
    )


def render_summary(result: Any) -> str:
    """What a notebook shows."""
    return render("summary.html", rows=[*summary.rows(result), *(("Warning", each) for each in result.warnings)])


def _in_unit(label: str, unit: str) -> str:
    return f"{label}, in {unit}" if unit else label


def _scores(result: Any) -> Figure:
    pairs = pair_mask(len(result.nodes), result.directed)
    scores = result.scores[pairs]
    axis = Axis("score", [scores.min(), scores.max(), *([] if result.cut is None else [result.cut])], margin=0.01)
    edges = np.linspace(axis.low, axis.high, 71)
    marked = (result.adjacency if result.truth is None else result.truth)[pairs]
    others, links = np.histogram(scores[~marked], edges)[0], np.histogram(scores[marked], edges)[0]
    chart = Chart(axis, Axis("pairs of nodes", [0.6, max(others.max(), links.max(), 10)], log=True))
    chart.bars(edges, others, GREY, "other pairs")
    chart.bars(edges, links, BLUE, "links found" if result.truth is None else "true links")
    if result.cut is not None:
        chart.rule(result.cut, VERMILION, f"threshold, {result.cut:.3g}")
    return chart.figure("Scores", "Two humps with a gap between them mean that the links stand clear of the noise.")


def _fluctuations(result: Any) -> Figure | None:
    degrees, variances, expected = theory.fluctuations(result)
    if not len(degrees):
        return None
    heights = np.r_[variances, [] if expected is None else expected]
    chart = Chart(Axis("degree k", degrees, log=True), Axis("variance Cᵢᵢ", heights, log=True))
    chart.points(degrees, variances, BLUE, "nodes")
    caption = "The theory's curve needs the strength, the noise and the delay."
    if expected is not None:
        distinct, first = np.unique(degrees, return_index=True)
        chart.line(distinct, expected[first], BLACK, "theory")
        caption = "The curve is σ²(1 + 1/⟨k⟩)/(2ck) + σ²τ/2, which holds for short delays at both ends of a link."
    return chart.figure("Fluctuations against degree", caption)


def _fit(result: Any) -> Figure | None:
    if not result.fit:
        return None
    curves = np.concatenate(list(result.fit.values()), axis=1)
    factor, unit = summary.delay_unit(result)
    chart = Chart(Axis(_in_unit("time lag", unit), factor * curves[0]), Axis("correlation", curves[1:].ravel()))
    for colour, (label, (lags, measured, fitted)) in zip(PALETTE, result.fit.items(), strict=False):
        chart.points(factor * lags, measured, colour)
        chart.line(factor * lags, fitted, colour, label)
    return chart.figure("The fit", "Dots are measured and lines are the fitted model.")


def _shapes(result: Any) -> list[Figure]:
    shapes, figures = result.curves.get("shape", {}), []
    for i, j in strongest(np.reshape(list(shapes), (-1, 2)).astype(int), result.scores, _DRAWN_SHAPES):
        values, effects = shapes[i, j]
        chart = Chart(Axis("source, or difference of phases", values), Axis("added to the target's rate", effects))
        chart.line(values, effects, BLUE)
        title = f"Shape of {result.nodes[i]} → {result.nodes[j]}"
        figures.append(chart.figure(title, "A linear link would be a straight line."))
    return figures


def _delays(result: Any) -> Figure | None:
    delays = result.delays[pair_mask(len(result.nodes), result.directed)]
    factor, unit = summary.delay_unit(result)
    delays = factor * delays[np.isfinite(delays)]
    if not len(delays):
        return None
    true_delay = factor * result.metrics.get("tau_true", 0.0)
    axis = Axis(_in_unit("delay", unit), [min(0.0, delays.min()), 1.1 * max(delays.max(), true_delay)], margin=0.01)
    counts, edges = np.histogram(delays, np.linspace(axis.low, axis.high, 41))
    chart = Chart(axis, Axis("links", [0, 1.05 * counts.max()], margin=0))
    chart.bars(edges, counts, BLUE, "links found")
    if "tau_true" in result.metrics:
        chart.rule(true_delay, VERMILION, "true mean")
    caption = "Each link has a delay of its own." if np.ptp(delays) else "All links share one estimate."
    return chart.figure("Delays of the links", caption)
