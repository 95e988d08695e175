"""The stages that can be switched off: where each is in `lagnet_plugins.models`, and what stands in for it."""

from collections.abc import Callable
from typing import Any

import numpy as np


def always(value: Any) -> Callable[..., Any]:
    return lambda *arguments, **keywords: value


def argument(place: int) -> Callable[..., Any]:
    return lambda *arguments, **keywords: arguments[place]


STAGES: dict[str, Callable[..., Any]] = {
    # The regressions.
    "transfer.nonlinear.shapes:repairs_did_harm": always(False),
    "transfer.panel.search:_crowded_lags": always(np.zeros(0, int)),
    "transfer.panel.factors:unshared": argument(0),
    "transfer.panel.survey:_is_slow": lambda levels, common: np.zeros(len(levels), bool),
    "transfer.regression.targets:Target._direct_account": always(None),
    "transfer.regression.targets:Target._refined": argument(1),
    "transfer.regression.targets:Bursts.dispersion": always(1.0),
    "transfer.panel.bursts:shared_bursts": lambda innovations: np.zeros(len(innovations)),
    "transfer.regression.sandwich:variance_factors": always({}),
    "transfer.regression.sandwich:_hc3_in_frequency": lambda basis, residuals, contrasts: np.zeros(len(contrasts)),
    "transfer.regression.selection:_next_channel": lambda gains, known: int(gains.argmax()),
    "transfer.fit.variants:_unmixed_if_better": argument(0),
    "transfer.fit.drivers:beside_drivers": argument(0),
    # Their links.
    "transfer.links.scores:_effects_do_not_travel": always(False),
    "transfer.links.scores:_relative_errors": lambda fit: np.ones(len(fit.pairs)),
    "transfer.links.direction:_has_one_way_pairs": always(False),
    "transfer.links.simultaneity:links_cause_present": always(False),
    "transfer.links.simultaneity:_correlation_beside_factors": lambda fit: fit.correlation,
    "statistics.significance:null_centres": lambda z: np.zeros(len(z), z.dtype),
    "statistics.significance:chance_of_any_link": always(1.0),
    "statistics.significance:ranking_scores": lambda z, confidence: np.abs(z),
    "checks.shortcuts:with_shortcuts_in_doubt": argument(0),
    # Their delays.
    "transfer.delays.intervals:misfit_ranges": lambda fit, found: np.full((len(found.delays), 2), np.nan),
    "transfer.delays.intervals:_doubt_of_kind": always(np.zeros(2)),
    "transfer.delays.form:_Pilots.need_phase_lags": always(False),
    # Nonlinear terms.
    "transfer.nonlinear.targets:_with_gain_if_it_pays": argument(2),
    "transfer.panel.own_terms:_clearest_far_lag": always(0),
    # The diffusive and the same-sample model.
    "diffusion.links:_propagate": lambda prior, direct, degrees, ends: (direct.values, np.sqrt(direct.variances)),
    "diffusion.links:_widened": argument(0),
    "statistics.posterior:degree_odds": lambda odds, pairs: np.zeros(len(odds)),
    "diffusion.scoring:_effect_of_degrees": always(0.0),
    "diffusion.choice:_corrected": argument(0),
    "diffusion.choice:_with_hidden_variable": argument(0),
    "diffusion.products:calm_windows": always(None),
    "covariance.links:_without_colliders": argument(0),
    # Products, and links within a sample.
    "structural.selection:Pool._best_pair": always([]),
    "structural.selection:Pool.reconsidered": lambda pool, barred, start: pool.widened(barred, start),
    "structural.selection:dispersions": lambda columns, residuals: np.ones(len(columns)),
    "structural.network:Network._swell_together": always(False),
    "structural.network:Network._lacks_products_of_present": always(False),
    "structural.fit:FurtherTerms._deficit": always(0.0),
    # The joint model.
    "joint.spectra:_are_lines": lambda coefficients: np.zeros(len(coefficients), bool),
    "joint.proposals:has_stand_in": always(False),
    "joint.search:Search._tempered": argument(1),
    "joint.search:Search._better": argument(1),
    "joint.search:Search._with_copies": argument(1),
    "joint.search:Search._challenged": argument(1),
    "joint.search:Search._with_drivers": argument(1),
    "joint.drivers:with_proposed": argument(0),
}
# These change what they are given, or leave the rivals that confidence comes from, so they act wherever they run.
WITH_SIDE_EFFECTS = {name for name in STAGES if name.endswith(("_copies", "_challenged", "_with_drivers", "_in_doubt"))}
