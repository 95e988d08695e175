import numpy as np

import lagnet
from lagnet.arrays import Array, pair_mask
from lagnet_plugins.models.covariance.instantaneous import simultaneous_evidence
from lagnet_plugins.models.covariance.precision import partial_correlation, shrunk_inverse
from lagnet_plugins.models.diagnostics import shortfall
from lagnet_plugins.models.diffusion.solution import VARIANTS, Solution, solve
from lagnet_plugins.models.significance import likely_links, oriented
from lagnet_plugins.regression.links import link_evidence
from lagnet_plugins.study import INFLATION_UP_TO, Study

# Delays that spread over more than this many samples are given link by link.
_RESOLVED_SPREAD = 0.5
_SURE_Z = 5.0
_NO_DELAY = (
    "The delay cannot be told: no model with a delay fits, so links come from partial correlation and have no "
    "direction. Sample faster, or record more of each node's variables, to see a delay."
)


@lagnet.plugin("method", "auto")
class Auto:
    """Choose from the data between the exact diffusive model, lagged regression and partial correlation."""

    threshold = "fdr"

    def score(self, moments: lagnet.Moments, given: lagnet.Given) -> lagnet.Evidence:
        study = Study(moments, given)
        case = _Case(study, given)
        refusal = case.against_diffusion() or case.try_diffusion()
        if study.solution:
            evidence = _under_diffusion(study.solution, case.lagged)
        elif simultaneous := case.preferred_simultaneous():
            evidence, evidence.no_delay = simultaneous, _NO_DELAY
            evidence.notes.append(f"auto chose partial correlation: lagged regression explains less, and {refusal}.")
        else:
            evidence, evidence.estimator = case.lagged, "per_link"
            evidence.notes.insert(0, f"auto chose lagged regression, since {refusal}.")
            evidence.warnings += study.regression_warnings()
        evidence.details = study
        evidence.warnings += study.record_warnings()
        return evidence


