"""Simulated cohorts of one analyte, and what a matrix reads on them."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from gt.arrays import Bytes, Floats, Longs, Readings
from gt.assays import Assay, CtModel
from gt.matrix import Matrix
from gt.priors.prevalence import NEVER
from gt.rounds.analyte import Analyte, pool_sensitivity
from gt.rounds.propagation import TINY, add_loads

LANES = 16
_GOLDEN = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True, eq=False)
class Cohorts:
    """The days of any first few blocks are a fair spread."""

    assay: Assay
    prior_odds: Floats  # (N,)
    positive: Bytes  # (blocks, N, lanes)
    factor: Floats  # (blocks, lanes) of each cohort's day, on `prior_odds`
    places: Longs  # (positives, 3) in `positive`
    copies: Floats  # (positives,) in a single test's well; infinite without a Ct model

    @classmethod
    def draw(cls, analyte: Analyte, n_blocks: int, place: int, seed: int) -> "Cohorts":
        """`place` numbers the analyte, so that the bad days of two do not coincide."""
        days, rng = analyte.days, np.random.default_rng([seed, place])
        shares = (0.5 + np.arange(n_blocks * LANES) * _GOLDEN * (place + 1)) % 1
        day_of = np.searchsorted(np.cumsum(days.usual)[:-1], shares).reshape(n_blocks, LANES)
        priors = {day: days.on(day) for day in np.unique(day_of).tolist()}
        positive = np.zeros((n_blocks, days.prior.n_samples, LANES), np.uint8)
        for (block, lane), day in np.ndenumerate(day_of):
            positive[block, priors[int(day)].sample(rng), lane] = 1
        risks = days.prior.marginals.clip(NEVER, 1 - NEVER)
        places = np.ascontiguousarray(np.argwhere(positive))
        copies = _copies(analyte.assay.ct, len(places), rng)
        factor = days.factor[day_of]
        return cls(analyte.assay, risks / (1 - risks), positive, factor, places, copies)

    def first(self, n_blocks: int) -> "Cohorts":
        kept = np.searchsorted(self.places[:, 0], n_blocks)
        return replace(
            self,
            positive=self.positive[:n_blocks],
            factor=self.factor[:n_blocks],
            places=self.places[:kept],
            copies=self.copies[:kept],
        )

    def read(self, matrix: Matrix, rng: np.random.Generator) -> tuple[Readings, Floats, Floats]:
        """Each pool's reading, P(reading | no positive) ÷ P(reading | some), and `_luck`."""
        assay, sizes = self.assay, matrix.pool_sizes
        copies = np.zeros((len(self.positive), matrix.n_pools, LANES))
        add_loads(matrix.sample_start, matrix.sample_pools, self.places, self.copies, copies)
        needed = np.zeros(1)
        if assay.ct:  # A well gets a Poisson number of them.
            needed = rng.exponential(size=copies.shape) * self.dilution(sizes)[:, None]
        held = (copies > needed).view(np.int8)
        readings = held if assay.noiseless else assay.read(held.ravel(), rng).reshape(held.shape)
        lights = pool_sensitivity(assay, sizes)[:, None]
        if_negative = assay.specificity / np.maximum(1 - lights, TINY)
        ratio = np.where(readings, (1 - assay.specificity) / lights, if_negative)
        return readings, ratio, self._luck(matrix, readings, needed)

    def _luck(self, matrix: Matrix, readings: Readings, needed: Floats) -> Floats:
        """(positives,) the share of its pools that each lit by itself, less the share expected.

        Its mean is 0, so taking it off a sensitivity leaves that unbiased and far less noisy.
        """
        model, (block, sample, lane) = self.assay.ct, self.places.T
        if model is None:
            return np.zeros(len(sample))
        sizes, size_of = np.unique(matrix.pool_sizes, return_inverse=True)
        seen = _seen(model)
        usual = model.chance_amplifies(model.typical_cts, sizes[:, None]) @ seen / seen.sum()
        splits = matrix.splits[sample]
        who = np.repeat(np.arange(len(sample)), splits)
        entries = (matrix.sample_start[sample + 1] - np.cumsum(splits))[who] + np.arange(len(who))
        pools = matrix.sample_pools[entries]
        wells = block[who], pools, lane[who]
        lit = readings[wells] * (self.copies[who] > needed[wells])
        luck = lit - self.assay.sensitivity * usual[size_of[pools]]
        return np.bincount(who, luck / splits[who], len(sample)).astype(np.float64)

    def dilution(self, pool_size: ArrayLike) -> Floats:
        model = self.assay.ct
        return np.exp(model.delay(pool_size) * model.log_growth) if model else np.ones(1)

    def seen_factor(self, readings: Readings) -> Floats:
        """What a decoder can tell of each day: the mean among cohorts that light as many pools."""
        lit = readings.sum(axis=1)
        totals = np.bincount(lit.ravel(), self.factor.ravel())
        seen: Floats = totals[lit] / np.bincount(lit.ravel())[lit]
        return seen


def _seen(model: CtModel) -> Floats:
    """The chance that a single test finds each of the typical Cts."""
    return model.chance_amplifies(model.typical_cts, 1) + TINY


def _copies(model: CtModel | None, count: int, rng: np.random.Generator) -> Floats:
    """Of positives that a single test would find, which are what sensitivity is a share of."""
    if model is None:
        return np.full(count, np.inf)
    seen = _seen(model)
    shares = rng.permutation(np.arange(count) + 0.5) / max(count, 1) * seen.sum()
    return model.copies(model.typical_cts[np.searchsorted(np.cumsum(seen), shares)])
