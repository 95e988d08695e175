"""Choose the coupling variant and the optional terms that the record supports.

Fits to the same modes are compared by deviance/dispersion + a price for each free parameter. The dispersion is the
lowest among them, as in quasi-likelihood, so that a misfit which they all share does not buy further terms.
"""

import dataclasses

import numpy as np

from lagnet_plugins.models.conventions import FAINT, FEW_ROUNDS, SOME_ROUNDS, Z_95
from lagnet_plugins.models.diffusion.fit import TERMS, Fit
from lagnet_plugins.models.diffusion.modes import Modes
from lagnet_plugins.models.diffusion.neighbour import Correction
from lagnet_plugins.models.diffusion.spectrum import Parameters

VARIANTS = ("laplacian", "neighbour")


def first_fit(modes: Modes, delay: float, variant: str | None) -> Fit:
    """From a guess at the delay, and of the given variant or else the better one."""
    variants = [name for name in VARIANTS if variant in (None, name)]
    return provisional_choice([_fit_without_terms(modes, name == "neighbour", delay) for name in variants])


def provisional_choice(fits: list[Fit]) -> Fit:
    """The best variant while the links still change. The neighbour variant gets no correction or hidden variable."""
    fits = [_with_best_terms(fit, try_hidden=not fit.neighbour) for fit in _hopeful(fits)]
    return fits[np.argmin(_criteria(fits))]


def final_choice(fits: list[Fit]) -> tuple[Fit, Fit | None]:
    """Return the better variant, and the other if it is within one parameter's price."""
    fits = [_with_best_terms(_corrected(fit), try_hidden=True) for fit in _hopeful(fits)]
    if len(fits) == 1:
        return fits[0], None
    criteria = _criteria(fits)
    best, other = np.argsort(criteria, kind="stable")
    return fits[best], fits[other] if criteria[other] - criteria[best] < fits[best].price else None


def variants_of(fit: Fit, variant: str | None) -> list[Fit]:
    """The fit, and one of the other variant unless the `variant` is given."""
    return [fit] if variant else [fit, fit.optimised(neighbour=not fit.neighbour)]


def _hopeful(fits: list[Fit]) -> list[Fit]:
    """A variant that leaves twice the other's deviance, and more than all terms cost, is not worth more work."""
    best = min(fits, key=lambda fit: fit.deviance)
    return [fit for fit in fits if fit.deviance <= 2 * best.deviance + best.price * len(Parameters._fields)]


def _criteria(fits: list[Fit]) -> list[float]:
    dispersion = min(fit.dispersion for fit in fits)
    return [fit.deviance / dispersion + fit.price * len(fit.free) for fit in fits]


def _fit_without_terms(modes: Modes, neighbour: bool, delay: float) -> Fit:
    """The first c and σ² are those of modes with no delay."""
    # The slowest quarter of the modes is left out, since a record tells their variances worst.
    faster = slice(max(len(modes.eigenvalues) // 4, modes.loose), None)
    variances, at_lag_one = modes.products.own[faster, 0, :2].T
    rates = -np.log(np.clip(at_lag_one / variances, modes.count**-0.5, 1 - 1e-6))
    strength = np.median(rates / modes.eigenvalues[faster])
    noise = np.median(2 * rates * variances)
    # The fastest mode's phase cλτ starts safely below its limit of π/2.
    strongest = np.inf if neighbour or not delay else 1 / (modes.eigenvalues[-1] * delay)
    start = Parameters(tau=delay, log_strength=np.log(min(strength, strongest)), log_noise=np.log(noise))
    return Fit(modes, neighbour, terms=(), parameters=start).optimised()


def _corrected(fit: Fit) -> Fit:
    """The correction depends on the parameters, so the two are renewed in turn."""
    if fit.neighbour:
        for _ in range(FEW_ROUNDS):
            fit = fit.optimised(correction=Correction.of(fit.modes, fit.parameters, fit.quadrature()))
    return fit


def _with_best_terms(fit: Fit, try_hidden: bool) -> Fit:
    """Stepwise selection: add or drop one optional term at a time, while that pays."""
    for _ in range(len(TERMS) + 1):
        candidates = [fit]
        for term in TERMS:
            if term in fit.terms:
                candidates.append(_without(fit, term))
            elif "feedback" in TERMS[term]:
                # A hidden variable's four parameters are worth trying only where the fit is poor.
                if try_hidden and fit.is_poor:
                    candidates.append(_with_hidden_variable(fit, term))
            elif _is_promising(fit, term):
                candidates.append(fit.optimised(terms=(*fit.terms, term)))
        best = candidates[np.argmin(_criteria(candidates))]
        if best is fit:
            break
        fit = best
    return fit


def _is_promising(fit: Fit, term: str) -> bool:
    """A one-sided score test, by one Gauss–Newton step. It is only a forecast, so it is lenient."""
    wider = dataclasses.replace(fit, terms=(*fit.terms, term))
    rows, _ = wider.forward_differences(np.array(fit.parameters))
    residuals = fit.modes.deviance_residuals(*wider.filters(rows, fit.quadrature()))
    jacobian = (residuals[1:] - residuals[0]).T
    jacobian /= np.linalg.norm(jacobian, axis=0) + 1e-300
    step = np.linalg.lstsq(jacobian, -residuals[0], rcond=1e-7)[0]
    foreseen_fall = np.sum((jacobian @ step) ** 2)
    return bool(step[-1] > 0 and foreseen_fall > Z_95**2)


def _without(fit: Fit, term: str) -> Fit:
    defaults = {name: Parameters._field_defaults[name] for name in TERMS[term]}
    terms = tuple(other for other in fit.terms if other != term)
    return fit.optimised(terms=terms, parameters=fit.parameters._replace(**defaults))


def _with_hidden_variable(fit: Fit, term: str) -> Fit:
    """Start with faint feedback, from one that is coupled between nodes as x is and from one that only decays."""
    with_feedback = fit.parameters._replace(feedback=FAINT * fit.median_rate**2)
    starts = [
        with_feedback._replace(sharing=1.0, decay=0.0),
        with_feedback._replace(sharing=0.0, decay=FAINT * fit.median_rate),
    ]
    trials = [fit.optimised(SOME_ROUNDS, terms=(*fit.terms, term), parameters=start) for start in starts]
    return min(trials, key=lambda trial: trial.deviance).optimised()
