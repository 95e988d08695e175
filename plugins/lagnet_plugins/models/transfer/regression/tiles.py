"""Regress all targets, tile by tile and on all cores. In a wide record each is regressed on its candidates alone."""

from dataclasses import dataclass, field

import numpy as np

from lagnet.toolkit import Array, spread
from lagnet_plugins.models.conventions import ENOUGH_ROWS, FEW_ROUNDS, PILOT_TARGETS, SOME_VALUES
from lagnet_plugins.models.transfer.panel.budget import TARGET_TIME, TILE_TARGETS
from lagnet_plugins.models.transfer.panel.bursts import steadied
from lagnet_plugins.models.transfer.panel.panel import Panel
from lagnet_plugins.models.transfer.panel.pilots import evenly_by_rank
from lagnet_plugins.models.transfer.panel.whitening import standardised
from lagnet_plugins.models.transfer.panel.whole import WholePanel
from lagnet_plugins.models.transfer.regression.regression import Regression
from lagnet_plugins.models.transfer.regression.screen import Look, Screen
from lagnet_plugins.models.transfer.regression.targets import Bursts, Poles, Target


@dataclass
class Regressed:
    """Of some targets, or of all."""

    regressions: list[Regression]
    # Node × row of the probe.
    innovations: Array
    # The rest is from the screen of the innovations, if there was one. Target × source: each pair's largest |z|.
    heights: Array | None = None
    # The standard deviation of its z-scores.
    width: float = 1.0
    # The longest lag, past those searched, at which a link shows; or 0.
    missed_lag: int = 0


@dataclass
class _Plan:
    """What all tiles share."""

    panel: Panel
    bursts: Bursts | None
    screen: Screen | None
    poles: Poles = field(default_factory=Poles)
    # Each target's pole and error filter in an earlier fit, such as that of the record which this one is a part of.
    earlier: list[tuple[float | None, Array]] | None = None

    def target(self, node: int, candidates: Array) -> Target:
        panel = self.panel.among(candidates) if self.panel.screened else self.panel
        return Target(panel, int(np.searchsorted(candidates, node)), self.bursts)

    def regress(self, node: int, candidates: Array) -> tuple[Regression, Array]:
        """Also return the innovations."""
        target = self.target(node, candidates)
        regression = target.fitted(self.poles) if self.earlier is None else target.fitted_like(*self.earlier[node])
        innovations = regression.innovations(target.panel)
        if self.panel.screened:
            regression.move_to_whole(target.panel, self.panel.channels_of(candidates))
        return regression, innovations


def regress_all(panel: WholePanel, earlier: list[Regression] | None = None) -> Regressed:
    """With `earlier`, each target keeps the noise filter that it had in that fit."""
    tiles = np.array_split(np.arange(panel.size), -(-panel.size // TILE_TARGETS))
    needs_screen = panel.screened and (panel.allowed is None or panel.most_sources > SOME_VALUES)
    plan = _Plan(
        panel.bare(), Bursts.of(panel) if panel.bursty.any() else None, Screen.of(panel) if needs_screen else None
    )
    candidates = _candidates(panel, plan.screen, tiles)
    if earlier is None:
        targets = np.flatnonzero(~panel.is_input)
        pilots = targets[evenly_by_rank(panel.autocorrelation[targets], PILOT_TARGETS)]
        plan.poles = Poles.suiting([plan.target(pilot, candidates[pilot]) for pilot in pilots])
    else:
        plan.earlier = [(each.pole, each.error_filter) for each in earlier]

    whole = Regressed([], np.empty((panel.size, len(panel.probe_rows)), panel.probe.dtype))
    if plan.screen is not None:
        whole.heights = np.empty((panel.size, panel.size), "f4")
    widths = []
    pieces = [(targets, [candidates[target] for target in targets]) for targets in tiles]
    outcomes = spread(_regress_tile, plan, pieces, "Regressing", _seconds(panel))
    for targets, tile in zip(tiles, outcomes, strict=True):
        whole.regressions += tile.regressions
        whole.innovations[targets] = tile.innovations
        whole.missed_lag = max(whole.missed_lag, tile.missed_lag)
        if whole.heights is not None:
            whole.heights[targets] = tile.heights
        widths.append(tile.width)
    whole.width = float(np.median(widths))
    return whole


def _candidates(panel: WholePanel, screen: Screen | None, tiles: list[Array]) -> list[Array]:
    """Each target's, and the target itself, in rising order."""
    if screen is not None:
        passing, inputs = screen.candidates(tiles, panel.allowed, _seconds(panel)), np.flatnonzero(panel.is_input)
        return [np.union1d(sources, [target, *inputs]) for target, sources in enumerate(passing)]
    if panel.screened and panel.allowed is not None:
        return [np.union1d(np.flatnonzero(sources), [target]) for target, sources in enumerate(panel.allowed.T)]
    return [np.arange(panel.size)] * panel.size


def _seconds(panel: WholePanel) -> float:
    """Roughly what one core takes for all targets. It grows with the columns, or the screened rows."""
    searched = panel.count if panel.screened else panel.size * panel.max_lag
    return panel.size * TARGET_TIME * (1 + searched / ENOUGH_ROWS)


def _regress_tile(plan: _Plan, piece: tuple[Array, list[Array]]) -> Regressed:
    """Regress, screen the residuals, and regress again those targets for which further sources show."""
    panel, screen, (targets, candidates) = plan.panel, plan.screen, piece
    regressions: dict[int, Regression] = {}
    innovations = np.empty((len(targets), len(panel.probe_rows)), panel.probe.dtype)
    heights = np.empty((len(targets), panel.size), "f4")
    missed_lags = np.zeros(len(targets), dtype=int)
    widths = []
    # Places in `targets`.
    pending = np.arange(len(targets))
    for _ in range(1 + FEW_ROUNDS):
        for place in pending.tolist():
            regressions[place], innovations[place] = plan.regress(targets[place], candidates[place])
        if screen is None:
            return Regressed(list(regressions.values()), innovations)
        look = _look_at_residuals(screen, innovations[pending], targets[pending], plan.bursts is not None)
        heights[pending] = look.heights
        missed_lags[pending] = look.missed_lags
        widths.append(look.width)

        to_refit = []
        for place, unexplained in zip(pending.tolist(), look.heights, strict=True):
            unexplained[candidates[place]] = 0
            further = screen.further(unexplained)
            if len(further) and not panel.is_input[targets[place]]:
                candidates[place] = np.union1d(candidates[place], further)
                to_refit.append(place)
        if not to_refit:
            break
        pending = np.array(to_refit)
    # Only the first look saw all the targets.
    return Regressed(list(regressions.values()), innovations, heights, widths[0], int(missed_lags.max()))


def _look_at_residuals(screen: Screen, residuals: Array, targets: Array, bursty: bool) -> Look:
    return screen.at_residuals(standardised(steadied(residuals) if bursty else residuals), targets)