class _Case:
    """What lagged regression found, and how far it can be trusted."""

    def __init__(self, study: Study, given: lagnet.Given) -> None:
        self.study, self.given, series = study, given, study.analysis.series
        self.lagged = link_evidence(study.analysis, given.directed)
        self.links = _links(self.lagged)
        either = self.links | self.links.T
        self.past_tells = bool(either.any()) and not self._too_fast()
        complete = self.links.sum() >= 0.7 * _confidence(self.lagged).sum()
        self.sound = self.past_tells and complete and study.analysis.inflation <= INFLATION_UP_TO
        crowded = len(either) > 10 and either.mean() > 0.3
        self.simultaneous = None
        if crowded or not self.sound:
            drivers = series.drivers.loadings.shape[1] if series.drivers else 0
            self.simultaneous = simultaneous_evidence(series.moments, drivers)
            # Hidden variables can make a regression link nearly every pair, where partial correlation links few.
            if crowded and 0 < 2 * _links(self.simultaneous).sum() < either.sum():
                self.sound = self.past_tells = False

    def _too_fast(self) -> bool:
        """Do the nodes' surprises tell more of each other than the past does?"""
        series = self.study.analysis.series
        size, count = series.moments.size, series.moments.pairs(1)
        if series.drivers:
            return False
        precision = shrunk_inverse(series.correlation, series.centred, size / (size + count))
        z = partial_correlation(precision)[pair_mask(size, False)]
        z = (z - series.centred * np.median(z)) * np.sqrt(count)
        past = self.lagged.scores[pair_mask(size, self.lagged.directed)]
        return _explained(z, z.size) > _explained(past, past.size * self.study.analysis.design.reach)

    def preferred_simultaneous(self) -> lagnet.Evidence | None:
        """Where no link is sure but the nodes wander together, the covariance still ranks the pairs best."""
        if not self.simultaneous or self.given.directed or self.past_tells:
            return None
        return self.simultaneous if self.study.analysis.series.wanders or _links(self.simultaneous).any() else None

    def against_diffusion(self) -> str | None:
        """Say why the diffusive model is not worth fitting, if it is not."""
        if self.given.directed or (self.lagged.directed and self.past_tells):
            return "the links are directed"
        if len(self.links) < 3:
            return "two nodes are too few for the diffusive model"
        if self.given.coupling not in (None, *VARIANTS):
            return "the diffusive model does not know this coupling"
        series = self.study.analysis.series
        if not (self.past_tells or series.wanders or series.centred or len(self.links) <= 4):
            return "nothing points to diffusive coupling"
        if not self.sound:
            return None
        delays = self.study.delays(self.links, False)
        if delays.stepwise:
            return "the system moves in steps"
        if np.mean(delays.effects > 0) < 0.8:
            return "many links are negative"
        return "the links' delays differ" if delays.spread > max(2 * _RESOLVED_SPREAD, 0.2 * delays.mean) else None

    def try_diffusion(self) -> str | None:
        """Keep the solution in the study, or say what is wrong with it."""
        delay = float(np.median(self.study.delays(self.links, False).delays)) if self.past_tells else 0.5
        guess = _positive(self.lagged)
        if self.simultaneous and not self.sound and delay < 1.5:
            guess = np.maximum(_positive(self.simultaneous), guess * (self.past_tells and not self.lagged.directed))
        if guess.sum() < 3:
            return "there are too few links to fit a diffusive model to"
        assert self.lagged.weights is not None
        repelling = self.links & (self.lagged.weights < 0) & (self.lagged.scores > _SURE_Z) & self.sound
        guess[repelling | repelling.T] = -1
        solution = solve(self.study.analysis.series.moments, guess, delay, self.given.coupling, relink=True)
        reason, found = solution.objection, solution.adjacency
        if not reason and self.sound and (self.links & found).sum() < 0.6 * (self.links | found).sum():
            reason = "its links are not the regression's"
        if not reason and solution.rescoring is None:
            solution.adjacency = self.links
        if reason:
            return f"the diffusive model does not fit ({reason})"
        self.study.solution = solution
        return None


def _confidence(evidence: lagnet.Evidence) -> Array:
    assert evidence.confidence is not None
    return evidence.confidence


def _links(evidence: lagnet.Evidence) -> Array:
    return likely_links(_confidence(evidence), evidence.directed)


def _positive(evidence: lagnet.Evidence) -> Array:
    assert evidence.weights is not None
    chances = _confidence(evidence) * (evidence.weights > 0)
    return np.maximum(chances, chances.T)


def _explained(z: Array, choices: int) -> float:
    """Twice the log likelihood that the best few z-scores gain, less the cost of naming them."""
    squares = np.sort(z[np.abs(z) > 2] ** 2)[::-1]
    return float(np.cumsum(squares - 2 * np.log(choices / np.arange(1, len(squares) + 1)) - 3).max(initial=0))


def _under_diffusion(solution: Solution, lagged: lagnet.Evidence) -> lagnet.Evidence:
    if (rescoring := solution.rescoring) is None:
        evidence, how = lagged, "lagged regression for the links, and the exact diffusive model, which fits, for τ"
    else:
        pairs, moments = pair_mask(len(lagged.scores), False), solution.record.moments
        evidence = lagnet.Evidence(
            scores=oriented(rescoring.estimates / rescoring.errors, rescoring.confidence),
            weights=rescoring.estimates * solution.fit.strength / solution.record.dt,
            confidence=rescoring.confidence,
            warnings=shortfall(rescoring.confidence[pairs], rescoring.weights[pairs], rescoring.errors[pairs], moments),
        )
        how = "the exact model of undirected, diffusive coupling, since it fits, and scored every pair under it"
    uneven = np.sqrt(solution.fit.parameters.spread) * solution.record.stride > _RESOLVED_SPREAD
    evidence.estimator = "per_link" if uneven else "spectral"
    evidence.notes.insert(0, f"auto chose {how}.")
    return evidence
