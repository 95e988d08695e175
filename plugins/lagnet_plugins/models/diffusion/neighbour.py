"""The correction for the neighbour variant, whose modes are not independent.

Its matrix iν + cK − cwz, with z = exp(−iντ), does not share the Laplacian's eigenvectors. `spectrum` gives each mode
its mean degree in place of K. The exact spectrum along that mode, over the approximate one, corrects for that.
"""

from dataclasses import dataclass

import numpy as np

from lagnet.toolkit import Array
from lagnet_plugins.models.conventions import REFINEMENT_LIMIT
from lagnet_plugins.models.diffusion.modes import Modes
from lagnet_plugins.models.diffusion.spectrum import TOP_OVER_RATE, Parameters, Quadrature, spectrum

# The ratio is worked out at one in so many of the quadrature's frequencies: about two for each radian of ντ.
_THINNING = 3


@dataclass
class Correction:
    frequencies: Array
    # Band × frequency.
    ratios: Array

    @classmethod
    def of(cls, modes: Modes, p: Parameters, quadrature: Quadrature) -> "Correction | None":
        strength = np.exp(p.log_strength)
        # The ratio is smooth, and tends to 1 past the fastest rates.
        frequencies = quadrature.frequencies[::_THINNING]
        frequencies = frequencies[: 1 + np.searchsorted(frequencies, TOP_OVER_RATE * strength * modes.eigenvalues[-1])]
        if len(frequencies) * len(modes.weights) ** 3 > REFINEMENT_LIMIT:  # each takes an N×N solve
            return None
        links = strength * modes.weights
        exact = []
        for frequency in frequencies:
            matrix = np.diag(1j * frequency + p.leak + links.sum(axis=0)) - links * np.exp(-1j * frequency * p.tau)
            exact.append((np.abs(np.linalg.solve(matrix, modes.vectors)) ** 2).sum(axis=0))
        rates = strength * modes.band_eigenvalues[:, None]
        degree_rates = strength * modes.band_degrees[:, None]
        approximate = spectrum(p._replace(feedback=0.0, delay_variance=0.0), rates, degree_rates, frequencies)
        return cls(frequencies, ratios=modes.averaging @ np.transpose(exact) / approximate)

    def at(self, frequencies: Array) -> Array:
        return np.array([np.interp(frequencies, self.frequencies, row, right=1.0) for row in self.ratios])
