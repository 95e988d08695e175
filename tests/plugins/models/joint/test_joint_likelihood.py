"""The joint model's spectra and derivatives, against plain formulas and finite differences."""

import dataclasses
import itertools

import numpy as np
import pytest
import scipy

from lagnet_plugins.models.joint import forms
from lagnet_plugins.models.joint.fit import Fit
from lagnet_plugins.models.joint.likelihood import Likelihood
from lagnet_plugins.models.joint.network import (
    CROSSTALK,
    FLOOR,
    INERTIA,
    LEVEL,
    LINK,
    NOISE,
    REFERENCE,
    SHARED,
    TIME,
    Form,
    Ties,
)
from lagnet_plugins.models.joint.segments import Segments
from lagnet_plugins.models.joint.spectra import Spectra

FORMS = [Form(*terms) for terms in itertools.product([False, True], repeat=len(dataclasses.fields(Form)))]


def spectra_of(values, inputs=(), strides=None):
    size = values.shape[1]
    segments = Segments([values], np.ones(size, int) if strides is None else np.array(strides), False, 8)
    return Spectra.of(segments, np.isin(range(size), inputs))


def bare(spectra, form):
    network = forms.unlinked(spectra, 8)
    return network.changed(form=form, filter_steps=0 * network.filter_steps)


def random_network(rng, spectra, form):
    """With a driver, and a tie of each kind."""
    network = bare(spectra, form)
    nodes = rng.uniform(0.1, 0.4, (5, network.nodes.shape[1]))
    rows = [(LINK, 0, 1), (LINK, 1, 2), (LINK, 2, 1), (LINK, 3, 2), (LINK, 4, 0), (LINK, 4, 2)]
    rows += [(SHARED, 0, 2), (CROSSTALK, 1, 0), (CROSSTALK, 4, 1)]
    kinds, sources, targets = np.transpose(rows)
    ties = Ties(kinds, sources, targets, rng.uniform(1, 5, len(rows)) * (kinds == LINK))
    steps = rng.normal(0, 0.1, len(network.filter_steps))
    network = network.changed(nodes=nodes, averaging=0.0 if form.stepwise else 0.5, filter_steps=steps)
    return network.with_ties(ties, rng.uniform(0.2, 0.5, len(rows)))


@pytest.mark.parametrize("seed", range(len(FORMS)))
def test_the_score_is_the_slope_of_the_deviance(seed):
    rng = np.random.default_rng(seed)
    spectra = spectra_of(rng.normal(size=(300, 4)), inputs=[3] * (seed % 3 == 0), strides=[1, 1, 1 + seed % 2, 1])
    network = random_network(rng, spectra, FORMS[seed])
    slopes = []
    for step in 1e-6 * np.eye(len(network.vector))[network.free]:
        ahead, behind = (Likelihood(spectra, network.at(network.vector + each)).deviance for each in (step, -step))
        slopes.append((ahead - behind) / 2e-6)
    likelihood = Likelihood(spectra, network)
    np.testing.assert_allclose(-2 * likelihood.jacobian() @ likelihood.residuals, slopes, rtol=2e-3, atol=2e-2)


def test_second_lags_that_become_links_leave_the_spectra_as_they_were():
    rng = np.random.default_rng(0)
    spectra = spectra_of(rng.normal(size=(300, 4)))
    network = random_network(rng, spectra, Form(inertial=True, stepwise=True))
    network.nodes[network.size :, INERTIA] = 0  # a driver has no links into it
    first_order = forms.reformed(spectra, network, "inertial")
    assert first_order.form == Form(stepwise=True)
    np.testing.assert_allclose(Likelihood(spectra, first_order).matrix, Likelihood(spectra, network).matrix)


def test_a_pair_that_moves_in_steps_has_the_spectra_of_its_filters():
    spectra = spectra_of(np.random.default_rng(0).normal(size=(4000, 2)))
    network = bare(spectra, Form(stepwise=True))
    network.nodes[:, [TIME, LEVEL, NOISE]] = [[0.7, 0, 0.2], [0.4, np.log(2), 0]]
    network = network.with_ties(Ties.links([0], [1], [3.0]), [0.5])
    likelihood = Likelihood(spectra, network)
    omega = likelihood.points.frequencies
    source, own = (scipy.signal.freqz([1], [1, -pole], omega.ravel())[1].reshape(omega.shape) for pole in (0.7, 0.4))
    passed = source * own * 0.5 * np.exp(-3j * omega)
    expected = [abs(source) ** 2 + 0.2, passed * source.conj(), abs(passed) ** 2 + 2 * abs(own) ** 2]
    np.testing.assert_allclose(likelihood.matrix[:, [0, 1, 1], [0, 0, 1]].T, np.mean(expected, axis=2), atol=1e-6)


def test_a_sampled_ornstein_uhlenbeck_process_is_an_autoregression_but_for_a_white_remainder():
    spectra, time = spectra_of(np.random.default_rng(0).normal(size=(4000, 2))), 3.0
    network = bare(spectra, Form())
    network.nodes[:, [TIME, LEVEL, NOISE, FLOOR]] = np.log(time), 0, 0, 0
    likelihood, pole = Likelihood(spectra, network), np.exp(-1 / time)
    variance = (1 + (REFERENCE * time) ** 2) / (2 * time)
    exact = variance * (1 - pole**2) / abs(1 - pole * np.exp(-1j * likelihood.points.frequencies[:, :2])) ** 2
    remainder = exact.mean(axis=1) - likelihood.matrix[:, 0, 0].real
    assert np.ptp(remainder) < 0.05 * exact.min()


def test_the_bands_hold_the_cross_spectrum_that_welch_gives():
    noise = np.random.default_rng(0).normal(size=(60_000, 2))
    values = np.c_[noise[:, 0], scipy.signal.lfilter([0, 0, 1], [1, -0.6], noise[:, 0]) + noise[:, 1]]
    spectra = spectra_of(values)
    cycles, cross = scipy.signal.csd(*(values / values.std(axis=0)).T, nperseg=64, detrend=False)
    many = spectra.counts > 500
    welch = np.interp(spectra.centres[many], 2 * np.pi * cycles[:-1], cross[:-1] / 2)
    np.testing.assert_allclose(spectra.periodogram[many, 1, 0], welch, rtol=0.15, atol=0.05)


def test_the_standard_error_of_a_weight_is_its_scatter():
    scores = []
    for seed in range(60):
        values = scipy.signal.lfilter([1], [1, -0.7], np.random.default_rng(seed).normal(size=(1500, 2)), axis=0)
        values[:, 1] += scipy.signal.lfilter([0, 0, 0.3], [1, -0.7], values[:, 0])
        spectra = spectra_of(values)
        network = bare(spectra, Form(stepwise=True)).with_ties(Ties.links([0], [1], [2.0]))
        network.nodes[:, [TIME, LEVEL]] = 0.5, -1
        fit = Fit(spectra, network).improved(1e-3, steps=30)
        place, true = fit.weight_places[0], 0.3 * np.divide(*values.std(axis=0))
        scores.append((fit.values[place] - true) / np.sqrt(fit.covariance[place, place]))
    assert 0.7 < np.sqrt(np.mean(np.square(scores))) < 1.4
