"""What Stage 1 leaves under a Bernoulli matrix: the paper's Theorems 1 to 3, and the exact values.

Throughout, a plate holds exactly `k` positives, the assay is noiseless, and each sample joins
each pool with probability ln 2 / k.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from gt.arrays import Floats, Longs

_SPREAD = 8.0  # standard deviations of a binomial law that the exact sums cover


def log_choose(n: float | Longs, k: float | Longs) -> Floats:
    """ln C(n, k), element by element."""
    value = special.gammaln(n + 1) - special.gammaln(k + 1) - special.gammaln(n - k + 1)
    return np.asarray(value, dtype=np.float64)


def _binomial(n: int, p: float, points: int) -> tuple[Longs, Floats]:
    """The values of a binomial law that carry its mass, thinned evenly to about `points`."""
    reach = _SPREAD * (math.sqrt(n * p * (1 - p)) + 1)
    low, high = max(0, math.floor(n * p - reach)), min(n, math.ceil(n * p + reach))
    values = np.arange(low, high + 1, max(1, (high - low) // points), dtype=np.int64)
    mass = np.exp(
        log_choose(n, values) + special.xlogy(values, p) + special.xlog1py(n - values, -p)
    )
    return values, mass / mass.sum()


@dataclass(frozen=True)
class BernoulliStage1:
    """Stage 1 on a random Bernoulli matrix with `k` positives among `n_samples`.

    >>> stage1 = BernoulliStage1(n_samples=500, n_pools=60, k=3)
    >>> round(stage1.possibly_defective_mean(), 2), round(stage1.possibly_defective_bound(), 2)
    (3.64, 5.41)
    """

    n_samples: int
    n_pools: int
    k: int

    @property
    def _join(self) -> float:
        return math.log(2) / max(self.k, 1)

    @property
    def _negative_pool(self) -> float:
        return (1 - self._join) ** self.k

    @property
    def _healthy(self) -> int:
        return self.n_samples - self.k

    @property
    def _lone(self) -> float:
        """P(a positive pool holds one given positive and no other): the paper's a."""
        return self._join * (1 - self._join) ** (self.k - 1) / (1 - self._negative_pool)

    def possibly_defective_bound(self) -> float:
        """Theorem 1: a ceiling on the mean number of samples that no negative pool clears."""
        survival = math.exp(-self.n_pools * self._join * (1 - self._join) / 2)
        return self.k + self._healthy * survival

    def possibly_defective_mean(self) -> float:
        """The exact mean that Theorem 1 bounds."""
        return self.k + self._healthy * (1 - self._join * self._negative_pool) ** self.n_pools

    def survivor_variance(self) -> float:
        """The variance of the number of negative samples left uncleared."""
        p, negative = self._join, self._negative_pool
        one = (1 - p * negative) ** self.n_pools
        two = (1 - (2 * p - p * p) * negative) ** self.n_pools
        return max(0.0, self._healthy * (one - two) + self._healthy**2 * (two - one * one))

    def overflow_probability_bound(self, room: int) -> float:
        """Theorem 2: a ceiling on P(more than `room` samples stay uncleared); 1 where vacuous."""
        margin = room - self.possibly_defective_bound()
        if margin <= 0:
            return 1.0
        variance = self.survivor_variance()
        return variance / (variance + margin * margin)

    def overflow_probability(self, room: int) -> float:
        """The exact probability that Theorem 2 bounds."""
        if room >= self.n_samples:
            return 0.0
        if room < self.k:
            return 1.0
        negatives, mass = _binomial(self.n_pools, self._negative_pool, points=1000)
        beyond = special.bdtrc(room - self.k, self._healthy, (1 - self._join) ** negatives)
        return min(1.0, float(mass @ beyond))

    def definite_defective_bound(self) -> float:
        """Theorem 3: a floor under the mean number of positives that Stage 1 proves."""
        if self.k == 0:
            return 0.0
        tries = self._lone * self.n_pools
        alone = (1 - self._negative_pool) * (1 - self._join) ** self._healthy
        return self.k * max(0.0, tries * alone - tries * tries / 2)

    def definite_defective_mean(self) -> float:
        """The exact mean that Theorem 3 bounds."""
        if self.k == 0:
            return 0.0
        proven = 0.0
        for negatives, weight in zip(
            *_binomial(self.n_pools, self._negative_pool, 200), strict=True
        ):
            survivors, mass = _binomial(self._healthy, (1 - self._join) ** int(negatives), 400)
            proof = self._lone * (1 - self._join) ** survivors
            proven += weight * float(mass @ (1 - (1 - proof) ** (self.n_pools - negatives)))
        return min(float(self.k), self.k * float(proven))
