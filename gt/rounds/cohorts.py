"""Simulated cohorts of one analyte, and what a matrix reads on them."""

import math
from dataclasses import dataclass

import numpy as np

from gt.arrays import Bytes, Floats, Readings
from gt.assays import Assay
from gt.matrix import Matrix
from gt.rounds.analyte import Analyte
from gt.rounds.propagation import TINY, pools_held

LANES = 16
_GOLDEN = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True, eq=False)
class Cohorts:
    """Arrays are (blocks, N, lanes). The days of any first few blocks are a fair spread."""

    assay: Assay
    positive: Bytes
    prior_odds: Floats

    @classmethod
    def draw(cls, analyte: Analyte, n_blocks: int, place: int, seed: int) -> "Cohorts":
        """`place` numbers the analyte, so that the bad days of two do not coincide."""
        days, rng = analyte.days, np.random.default_rng([seed, place])
        shares = (0.5 + np.arange(n_blocks * LANES) * _GOLDEN * (place + 1)) % 1
        day_of = np.searchsorted(np.cumsum(days.usual)[:-1], shares).reshape(n_blocks, LANES)
        priors = {day: days.on(day) for day in np.unique(day_of).tolist()}
        odds = {day: _odds(prior.marginals) for day, prior in priors.items()}
        positive = np.zeros((n_blocks, days.prior.n_samples, LANES), np.uint8)
        prior_odds = np.zeros(positive.shape)
        for block, row in enumerate(day_of.tolist()):
            prior_odds[block] = np.transpose([odds[day] for day in row])
            for lane, day in enumerate(row):
                positive[block, priors[day].sample(rng), lane] = 1
        return cls(analyte.assay, positive, prior_odds)

    def first(self, n_blocks: int) -> "Cohorts":
        return Cohorts(self.assay, self.positive[:n_blocks], self.prior_odds[:n_blocks])

    def read(self, matrix: Matrix, rng: np.random.Generator) -> tuple[Readings, Floats]:
        """Each pool's reading, and P(reading | no positive) ÷ P(reading | some)."""
        held = pools_held(matrix.pool_start, matrix.pool_members, self.positive).view(np.int8)
        assay = self.assay
        readings = held if assay.noiseless else assay.read(held.ravel(), rng).reshape(held.shape)
        negative = assay.specificity / max(1 - assay.sensitivity, TINY)
        return readings, np.where(readings, (1 - assay.specificity) / assay.sensitivity, negative)


def _odds(chance: Floats) -> Floats:
    odds: Floats = chance / np.maximum(1 - chance, TINY)
    return odds
