"""The regression's effects taken pair by pair: each direction alone, or both pooled."""

import numpy as np
import scipy

from lagnet.arrays import Array, pair_mask
from lagnet_plugins.models.posterior import Prior, degree_odds
from lagnet_plugins.models.significance import stands_out
from lagnet_plugins.regression.analysis import Analysis


class Reading:
    def __init__(self, analysis: Analysis, directed: bool) -> None:
        self.directed, self.pairs = directed, pair_mask(analysis.effects.shape[1], directed)
        self.effects, self.errors = analysis.effects[:, self.pairs], analysis.errors[:, self.pairs]
        if not directed:
            back, back_errors = (each.transpose(0, 2, 1)[:, self.pairs] for each in (analysis.effects, analysis.errors))
            precision = self.errors**-2 + back_errors**-2
            self.effects = (self.effects / self.errors**2 + back / back_errors**2) / precision
            self.errors = precision**-0.5
        self.prior = Prior.learn(self.effects, self.errors)
        self.log_odds = self.prior.log_odds(self.effects, self.errors)
        self.confidence = scipy.special.expit(self.log_odds + degree_odds(self.log_odds, self.pairs, directed))
        self.confidence *= stands_out(self.effects / self.errors)
        # The search favours the lags at which other links act.
        self.best = ((self.effects / self.errors) ** 2 / 2 + np.log(self.prior.lags)[:, None]).argmax(axis=0)
        self.z = self.at_best(self.effects) / self.at_best(self.errors)

    def at_best(self, values: Array) -> Array:
        return np.take_along_axis(values, self.best[None], 0)[0]
